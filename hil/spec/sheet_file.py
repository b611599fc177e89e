"""Finds the lines and columns of a limit sheet in a CSV, XLSX or TOML file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any

from hil.errors import InputError
from hil.files.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, SMALL_FILE, at_most
from hil.files.numbers import decimal_marks, plain_signs
from hil.files.table import Cell, Table, read_csv
from hil.files.text import notes, open_bytes, tidy, whole_text
from hil.files.toml_text import parse_toml
from hil.files.workbook import read_workbook
from hil.spec.sheet_cases import CONDITIONS

FORMAT = 1
FIGURES = ("min", "typ", "max")

_NAMES = {
    "id": "id|spec|specid|rowid|symbol",
    "min": "min|minimum|lsl|lower|lowerlimit|lowlimit",
    "typ": "typ|typical|nominal|nom",
    "max": "max|maximum|usl|upper|upperlimit|highlimit",
    "unit": "units?",
    "part": "parts?|device|chip",
    "conditions": "(test)?conditions?",
    "vin": "vin|vi",
    "vio": "vio",
    "temperature": "temperature|temp|ta",
    "step": "step",
    "channel": "channel|pin",
    "own": "own(row)?",
}
_REMARKS = re.compile(
    "|no|nr|name|parameter|description|notes?|comments?|remarks?|reason|owner|author|date|source|section|group"
    "|kind|basis|(datasheet|house).*"
)
_NO_HEADER = "has no header row with the columns id and min or max"


@dataclass(frozen=True)
class Entry:
    """One line of a sheet. Empty cells are left out."""

    cells: dict[str, Cell]
    units: dict[str, str]
    """Those that the header gives, as in "max (mV)"."""
    worksheet: str
    name: str = ""


@dataclass(frozen=True)
class Sheet:
    entries: list[Entry]
    marks: set[str]
    """The decimal marks that its numbers show."""
    delimiter: str


def read_sheet(path: Path) -> Sheet:
    with open_bytes(path, SMALL_FILE) as file:
        magic = file.read(4)
        file.seek(0)
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError("is an old or password-protected workbook; save it as XLSX or CSV")
        if magic == b"PK\x03\x04":
            tables = read_workbook(file)
        elif path.suffix.lower() == ".toml":
            tables = list(_toml_tables(parse_toml(whole_text(file), FORMAT)))
        else:
            tables = [read_csv(whole_text(file), _is_header)]
    starts = [next((n for n, row in enumerate(t.rows) if _is_header(_texts(row))), None) for t in tables]
    if all(start is None for start in starts):
        raise InputError(_NO_HEADER)
    entries: list[Entry] = []
    for table, start in zip(tables, starts, strict=True):
        if start is not None:
            entries += _entries(path, table.name, table.rows[start], table.rows[start + 1 :])
        elif table.rows:
            notes.warning("%s: the worksheet %r %s, and was left out", path, table.name, _NO_HEADER)
    numeric = (cell for e in entries for name, cell in e.cells.items() if name in (*FIGURES, *CONDITIONS))
    return Sheet(entries, decimal_marks(cell.text for cell in numeric if not cell.exact), tables[0].delimiter)


@lru_cache(maxsize=4096)
def column(heading: str) -> tuple[str, str]:
    """The column that `heading` names, and the unit in brackets after it."""
    found = re.fullmatch(r"(.*?) ?[(\[](.*)[)\]]", heading[:100])
    name, unit = found.groups() if found else (heading, "")
    name = re.sub(r"[\W_]", "", plain_signs(name).lower())
    return next((known for known, pattern in _NAMES.items() if re.fullmatch(pattern, name)), name), unit


def _texts(row: dict[int, Cell]) -> list[str]:
    return [cell.text for cell in row.values()]


def _is_header(texts: list[str]) -> bool:
    names = {column(text)[0] for text in texts if len(text) < 100}
    return "id" in names and not names.isdisjoint(FIGURES)


def _entries(
    path: Path, worksheet: str, header: dict[int, Cell], rows: list[dict[int, Cell]]
) -> Iterator[Entry]:
    rows = [row for row in rows if _texts(row) != _texts(header) and not row[min(row)].text.startswith("#")]
    names: dict[int, str] = {}
    units = {}
    for number, heading in header.items():
        name, unit = column(heading.text)
        if name in names.values():
            raise InputError(f"{heading.place}: a second {name} column")
        if name in _NAMES:
            names[number], units[name] = name, unit
        elif not _REMARKS.fullmatch(name):
            _leave_out(path, heading, name, [row[number] for row in rows if number in row])
    titles = [n for n, cell in header.items() if column(cell.text)[0] in ("name", "parameter", "description")]
    unheaded: set[int] = set()
    for row in rows:
        for number, cell in row.items():
            if number not in header and (number > min(header) or len(row) > 1) and _is_figure(cell):
                raise InputError(
                    f"{cell.place}: {cell.text!r} is in a column without a heading; "
                    "if it comes from a decimal comma, put that number in quotes"
                )
            if number not in header and number not in unheaded:
                unheaded.add(number)
                notes.warning("%s: the column of %s has no heading, and was left out", path, cell.place)
        cells = {
            name: row[n]._replace(text=plain_signs(row[n].text)) for n, name in names.items() if n in row
        }
        if cells := {name: cell for name, cell in cells.items() if cell.text.strip("-")}:
            yield Entry(cells, units, worksheet, next((row[n].text for n in titles if n in row), ""))


def _is_figure(cell: Cell) -> bool:
    return bool(
        re.fullmatch(
            r"[-+±]? ?[\d.,]{1,50}(e[-+]?\d+)? ?[^\d\s]{0,4}|[umμnkM]?(V|A|s|Hz|Ω)|%", plain_signs(cell.text)
        )
    )


def _leave_out(path: Path, heading: Cell, name: str, cells: list[Cell]) -> None:
    """An unknown column of words is a remark. One of numbers may be a limit or a condition."""
    nearest = get_close_matches(name, _NAMES.keys() - {"own"}, n=1, cutoff=0.66)
    if cells and (nearest or any(map(_is_figure, cells))):
        guess = f"did you mean {nearest[0]!r}? " if nearest else ""
        raise InputError(
            f"{heading.place}: unknown column {heading.text!r}; {guess}The conditions are "
            f"{', '.join(CONDITIONS)}. Name it 'note' to have it left out"
        )
    if cells:
        notes.warning("%s: the column %r is no limit or condition, and was left out", path, heading.text)


def _toml_tables(document: dict[str, Any]) -> Iterator[Table]:
    """A table of one line for each of `[[limits]]`, `[limits.ID]` or `[ID]`."""
    shared = {key: value for key, value in document.items() if not isinstance(value, dict | list)}
    for key in shared.keys() - {"format", "title"}:
        if column(key)[0] not in ("part", *CONDITIONS) and not _REMARKS.fullmatch(column(key)[0]):
            raise InputError(f"{key}: stands outside any [[limits]] table")
    shared = {key: value for key, value in shared.items() if key not in ("format", "title")}
    lines: list[tuple[str, Any, dict[str, str]]] = []
    for key, value in document.items():
        if isinstance(value, list):
            lines += [(f"{key}[{n}]", line, {}) for n, line in enumerate(value, 1)]
        elif isinstance(value, dict) and key.lower() in ("limits", "limit", "rows"):
            lines += [(f"{key}.{id}", line, {"id": id}) for id, line in value.items()]
        elif isinstance(value, dict):
            lines.append((key, value, {"id": key}))
    at_most(len(lines), MOST_ROWS, "rows")
    cells = 0
    for place, line, named in lines:
        if not isinstance(line, dict):
            raise InputError(f"{place}: expected a table with id, min, max and unit")
        keys: dict[str, Any] = shared | named | line
        for key in [
            key for key, value in keys.items() if column(key)[0] == "conditions" and isinstance(value, dict)
        ]:
            keys |= keys.pop(key)
        cells += len(keys)
        at_most(cells, MOST_CELLS, "values")
        at_most(len(keys), MOST_COLUMNS, f"keys in {place}")
        present = {column(key)[0] for key in keys}
        if "id" not in present:
            raise InputError(f"{place}: has no id")
        keys |= {figure: "" for figure in FIGURES if figure not in present}
        header = {n: Cell(key, f"{place}.{key}") for n, key in enumerate(keys)}
        values = {n: _toml_cell(value, header[n].place) for n, value in enumerate(keys.values())}
        yield Table(
            "",
            [header, {n: cell for n, cell in values.items() if cell.text}]
            if any(c.text for c in values.values())
            else [header],
        )


def _toml_cell(value: object, place: str) -> Cell:
    return Cell(tidy(str(value)), place, exact=isinstance(value, int | float))
