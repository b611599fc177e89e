"""Tells a running job from a dead one, by a lock on its journal that dies with the process."""

from __future__ import annotations

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from hil.journal.file import FILE_NAME

_TRIES = 50
_held: set[int] = set()

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int, alone: bool) -> None:
        # Windows keeps readers from a locked byte, so it is one that no journal reaches.
        os.lseek(descriptor, 1 << 40, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int, alone: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)

    def _drop_in_child() -> None:
        while _held:
            os.close(_held.pop())

    os.register_at_fork(after_in_child=_drop_in_child)


class SignOfLife:
    """Makes `is_running` true of `folder` until it is closed. A file system without locks shows nothing."""

    def __init__(self, folder: Path) -> None:
        self._descriptor = os.open(folder / FILE_NAME, os.O_RDWR)
        _held.add(self._descriptor)
        for _ in range(_TRIES):
            with suppress(OSError):
                _lock(self._descriptor, alone=True)
                return
            # A reader has the lock for a moment.
            time.sleep(0.01)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor in _held:
            _held.remove(descriptor)
            os.close(descriptor)


def is_running(folder: Path) -> bool:
    """Tell whether a process has the run in `folder` open, even a suspended one. Read access is enough."""
    try:
        with (folder / FILE_NAME).open("rb", buffering=0) as file:
            try:
                _lock(file.fileno(), alone=False)
            except (BlockingIOError, PermissionError):
                return True
    except OSError:
        pass
    return False
