"""Picks out what tests recorded besides readings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hil.report import Entry, PartSummary, UnitResult

_PLOTTED_UNITS = 3


def entries(results: Iterable[UnitResult], kind: str) -> Iterator[tuple[Entry, float | None]]:
    """With their temperatures, from each test's last attempt. A counterexample stands whichever found it."""
    for result in results:
        for test in result.unit.tests.values():
            for attempt in test.attempts if kind == "counterexample" else test.attempts[-1:]:
                yield from ((entry, test.temperature) for entry in attempt.figures if entry["type"] == kind)


def shown_units(part: PartSummary) -> list[str]:
    """Those whose plots are drawn: the first that failed, or else the first."""
    failed = [serial for serial, status in part.statuses.items() if status == "failed"]
    return failed[:_PLOTTED_UNITS] or list(part.units)[:1]
