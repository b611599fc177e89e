"""Assessed runs, summed up for each part and row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import copysign, inf

from hil.journal.run import Attempt, Measurement, Run
from hil.spec.datasheet import Datasheet
from hil.spec.row import Row
from hil.spec.verdict import Verdict, worst
from hil.verdicts.assessment import RANK, Assessment, RowResult, Status, UnitResult, worst_first
from hil.verdicts.coverage import Missing

_BROKEN = ("error", "bench_fault", "invalid")


def severity(measurement: Measurement) -> tuple[int, float, float]:
    """Sorts readings from the worst to the best, even those of different rows.

    Margins are compared as a fraction of half the band, or of a lone limit.
    """
    rank, margin, low, high = RANK[measurement.verdict], measurement.margin, measurement.min, measurement.max
    if margin is None:
        return rank, inf, inf
    scale = (high - low) / 2 if low is not None and high is not None else abs(low or high or 0)
    return rank, margin / scale if scale else copysign(1, margin), margin


def overall(statuses: Iterable[Status]) -> Status:
    present = set(statuses)
    return "failed" if "failed" in present else "passed" if present == {"passed"} else "incomplete"


@dataclass(frozen=True)
class RowSummary:
    """One row over all units of a part."""

    row: Row
    results: list[tuple[str, RowResult]]
    """Each with its unit's serial."""

    @cached_property
    def verdict(self) -> Verdict:
        return worst(result.verdict for _, result in self.results)

    @property
    def reason(self) -> str:
        """Why it is partial, not measured or invalid."""
        reasons = (result.reason for _, result in self.results if result.verdict is self.verdict)
        return next(filter(None, reasons), "")

    @property
    def missing(self) -> list[Missing]:
        """What is missing of the unit that gives the `reason`."""
        found = (result.missing for _, result in self.results if result.verdict is self.verdict)
        return next(filter(None, found), [])

    @property
    def excused(self) -> bool:
        """Whether it is unmeasured only for want of means."""
        gaps = [result for _, result in self.results if result.verdict is Verdict.NOT_MEASURED]
        return bool(gaps) and all(result.excused for result in gaps)

    @cached_property
    def measurements(self) -> list[Measurement]:
        return [measurement for _, result in self.results for measurement in result.measurements]

    @cached_property
    def worst_first(self) -> list[tuple[str, Measurement]]:
        """Each reading with its unit's serial, by verdict and then by margin."""
        pairs = [(serial, m) for serial, result in self.results for m in result.measurements]
        return sorted(pairs, key=lambda pair: worst_first(pair[1]))

    @property
    def worst(self) -> Measurement | None:
        """The reading with the worst verdict, and among those the least margin."""
        return self.worst_first[0][1] if self.worst_first else None


@dataclass(frozen=True)
class PartSummary:
    """All units of one part."""

    part: str
    visits: list[tuple[Run, UnitResult]]
    """Each time that a unit of this part was on the rack, oldest first."""

    @property
    def datasheet(self) -> Datasheet:
        """That of the newest run."""
        return self.visits[-1][1].unit.datasheet

    @cached_property
    def units(self) -> dict[str, list[tuple[Run, UnitResult]]]:
        """The visits by serial."""
        units = defaultdict(list)
        for run, result in self.visits:
            units[result.unit.serial].append((run, result))
        return dict(units)

    @cached_property
    def statuses(self) -> dict[str, Status]:
        """By serial. A unit that failed in any run has failed."""
        return {serial: overall(r.status for _, r in visits) for serial, visits in self.units.items()}

    @cached_property
    def rows(self) -> dict[str, RowSummary]:
        rows: dict[str, Row] = {}
        for _, result in reversed(self.visits):
            rows |= {id: row for id, row in result.unit.datasheet.rows.items() if id not in rows}
        return {id: RowSummary(row, list(self._results(id))) for id, row in rows.items()}

    @cached_property
    def temperatures(self) -> list[float | None]:
        """Those at which readings were taken. None, for ambient, comes first."""
        found = {m.conditions.get("temperature") for _, result in self.visits for m in result.measurements}
        return sorted(found, key=lambda value: value if isinstance(value, int | float) else -inf)

    @cached_property
    def missing(self) -> list[str]:
        """What is missing that belongs to no row, in words."""
        return list(dict.fromkeys(text for _, result in self.visits for text in result.missing))

    @cached_property
    def faults(self) -> list[tuple[str, str, Attempt]]:
        """Serial, test and attempt wherever a test failed the chip without a reading, or broke."""
        return [
            (result.unit.serial, test.id, attempt)
            for _, result in self.visits
            for test in result.unit.tests.values()
            for attempt in test.attempts
            if (attempt.outcome == "failed" and attempt.message)
            or (attempt is test.attempts[-1] and attempt.outcome in _BROKEN and attempt.message)
        ]

    def _results(self, id: str) -> Iterator[tuple[str, RowResult]]:
        for serial, visits in self.units.items():
            results = [result.rows[id] for _, result in visits if id in result.rows]
            # What one rack could not measure, another may have.
            for result in [result for result in results if not result.excused] or results:
                yield serial, result


def summarise(assessments: Iterable[Assessment]) -> list[PartSummary]:
    visits = defaultdict(list)
    for assessment in assessments:
        for result in assessment.units:
            visits[result.unit.part].append((assessment.run, result))
    return [PartSummary(part, found) for part, found in visits.items()]
