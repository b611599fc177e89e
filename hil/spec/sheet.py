"""Limit sheets: a team's own limits, laid over a datasheet's."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from hil import plugins
from hil.errors import InputError, unknown
from hil.files.limits import PROBLEMS_SHOWN
from hil.files.text import naming, notes
from hil.spec import units
from hil.spec.datasheet import Datasheet
from hil.spec.own_rows import blank_row
from hil.spec.row import Row
from hil.spec.sheet_cases import Case
from hil.spec.sheet_file import FIGURES, Entry, read_sheet
from hil.spec.sheet_values import SheetLine, naming_cell

_YES, _NO = ("yes", "y", "x", "true", "1"), ("no", "n", "false", "0")


def apply_limits(datasheet: Datasheet, path: Path, part: str, others: Iterable[Datasheet] = ()) -> Datasheet:
    """`datasheet` with the limits that the sheet at `path` gives `part`.

    `others` are the datasheets of the run's other parts, whose IDs the sheet may hold too.
    """
    rows, blank = dict(datasheet.rows), dict(datasheet.rows)
    elsewhere = {id.upper() for other in others for id in other.rows}
    ids = {id.upper(): id for id in rows}
    parts = {part.lower(), *plugins.installed("hil.parts")}
    places: dict[tuple[str, str], str] = {}
    problems: list[str] = []
    with naming(path):
        sheet = read_sheet(path)
        for entry in sheet.entries:
            try:
                named = _parts(entry, parts)
                if (named and part.lower() not in named) or _is_caption(entry, path):
                    continue
                cell = entry.cells["id"]
                id = ids.get(cell.text.upper())
                if _is_own(entry):
                    row = _own_row(entry, blank.get(id or ""))
                    id = ids[row.id] = row.id
                    rows.setdefault(id, blank.setdefault(id, row))
                if id is None and cell.text.upper() in elsewhere and not named:
                    continue
                if id is None:
                    problem = unknown(f"{part} row ID", cell.text[:80], rows)
                    raise InputError(f"{cell.place}: {problem} (a row of your own has yes in a column 'own')")
                line = SheetLine(sheet, entry, blank[id])
                where = line.conditions()
                key = id, repr(where).lower()
                if key in places:
                    raise InputError(f"{cell.place}: {id} is repeated; it is also in {places[key]}")
                places[key] = cell.place
                rows[id] = _with_figures(rows[id], line.figures(), where, entry)
            except InputError as error:
                problems.append(str(error))
            if len(problems) == PROBLEMS_SHOWN:
                break
        if problems:
            raise InputError("\n".join(problems))
        if not places and not elsewhere:
            raise InputError(f"has no limits for {part}")
    if loosened := [id for id, row in rows.items() if row.loosened]:
        notes.warning("%s: looser than the %s datasheet: %s", path, part, ", ".join(loosened))
    return replace(datasheet, rows=rows)


def printed(row: Row) -> dict[str, float | None]:
    """The figures that an empty cell keeps: the datasheet's, or a house row's own."""
    low, high = (
        replace(row, user_min=None, user_max=None).in_effect[:2] if row.is_house else (row.min, row.max)
    )
    return {"min": low, "typ": row.typ, "max": high}


def with_users(row: Row) -> dict[str, float | None]:
    """The `printed` figures, with the user's in their place."""
    users = {"min": row.user_min, "typ": row.user_typ, "max": row.user_max}
    return printed(row) | {name: value for name, value in users.items() if value is not None}


def _parts(entry: Entry, installed: set[str]) -> set[str]:
    """The parts that a line is for, by its cell or its worksheet's name; none means all."""
    cell = entry.cells.get("part")
    if cell is None:
        return {entry.worksheet.strip().lower()} & installed
    named = set(re.split(r"[\s,;/]+", cell.text.lower())) - {"all", "*", ""}
    for name in named - installed:
        raise InputError(f"{cell.place}: {unknown('part', name[:80], sorted(installed))}")
    return named


def _is_own(entry: Entry) -> bool:
    cell = entry.cells.get("own")
    answer = "no" if cell is None else cell.text.lower()
    if cell is not None and answer not in _YES + _NO:
        raise InputError(f"{cell.place}: own is yes or no, not {cell.text[:80]!r}")
    return answer in _YES


def _own_row(entry: Entry, known: Row | None) -> Row:
    """Its unit is that of the line's cell, else of a figure or its heading."""
    cell = entry.cells["id"]
    if known is not None and not known.own:
        raise InputError(f"{cell.place}: the part has a row {known.id}, so yours needs another ID")
    figures = [name for name in FIGURES if name in entry.cells]
    written = [entry.cells["unit"].text] if "unit" in entry.cells else []
    written += [re.split(r"\d", entry.cells[name].text)[-1].strip(" .,") for name in figures]
    written += [entry.units[name] for name in figures]
    try:
        return known or blank_row(cell.text, entry.name, units.base(next(filter(None, written), "")))
    except ValueError as error:
        raise InputError(f"{cell.place}: {error}") from None


def _is_caption(entry: Entry, path: Path) -> bool:
    """Whether a line holds only words, such as a section's title or a footer."""
    first = next(iter(entry.cells.values()))
    if (
        len(entry.cells) == 1
        and re.search(r"[^\W\d]{3}.* ", first.text[:200])
        and not re.search("[_,;]", first.text)
    ):
        notes.warning("%s: %s holds no limit, and was left out: %r", path, first.place, first.text)
        return True
    if "id" not in entry.cells:
        raise InputError(f"{first.place}: {first.text!r} is on a line without an ID")
    return False


def _with_figures(
    row: Row, figures: dict[str, float], where: dict[str, list[float] | str], entry: Entry
) -> Row:
    if where and figures.keys() - {"typ"}:
        case = Case(where=where, min=figures.get("min"), max=figures.get("max"))
        row = replace(row, user_cases=[*row.user_cases, case])
    elif not where:
        # A figure that only repeats the datasheet's stays the datasheet's.
        own = {name: value for name, value in figures.items() if value != printed(row)[name]}
        row = replace(row, user_min=own.get("min"), user_typ=own.get("typ"), user_max=own.get("max"))
    general = row.in_effect
    # The earlier cases need another look only if the general limits have changed.
    cases = row.user_cases[-1:] if where else row.user_cases
    for low, high in [general[:2], *((case["min"], case["max"]) for case in cases)]:
        low, high = general.low if low is None else low, general.high if high is None else high
        if low is not None and high is not None and low > high:
            name = next(name for name in ("min", "max", *FIGURES, "id") if name in entry.cells)
            with naming_cell(entry.cells[name], f"{name} of {row.id}"):
                kept = "" if {"min", "max"} <= figures.keys() else "; an empty cell keeps the limit in effect"
                raise InputError(
                    f"min {units.show(low, row.unit)} is above max {units.show(high, row.unit)}{kept}"
                )
    return row
