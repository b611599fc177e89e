"""What a run's readings add up to: a verdict per row, and a status per unit and run."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain
from math import inf
from typing import Literal

from hil.errors import ExitCode
from hil.journal.measurement import Gap, Measurement
from hil.journal.run import FINISHED, Run, TestRecord, Unit
from hil.spec.conditions import condition_values
from hil.spec.row import Row
from hil.spec.verdict import Rule, Verdict, worst
from hil.text import count, listing
from hil.verdicts.coverage import NOT_SELECTED, Missing, explain, gaps_in_row, gaps_in_test, group

Status = Literal["passed", "failed", "incomplete"]

RANK = {verdict: rank for rank, verdict in enumerate(Verdict)}


def worst_first(measurement: Measurement) -> tuple[int, float]:
    """Sort the readings of one row. One that decides nothing comes last."""
    if measurement.verdict is Verdict.NOT_MEASURED:
        return len(RANK), inf
    return RANK[measurement.verdict], inf if (margin := measurement.margin) is None else margin


@dataclass(frozen=True)
class RowResult:
    """One row's verdict for one unit."""

    row: Row
    verdict: Verdict
    measurements: list[Measurement]
    reason: str = ""
    """Why the row is partial, not measured or invalid."""
    excused: bool = False
    """The run had no means to measure the row, or it runs only on request. That leaves the exit code at 0."""
    missing: list[Missing] = field(default_factory=list)
    """What the run was asked for and does not have."""
    broken: bool = False
    """Some of that is missing because something went wrong."""

    @property
    def worst(self) -> Measurement | None:
        """The reading with the worst verdict, and among those the least margin."""
        return min(self.measurements, key=worst_first, default=None)


@dataclass(frozen=True)
class UnitResult:
    """The verdicts of one unit in one run."""

    unit: Unit
    rows: dict[str, RowResult]
    measurements: list[Measurement]
    failed: bool
    """A reading missed its limit, or a test found the chip at fault."""
    unfinished: bool
    """A selected test gave no answer about the chip."""
    missing: list[str] = field(default_factory=list)
    """What is missing that belongs to no row, in words."""

    @property
    def unexcused(self) -> bool:
        """Whether a row lacks readings because something went wrong."""
        return any(result.broken for result in self.rows.values())

    @property
    def all_missing(self) -> list[str]:
        """Say all that is missing, and why. Rows with the same reason share a sentence."""
        alike: dict[tuple[str, str], list[str]] = defaultdict(list)
        for id, result in self.rows.items():
            if result.missing or result.verdict is Verdict.INVALID:
                alike[result.verdict.replace("_", " "), result.reason].append(id)
        return [f"{', '.join(ids)} {what}: {why}" for (what, why), ids in alike.items()] + self.missing

    @property
    def answered(self) -> bool:
        """Whether anything was learnt about the chip, from a reading or from a test that only asserts."""
        return any(m.usable for m in self.measurements) or any(
            test.outcome == "passed" and not test.attempts[-1].measurements
            for test in self.unit.tests.values()
        )

    @property
    def status(self) -> Status:
        """It has passed only if nothing is missing."""
        if self.failed:
            return "failed"
        gaps = self.missing or any(result.missing for result in self.rows.values())
        return "incomplete" if self.unfinished or gaps or not self.answered else "passed"


@dataclass(frozen=True)
class Assessment:
    """The verdicts of one run."""

    run: Run
    units: list[UnitResult]

    @property
    def status(self) -> Status:
        """A run that did not reach its end is incomplete, whatever it found."""
        statuses = {unit.status for unit in self.units}
        if self.run.ending != "complete":
            return "incomplete"
        if "failed" in statuses:
            return "failed"
        return "passed" if statuses == {"passed"} else "incomplete"

    @property
    def exit_code(self) -> ExitCode:
        """Unless the run must be complete, what the rack or a selection left out does not count here."""
        if self.run.ending != "complete":
            return ExitCode.BENCH_FAULT if self.run.ending == "bench_fault" else ExitCode.INTERRUPTED
        if any(unit.failed for unit in self.units):
            return ExitCode.PART_FAILED
        if any(unit.unfinished for unit in self.units) or not any(unit.answered for unit in self.units):
            return ExitCode.BENCH_FAULT
        if self.run.settings.get("require_complete") and self.status == "incomplete":
            return ExitCode.BENCH_FAULT
        return ExitCode.PASSED


