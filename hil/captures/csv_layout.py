"""Works out what each column of a CSV file's samples is: a time, a count of samples, or a channel."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from hil.captures import csv_headings as headings
from hil.captures.csv_cells import is_clock
from hil.captures.csv_shape import Block, find_block
from hil.captures.csv_table import SampleTable, by_letter
from hil.captures.source import ReadRequest
from hil.errors import InputError
from hil.signals.waveform import Samples

HEAD_LINES = 600
_FEWEST_SAMPLES = 20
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
    per_change: bool = False
    """There is a line for each change, not for each sample."""


@dataclass(frozen=True)
class CsvChannel:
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
    channels: list[CsvChannel] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_layout(lines: list[str], request: ReadRequest) -> Layout:
    """The layout of a file that begins with `lines`."""
    block = find_block(lines)
    if block is None:
        _refuse_decoded(lines, {})
        raise InputError(
            "is no sigrok or DSView session, VCD or CSV capture; a CSV needs rows of numbers, "
            "such as a time and a level for each channel"
        )
    table = SampleTable(_without_numbered_header(block, lines))
    _refuse_decoded(lines, {table.heading(n): values for n, values in table.values.items()})
    table.check_width()
    stated = table.settings.period()
    layout = Layout(
        block.delimiter, table.block.samples[0].line, table.width, table.mark, request.period or stated
    )
    times, counts = table.time_columns()
    columns = [n for n in table.values if n not in times + counts]
    if any(re.search(r"(?i)\[(hex|bin|dec)\]", table.heading(n)) for n in table.block.columns):
        raise InputError("holds all channels in one number; export it with a column for each channel")
    if not columns:
        raise InputError("has a column of times, but no channel with numbers beside it")
    bases = [_time_base(table, column, column in counts, layout, request) for column in times or counts[:1]]
    if times and counts and bases[0].seconds and (np.diff(table.values[times[0]]) < 0).all():
        bases[0] = replace(bases[0], seconds=-bases[0].seconds)
        layout.notes.append("The file's times fall as its samples count up, so their sign was changed.")
    bases = bases or [_time_base(table, None, True, layout, request)]
    names = _listed_names(lines[: layout.first_line], len(columns))
    if names and times and stated and not request.time_unit:
        bases = [_as_sigrok_counts(bases[0], stated)]
    names = names or table.names(columns) or _numbered(table, columns, layout)
    # Where channels have times of their own, those stand to their left.
    timed = {n: next((base for base in reversed(bases) if (base.column or 0) < n), bases[0]) for n in columns}
    changing = {base: table.changes_on_each_line([n for n in columns if timed[n] == base]) for base in bases}
    for name, column in zip(names, columns, strict=True):
        base = replace(timed[column], per_change=changing[timed[column]])
        channel, bits = CsvChannel(name, column, base, table.volts(column) or 1.0), headings.bits(name)
        layout.channels += [replace(channel, name=f"D{n}", bit=n - bits[0]) for n in bits] or [channel]
    if any(table.holds_codes(c.column) for c in layout.channels if c.bit is None):
        layout.notes.append(
            "The file holds a converter's numbers, not volts; --thresholds is in those numbers."
        )
    return layout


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
    titled = any(re.search(r"(?i)analy[sz]er name|decoded|packet id", line) for line in lines[:5])
    if not raw and (titled or telling > len(rows) / 2):
        raise InputError(
            "is a table of bytes that an analyser has already decoded, and holds no edges to time; "
            "export the raw data of the channels instead"
        )


def _time_base(
    table: SampleTable, column: int | None, counts: bool, layout: Layout, request: ReadRequest
) -> TimeBase:
    if column is not None:
        cells, values = table.cells(column), table.values[column]
        decimals = {len(found[1]) if (found := re.search(r"[.,](\d+)(?![\deE])", c)) else -1 for c in cells}
        last_digit = 10.0 ** -max(decimals) if len(decimals) == 1 and -1 not in decimals else 0.0
        if is_clock(cells[0]):
            return TimeBase(column, 1.0, zero=cells[0], last_digit=last_digit)
        if cells[-1].endswith("s"):
            return TimeBase(column, 1.0)
        unit = request.time_unit or next(filter(None, map(headings.time_unit, table.headings(column))), None)
        if not unit and (
            strange := re.search(r"[(\[](\w{1,4})[)\]]$", table.headings(column)[-1] if table.header else "")
        ):
            raise InputError(f"the unit of time {strange[1]!r} is unknown; give it as in --time-unit us")
        stepwise = len(values) > 1 and bool((np.diff(values) == 1).all())
        if unit or not (counts or (stepwise and table.settings.period())):
            return TimeBase(column, unit, last_digit=last_digit)
    if not layout.period and column is None and len(table.block.samples) < _FEWEST_SAMPLES:
        raise InputError("holds no samples")
    if not layout.period:
        raise InputError(
            "has no time column and states no sample rate; give it with --rate"
            if column is None
            else f"{by_letter(column)} counts in whole numbers; give the sample rate with --rate, "
            "or --time-unit if they are times"
        )
    return TimeBase(column, layout.period, table.settings.origin())


def _numbered(table: SampleTable, columns: list[int], layout: Layout) -> list[str]:
    """Names for channels without any. Numbers could be taken for inputs that the settings speak of."""
    if len(columns) > 1 and table.settings.mentions(headings.CHANNEL):
        return [by_letter(column) for column in columns]
    if len(columns) > 1:
        layout.notes.append("The file does not name its channels, so they are numbered from the left.")
    return [str(n + 1) for n in range(len(columns))]


def _listed_names(lines: list[str], count: int) -> list[str]:
    """sigrok names the channels in a comment."""
    listed = re.search(r"^[^\w\n]*Channels \(\d+/\d+\): (.*)", "\n".join(lines), re.M)
    names = re.split(r"[,;\t] ?", listed[1].strip('",;\t ')) if listed else []
    return names if len(names) == count else []


def _as_sigrok_counts(base: TimeBase, period: float) -> TimeBase:
    """sigrok adds a whole number of units for each sample, and may not name the unit."""
    unit = next((u for u in (1.0, 1e-3, 1e-6, 1e-9) if u <= period * (1 + 1e-9)), 1e-12)
    steps = int(period / (base.seconds or unit) + 1e-6)
    return replace(base, seconds=period / steps) if steps and not base.last_digit else base
