"""Small tables as cells that know where they stand, and how CSV files hold them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from hil.errors import InputError
from hil.files.limits import LONGEST_TEXT, MOST_CELLS, MOST_COLUMNS, MOST_ROWS, SMALL_FILE, at_most
from hil.files.text import tidy

DELIMITERS = (",", ";", "\t", "|")
# A spreadsheet saves its formatted rows and columns even if they are empty.
_SPREADSHEET_ROWS = 1 << 20
_SPREADSHEET_COLUMNS = 1 << 14
_TITLE_LINES = 200


class Cell(NamedTuple):
    text: str
    place: str
    exact: bool = False
    """The file stores a number here, so a point in it is a decimal point."""


class Table(NamedTuple):
    """Rows with content only, each as its cells by column number."""

    name: str
    rows: list[dict[int, Cell]]
    delimiter: str = ""


class Tally:
    """Counts what the tables of one file hold, and raises an `InputError` once that passes a limit."""

    def __init__(self) -> None:
        self._rows = self._cells = self._characters = 0

    def add_row(self, texts: dict[int, str]) -> None:
        lengths = [len(text) for text in texts.values()]
        self._rows += 1
        self._cells += len(texts)
        self._characters += sum(lengths)
        at_most(max(texts) + 1, MOST_COLUMNS, "columns")
        at_most(max(lengths), LONGEST_TEXT, "characters in one cell")
        at_most(self._rows, MOST_ROWS, "rows with content")
        at_most(self._cells, MOST_CELLS, "cells with content")
        at_most(self._characters, SMALL_FILE, "characters in its cells")


def read_csv(text: str, is_header: Callable[[list[str]], bool]) -> Table:
    """The delimiter is the one that makes a header of some line. The table starts at that line."""
    at_most(text.count("\n"), _SPREADSHEET_ROWS, "lines")
    for number, line in enumerate(islice(io.StringIO(text), _TITLE_LINES)):
        for delimiter in DELIMITERS:
            if is_header(split(line[:LONGEST_TEXT].rstrip("\n"), delimiter)[:MOST_COLUMNS]):
                return Table("", list(_csv_rows(text, number, delimiter)), delimiter)
    return Table("", [])


def split(line: str, delimiter: str) -> list[str]:
    """The tidied cells of one line."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell and tidy(cell) for cell in cells]


def _csv_rows(text: str, first: int, delimiter: str) -> Iterator[dict[int, Cell]]:
    # A space after a closing quote is harmless, but strict reading would refuse it.
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')

    def lines() -> Iterator[str]:
        for whole in islice(io.StringIO(text), first, None):
            line = whole.rstrip(delimiter + " \n")
            if len(line) > _SPREADSHEET_COLUMNS and line.count(delimiter) > _SPREADSHEET_COLUMNS:
                at_most(line.count(delimiter), MOST_COLUMNS, "columns")
            yield (padding.sub('"', line) if '" ' in line else line) + "\n"

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number, tally = first, Tally()
    try:
        for number, row in enumerate(reader, first + 1):
            if any(row):
                texts = {n: text for n, text in enumerate(row) if text}
                tally.add_row(texts)
                cells = {n: Cell(tidy(text), f"cell {cell_name(n, number)}") for n, text in texts.items()}
                if filled := {n: cell for n, cell in cells.items() if cell.text}:
                    yield filled
    except csv.Error as error:
        if "field limit" in str(error):
            at_most(LONGEST_TEXT + 1, LONGEST_TEXT, f"characters in one cell of row {number + 1}")
        raise InputError(f"row {number + 1}: a quotation mark is out of place ({error})") from None


def cell_name(column: int, row: int) -> str:
    """Such as "B7". Columns count from 0, and rows from 1."""
    return f"{_letters(column)}{row}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
