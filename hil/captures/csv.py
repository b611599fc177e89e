"""CSV files of scopes and logic analysers, with a line per sample or per change."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TextIO

import numpy as np

from hil.captures.csv_layout import HEAD_LINES, LOGIC_WORDS, Layout, cells_of, find_layout, is_blank
from hil.captures.samples import lines_of, sampled_at
from hil.captures.source import LATEST, Capture, Request, grid
from hil.errors import InputError
from hil.files.limits import MB
from hil.files.numbers import split_number
from hil.files.text import blocks_of_lines, notes
from hil.signals.waveform import Samples
from hil.spec import units

_FOOTER_LINES = 20


def read_csv(text: TextIO, request: Request) -> Capture:
    head = [line.rstrip("\n") for line in islice(iter(lambda: text.readline(MB), ""), HEAD_LINES)]
    layout = find_layout(head, request.period)
    columns = list(layout.channels)
    columns = [columns[n] for n in request.choose(list(layout.channels.values()))]
    reader = _Reader(text, layout, columns)
    lines = lines_of(reader.blocks, len(columns), request.thresholds)
    if reader.footer:
        notes.warning("the capture's end was left out from %s", reader.footer)
    period, inferred = reader.steps.period(layout)
    names = [layout.channels[column] for column in columns]
    return Capture(names, [sampled_at(line, period) for line in lines], period, inferred)


class _Steps:
    """How time advances from line to line."""

    def __init__(self) -> None:
        self.first = self.last = np.nan
        self.count = self.repeats = 0
        self.longest = 0.0
        self.shortest = np.zeros(0, dtype=np.int64)
        """The few hundred shortest different steps, in nanoseconds."""

    def take(self, times: Samples) -> None:
        if not np.abs(times).max() < LATEST:
            raise InputError(f"the time {times[np.abs(times).argmax()]:g} s is out of range")
        if np.isnan(self.first):
            self.first, steps = times[0], np.diff(times)
        else:
            steps = np.diff(times, prepend=self.last)
        if (steps < 0).any():
            at = int((steps < 0).argmax())
            later = times[at + len(times) - len(steps)]
            raise InputError(f"time runs backwards, from {later - steps[at]:.9g} s to {later:.9g} s")
        self.last = times[-1]
        self.count += len(steps)
        self.repeats += int(np.count_nonzero(steps == 0))
        self.longest = max(self.longest, steps.max(initial=0))
        self.shortest = np.union1d(self.shortest, np.rint(np.minimum(steps, 1e6) * 1e9).astype(np.int64))[
            :300
        ]

    def period(self, layout: Layout) -> tuple[float, bool]:
        """The sample period, and whether it had to be inferred from uneven steps."""
        if not self.count:
            raise InputError("holds only one sample")
        if self.repeats > 0.4 * self.count:
            raise InputError("its times repeat, so they were saved with too few digits; export it again")
        mean = float(self.last - self.first) / self.count
        if layout.seconds is None and self.shortest[self.shortest > 0].min(initial=10**9) >= 1e6:
            raise InputError(f"its time steps by {mean:g} but has no unit; name one, as in 'Time [us]'")
        if self.longest < 1.2 * mean:
            return max(float(f"{mean:.9g}"), layout.period or 0), False
        return layout.period or 1e-9 * grid(self.shortest), not layout.period


class _Reader:
    def __init__(self, text: TextIO, layout: Layout, columns: list[int]) -> None:
        self._text, self._layout, self._channels = text, layout, columns
        self._columns = columns if layout.time_column is None else [layout.time_column, *columns]
        self.steps = _Steps()
        self.footer = ""
        """The problem with a line after which no sample has come so far."""
        self._footer_lines = 0

    def blocks(self) -> Iterator[tuple[Samples, Samples]]:
        layout = self._layout
        self._text.seek(0)
        for _ in range(layout.first_line):
            self._text.readline(MB)
        self.steps, self.footer, self._footer_lines = _Steps(), "", 0
        number, count = layout.first_line + 1, 0
        volts = np.array([layout.volts.get(column, 1.0) for column in self._channels])
        for block in blocks_of_lines(self._text):
            table = self._quickly(block)
            if table is None:
                table = np.array(list(self._carefully(block, number))).reshape(-1, len(self._columns))
            number += block.count("\n")
            if len(table):
                ticks = count + np.arange(len(table)) if layout.time_column is None else table[:, 0]
                with np.errstate(over="ignore"):
                    times = layout.origin + ticks * (layout.seconds or 1.0)
                self.steps.take(times)
                count += len(table)
                yield times, table[:, -len(volts) :] * volts

    def _quickly(self, block: str) -> Samples | None:
        """The numbers of a block of plain, equally long lines."""
        delimiter = self._layout.delimiter
        if self.footer or (self._layout.mark == "," and (delimiter == "," or "." in block)):
            return None
        lines = (
            (block.replace(",", ".") if self._layout.mark == "," else block).removesuffix("\n").split("\n")
        )
        separators = lines[0].count(delimiter)
        even = block.count(delimiter) == separators * len(lines)
        if delimiter != " " and not (
            even and lines[0].rstrip(delimiter).count(delimiter) < self._layout.width
        ):
            return None
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            between = delimiter.strip(" ") or None
            table = np.loadtxt(lines, delimiter=between, usecols=self._columns, quotechar='"', ndmin=2)
            return table if np.isfinite(table).all() else None
        return None

    def _carefully(self, block: str, first: int) -> Iterator[list[float]]:
        for number, line in enumerate(block.split("\n"), first):
            if is_blank(line) or line.startswith(("#", "; ")):
                continue
            try:
                row = self._row(cells_of(line, self._layout.delimiter))
            except InputError as error:
                self.footer, row = self.footer or f"line {number}: {error}", []
                self._footer_lines += 1
            if self.footer and (row or self._footer_lines > _FOOTER_LINES):
                raise InputError(self.footer)
            if row:
                yield row

    def _row(self, cells: list[str]) -> list[float]:
        layout = self._layout
        if any(cells[layout.width :]):
            raise InputError(
                f"has more cells than the header's {layout.width}; is the comma a decimal mark too?"
            )
        if len(cells) <= max(self._columns):
            raise InputError("has too few cells")
        # Keysight scopes write the time alone where no channel has a sample.
        if layout.time_column is not None and not any(cells[column] for column in self._channels):
            return []
        return [self._number(cells[column], column) for column in self._columns]

    def _number(self, cell: str, column: int) -> float:
        layout = self._layout
        is_time = column == layout.time_column
        if not is_time and cell.lower() in LOGIC_WORDS:
            return LOGIC_WORDS[cell.lower()]
        if layout.mark == "." and re.fullmatch(r"[-+]?[0-9]{1,20}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?", cell):
            return float(cell)
        number, unit = split_number(cell[:100], layout.mark)
        if not unit:
            return units.parse(number, "")
        if not unit[0].isalpha():
            raise InputError(f"{cell[:100]!r} is not a number")
        scale = (layout.seconds or 1.0) if is_time else layout.volts.get(column, 1.0)
        return units.parse(number + unit, "s" if is_time else "V") / scale
