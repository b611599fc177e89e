"""Writes the limits in effect as a sheet that reads back unchanged."""

import csv
import io
import math
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from hil.errors import InputError
from hil.files.text import naming
from hil.files.workbook import need_openpyxl
from hil.spec import units
from hil.spec.datasheet import Datasheet
from hil.spec.row import Row
from hil.spec.sheet import printed, with_users
from hil.spec.sheet_cases import describe
from hil.spec.sheet_file import FIGURES, FORMAT

_COLUMNS = {
    "part": 11,
    "id": 20,
    "min": 9,
    "typ": 9,
    "max": 9,
    "unit": 7,
    "conditions": 22,
    "name": 50,
    "datasheet_conditions": 60,
}
"""With their widths in a workbook."""

Record = dict[str, str | float]


def export_sheet(datasheet: Datasheet, part: str, path: Path) -> None:
    """The suffix of `path` gives the format. A file that exists may hold someone's limits, so it is kept."""
    writers = {".csv": _csv, ".xlsx": _xlsx, ".toml": _toml}
    with naming(path):
        if path.suffix.lower() not in writers:
            raise InputError("a limit sheet is a .csv, .xlsx or .toml file")
        records = [{"part": part} | record for row in datasheet.rows.values() for record in _records(row)]
        content = writers[path.suffix.lower()](records)
        with path.open("xb") as file:
            file.write(content)


def row_scale(row: Row) -> tuple[int, str]:
    """The power of ten and the prefixed unit in which a datasheet would print this row."""
    figures = [*printed(row).values()], [*with_users(row).values(), row.house_min, row.house_max]
    sizes = next((found for group in figures if (found := [abs(value) for value in group if value])), [0])
    divisor, unit = units.scale_for(min(sizes), row.unit)
    return round(math.log10(divisor)), unit


def scaled(value: float, power: int) -> float:
    """`value` in units of 10**`power`, without the noise of a float's division."""
    result = float(Decimal(repr(value)).scaleb(-power))
    return int(result) if result.is_integer() else result


def _records(row: Row) -> Iterator[Record]:
    power, unit = row_scale(row)
    # ASCII units survive any code page.
    unit = unit.replace("µ", "u").replace("Ω", "ohm").replace("°", "deg")
    lines = [
        (with_users(row), ""),
        *(({"min": c["min"], "max": c["max"]}, describe(c)) for c in row.user_cases),
    ]
    for figures, conditions in lines:
        record: Record = {"id": row.id}
        record |= {name: scaled(value, power) for name in FIGURES if (value := figures.get(name)) is not None}
        texts = {
            "unit": unit,
            "conditions": conditions,
            "name": row.name,
            "own": "yes" if row.own else "",
            "datasheet_conditions": row.conditions,
        }
        yield record | {name: text for name, text in texts.items() if text}


def _columns(records: list[Record]) -> dict[str, int]:
    return _COLUMNS | ({"own": 5} if any("own" in record for record in records) else {})


def _csv(records: list[Record]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, _columns(records))
    writer.writeheader()
    for record in records:
        # A spreadsheet would take such text for a formula.
        risky = {
            key: f"'{text}" for key, text in record.items() if isinstance(text, str) and text[0] in "=+-@"
        }
        writer.writerow(record | risky)
    # Excel takes a file for UTF-8 only if it has the mark.
    return text.getvalue().encode("utf-8-sig")


def _xlsx(records: list[Record]) -> bytes:
    need_openpyxl()
    from openpyxl import Workbook
    from openpyxl.styles import Font

    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.title, sheet.freeze_panes = "limits", "C2"
    for column, (name, width) in enumerate(_columns(records).items(), 1):
        sheet.cell(1, column, name).font = Font(bold=True)
        sheet.column_dimensions[chr(ord("A") + column - 1)].width = width
        for number, record in enumerate(records, 2):
            cell = sheet.cell(number, column, record.get(name))
            if isinstance(cell.value, str):
                cell.data_type = "s"
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _toml(records: list[Record]) -> bytes:
    import tomli_w

    return "\n".join([f"format = {FORMAT}\n", *(f"[[limits]]\n{tomli_w.dumps(r)}" for r in records)]).encode()
