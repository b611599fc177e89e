"""The first samples of a CSV file, and what their shape and headings say about each column."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hil.captures import csv_headings as headings
from hil.captures.csv_cells import clock_time, is_clock, is_hex, is_missing, number
from hil.captures.csv_settings import CsvSettings
from hil.captures.csv_shape import Block, CsvLine
from hil.errors import InputError
from hil.files.numbers import decimal_marks
from hil.files.table import cell_name
from hil.signals.waveform import Samples

_SETTING = re.compile(r"[^(\[]*[:=].*|\d+")


class SampleTable:
    """The first samples as numbers, with the headings and settings around them."""

    def __init__(self, block: Block) -> None:
        block = _with_damaged_start(block)
        self.block, self.settings = block, CsvSettings(block)
        cells = [row.cell(n) for row in block.samples for n in block.columns if n in row.numeric]
        pointless = block.delimiter == ";" and not any("." in cell for cell in cells)
        commas = [cell for cell in cells if not is_clock(cell)] if any("," in cell for cell in cells) else []
        self.mark = "," if pointless or decimal_marks(commas) == {","} else "."
        self.width = max(map(len, block.samples[:20] + block.above[-2:]))
        self.header = _header(block)
        # Hexadecimal numbers are what a decoder made of a bus, unless they hold logic channels.
        self.values = {
            column: self._values(column)
            for column in block.columns
            if headings.bits(self.heading(column)) or not is_hex(self.cells(column)[-1])
        }

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.block.samples if column in row.numeric]

    def _values(self, column: int) -> Samples:
        cells, values = self.cells(column), []
        unit = "s" if cells[-1].endswith("s") else "V"
        for cell in cells:
            with suppress(InputError):
                values.append(clock_time(cell, cells[0]) if is_clock(cell) else number(cell, self.mark, unit))
        return np.clip(values or [0.0], -1e30, 1e30)

    def headings(self, column: int) -> list[str]:
        return [row.cell(column).lstrip("#%; ") or row.cell(column) for row in self.header]

    def heading(self, column: int) -> str:
        return next(filter(None, self.headings(column)), "")

    def check_width(self) -> None:
        """Raise an `InputError` if decimal commas seem to have split the numbers."""
        pointless = self.block.delimiter == "," and not any("." in cell for cell in self.block.samples[-1])
        for row in self.header[:1] if pointless else ():
            width = max((n + 1 for n, cell in enumerate(row) if cell), default=0)
            if headings.is_time(row.cell(0)) and 1 < width <= max(self.block.columns):
                raise InputError(
                    f"line {self.block.samples[0].line + 1}: has more cells than the header's {width}; "
                    "is the comma a decimal mark too? Then export it with semicolons or decimal points"
                )

    def time_columns(self) -> tuple[list[int], list[int]]:
        """The columns of times, and those that count the samples."""
        times: list[int] = []
        counts: list[int] = []
        for column, values in self.values.items():
            texts, steps = self.headings(column), np.diff(values)
            whole = bool((values == np.rint(values)).all())
            # An input may be called "X", "T" or "N" too, but then it does not keep rising.
            may_be = values.max() > values.min() and (len(set(values)) > 2 or len(values) == 2)
            may_be = (may_be and np.mean(steps < 0) < 0.2) or column == self.block.columns[0]
            is_level = len(values) > 3 and set(values) == {0, 1}
            timed = any(map(headings.time_unit, texts)) or is_clock(self.cells(column)[0])
            # Some scopes count time down towards the newest sample.
            if is_level or not (may_be or (counts and (steps < 0).all())):
                continue
            if whole and any(map(headings.is_index, texts)):
                counts.append(column)
            elif timed or any(map(headings.is_time, texts)):
                times.append(column)
            elif self._rises_like_time(column, [self.values[n] for n in times + counts]):
                (counts if whole and (steps == 1).all() else times).append(column)
        return times, counts

    def _rises_like_time(self, column: int, earlier: list[Samples]) -> bool:
        values, steps = self.values[column], np.diff(self.values[column])
        if len(self.values) == 1 or len(set(values)) < 3:
            return False
        if any(np.array_equal(values, other) for other in earlier):
            return True
        if any(headings.name_and_volts(text)[1] for text in self.headings(column)):
            return False
        if column == self.block.columns[0]:
            # Rounded times repeat, but they do so all along. A clean edge rises in one place.
            throughout = all(part[-1] > part[0] for part in np.array_split(values, 3) if len(part) > 1)
            return bool(np.mean(steps > 0) > 0.9 or (steps.min() >= 0 and throughout))
        return bool(steps.min() > 0 and steps.max() < 1.5 * steps.min() and not self.heading(column))

    def names(self, columns: list[int]) -> list[str]:
        """The channels' names from the header, or else from the settings. Empty if neither has them."""
        row = self.header[0] if self.header else CsvLine(0, [])
        written = [self.heading(n) if row.cell(n) else "" for n in columns]
        names = [headings.name_and_volts(heading)[0] for heading in written]
        # Any row of words may be a setting, but not one with a heading for time, or with inputs' names.
        lead = row.cell(self.block.columns[0])
        if not (
            any(names) and (not lead or headings.is_axis(lead) or all(map(headings.CHANNEL.search, names)))
        ):
            names = self.settings.sources(len(columns)) or names
        if not any(names):
            words = [headings.without_unit(heading) for heading in written]
            return words if all(map(str.isalpha, words)) and len(set(words)) == len(words) else []
        names = [name or by_letter(column) for name, column in zip(names, columns, strict=True)]
        labels = self.settings.labels(len(columns)) or names
        return [
            name if name == label else f"{name} ({label})" for name, label in zip(names, labels, strict=True)
        ]

    def volts(self, column: int) -> float | None:
        """What the column's 1 is in volts, if its headings say so."""
        return next(filter(None, (headings.name_and_volts(text)[1] for text in self.headings(column))), None)

    def holds_codes(self, column: int) -> bool:
        """Whether it has the converter's numbers in place of volts."""
        whole = all(cell.lstrip("+-").isdecimal() for cell in self.cells(column))
        return whole and not self.volts(column) and np.abs(self.values[column]).max() > 12

    def changes_on_each_line(self, columns: list[int]) -> bool:
        levels = [self.values[n] for n in columns if len(set(self.values[n])) <= 2]
        if not levels:
            return False
        length = max(map(len, levels))
        changed = np.any([np.diff(each) != 0 for each in levels if len(each) == length], axis=0)
        return bool(np.count_nonzero(changed) >= 0.7 * (length - 2))


