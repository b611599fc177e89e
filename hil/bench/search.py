"""Searches for a threshold, and waits for a reading to settle."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from hil.spec.reading import Reading


class Bracket(NamedTuple):
    """The two closest stimuli at which a condition held and failed. One is None if no probe found it."""

    held: float | None
    failed: float | None
    rising: bool
    """Whether the search ran towards larger stimuli."""

    def reading(self, measure: Callable[[float], Reading] = Reading) -> Reading:
        """Return the threshold, or a bound if it is out of reach. `measure` gives a stimulus's true size."""
        if self.held is not None and self.failed is not None:
            return Reading.between(measure(self.held), measure(self.failed))
        if self.held is not None:
            return measure(self.held).beyond(">" if self.rising else "<")
        assert self.failed is not None
        return measure(self.failed).beyond("<" if self.rising else ">")


def find_threshold(
    holds: Callable[[float], bool],
    start: float,
    end: float,
    resolution: float,
    near: tuple[float, float] | None = None,
) -> Bracket:
    """Find where `holds` turns false on the way from `start` to `end`, to within `resolution`.

    Each probe must stand alone. `near` is where the threshold is likely to be: it saves probes, and cannot
    change the result. Raises `ValueError` unless `resolution` is above zero.
    """
    if not resolution > 0:
        raise ValueError(f"a search needs a resolution above zero, not {resolution}")
    rising = end > start
    inner, outer = start, end
    held: float | None = None
    failed: float | None = None

    def probe(stimulus: float) -> None:
        nonlocal inner, outer, held, failed
        if holds(stimulus):
            inner = held = stimulus
        else:
            outer = failed = stimulus

    def narrow(low: float, high: float) -> None:
        # An end of the interval is probed only when every probe so far points past it.
        while True:
            left, right = max(low, min(inner, outer)), min(high, max(inner, outer))
            if right - left <= resolution:
                break
            probe((left + right) / 2)
        for edge in (low, high):
            if min(inner, outer) < edge < max(inner, outer):
                probe(edge)

    if near is not None:
        narrow(min(near), max(near))
    narrow(min(start, end), max(start, end))
    if held is None:
        probe(start)
    if failed is None:
        probe(end)
    return Bracket(held, failed, rising)


def settled(
    measure: Callable[[], Reading], tolerance: float, pause: Callable[[], None], tries: int = 50
) -> Reading:
    """Return the first reading within `tolerance` of the one before it, calling `pause` between them.

    After `tries` readings it is invalid. `bench.settle` also allows for a slow drift, so prefer that.
    """
    previous = measure()
    for _ in range(tries):
        pause()
        latest = measure()
        if abs(latest.value - previous.value) <= tolerance:
            return latest
        previous = latest
    return Reading.failed(previous.invalid or "the reading does not settle")
