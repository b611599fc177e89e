"""The guard itself. `guard.py` starts it, and says what it is for."""

from __future__ import annotations

import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO

from hil import plugins
from hil.bench.equipment import Access
from hil.bench.rack import Rack
from hil.bench.roles import find_driver
from hil.bench.safe_state import ADAPTER, make_safe
from hil.running.access import reach
from hil.running.guard import ACTED, ASK, DISMISS, QUIET, READY
from hil.running.lock import hold

_HANDOVER = 60.0
_TICK = 0.1
_GONE = b""


class _Watch:
    def __init__(self, orders: dict[str, Any], access: Access, pipe: BinaryIO, replies: BinaryIO) -> None:
        self._run: int = orders["run"]
        self._patience: float = orders["patience"]
        self._log = Path(orders["log"])
        self._access = access
        self._replies = replies
        self._parent = orders["parent"]
        self._closed = False
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._listen, args=[pipe], daemon=True).start()

    def keep(self) -> None:
        self._reply(READY)
        acted = False
        while (line := self._next(self._patience)) not in (DISMISS, _GONE):
            if line is None:
                acted = True
                self._free_and_act()
                line = self._next(float("inf"))
            if line == ASK:
                self._reply(ACTED if acted else QUIET)
                acted = False
            elif line in (DISMISS, _GONE):
                break
        if line == _GONE:
            self._act("the run died")

    def _next(self, patience: float) -> bytes | None:
        """None after that much silence. It is counted in ticks, in case this process stood still too."""
        silence = 0.0
        while silence < patience:
            with suppress(Empty):
                return self._lines.get(timeout=_TICK)
            # A child that the run has forked keeps the pipe open.
            if self._orphaned:
                return _GONE
            silence += _TICK
        return None

    @property
    def _orphaned(self) -> bool:
        return self._closed or bool(os.getppid() != self._parent)

    def _free_and_act(self) -> None:
        """An instrument that takes one connection at a time stays out of reach while the run lives."""
        unconfirmed = self._act(f"the run stood still for {self._patience:g} s")
        if unconfirmed.keys() - {ADAPTER} and self._lines.empty() and not self._orphaned:
            self._report(["ending the run, to free its connections"])
            with suppress(OSError):
                os.kill(self._run, getattr(signal, "SIGKILL", signal.SIGTERM))
            time.sleep(_TICK)

    def _act(self, why: str) -> dict[str, BaseException]:
        # A second try, since an instrument may still hold the dead run's connection.
        unconfirmed = make_safe(self._access) and make_safe(self._access)
        lines = [f"{name} may still be on: {error}" for name, error in unconfirmed.items()]
        self._report([f"{why}, so the guard forced the safe state", *lines])
        return unconfirmed

    def _report(self, lines: list[str]) -> None:
        with suppress(OSError), self._log.open("a", encoding="utf-8") as file:
            file.writelines(["\n", *(f"guard: {line}\n" for line in lines)])

    def _reply(self, line: bytes) -> None:
        with suppress(OSError):
            self._replies.write(line)

    def _listen(self, pipe: BinaryIO) -> None:
        with suppress(OSError):
            for line in pipe:
                self._lines.put(line)
        self._lines.put(_GONE)
        self._closed = True


def _main() -> None:
    # A service manager signals every process of a job, and the guard must be the last to go.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # Not `sys.stdin`, which Python cannot close at its exit while a thread reads it.
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    parent, brief = os.getppid(), pipe.readline()
    if not brief.endswith(b"\n"):
        return
    orders = json.loads(brief) | {"parent": parent}
    sys.path[:] = orders["path"]
    for model, target in orders["drivers"].items():
        plugins.register("hil.instruments", model, target)
    rack = Rack.model_validate(orders["rack"])
    # Everything is imported now, so that acting takes no time.
    for spec in rack.instruments.values():
        find_driver(spec.model)
    with (
        hold((f"guard {name}" for name in rack.resources), "the rack's guard", _HANDOVER),
        reach(rack) as access,
    ):
        _Watch(orders, access, pipe, replies).keep()


if __name__ == "__main__":
    _main()
