"""Judges stored readings under another revision, decision rule or limits file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from hil.chip.part import find_part
from hil.errors import InputError
from hil.journal.run import Measurement, Run, Unit
from hil.spec.datasheet import Datasheet
from hil.spec.row import Row
from hil.spec.sheet import apply_limits
from hil.spec.verdict import Rule, Verdict, worst
from hil.text import listing

_USERS = ("user_min", "user_typ", "user_max", "user_cases")


def judge_again(runs: list[Run], revision: str | None, rule: Rule | None, limits: Path | None) -> list[str]:
    """Change `runs` in memory, and return the notices that the report must carry."""
    changes, cautions = [], {}
    units = [unit for run in runs for unit in run.units]
    revised = _revisions({unit.part for unit in units}, revision) if revision else {}
    for part, sheet in revised.items():
        before = dict.fromkeys(unit.datasheet.revision for unit in units if unit.part == part)
        changes.append(f"revision {sheet.revision} of the {part} datasheet (run under {', '.join(before)})")
    # Units mostly share a table, and a limits file is slow to read.
    done: list[tuple[str, Datasheet, Datasheet]] = []
    others = {unit.part: unit.datasheet for unit in units}
    for unit in units if revised or limits else ():
        old = unit.datasheet
        new = next((new for part, stored, new in done if part == unit.part and stored == old), None)
        if new is None:
            new = _under_revision(old, revised[unit.part]) if unit.part in revised else old
            if limits:
                rest = [sheet for part, sheet in others.items() if part != unit.part]
                new = apply_limits(_without_users(new), limits, unit.part, rest)
            done.append((unit.part, old, new))
            if moved := [id for id, row in old.rows.items() if row.conditions != new.rows[id].conditions]:
                cautions[unit.part] = (
                    f"Revision {new.revision} has other test conditions for {unit.part} {', '.join(moved)}. "
                    "Those readings were not taken at them; only a new run can show compliance there."
                )
        _judge_unit(unit, new)
    if limits:
        changes.append(f"the limits in {limits.name}")
    if rule:
        changes.append(f"the {rule} decision rule (run under {', '.join(sorted({r.rule for r in runs}))})")
    for run in runs:
        run.rule = rule or run.rule
        if limits:
            run.settings = run.settings | {"limits": limits.name}
    if not changes:
        return []
    what = f"Judged again from stored readings, without the rack, under {listing(changes)}."
    return [what, *cautions.values()]


def _revisions(parts: set[str], revision: str) -> dict[str, Datasheet]:
    """A part that has no such revision keeps its own, so long as some part has it."""
    found, errors = {}, []
    for part in sorted(parts):
        try:
            found[part] = find_part(part).datasheet(revision)
        except InputError as error:
            errors.append(str(error))
    if errors and not found:
        raise InputError("; ".join(errors))
    return found


def _under_revision(old: Datasheet, new: Datasheet) -> Datasheet:
    """The user's limits stay, and so do rows that only the run knew."""
    rows = new.rows | {id: row for id, row in old.rows.items() if id not in new.rows}
    for id, row in old.rows.items():
        rows[id] = _with_users(rows[id], row)
    return replace(new, rows=rows)


def _with_users(row: Row, source: Row) -> Row:
    return replace(row, **{name: getattr(source, name) for name in _USERS})


def _without_users(sheet: Datasheet) -> Datasheet:
    rows = {
        id: replace(row, user_min=None, user_typ=None, user_max=None, user_cases=[])
        for id, row in sheet.rows.items()
    }
    return replace(sheet, rows=rows)


def _judge_unit(unit: Unit, sheet: Datasheet) -> None:
    changed = {id: row for id, row in sheet.rows.items() if row != unit.datasheet.rows.get(id)}
    unit.datasheet = sheet
    for attempt in (attempt for test in unit.tests.values() for attempt in test.attempts):
        # Two tests may have defined one row with other limits.
        rows = changed | {
            id: _with_users(row, changed[id]) for id, row in attempt.rows.items() if id in changed
        }
        attempt.measurements = [
            _judged(m, rows[m.spec]) if m.spec in rows else m for m in attempt.measurements
        ]


def _judged(m: Measurement, row: Row) -> Measurement:
    # Of the results in words, only a register is held against limits.
    if m.shown and (m.value != m.value or not m.shown.startswith("0x")):
        return m
    side = m.conditions.get("side")
    if row.kind == "demand" and side is None and (m.min is None) != (m.max is None):
        # The row had one limit then, and may have two now.
        side = "min" if m.min is None else "max"
    try:
        low, high, basis = row.limits(side, m.conditions.get("temperature"), m.conditions).narrowed(*m.stated)
    except ValueError as error:
        raise InputError(f"cannot judge {m.test} again: {error}") from None
    verdict, note = m.verdict, m.note
    if m.value == m.value:
        verdict, note = row.judge(m.value, m.uncertainty, low, high, m.bound)
    if m.expected:
        verdict = worst((verdict, Verdict.PASS if m.as_expected else Verdict.FAIL))
    return m._replace(min=low, max=high, basis=basis, verdict=verdict, note=note)
