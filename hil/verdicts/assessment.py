"""What a run's readings add up to: a verdict per row, and a status per unit and run."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from math import inf
from typing import Literal

from hil.errors import ExitCode
from hil.journal.run import FINISHED, Measurement, Run, TestRecord, Unit
from hil.spec.row import Row
from hil.spec.verdict import Rule, Verdict, worst

Status = Literal["passed", "failed", "incomplete"]

_RANK = {verdict: rank for rank, verdict in enumerate(Verdict)}


@dataclass(frozen=True)
class RowResult:
    row: Row
    verdict: Verdict
    measurements: list[Measurement]
    reason: str = ""
    """Why the row is not measured or invalid, or what part of it was left out."""
    excused: bool = False
    """The rack cannot measure the row, or it runs only on request. That leaves the exit code at 0."""

    @property
    def worst(self) -> Measurement | None:
        """The reading with the worst verdict, and among those the least margin."""
        return min(
            self.measurements,
            key=lambda m: (_RANK[m.verdict], inf if m.margin is None else m.margin),
            default=None,
        )


@dataclass(frozen=True)
class UnitResult:
    unit: Unit
    rows: dict[str, RowResult]
    measurements: list[Measurement]
    failed: bool
    """A reading missed its limit, or a test found the chip at fault."""
    unfinished: bool
    """A selected test gave no answer about the chip."""

    @property
    def unexcused(self) -> bool:
        return any(r.verdict is Verdict.NOT_MEASURED and not r.excused for r in self.rows.values())

    @property
    def status(self) -> Status:
        if self.failed:
            return "failed"
        measured = any(result.measurements for result in self.rows.values())
        # A rack too small for a datasheet row has done nothing wrong, but it has not passed the chip either.
        gaps = self.unexcused or any(
            result.verdict is Verdict.NOT_MEASURED and not (result.row.is_house or result.row.excuse)
            for result in self.rows.values()
        )
        left_out = not all(test.selected for test in self.unit.tests.values())
        return "incomplete" if self.unfinished or gaps or left_out or not measured else "passed"


@dataclass(frozen=True)
class Assessment:
    run: Run
    units: list[UnitResult]

    @property
    def status(self) -> Status:
        statuses = {unit.status for unit in self.units}
        if self.run.ending != "complete":
            return "incomplete"
        if "failed" in statuses:
            return "failed"
        return "passed" if statuses == {"passed"} else "incomplete"

    @property
    def exit_code(self) -> ExitCode:
        """Covers the tests that were asked for; `status` also counts those that a selection left out."""
        if self.run.ending != "complete":
            return ExitCode.INTERRUPTED if self.run.ending == "interrupted" else ExitCode.BENCH_FAULT
        if any(unit.failed for unit in self.units):
            return ExitCode.PART_FAILED
        if any(unit.unfinished for unit in self.units) or not any(unit.measurements for unit in self.units):
            return ExitCode.BENCH_FAULT
        return ExitCode.PASSED


def assess(run: Run) -> Assessment:
    return Assessment(run, [_assess_unit(unit, run.rule) for unit in run.units])


def _assess_unit(unit: Unit, rule: Rule) -> UnitResult:
    tests = list(unit.tests.values())
    measurements = [measurement for test in tests for measurement in test.measurements(rule)]
    by_row: dict[str, list[Measurement]] = defaultdict(list)
    for measurement in measurements:
        by_row[measurement.spec].append(measurement)
    rows = {
        id: _assess_row(row, by_row[id], [test for test in tests if id in test.rows], rule)
        for id, row in unit.datasheet.rows.items()
    }
    verdicts = {measurement.verdict for measurement in measurements}
    return UnitResult(
        unit,
        rows,
        measurements,
        failed=any(map(rule.fails, verdicts)) or any(map(found_fault, tests)),
        unfinished=Verdict.INVALID in verdicts or any(t.selected and not _answered(t) for t in tests),
    )


def found_fault(test: TestRecord) -> bool:
    """Whether a test failed the chip by other means than a reading, such as a missing acknowledge."""
    return any(attempt.outcome == "failed" and attempt.message for attempt in test.attempts)


def _answered(test: TestRecord) -> bool:
    return test.outcome in FINISHED


def _assess_row(row: Row, measurements: list[Measurement], tests: list[TestRecord], rule: Rule) -> RowResult:
    verdict = worst(measurement.verdict for measurement in measurements)
    if rule.fails(verdict):
        return RowResult(row, verdict, measurements)
    if verdict is Verdict.INVALID:
        note = next(m.note for m in measurements if m.verdict is Verdict.INVALID)
        return RowResult(row, verdict, measurements, note)
    # A sweep that was cut short is no pass, however good its first readings were.
    for test in tests:
        if test.outcome != "skipped" and (not _answered(test) or found_fault(test)):
            return RowResult(row, Verdict.NOT_MEASURED, measurements, _why_unanswered(test))
    skipped = next((test.message for test in tests if test.outcome == "skipped"), "")
    if measurements and (untried := row.untried_cases(m.conditions for m in measurements)):
        reason = f"no reading at the limit sheet's {'; '.join(untried)}"
        return RowResult(row, Verdict.NOT_MEASURED, measurements, reason)
    if measurements:
        return RowResult(row, verdict, measurements, skipped and f"measured in part: the rest {skipped}")
    excuse = row.excuse or skipped
    return RowResult(row, verdict, [], excuse or "no test recorded it", excused=bool(excuse))


def _why_unanswered(test: TestRecord) -> str:
    if not test.selected:
        return f"{test.id} was not selected"
    if test.outcome is None:
        return "the run ended before its test"
    detail = test.message.partition("\n")[0] or test.outcome.replace("_", " ")
    return f"{test.id} stopped early: {detail}"
