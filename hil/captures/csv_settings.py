"""The settings that stand above or beside a CSV file's samples, found by their names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

from hil.captures.csv_cells import number
from hil.captures.csv_shape import Block, CsvLine
from hil.captures.source import sample_period
from hil.errors import InputError
from hil.files.numbers import split_number

_RATE = r"(?:\w+ )?(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|abtastrate)"
_INTERVAL = (
    r"(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step|increment)|[tx][ _]?inc(?:rement)?|increment"
    r"|h(?:orizontal)? ?resolution|delta[ _]?[tx]|dt"
)
_ORIGIN = r"start|t0|x[ _]?or(?:g|igin)|x0|hoffset"
_SOURCE = r"source(?: name)?|channels?(?: data| name)?|(?:trace|signal|waveform) ?name"
_QUANTITY = re.compile(r"(?:\w+: ?)?\(?([-+]?[.,]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?) ?([^\s\d():]*)")


class CsvSettings:
    def __init__(self, block: Block) -> None:
        beside = [
            CsvLine(row.line, ["" if n in block.columns else cell for n, cell in enumerate(row)])
            for row in block.samples[:60]
        ]
        self._first_column = block.columns[0]
        self._rows = block.above + beside
        self._delimiter = block.delimiter

    def period(self) -> float | None:
        """The time between samples. A scope that saves fewer than it took states that as an interval."""
        for text in self._quantities(_INTERVAL):
            with suppress(InputError):
                if (interval := number(text, ".", "s")) > 0:
                    return interval
        for text in self._quantities(_RATE):
            with suppress(InputError):
                return sample_period("".join(split_number(text, ".")))
        return None

    def origin(self) -> float:
        """The time of the first sample."""
        for text in self._quantities(_ORIGIN):
            with suppress(InputError):
                return number(text, ".", "s")
        return 0.0

    def sources(self, count: int) -> list[str]:
        """The channels' names, if the settings list just `count` different ones."""
        return self._list(_SOURCE, count)

    def labels(self, count: int) -> list[str]:
        """What the user called the channels, if all `count` have a label."""
        return self._list("labels?", count)

    def mentions(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(cell) for row in self._rows for cell in row)

    def _list(self, name: str, count: int) -> list[str]:
        names = []
        for _, column, _, found in self._entries(name):
            # A list beside the samples ends before their headings.
            values = found[: self._first_column - column - 1] if column + 1 < self._first_column else found
            names += list(takewhile(lambda value: value and not _key(name).fullmatch(value), values))
        return names if len(names) == len(set(names)) == count else []

    def _quantities(self, name: str) -> Iterator[str]:
        """Each number given for `name`, with its unit, which may also stand in the name or the next cell."""
        for at, column, unit, values in self._entries(name):
            below = self._rows[at + 1].cell(column) if at + 1 < len(self._rows) else ""
            value, after = [*values, "", ""][:2]
            if self._delimiter == "," and re.fullmatch(r"\d+,\d+ ?[a-zA-Zμ/]+", f"{value},{after}"):
                # A decimal comma has split "1,5 MHz" into two cells.
                value = f"{value},{after}"
            if found := _QUANTITY.match(value) or _QUANTITY.fullmatch(below):
                spelled = after if re.fullmatch(r"[kmgunpμ]?(s|hz|sa?/s)", after, re.I) else ""
                yield f"{found[1]} {found[2] or unit or spelled}".strip()

    def _entries(self, name: str) -> Iterator[tuple[int, int, str, list[str]]]:
        """Where `name` stands, the unit in brackets after it, and the cells that follow."""
        for at, row in enumerate(self._rows):
            for column, cell in enumerate([" ".join(row)] if self._delimiter == " " else row):
                if found := _key(name).fullmatch(cell):
                    rest = [] if self._delimiter == " " else row[column + 1 :]
                    yield at, column, found[1] or "", [found[2], *rest] if found[2] else rest


def _key(name: str) -> re.Pattern[str]:
    return re.compile(
        rf"[#;%/* ]*(?:{name}) ?(?:[(\[]([^)\]]*)[)\]])?(?: ?[:=] ?| (?=[-+\d].*\D)|$)(.*)", re.I
    )