def assess(run: Run) -> Assessment:
    return Assessment(run, [_assess_unit(unit, run) for unit in run.units])


def found_fault(test: TestRecord) -> bool:
    """Tell whether a test failed the chip by other means than a reading, such as a missing acknowledge."""
    return test.found_fault


def _assess_unit(unit: Unit, run: Run) -> UnitResult:
    tests = list(unit.tests.values())
    measurements = [measurement for test in tests for measurement in test.measurements(run.rule)]
    by_row: dict[str, list[Measurement]] = defaultdict(list)
    for measurement in measurements:
        by_row[measurement.spec].append(measurement)
    rows = {
        id: _assess_row(row, by_row[id], [test for test in tests if id in test.rows], run.rule)
        for id, row in unit.datasheet.rows.items()
    }
    verdicts = {measurement.verdict for measurement in measurements}
    unanswered = any(test.selected and (test.outcome not in FINISHED or test.lost) for test in tests)
    return UnitResult(
        unit,
        rows,
        measurements,
        failed=any(map(run.rule.fails, verdicts)) or any(map(found_fault, tests)),
        unfinished=Verdict.INVALID in verdicts or unanswered or bool(run.lost),
        missing=[
            *filter(None, [run.lost]),
            *_missing_tests([t for t in tests if not t.rows]),
            *_missing_temperatures(tests, run),
        ],
    )


def _missing_temperatures(tests: list[TestRecord], run: Run) -> list[str]:
    """Format 1 does not count its tests, but it does hold the plan."""
    planned = run.settings.get("plan_content", {}).get("temperatures", []) if run.format == 1 else []
    absent = [celsius for celsius in planned if all(test.temperature != celsius for test in tests)]
    return [f"no test at the plan's {condition_values('temperature', absent)}"] if absent else []


def _missing_tests(tests: list[TestRecord]) -> list[str]:
    """Word the gaps of tests that have no row to show them."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    by_name: dict[str, list[TestRecord]] = defaultdict(list)
    for test in tests:
        by_name[test.id.partition("[")[0].rpartition("::")[2]].append(test)
    for name, items in by_name.items():
        # A test that broke off or failed the chip is listed with the faults.
        gaps = [g for t in items if t.lost or t.outcome in (None, "skipped") for g in gaps_in_test(t)]
        if missing := group(gaps, (test.point for test in items)):
            names[explain(missing, any(test.outcome == "passed" for test in items))][name] = None
    return [
        f"{count(len(which), 'test') if reason == NOT_SELECTED else listing(which, 4)}: {reason}"
        for reason, which in names.items()
    ]


def _assess_row(row: Row, measurements: list[Measurement], tests: list[TestRecord], rule: Rule) -> RowResult:
    verdicts = {measurement.verdict for measurement in measurements}
    if misses := list(filter(rule.fails, verdicts)):
        return RowResult(row, worst(misses), measurements)
    if Verdict.INVALID in verdicts:
        note = next(m.note for m in measurements if m.verdict is Verdict.INVALID)
        return RowResult(row, Verdict.INVALID, measurements, note)
    if gaps := gaps_in_row(row, measurements, tests):
        return _with_gaps(row, measurements, tests, gaps)
    if not measurements:
        return RowResult(row, Verdict.NOT_MEASURED, [], row.excuse, excused=True)
    return RowResult(row, worst(verdicts), measurements)


def _with_gaps(
    row: Row, measurements: list[Measurement], tests: list[TestRecord], gaps: list[Gap]
) -> RowResult:
    broken = [gap for gap in gaps if gap.cause == "breakdown"]
    gaps = broken + [gap for gap in gaps if gap.cause != "breakdown"]
    missing = group(gaps, chain((test.point for test in tests), (m.conditions for m in measurements)))
    counting = any(m.usable and (m.verdict is not Verdict.INFO or not row.has_limits) for m in measurements)
    if counting and not broken:
        return RowResult(row, Verdict.PARTIAL, measurements, explain(missing, True), missing=missing)
    reason = broken[0].reason if broken else explain(missing, False)
    excused = all(gap.cause == "means" for gap in gaps)
    return RowResult(row, Verdict.NOT_MEASURED, measurements, reason, excused, missing, bool(broken))
