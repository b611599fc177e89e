"""What the board's wires and capacitors can do to a small reading."""

from hil import InvalidMeasurement

ABSORPTION = 0.1
"""Seconds for which ceramic capacitors go on taking charge after a step."""


def confirm_route(route: str, works: bool) -> None:
    """Make the test's rows invalid unless `route` has shown a level that the bench knows to be there.

    An open wire reads as zero, which would pass a row that has only a maximum.
    """
    if not works:
        raise InvalidMeasurement(f"the route {route} seems open; `hil doctor` checks the wiring")
