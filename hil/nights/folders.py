"""Finds the run folders under a folder, without reading their journals and without leaving it."""

from __future__ import annotations

import hashlib
import json
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hil.journal.file import FILE_NAME

_DEEPEST = 3
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,80}")
_RUN_FILES = frozenset({"transcript.log", "summary.json", "compliance.html", "measurements.csv"})
_LAST_LINE = 1 << 16


class Folder(NamedTuple):
    name: str
    """Its path from the top folder, fit to be shown."""
    path: Path
    size: int = 0
    changed: int = 0
    """Both are the journal's; the time is in nanoseconds."""
    problem: str = ""
    """Why its journal cannot even be opened."""

    @property
    def id(self) -> str:
        """Its name in an address."""
        if _PLAIN_NAME.fullmatch(self.name):
            return self.name
        return "_" + hashlib.sha256(os.fsencode(self.path)).hexdigest()[:16]


def run_folders(root: Path) -> Iterator[Folder]:
    """Those in `root`, which must be resolved, and in folders of runs within it."""
    return _walk(root, "", root, _DEEPEST)


def file_within(folder: Path, name: str) -> Path | None:
    """The ordinary file `name` in the resolved `folder`. None if there is none, or if a link leads out."""
    try:
        path = (folder / name).resolve(strict=True)
        return path if path.is_relative_to(folder) and path.is_file() else None
    except (OSError, ValueError, RuntimeError):
        return None


def has_ended(folder: Folder) -> bool:
    """Whether the journal's last line is the run's end."""
    try:
        with (folder.path / FILE_NAME).open("rb") as file:
            file.seek(max(0, folder.size - _LAST_LINE))
            whole = file.read(min(folder.size, _LAST_LINE)).rpartition(b"\n")[0]
        return bool(json.loads(whole.rpartition(b"\n")[2])["type"] == "finish")
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return False


def _walk(path: Path, name: str, root: Path, depth: int) -> Iterator[Folder]:
    shown = (name or path.name).encode(errors="replace").decode()
    try:
        journal = os.lstat(path / FILE_NAME)
    except FileNotFoundError:
        pass
    except OSError as error:
        yield Folder(shown, path, problem=f"it cannot be read: {error.strerror}")
        return
    else:
        if stat.S_ISREG(journal.st_mode):
            yield Folder(shown, path, journal.st_size, journal.st_mtime_ns)
        else:
            yield Folder(shown, path, problem=f"its {FILE_NAME} is a link, or no file")
        if name:
            return
    try:
        with os.scandir(path) as listing:
            entries = [entry for entry in listing if not entry.name.startswith(".")]
    except OSError as error:
        yield Folder(shown, path, problem=f"it cannot be read: {error.strerror}")
        return
    if name and not _RUN_FILES.isdisjoint(entry.name for entry in entries):
        yield Folder(shown, path, problem=f"its {FILE_NAME} is missing")
        return
    for entry in entries if depth else ():
        inner = f"{name}/{entry.name}" if name else entry.name
        if not _is_link(entry):
            if entry.is_dir():
                yield from _walk(path / entry.name, inner, root, depth - 1)
        # A link such as `latest` only repeats a run that is listed anyway.
        elif os.path.isdir(entry) and not Path(os.path.realpath(entry)).is_relative_to(root):  # noqa: PTH112
            problem = "it is a link to a place outside the served folder, so it is not read"
            yield Folder(inner.encode(errors="replace").decode(), path / entry.name, problem=problem)


def _is_link(entry: os.DirEntry[str]) -> bool:
    """A junction of Windows counts."""
    if entry.is_symlink():
        return True
    return os.name == "nt" and getattr(entry.stat(follow_symlinks=False), "st_reparse_tag", 0) == 0xA0000003
