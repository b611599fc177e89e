"""Works out what each column of a CSV file's samples is: a time, a count of samples, or a channel."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from hil.captures import csv_headings as headings
from hil.captures.csv_cells import clock_time, is_clock, is_missing, number
from hil.captures.csv_settings import Settings
from hil.captures.csv_shape import Block, Row, find_block
from hil.captures.source import Request
from hil.errors import InputError
from hil.files.numbers import decimal_marks
from hil.files.table import cell_name
from hil.signals.waveform import Samples

HEAD_LINES = 600
_DECODED = re.compile(r"\b(0x[0-9a-f]+|n?ack|nak|start|stop|address|read|write)\b", re.I)
_DECODED_HEADING = re.compile(r"\b(id|n?ack|read|write|address|duration|type|error|length|value)\b", re.I)


@dataclass(frozen=True)
class TimeBase:
    column: int | None
    """None if the lines themselves count the samples."""
    seconds: float | None
    """What the column's 1 is in seconds. None if nothing says so."""
    origin: float = 0.0
    zero: str = ""
    """The first cell, if the column holds times of day."""
    last_digit: float = 0.0
    """What the last digit is worth in the column's unit, if all times have as many decimals."""


@dataclass(frozen=True)
class Channel:
    name: str
    column: int
    time: TimeBase
    volts: float = 1.0
    """What the column's 1 is in volts."""
    bit: int | None = None
    """Its place in the column's number, if that holds several logic channels."""


@dataclass
class Layout:
    delimiter: str
    first_line: int
    """Of the samples, counting from 0."""
    width: int
    """The number of columns."""
    mark: str
    period: float | None
    """The sample period, if the user or the file states it."""
    channels: list[Channel] = field(default_factory=list)
    per_change: bool = False
    """The file has a line for each change, not for each sample."""
    notes: list[str] = field(default_factory=list)


def find_layout(lines: list[str], request: Request) -> Layout:
    """The layout of a file that begins with `lines`."""
    block = find_block(lines)
    if block is None:
        _refuse_decoded(lines, {})
        raise InputError(
            "is no sigrok or DSView session, VCD or CSV capture; a CSV needs rows of numbers, "
            "such as a time and a level for each channel"
        )
    table = _Table(_with_damaged_start(_without_numbered_header(block, lines)))
    _refuse_decoded(lines, {table.heading(n): values for n, values in table.values.items()})
    table.check_width()
    stated = table.settings.period()
    layout = Layout(
        block.delimiter, table.block.samples[0].line, table.width, table.mark, request.period or stated
    )
    times, counts = table.time_columns()
    columns = [n for n in table.values if n not in times + counts]
    bases = [_time_base(table, column, column in counts, layout, request) for column in times or counts[:1]]
    bases = bases or [_time_base(table, None, True, layout, request)]
    names = _listed_names(lines[: layout.first_line], len(columns))
    if names and times and stated and not request.time_unit:
        bases = [_as_sigrok_counts(bases[0], stated)]
    names = names or table.names(columns, [*times, *counts]) or _numbered(table, columns, layout)
    for name, column in zip(names, columns, strict=True):
        # Where channels have times of their own, those stand to their left.
        base = next((base for base in reversed(bases) if (base.column or 0) < column), bases[0])
        channel, bits = Channel(name, column, base, table.volts(column)), headings.bits(name)
        layout.channels += [replace(channel, name=f"D{n}", bit=n - bits[0]) for n in bits] or [channel]
    layout.per_change = table.changes_on_each_line(columns)
    return layout


