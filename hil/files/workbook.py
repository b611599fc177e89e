"""Tables from XLSX workbooks."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import IO, Any, BinaryIO
from zipfile import ZipFile

from hil.errors import InputError
from hil.files.archive import open_archive
from hil.files.limits import MB, MOST_CELLS, at_most
from hil.files.table import Cell, Table, Tally, cell_name
from hil.files.text import tidy

UNPACKED_WORKBOOK = 500 * MB
"""Room for a dozen formatted but empty columns down to the last row."""
_CONTENT = 30 * MB
_MOST_SETTINGS = 50_000
_MOST_WORKSHEETS = 200

_UNUSED = re.compile(r"xl/(calcChain|pivot|externalLinks|comments|threadedComments|embeddings)")
_EMPTY_CELL = re.compile(rb'<(?:\w{1,9}:)?c r="[^<>]*(?:/>|></(?:\w{1,9}:)?c>)')
_EMPTY_ROW = re.compile(rb'<(?:\w{1,9}:)?row r="[^<>]*(?:/>|>\s*</(?:\w{1,9}:)?row>)')
_CELL_TAG = re.compile(rb"<(?:\w{1,9}:)?(?:row|c|v|f|t|is|si)[\s>/]")
_NEITHER_ROW_NOR_CELL = re.compile(rb'<(?!c r="|row r="|/row>|/c>)')


def need_openpyxl() -> None:
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise InputError("XLSX needs openpyxl: pip install 'led-driver-hil[xlsx]'") from None


def read_workbook(file: BinaryIO) -> list[Table]:
    """A table per worksheet. A formula counts as its saved result."""
    need_openpyxl()
    from openpyxl import load_workbook

    with open_archive(file, UNPACKED_WORKBOOK, most_members=5_000) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("is no XLSX workbook; save it as XLSX or CSV")
        slim = _without_empty_cells(archive)
    try:
        with warnings.catch_warnings(action="ignore"):
            book, tally = load_workbook(slim, read_only=True, keep_links=False), Tally()
            return [_table(sheet, tally) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser and descriptors raise
        raise InputError(f"is a damaged workbook ({error})") from None


def _without_empty_cells(archive: ZipFile) -> io.BytesIO:
    """A copy that openpyxl can afford. It makes an object of every tag, at microseconds each."""
    copy, size, cell_tags, other_tags, attributes = io.BytesIO(), 0, 0, 0, 0
    with ZipFile(copy, "w") as slim:
        for name in dict.fromkeys(name for name in archive.namelist() if not _UNUSED.match(name)):
            with archive.open(name) as source, slim.open(name, "w") as target:
                for piece in _filled_rows(source):
                    size += target.write(piece)
                    at_most(size // MB, _CONTENT // MB, "MB of content")
                    if not name.endswith((".xml", ".rels")):
                        continue
                    if b"<!ENTITY" in piece:
                        raise InputError("is a damaged workbook (it defines XML entities)")
                    own = len(_CELL_TAG.findall(piece))
                    cell_tags += own
                    other_tags += piece.count(b"<") - piece.count(b"</") - own
                    attributes += piece.count(b'="')
                    at_most(max(cell_tags // 5, attributes // 10), MOST_CELLS, "cells with content")
                    at_most(other_tags, _MOST_SETTINGS, "styles, names, links and other settings")
        sheets = re.findall(rb"<(?:\w+:)?sheet\s", slim.read("xl/workbook.xml"))
        at_most(len(sheets), _MOST_WORKSHEETS, "worksheets")
    return copy


def _filled_rows(source: IO[bytes]) -> Iterator[bytes]:
    """A member of the archive in pieces, less its empty cells and rows."""
    rest = b""
    while block := source.read(MB):
        block = rest + block
        cut = block.rfind(b"<row ")
        cut = cut if cut > 0 else len(block)
        piece, rest = block[:cut], block[cut:]
        # Dropping a whole piece of empty rows is five times quicker than dropping them one by one.
        if not (rest and piece.startswith(b"<row ")) or _NEITHER_ROW_NOR_CELL.search(piece):
            yield _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", piece))
    yield rest


def _table(sheet: Any, tally: Tally) -> Table:
    # The public iterators fill in every blank up to the last cell, which may be billions.
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            # A formula whose result is empty text has the type "str".
            if cell["value"] is None and cell["data_type"] == "n" and element.find(FORMULA_TAG) is not None:
                cell["value"] = "a formula without a saved result"
            return cell

    book, rows = sheet.parent, {}
    with sheet._get_source() as source:
        parser = Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        for number, found in parser.parse():
            if filled := {cell["column"] - 1: cell for cell in found if cell["value"] not in (None, "")}:
                tally.add_row({column: str(cell["value"]) for column, cell in filled.items()})
                cells = {column: _cell(sheet, cell) for column, cell in filled.items()}
                rows[number] = {column: cell for column, cell in cells.items() if cell.text}
    merged_cells = 0
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        if shared := rows.get(merged.min_row, {}).get(merged.min_col - 1):
            merged_cells += merged.max_row - merged.min_row
            at_most(merged_cells, MOST_CELLS, "merged cells")
            for number in range(merged.min_row + 1, merged.max_row + 1):
                if number not in rows:
                    tally.add_row({0: shared.text})
                rows.setdefault(number, {})[merged.min_col - 1] = shared
    return Table(sheet.title, [rows[number] for number in sorted(rows) if rows[number]])


def _cell(sheet: Any, found: dict[str, Any]) -> Cell:
    from openpyxl.cell.read_only import ReadOnlyCell

    value = found["value"]
    exact = isinstance(value, int | float) and not isinstance(value, bool)
    if exact:
        number_format = ReadOnlyCell(sheet, **found).number_format[:255]
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
        sign = "±" if "±" in number_format and value > 0 else ""
        value = f"{sign}{value * 100:.15g}%" if percent else f"{sign}{value:.15g}"
    return Cell(tidy(str(value)), f"cell {sheet.title}!{cell_name(found['column'] - 1, found['row'])}", exact)
