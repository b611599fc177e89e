"""CSV files of scopes and logic analysers, with a line per sample or per change."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TextIO

import numpy as np

from hil.captures.csv_cells import cells_of, clock_time, is_blank, is_missing, number
from hil.captures.csv_layout import HEAD_LINES, CsvChannel, Layout, find_layout
from hil.captures.csv_times import Sampling, TimeSteps
from hil.captures.samples import lines_of, sampled_at
from hil.captures.source import CaptureFile, ReadRequest
from hil.errors import InputError
from hil.files.limits import MB
from hil.files.text import blocks_of_lines, notes
from hil.signals.edges import Line
from hil.signals.waveform import Samples

_FOOTER_LINES = 20
_HEAD_CHARACTERS = 300_000


def read_csv(text: TextIO, request: ReadRequest) -> CaptureFile:
    layout = find_layout(_head(text), request)
    chosen = [layout.channels[n] for n in request.choose([channel.name for channel in layout.channels])]
    lines: dict[CsvChannel, Line] = {}
    samplings = []
    for base in dict.fromkeys(channel.time for channel in chosen):
        own = [channel for channel in chosen if channel.time == base]
        found, sampling = _Reader(text, layout, own).read(request.thresholds)
        lines |= zip(own, found, strict=True)
        samplings.append(sampling)
    period, inferred = max(sampling[:2] for sampling in samplings)
    if not layout.period and any(channel.time.seconds is None for channel in chosen):
        layout.notes.append("The file's times have no unit, and were taken as seconds (see --time-unit).")
    names = [channel.name for channel in chosen]
    return CaptureFile(names, [lines[channel] for channel in chosen], period, inferred, tuple(layout.notes))


def _head(text: TextIO) -> list[str]:
    lines, size = [], 0
    for line in islice(iter(lambda: text.readline(MB), ""), HEAD_LINES):
        lines.append(line.rstrip("\n\x1a"))
        size += len(line)
        if size > _HEAD_CHARACTERS:
            break
    return lines


class _Reader:
    """Reads channels that share their times."""

    def __init__(self, text: TextIO, layout: Layout, channels: list[CsvChannel]) -> None:
        self._text, self._layout, self._channels = text, layout, channels
        self._base = base = channels[0].time
        self._columns = [*([] if base.column is None else [base.column]), *(c.column for c in channels)]
        self._steps = TimeSteps(base)
        self._restored: tuple[float, float] | None = None
        self._footer = self._hole = ""
        """The problems with a bad line, and with one that lacks a channel, if no sample has come since."""
        self._footer_lines = 0

    def read(self, thresholds: tuple[float, float] | None) -> tuple[list[Line], Sampling]:
        sampling = Sampling(0.0)

        def surveyed(analog: bool) -> bool:
            nonlocal sampling
            sampling = self._steps.sampling(self._layout.period or 0.0, analog)
            self._restored = sampling.restored
            return sampling.restored is not None

        lines = lines_of(self._blocks, len(self._channels), thresholds, surveyed)
        if self._footer:
            notes.warning("the capture's end was left out from %s", self._footer)
        # A float that counts from 1970 has steps of 0.2 µs.
        rounding = sampling.rounding + float(np.spacing(abs(lines[0].end)))
        return [sampled_at(line, sampling.period + rounding) for line in lines], sampling

    def _blocks(self) -> Iterator[tuple[Samples, Samples]]:
        base, first_pass = self._base, not self._steps.count
        self._text.seek(0)
        for _ in range(self._layout.first_line):
            self._text.readline(MB)
        self._footer, self._hole, self._footer_lines = "", "", 0
        line, count = self._layout.first_line + 1, 0
        for block in blocks_of_lines(self._text):
            table = self._quickly(block)
            if table is None:
                rows = list(self._carefully(block, line, started=count > 0 or base.per_change))
                table = np.array(rows).reshape(-1, len(self._columns))
            line += block.count("\n")
            if not len(table):
                continue
            numbers = count + np.arange(len(table), dtype=np.float64)
            count += len(table)
            with np.errstate(over="ignore"):
                times = base.origin + (numbers if base.column is None else table[:, 0]) * (
                    base.seconds or 1.0
                )
            if first_pass:
                self._steps.take(times)
            if self._restored:
                times = self._restored[0] + numbers * self._restored[1]
            yield times, self._volts(table[:, -len(self._channels) :])

    def _volts(self, table: Samples) -> Samples:
        for column, channel in zip(table.T, self._channels, strict=True):
            if channel.bit is None:
                column *= channel.volts
            else:
                column[:] = np.clip(column, 0, 2.0**53) // 2**channel.bit % 2
        return table

    def _quickly(self, block: str) -> Samples | None:
        """The numbers of a block of plain, equally long lines."""
        delimiter, mark = self._layout.delimiter, self._layout.mark
        if self._footer or self._hole or (mark == "," and (delimiter == "," or "." in block)):
            return None
        lines = (block.replace(",", ".") if mark == "," else block).removesuffix("\n").split("\n")
        separators = lines[0].count(delimiter)
        even = block.count(delimiter) == separators * len(lines)
        if delimiter != " " and not (
            even and lines[0].rstrip(delimiter + " ").count(delimiter) < self._layout.width
        ):
            return None
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            between = delimiter.strip(" ") or None
            table = np.loadtxt(lines, delimiter=between, usecols=self._columns, quotechar='"', ndmin=2)
            return table if np.isfinite(table).all() else None
        return None

    def _carefully(self, block: str, first: int, started: bool) -> Iterator[list[float]]:
        for at, line in enumerate(block.split("\n"), first):
            if not line or is_blank(line) or line.startswith(("#", "; ") if self._columns[0] == 0 else "#"):
                continue
            try:
                row = self._row(cells_of(line, self._layout.delimiter))
            except InputError as error:
                self._footer, row = self._footer or f"line {at}: {error}", None
                self._footer_lines += 1
            if self._footer and (row or self._footer_lines > _FOOTER_LINES):
                raise InputError(self._footer)
            if row and self._hole:
                raise InputError(self._hole)
            if row:
                started = True
                yield row
            elif started and row is not None:
                # Channels may begin late and end early, but a hole could hide an edge.
                self._hole = self._hole or f"line {at}: a sample is missing"

    def _row(self, cells: list[str]) -> list[float]:
        """Empty if a channel has no sample here."""
        layout, base = self._layout, self._base
        if any(cells[layout.width :]):
            raise InputError(
                f"has more cells than the header's {layout.width}; is the comma a decimal mark too?"
            )
        own = [cells[column] if column < len(cells) else "" for column in self._columns]
        if not any(own):
            return []
        times = []
        if base.zero:
            times = [clock_time(own.pop(0), base.zero)]
        elif base.column is not None:
            times = [number(own.pop(0), layout.mark, "s", base.seconds or 1.0)]
        if len(cells) <= max(self._columns):
            raise InputError("has too few cells")
        if any(map(is_missing, own)):
            return []
        return times + [
            number(cell, layout.mark, "V", c.volts) for cell, c in zip(own, self._channels, strict=True)
        ]