class _Table:
    """The first samples as numbers, with the headings and settings around them."""

    def __init__(self, block: Block) -> None:
        self.block, self.settings = block, Settings(block)
        cells = [row.cell(n) for row in block.samples for n in block.columns if n in row.numbers]
        pointless = block.delimiter == ";" and not any("." in cell for cell in cells)
        commas = [cell for cell in cells if not is_clock(cell)] if any("," in cell for cell in cells) else []
        self.mark = "," if pointless or decimal_marks(commas) == {","} else "."
        self.width = max(map(len, block.samples[:20] + block.above[-2:]))
        self.values = {column: self._values(column) for column in block.columns}
        self.header = _header(block)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.block.samples if column in row.numbers]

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
        for row in self.header[:1]:
            width = max(n + 1 for n, cell in enumerate(row) if cell)
            if self.block.delimiter == "," and headings.is_time(row[0]) and 1 < width <= max(self.values):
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
            if is_level or not may_be:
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

    def names(self, columns: list[int], times: list[int]) -> list[str]:
        """The channels' names from the header, or else from the settings. Empty if neither has them."""
        lead = times[0] if times else None
        row = self.header[0] if self.header else Row(0, [])
        names = [headings.name_and_volts(self.heading(n) if row.cell(n) else "")[0] for n in columns]
        over_time = "" if lead is None else self.heading(lead)
        sure = not over_time or headings.is_time(over_time) or headings.is_index(over_time)
        if headings.CHANNEL.match(over_time) and not sure:
            # The header has no cell for the time, so each name stands one column early.
            names = [headings.name_and_volts(row.cell(n - 1))[0] for n in columns]
            return names if all(names) and not row.cell(columns[-1]) else []
        if not (sure and any(names)):
            names = self.settings.sources(len(columns)) or names
        if not any(names):
            return []
        names = [name or _by_letter(column) for name, column in zip(names, columns, strict=True)]
        labels = self.settings.labels(len(columns)) or names
        return [
            name if name == label else f"{name} ({label})" for name, label in zip(names, labels, strict=True)
        ]

    def volts(self, column: int) -> float:
        return next(filter(None, (headings.name_and_volts(text)[1] for text in self.headings(column))), 1.0)

    def changes_on_each_line(self, columns: list[int]) -> bool:
        levels = [self.values[n] for n in columns if set(self.values[n]) <= {0, 1}]
        if not levels:
            return False
        length = max(map(len, levels))
        changed = np.any([np.diff(each) != 0 for each in levels if len(each) == length], axis=0)
        return bool(np.count_nonzero(changed) >= 0.7 * (length - 2))


def _header(block: Block) -> list[Row]:
    """The row of names and the row of units right above the samples, as far as there are any."""

    def over(row: Row) -> list[str]:
        return [row.cell(n).lstrip("#%; ") for n in block.columns]

    def is_units(row: Row) -> bool:
        first, *others = over(row)
        return not any(headings.name_and_volts(cell)[0] for cell in others) and (
            headings.is_time(first) or headings.is_index(first) or not headings.name_and_volts(first)[0]
        )

    def is_names(row: Row) -> bool:
        first, *others = cells = over(row)
        if headings.is_time(first) or headings.is_index(first) or not first:
            return any(others) and not any(map(is_clock, others))
        # A setting is followed by a number or by one word for all channels, or it has too few cells.
        plain = not any(n in row.numbers for n in block.columns) and not re.search("[:=]", first)
        shifted = bool(headings.CHANNEL.match(first))
        return plain and (shifted or (all(cells) and len(set(cells)) == len(cells)))

    rows = [_joined_units(row) if block.delimiter == " " else row for row in block.above[-2:]]
    if rows and is_units(rows[-1]):
        return rows if len(rows) == 2 and is_names(rows[0]) else rows[-1:]
    return [row for row in rows[-1:] if is_names(row)]


def _joined_units(row: Row) -> Row:
    """Where spaces separate the columns, "Time (s)" is still one heading, and a comment sign is none."""
    text = re.sub(r"(?i) (?=[(\[])(?<![)\]] )|(?<=channel) ", "\0", " ".join(row).lstrip("#%; "))
    return Row(row.line, [cell.replace("\0", " ") for cell in text.split(" ")])


def _with_damaged_start(block: Block) -> Block:
    """A row with numbers right below a header is a sample, whatever else it holds."""
    if len(block.above) < 2:
        return block
    header, row = block.above[-2:]
    lead = block.columns[0]
    is_header = headings.is_time(header.cell(lead)) and not header.numbers
    is_sample = set(row.numbers) & set(block.columns) and not headings.is_time(row.cell(lead))
    if (
        is_header
        and is_sample
        and all(map(header.has_text, block.columns))
        and (len(block.columns) > 2 or is_missing(row.cell(lead)) or not row.cell(lead)[0].isalpha())
    ):
        return replace(block, above=block.above[:-1], samples=[row, *block.samples])
    return block


