"""Picks a run up from its journal, and refuses to mix it with anything else."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from hil.bench.moves import Marks
from hil.bench.routing import HookUp
from hil.errors import InputError
from hil.files.text import read_text
from hil.files.toml_text import parse_toml
from hil.journal.file import FILE_NAME, FORMAT
from hil.journal.run import FINISHED, Measurement, Run, Unit
from hil.running.earlier import Kept
from hil.running.folder import TRANSCRIPT, software, stored
from hil.running.job import EXPLORING, Job, PlannedUnit, complete
from hil.running.plan import BUILT_IN, Plan, load_plan, plan_path
from hil.running.plan import FORMAT as PLAN_FORMAT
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
    changed = {name: getattr(wanted, name) for name in _MAY_CHANGE}
    job = Job(replace(original, include=include, **changed), _plan(run, original.plan or "standard"))
    job.include = {*job.plan.include, *include}
    _check_folder(job, run, racks_named=bool(given.racks))
    if job.simulated != run.simulated:
        _refuse(run, "simulated and real readings do not mix, and this rack is of the other kind")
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
    earlier_rows: dict[str, list[str]] | None
    """The rows of each test, if another release planned them."""
    all_done: bool


def progress(job: Job, run: Run) -> dict[PlannedUnit, Progress]:
    found = {}
    for unit in run.units:
        finished = [test for test in unit.tests.values() if test.outcome in FINISHED]
        readings = {test.id: [_kept(m) for m in test.measurements(run.rule)] for test in finished}
        last: dict[str, Any] = unit.moves[-1] if unit.moves else {"hook_up": [], "complaint": "", "marks": {}}
        hook_up = None if last["complaint"] else frozenset(last["hook_up"])
        planned = next(one for one in job.units(unit.part) if one.serial == unit.serial)
        tests = [test for test in unit.tests.values() if not test.retired]
        found[planned] = Progress(
            frozenset(test.id for test in finished if not test.retired),
            readings,
            hook_up,
            last["marks"],
            _failed(unit, run),
            None if _is_ours(unit.planned_by) else {test.id: test.rows for test in tests},
            all(test.outcome in FINISHED for test in tests if test.selected),
        )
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


def _is_ours(release: tuple[str, int]) -> bool:
    return release == (software(), FORMAT)


def _plan(run: Run, name: str) -> Plan:
    """Built-in plans change from release to release, and so does what a plan file takes from them."""
    plan, kept = load_plan(name), run.settings["plan_content"]
    now = stored(plan.model_dump())
    if not _is_ours((run.software, run.format)):
        stated = {} if name in BUILT_IN else parse_toml(read_text(plan_path(name)), PLAN_FORMAT)
        own = stated.pop("sweeps", {})
        now |= {key: value for key, value in kept.items() if key in now and key not in (*stated, "sweeps")}
        for part, sweeps in now["sweeps"].items():
            before = kept["sweeps"].get(part, {})
            sweeps |= {s: before[s] for s in sweeps.keys() & before.keys() if s not in own.get(part, {})}
        plan = Plan.model_validate(now)
        now = {key: value for key, value in now.items() if key in kept}
        now["sweeps"] = {
            part: {sweep: now["sweeps"].get(part, {}).get(sweep, points) for sweep, points in sweeps.items()}
            for part, sweeps in kept["sweeps"].items()
        }
    if now != kept:
        _refuse(run, f"the plan {name} has changed")
    return plan


def _had_budget(run: Run) -> bool:
    return bool(run.settings.get("budget") or run.settings.get("until"))


def _check_folder(job: Job, run: Run, racks_named: bool) -> None:
    """A run folder may come from anyone. It must neither load code nor lead writes out of itself."""
    for name, rack in zip(job.settings.racks, job.racks, strict=True):
        if not racks_named and rack.visa_library not in ("", "@py", "@ivi"):
            _refuse(run, f"its rack file loads {rack.visa_library!r}; if you trust that, add --rack {name}")
    for path in run.folder.iterdir():
        if path.is_symlink() and path.name != FILE_NAME and (path.is_dir() or path.name == TRANSCRIPT):
            _refuse(run, f"{path.name} is a link, and a run writes only inside its folder")


def _check_units(job: Job, run: Run) -> None:
    for unit in run.units:
        present = {one.serial: one for one in job.units(unit.part)}
        if unit.serial not in present:
            _refuse(run, f"it tested the unit {unit.serial}, and the rack now holds {', '.join(present)}")
        rows = job.datasheets[unit.part].rows
        upgraded = not _is_ours((run.software, run.format))
        for id in rows.keys() | unit.datasheet.rows.keys():
            before, now = unit.datasheet.rows.get(id), rows.get(id)
            if _figures(before, now, upgraded) != _figures(now, before, upgraded):
                _refuse(run, f"the limits of {id} have changed")
        if unit.rack and not job.simulates:
            rack = job.rack_of(present[unit.serial])
            # A key that an earlier release lacked has not changed.
            board = rack.board_settings().model_dump(mode="json")
            if any(board.get(key) != value for key, value in unit.rack["board"].items()):
                _refuse(run, "the rack file's [board] has changed")


def _figures(row: Row | None, other: Row | None, upgraded: bool) -> object:
    """What must be the same in `row` and in `other`, its counterpart."""
    if row is None:
        return None
    users = [row.user_min, row.user_max, row.user_cases] if row.has_users_limits else None
    # Tests define rows, and a later release adds and drops some.
    if row.own or (upgraded and (other is None or row.is_house)):
        return stored(users)
    return stored([users, row.min, row.max] if upgraded else asdict(replace(row, note="", tolerance=None)))


def _same_file(one: str | None, other: str) -> bool:
    return one is not None and Path(one).resolve() == Path(other).resolve()


def _refuse(run: Run, why: str) -> None:
    if run.software != software():
        why += f" (it was started by {run.software}, and this is {software()})"
    raise InputError(f"cannot resume {run.folder}: {why}")
