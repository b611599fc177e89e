"""What a run came to, small enough to hold a year of them in memory."""

from __future__ import annotations

from dataclasses import replace
from math import isfinite
from sys import intern
from typing import Any, NamedTuple

from hil.charts import has_number, is_check, share_of_margin
from hil.journal.collection import start_time
from hil.journal.run import Run
from hil.nights.changes import failures, finding
from hil.reporting import wording
from hil.spec.verdict import Verdict
from hil.verdicts.assessment import Assessment, RowResult, UnitResult

_BENCH_TROUBLE = ("bench_fault", "error")
_MOST_TROUBLES = 10
_LONGEST_TEXT = 400


class Cell(NamedTuple):
    """One row of one unit in one run."""

    verdict: str
    text: str = ""
    """Its worst reading in words, or why it has none."""
    share: float | None = None
    """The worst reading's margin, as a fraction of half the band or of a lone limit."""
    lowest: float | None = None
    highest: float | None = None
    uncertainty: float = 0.0
    min: float | None = None
    max: float | None = None


class Heading(NamedTuple):
    name: str
    unit: str
    from_datasheet: bool
    demand: bool


class Visit(NamedTuple):
    """One unit in one run."""

    part: str
    serial: str
    rack: str
    status: str
    measured: bool
    cells: dict[str, Cell]
    headings: dict[str, Heading]
    failures: dict[str, str]
    """What each failing row or test found."""


class Night(NamedTuple):
    """One run. If it is damaged, only `damage` tells anything."""

    started: str = ""
    order: float = 0.0
    """When it started, in seconds."""
    simulated: bool = False
    status: str = "incomplete"
    finished: float = 0.0
    """When it ended, in seconds, if it did."""
    ending: str = ""
    """Why it is not complete."""
    last_test: str = ""
    """The one that was running when the journal stopped."""
    troubles: tuple[str, ...] = ()
    visits: tuple[Visit, ...] = ()
    damage: str = ""


def digest(assessment: Assessment) -> Night:
    run = assessment.run
    tests = [test for unit in run.units for test in unit.tests.values()]
    return Night(
        run.started,
        start_time(run).timestamp(),
        bool(run.simulated),
        assessment.status,
        start_time(replace(run, started=run.finished)).timestamp() if run.finished else 0.0,
        wording.ending(run),
        next((test.id for test in reversed(tests) if test.outcome == "interrupted"), ""),
        tuple(troubles(run)[-_MOST_TROUBLES:]),
        tuple(_visit(run, result) for result in assessment.units),
    )


def troubles(run: Run) -> list[str]:
    """Each time that the bench or a test broke down, also where a second try then went well."""
    return [
        f"{unit.serial}, {test.id}: {first_line(attempt.message)}"
        + (" (tried again)" if attempt is not test.attempts[-1] else "")
        for unit in run.units
        for test in unit.tests.values()
        for attempt in test.attempts
        if attempt.outcome in _BENCH_TROUBLE
    ]


def first_line(text: str) -> str:
    return text.strip().partition("\n")[0][:_LONGEST_TEXT]


def restored(stored: list[Any], headings: dict[Heading, Heading]) -> Night:
    """A night from its JSON. Nights share their `headings` and verdicts, which are much of their size."""
    night, visits = Night(*stored), []
    for visit in map(Visit._make, night.visits):
        cells = {intern(id): Cell(intern(cell[0]), *cell[1:]) for id, cell in visit.cells.items()}
        own = ((intern(id), Heading(*heading)) for id, heading in visit.headings.items())
        shared = {id: headings.setdefault(heading, heading) for id, heading in own}
        visits.append(visit._replace(cells=cells, headings=shared))
    return night._replace(visits=tuple(visits))


def _visit(run: Run, result: UnitResult) -> Visit:
    unit, rows = result.unit, result.rows
    return Visit(
        str(unit.part),
        str(unit.serial),
        str(unit.rack.get("name") or ""),
        result.status,
        bool(result.measurements),
        {id: _cell(row) for id, row in rows.items()},
        {
            id: Heading(r.row.name, r.row.unit, not r.row.is_house, r.row.kind == "demand")
            for id, r in rows.items()
        },
        {what: first_line(text) for what, text in failures(run, result)},
    )


def _cell(result: RowResult) -> Cell:
    worst, reason = result.worst, first_line(result.reason)
    valid = [m for m in result.measurements if m.usable and has_number(m)]
    if worst and worst.usable and is_check(worst, result.row):
        held = worst.verdict is Verdict.PASS and not worst.shown
        return Cell(
            result.verdict.value, reason or ("yes" if held else first_line(finding(worst, result.row)))
        )
    if worst is None or not valid:
        return Cell(result.verdict.value, reason)
    text = wording.reading(worst, result.row.unit)
    text += f" at {wording.conditions(worst.conditions)}" if worst.conditions else ""
    return Cell(
        result.verdict.value,
        first_line(f"{text}; {reason}" if reason else text),
        share_of_margin(worst),
        min(m.value for m in valid),
        max(m.value for m in valid),
        worst.uncertainty if isfinite(worst.uncertainty) else 0.0,
        worst.min,
        worst.max,
    )
