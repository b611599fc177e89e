"""What a run found that the nights before it did not."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hil.charts import is_check
from hil.errors import InputError
from hil.journal.collection import start_time
from hil.journal.file import FILE_NAME, read_entries
from hil.journal.run import Measurement, Run, load_run
from hil.reporting import wording
from hil.reporting.drift import new_failures
from hil.spec.row import Row
from hil.verdicts.assessment import Assessment, UnitResult, assess, found_fault
from hil.verdicts.summary import PartSummary

NIGHTS = 7
"""How many earlier runs of a unit it is compared with."""

Visit = tuple[Run, UnitResult]


class Change(NamedTuple):
    kind: Literal["failure", "drift"]
    part: str
    serial: str
    what: str
    """A row's ID, or a test's."""
    now: str
    before: str


def changes(tonight: Assessment, earlier: Iterable[Path]) -> list[Change]:
    """Compare each unit with itself in the `earlier` run folders, which come newest first.

    Every failure of a unit that was not tested before is new. Damaged folders are passed over, and simulated
    readings are never compared with real ones.
    """
    past: dict[tuple[str, str], list[Visit]] = {_who(result): [] for result in tonight.units}
    for folder in earlier:
        wanted = {who for who, visits in past.items() if len(visits) < NIGHTS}
        if not wanted:
            break
        with suppress(InputError):
            run = load_run(folder)
            for result in assess(run).units if run.simulated == tonight.run.simulated else ():
                if _who(result) in wanted and result.measurements:
                    past[_who(result)].insert(0, (run, result))
    found = [c for result in tonight.units for c in _compare((tonight.run, result), past[_who(result)])]
    return sorted(found, key=lambda change: change.kind != "failure")


def runs_before(run: Run) -> list[Path]:
    """The folders beside that of `run` in which one of its units was tested earlier, newest first."""
    units, found = {(unit.part, unit.serial) for unit in run.units}, []
    for journal in run.folder.absolute().parent.glob(f"*/{FILE_NAME}"):
        with suppress(InputError, OSError, LookupError, TypeError, ValueError, StopIteration):
            if not journal.is_file() or journal.samefile(run.folder / FILE_NAME):
                continue
            entries: Any = read_entries(journal)
            with closing(entries):
                header = next(entries)
                order = datetime.fromisoformat(header["started"]), journal.parent.name
                if order < (start_time(run), run.name) and not units.isdisjoint(_planned(entries)):
                    found.append((order, journal.parent))
    return [folder for _, folder in sorted(found, reverse=True)]


def failures(run: Run, result: UnitResult) -> Iterator[tuple[str, str]]:
    """Each row and each test that fails a unit, with what it found."""
    for id, row in result.rows.items():
        if run.rule.fails(row.verdict) and row.worst:
            yield id, finding(row.worst, row.row)
    for test in filter(found_fault, result.unit.tests.values()):
        message = next(a.message for a in test.attempts if a.outcome == "failed" and a.message)
        yield test.id, message.strip().partition("\n")[0]


def finding(m: Measurement, row: Row) -> str:
    """A miss in words. A check that counts faults is answered with a no."""
    if m.shown or not is_check(m, row):
        return wording.judged(m, row.unit)
    where = wording.conditions({name: value for name, value in m.conditions.items() if name != "check"})
    what = f"No: {m.conditions['check']}" if "check" in m.conditions else f"{m.value:g} found"
    return f"{what} ({where})" if where else what


def _planned(entries: Iterator[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """The units come before the first test."""
    for entry in entries:
        if entry["type"] == "start":
            return
        if entry["type"] == "unit":
            yield entry["part"], entry["serial"]


def _who(result: UnitResult) -> tuple[str, str]:
    return result.unit.part, result.unit.serial


def _compare(visit: Visit, past: list[Visit]) -> list[Change]:
    part, serial = _who(visit[1])
    drift = None
    if past and visit[1].measurements:
        # It brings pandas, which a first night does without.
        from hil.analysis.drift import find_drift

        drift = find_drift([PartSummary(part, [visit])], [PartSummary(part, past)])
    if drift is None:
        known = dict(failures(*past[-1])) if past else {}
        before = "did not fail" if past else "not tested before"
        return [
            Change("failure", part, serial, *one, before) for one in failures(*visit) if one[0] not in known
        ]
    found = [Change("failure", *failure) for failure in new_failures(drift)]
    for index, failure in enumerate(drift.new_failures):
        if not isinstance(failure.now, str) and is_check(failure.now, row := visit[1].rows[failure.what].row):
            before = failure.before if isinstance(failure.before, str) else "passed"
            found[index] = found[index]._replace(now=finding(failure.now, row), before=before)
    failed = {change.what for change in found}
    racks = {result.unit.rack.get("name") for _, result in [visit, *past]}
    for shift in drift.shifts:
        m, unit = shift.measurement, shift.unit
        if m.spec not in failed:
            now = f"{wording.reading(m, unit)} ({wording.signed(shift.change, unit)})"
            now += f" at {wording.conditions(m.conditions)}" if m.conditions else ""
            before = wording.quantity(shift.before, unit, 5)
            before += ", not always on this rack" if len(racks) > 1 else ""
            found.append(Change("drift", part, serial, m.spec, now, before))
    return found
