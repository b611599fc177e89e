"""Writes reports into a folder that may hold other files, none of which may be lost."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from hil.errors import InputError
from hil.files.text import naming
from hil.reporting.report import Report
from hil.reporting.writers import ReportUnwritable, find_writer, write_atomically

RECORD = ".hil-report.json"
"""The digests of the files that were written here, so that only those are ever replaced."""

_SUFFIXES = {"junit": "xml", "summary": "json"}


class ReportFolder:
    """Checks formats and folder at once, so that a mistake shows before any journal is read."""

    def __init__(self, folder: Path, formats: Iterable[str]) -> None:
        names = dict.fromkeys(name.strip().lower() for text in formats for name in text.split(","))
        self.folder = folder
        self.errors: list[ReportUnwritable] = []
        self.writers = {folder / f"report.{_SUFFIXES.get(name, name)}": find_writer(name) for name in names}
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; --out names a folder")
        self._digests = self._recorded()
        for path in self.writers:
            self._check(path)

    def write(self, report: Report) -> list[Path]:
        """Returns the files written. What kept any other from being written is in `errors`."""
        with naming(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        written = []
        for path, writer in self.writers.items():
            self._check(path)
            try:
                write_atomically(writer, report, path)
                self._digests[path.name] = _digest(path)
                write_atomically(self._write_record, report, self.folder / RECORD)
                written.append(path)
            except ReportUnwritable as error:
                self.errors.append(error)
        return written

    def _check(self, path: Path) -> None:
        if path.is_symlink() or (path.exists() and self._digests.get(path.name) != _digest(path)):
            why = "was changed since hil wrote it" if path.name in self._digests else "was not written by hil"
            raise InputError(f"{path} {why}, so it is not replaced; move it, or choose another --out")

    def _recorded(self) -> dict[str, str]:
        try:
            return dict(json.loads((self.folder / RECORD).read_bytes())["files"])
        except (OSError, ValueError, TypeError, KeyError):
            return {}

    def _write_record(self, _: Report, path: Path) -> None:
        path.write_text(json.dumps({"format": 1, "files": self._digests}, indent=1) + "\n", encoding="utf-8")


def _digest(path: Path) -> str:
    with naming(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