def by_letter(column: int) -> str:
    """What a spreadsheet calls it."""
    return f"column {cell_name(column, 1)[:-1]}"


def _header(block: Block) -> list[CsvLine]:
    """The row of names and the row of units right above the samples, as far as there are any."""

    def over(row: CsvLine) -> list[str]:
        return [row.cell(n).lstrip("#%; ") for n in block.columns]

    def is_units(row: CsvLine) -> bool:
        first, *others = over(row)
        named = [cell for cell in others if headings.name_and_volts(cell)[0]]
        return not named and (headings.is_axis(first) or not headings.name_and_volts(first)[0])

    def is_names(row: CsvLine) -> bool:
        first, *others = cells = over(row)
        if headings.is_axis(first) or not first:
            return any(others) and not any(map(is_clock, others))
        # A setting is followed by a number or by one word for all channels, or it has too few cells.
        worded = not set(block.columns) & row.numeric and not _SETTING.fullmatch(first)
        return worded and all(cells) and len(set(cells)) == len(cells)

    def aligned(row: CsvLine) -> CsvLine:
        row = _joined_units(row) if block.delimiter == " " else row
        *cells, last = over(row)
        # Names of channels with no cell for the time before them each stand one column early.
        early = cells and not last and block.columns[0] == 0 and all(map(headings.CHANNEL.search, cells))
        return CsvLine(row.line, ["", *row]) if early else row

    rows = list(map(aligned, block.above[-2:]))
    if rows and headings.DATA_FOLLOWS.fullmatch(rows[-1].cell(0)):
        return []
    if rows and is_units(rows[-1]):
        return rows if len(rows) == 2 and is_names(rows[0]) else rows[-1:]
    return [row for row in rows[-1:] if is_names(row)]


def _joined_units(row: CsvLine) -> CsvLine:
    """Where spaces separate the columns, "Time (s)" is still one heading, and a comment sign is none."""
    text = re.sub(r"(?i) (?=[(\[])(?<![)\]] )|(?<=channel) ", "\0", " ".join(row).lstrip("#%; "))
    return CsvLine(row.line, [cell.replace("\0", " ") for cell in text.split(" ")])


def _with_damaged_start(block: Block) -> Block:
    """A row with numbers right below a header is a sample, whatever else it holds."""
    if len(block.above) < 2:
        return block
    (header, row), lead = block.above[-2:], block.columns[0]
    if not headings.is_time(header.cell(lead)) or not all(map(header.has_text, block.columns)):
        return block
    first = row.cell(lead)
    named = not is_missing(first) and (
        headings.is_axis(first) or (len(block.columns) == 2 and first[0].isalpha())
    )
    if named or not row.numeric & set(block.columns):
        return block
    return replace(block, above=block.above[:-1], samples=[row, *block.samples])
