"""Picks a run up from its journal, and refuses to mix it with anything else."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from hil.bench.moves import Marks
from hil.bench.routing import HookUp
from hil.errors import InputError
from hil.journal.file import FILE_NAME
from hil.journal.run import FINISHED, Measurement, Run, Unit
from hil.running.earlier import Kept
from hil.running.folder import TRANSCRIPT, software, stored
from hil.running.job import EXPLORING, Job, PlannedUnit, complete
from hil.running.settings import OPTIONS, Settings
from hil.spec.reading import Reading
from hil.spec.row import Row

# A rack may have moved, and these others do not bear on the results.
_MAY_CHANGE = (
    "racks",
    "resume",
    "wait",
    "timeout",
    "no_reports",
    "wrong_moves",
    "rehearse",
    "require_complete",
    "notify",
    "budget",
    "until",
)


def resumed_job(given: Settings, run: Run) -> Job:
    # A deadline was meant for the first night, and a folder does not choose who gets messages.
    original = replace(Settings.of(run.settings), notify=[], budget=None, until=None)
    asked = given.given()
    wanted = complete(replace(original, **asked))
    for name in asked.keys() - _MAY_CHANGE:
        before, now = getattr(original, name), getattr(wanted, name)
        if name == "serials":
            before = before or list(dict.fromkeys(unit.serial for unit in run.units))
        if before != now and not (name in ("plan", "limits", "out") and _same_file(before, now)):
            _refuse(run, f"it was started with --{OPTIONS[name].name} {before!r}, not {now!r}")
    if len(wanted.racks) != len(original.racks):
        _refuse(run, f"it was started with {len(original.racks)} rack files, not {len(wanted.racks)}")
    # The tests of a run are settled when it starts, and a budget adds some.
    include = [*original.include, *(EXPLORING if _had_budget(run) else ())]
    job = Job(replace(original, include=include, **{name: getattr(wanted, name) for name in _MAY_CHANGE}))
    job.include = {*job.plan.include, *include}
    _check_folder(job, run, racks_named=bool(given.racks))
    if job.simulated != run.simulated:
        _refuse(run, "simulated and real readings do not mix, and this rack is of the other kind")
    if stored(job.plan.model_dump()) != run.settings["plan_content"]:
        _refuse(run, f"the plan {job.settings.plan} has changed")
    if run.units:
        job.settle(list(dict.fromkeys(unit.part for unit in run.units)))
    _check_units(job, run)
    return job


class Progress(NamedTuple):
    """How far a unit had got."""

    finished: frozenset[str]
    """The IDs of its tests."""
    readings: dict[str, list[Kept]]
    """By finished test."""
    hook_up: HookUp | None
    marks: Marks
    failed: dict[float | None, dict[str, str]]
    """By temperature, the rows that failed."""


def progress(job: Job, run: Run) -> dict[PlannedUnit, Progress]:
    found = {}
    for unit in run.units:
        finished = [test for test in unit.tests.values() if test.outcome in FINISHED]
        readings = {test.id: [_kept(m) for m in test.measurements(run.rule)] for test in finished}
        last: dict[str, Any] = unit.moves[-1] if unit.moves else {"hook_up": [], "complaint": "", "marks": {}}
        hook_up = None if last["complaint"] else frozenset(last["hook_up"])
        planned = next(one for one in job.units(unit.part) if one.serial == unit.serial)
        found[planned] = Progress(frozenset(readings), readings, hook_up, last["marks"], _failed(unit, run))
    return found


def _failed(unit: Unit, run: Run) -> dict[float | None, dict[str, str]]:
    failed: dict[float | None, dict[str, str]] = {}
    for test in unit.tests.values():
        missed = [m.spec for m in test.measurements(run.rule) if run.rule.fails(m.verdict)]
        for row in test.rows if test.found_fault else missed:
            failed.setdefault(test.temperature, {})[row] = row
    return failed


def _kept(m: Measurement) -> Kept:
    reading = Reading(m.value, m.uncertainty, bound=m.bound, searched=m.searched, terms=m.terms)
    return Kept(m.spec, m.conditions, Reading.inconclusive(m.note) if reading.invalid else reading)


def _had_budget(run: Run) -> bool:
    return bool(run.settings.get("budget") or run.settings.get("until"))


def _check_folder(job: Job, run: Run, racks_named: bool) -> None:
    """A run folder may come from anyone. It must neither load code nor lead writes out of itself."""
    for path, rack in zip(job.settings.racks, job.racks, strict=True):
        if not racks_named and rack.visa_library not in ("", "@py", "@ivi"):
            _refuse(run, f"its rack file loads {rack.visa_library!r}; if you trust that, add --rack {path}")
    for path in run.folder.iterdir():
        if path.is_symlink() and path.name != FILE_NAME and (path.is_dir() or path.name == TRANSCRIPT):
            _refuse(run, f"{path.name} is a link, and a run writes only inside its folder")


def _check_units(job: Job, run: Run) -> None:
    for unit in run.units:
        present = {one.serial: one for one in job.units(unit.part)}
        if unit.serial not in present:
            _refuse(run, f"it tested the unit {unit.serial}, and the rack now holds {', '.join(present)}")
        rows = job.datasheets[unit.part].rows
        for id in rows.keys() | unit.datasheet.rows.keys():
            before, now = unit.datasheet.rows.get(id), rows.get(id)
            if before is not None and before.own and now is None and not before.has_users_limits:
                continue
            if before is None or now is None or _figures(before) != _figures(now):
                _refuse(run, f"the limits of {id} have changed")
        if unit.rack and not job.simulates:
            rack = job.rack_of(present[unit.serial])
            # A key that an earlier release lacked has not changed.
            board = rack.board_settings().model_dump(mode="json")
            if any(board.get(key) != value for key, value in unit.rack["board"].items()):
                _refuse(run, "the rack file's [board] has changed")


def _figures(row: Row) -> object:
    """A later release may word a ruling differently, or state a tolerance."""
    if row.own:
        # The rest comes from the test that defines it.
        return stored([row.user_min, row.user_max, row.user_cases])
    return stored(asdict(replace(row, note="", tolerance=None)))


def _same_file(one: str | None, other: str) -> bool:
    return one is not None and Path(one).resolve() == Path(other).resolve()


def _refuse(run: Run, why: str) -> None:
    if run.software != software():
        why += f" (it was started by {run.software}, and this is {software()})"
    raise InputError(f"cannot resume {run.folder}: {why}")
