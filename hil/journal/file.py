"""The append-only record of a run: one JSON object per line, each with a `type`.

`docs/formats.md` describes the entries.
"""

from __future__ import annotations

import json
import mmap
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hil.errors import BenchFault, InputError
from hil.files.limits import MB, at_most
from hil.files.text import naming

FORMAT = 2
FILE_NAME = "journal.jsonl"
_LONGEST_LINE = 64 * MB
_MOST_VALUES = 5_000_000
_MOST_LISTS = 500_000
_TALLIED = ("start", "reading", "readings", "gap")

Entry = dict[str, Any]


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a journal holds numbers and text, not {value!r}")


encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False, default=_plain).encode
_decode = json.JSONDecoder().decode


class JournalUnwritable(BenchFault):
    """Results can no longer be kept, so the run must stop."""

    def __init__(self, path: Path, error: OSError) -> None:
        super().__init__(f"cannot write {path}: {error.strerror}")


class Journal:
    """Appends entries unbuffered, so that each one outlives the process."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._failure: JournalUnwritable | None = None
        try:
            self._file = self.path.open("a+b", buffering=0)
            self._drop_torn_line()
        except OSError as error:
            raise JournalUnwritable(self.path, error) from None

    def append(self, entry: Mapping[str, Any]) -> None:
        self.append_lines(encode(entry) + "\n")

    def append_lines(self, lines: str) -> None:
        """Append entries that are already encoded."""
        # A failed write may have left half a line, which must stay the last.
        if self._failure is not None:
            raise self._failure
        data = lines.encode()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._failure = JournalUnwritable(self.path, error)
            raise self._failure from None

    def sync(self) -> None:
        """Make what was appended outlive a power cut."""
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            raise JournalUnwritable(self.path, error) from None

    def tally(self) -> dict[str, int]:
        """Count the entries that verdicts rest on, so that a reader can tell if one is gone."""
        try:
            with self.path.open("rb") as file:
                heads = Counter(line.partition(b",")[0] for line in file)
        except OSError as error:
            raise JournalUnwritable(self.path, error) from None
        # Not under the bare type, for which scripts search a journal's lines.
        return {f"{kind}_entries": heads[encode({"type": kind})[:-1].encode()] for kind in _TALLIED}

    def close(self) -> None:
        self._file.close()

    def _drop_torn_line(self) -> None:
        if self._file.seek(0, os.SEEK_END):
            with mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                whole = content.rfind(b"\n") + 1
            self._file.truncate(whole)


def read_entries(path: Path) -> Iterator[Entry]:
    """The entries of a journal, without a last line that a crash cut short."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; a run folder holds a {FILE_NAME}") from None
    with file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE + 1), b""), start=1):
            if len(line) > _MOST_LISTS:
                with naming(path):
                    _check_size(line, number)
            if not line.endswith(b"\n"):
                return
            try:
                entry = _decode(line.decode())
                entry["type"]
            except (ValueError, TypeError, KeyError, RecursionError):
                raise InputError(f"{path}: line {number} is damaged") from None
            if number == 1 and entry.get("format") not in range(1, FORMAT + 1):
                raise InputError(
                    f"{path} has journal format {entry.get('format')!r}, and this release reads formats "
                    f"up to {FORMAT}; a newer journal needs a newer release of hil"
                )
            yield entry


def _check_size(line: bytes, number: int) -> None:
    at_most(len(line), _LONGEST_LINE, f"bytes on line {number}")
    at_most(line.count(b","), _MOST_VALUES, f"values on line {number}")
    at_most(sum(map(line.count, b"[{:")), _MOST_LISTS, f"lists and keys on line {number}")