def _without_numbered_header(block: Block, lines: list[str]) -> Block:
    """Channels that are called 0, 1, 2 and so on have a header that looks like a sample."""
    first, rest = block.samples[0], block.samples[1:]
    listed = _listed_names(lines[: first.line], len(first))
    logic = all(cell in ("0", "1") for row in rest for cell in row)
    if rest and logic and set(first) - {"0", "1"} and (first == listed or all(map(str.isdecimal, first))):
        return replace(block, above=[*block.above, first], samples=rest)
    return block


def _refuse_decoded(lines: list[str], columns: dict[str, Samples]) -> None:
    rows = [line for line in lines if line.strip()][-20:]
    raw = any(
        len(set(values)) > 1 and (set(values) <= {0, 1} or len(values) > 100) and np.diff(values).min() < 0
        for heading, values in columns.items()
        if not _DECODED_HEADING.search(heading.replace("_", " "))
    )
    telling = sum(bool(_DECODED.search(row) and re.search(r"\d[.,]\d", row)) for row in rows)
    if not raw and telling > len(rows) / 2:
        raise InputError(
            "is a table of bytes that an analyser has already decoded, and holds no edges to time; "
            "export the raw data of the channels instead"
        )


def _time_base(table: _Table, column: int | None, counts: bool, layout: Layout, request: Request) -> TimeBase:
    if column is not None:
        cells, values = table.cells(column), table.values[column]
        decimals = {len(found[1]) if (found := re.search(r"[.,](\d+)(?![\deE])", c)) else -1 for c in cells}
        last_digit = 10.0 ** -max(decimals) if len(decimals) == 1 and -1 not in decimals else 0.0
        if is_clock(cells[0]):
            return TimeBase(column, 1.0, zero=cells[0], last_digit=last_digit)
        if cells[-1].endswith("s"):
            return TimeBase(column, 1.0)
        unit = request.time_unit or next(filter(None, map(headings.time_unit, table.headings(column))), None)
        stepwise = len(values) > 1 and bool((np.diff(values) == 1).all())
        if unit or not (counts or (stepwise and table.settings.period())):
            return TimeBase(column, unit, last_digit=last_digit)
    if not layout.period:
        raise InputError(
            "has no time column and states no sample rate; give it with --rate"
            if column is None
            else f"{_by_letter(column)} counts in whole numbers; give the sample rate with --rate, "
            "or --time-unit if they are times"
        )
    return TimeBase(column, layout.period, table.settings.origin())


def _numbered(table: _Table, columns: list[int], layout: Layout) -> list[str]:
    """Names for channels without any. Numbers could be taken for inputs that the settings speak of."""
    if len(columns) > 1 and table.settings.mentions(headings.CHANNEL):
        return [_by_letter(column) for column in columns]
    if len(columns) > 1:
        layout.notes.append("The file does not name its channels, so they are numbered from the left.")
    return [str(n + 1) for n in range(len(columns))]


def _by_letter(column: int) -> str:
    return f"column {cell_name(column, 1)[:-1]}"


def _listed_names(lines: list[str], count: int) -> list[str]:
    """sigrok names the channels in a comment."""
    listed = re.search(r"^\W*Channels \(\d+/\d+\): (.*)", "\n".join(lines), re.M)
    names = re.split(r"[,;\t] ?", listed[1].strip('",;\t ')) if listed else []
    return names if len(names) == count else []


def _as_sigrok_counts(base: TimeBase, period: float) -> TimeBase:
    """sigrok adds a whole number of units for each sample, and may not name the unit."""
    unit = next((u for u in (1.0, 1e-3, 1e-6, 1e-9) if u <= period * (1 + 1e-9)), 1e-12)
    steps = int(period / (base.seconds or unit) + 1e-6)
    return replace(base, seconds=period / steps) if steps and not base.last_digit else base
