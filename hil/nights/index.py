"""The digests of many runs, kept in a cache outside their folders."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hil.nights.changes import Change
from hil.nights.digest import Heading, Night, restored
from hil.nights.folders import Folder

_FORMAT = 2


class Index:
    """Answers at once with what it has, and has the rest worked out in the background.

    Call it from one thread at a time.
    """

    def __init__(self, cache: Path) -> None:
        self._cache = cache
        self._release = f"{_FORMAT} {version('led-driver-hil')}"
        self._known: dict[tuple[str, Path], tuple[Any, Any]] = {}
        self._headings: dict[Heading, Heading] = {}
        self._wanted: dict[tuple[str, Path], dict[str, Any]] = {}
        self._done: list[tuple[tuple[str, Path], dict[str, Any], str]] = []
        self._busy: set[tuple[str, Path]] = set()
        self._processes: list[subprocess.Popen[bytes]] = []

    def night(self, folder: Folder) -> Night | None:
        """The digest of a run that is not running. None until it has been worked out."""
        stamp = [folder.size, folder.changed]
        had, night = self._look_up("night", folder.path)
        if had != stamp:
            self._want("night", folder.path, stamp)
            return None
        return Night(damage=night) if isinstance(night, str) else night

    def changes(self, folder: Folder, earlier: Sequence[Folder]) -> list[Change] | str | None:
        """What changed since the `earlier` runs, or why that cannot be told. None until it is worked out."""
        stamp = [[str(one.path), one.size] for one in (folder, *earlier)]
        had, found = self._look_up("changes", folder.path)
        if had == stamp:
            return found  # type: ignore[no-any-return]
        self._want("changes", folder.path, stamp, earlier=[str(one.path) for one in earlier])
        return None

    def work(self) -> None:
        """Start on what has been asked for, the newest runs first."""
        self._processes = [process for process in self._processes if process.poll() is None]
        # A second process lets a run that has just ended overtake a year of others.
        if not self._wanted or len(self._processes) > 1:
            return
        tasks = sorted(self._wanted.items(), key=lambda item: (item[0][0] != "night", item[1]["stamp"][-1]))
        # It may have been cleared meanwhile.
        with suppress(OSError):
            self._cache.mkdir(parents=True, exist_ok=True)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hil.nights.indexing"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._wanted = {}
        self._busy.update(key for key, _ in tasks)
        self._processes.append(process)
        threading.Thread(target=self._attend, args=[process, tasks[::-1]], daemon=True).start()

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()

    def _attend(self, process: Any, tasks: list[tuple[tuple[str, Path], dict[str, Any]]]) -> None:
        with process:
            with suppress(OSError), process.stdin:
                process.stdin.write("".join(json.dumps(task) + "\n" for _, task in tasks).encode())
            for number, (key, task) in enumerate(tasks):
                if process.stdout.readline():
                    self._done.append((key, task, ""))
                    continue
                # The task that ended the process is not tried again; those after it are.
                why = f"it could not be indexed: memory ran out, or {self._cache} cannot be written"
                self._done.append((key, task, why))
                self._done += [(later, task, "") for later, task in tasks[number + 1 :]]
                return

    def _look_up(self, kind: str, folder: Path) -> tuple[Any, Any]:
        while self._done:
            key, task, failure = self._done.pop()
            self._busy.discard(key)
            self._known[key] = (task["stamp"], failure) if failure else self._load(*key)
        if (kind, folder) not in self._known:
            self._known[kind, folder] = self._load(kind, folder)
        return self._known[kind, folder]

    def _load(self, kind: str, folder: Path) -> tuple[Any, Any]:
        try:
            stamp, content = json.loads(self._file(kind, folder).read_bytes())
            if kind == "night":
                return list(stamp), restored(content, self._headings)
            return list(stamp), content if isinstance(content, str) else [Change(*one) for one in content]
        except (OSError, ValueError, TypeError, LookupError, AttributeError):
            return [], None

    def _want(self, kind: str, folder: Path, stamp: list[Any], **more: Any) -> None:
        if (kind, folder) not in self._busy:
            file = str(self._file(kind, folder))
            self._wanted[kind, folder] = {"file": file, "stamp": stamp, "folder": str(folder), **more}

    def _file(self, kind: str, folder: Path) -> Path:
        name = hashlib.sha256(self._release.encode() + os.fsencode(folder)).hexdigest()[:32]
        return self._cache / f"{name}-{kind}.json"
