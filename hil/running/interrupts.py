"""Turns signals and hung tests into one `KeyboardInterrupt`, and shields the way to the safe state."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from hil.errors import ExitCode

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
# A signal this soon after another is an impatient one; a later one means that the first was swallowed.
_IMPATIENCE = 2.0
# How long a hung test gets to unwind before the process ends and leaves the rack to its guard.
_GRACE = 30.0
_TICK = 0.25


@dataclass(eq=False)
class _Watch:
    seconds: float
    reason: str
    spent: float = 0.0
    over: threading.Event = field(default_factory=threading.Event)


class Interrupts:
    def __init__(self) -> None:
        self.reason = ""
        """Why the run is to stop."""
        self.hung = False
        self._shielded = threading.Event()
        self._raised = -_IMPATIENCE
        self._previous: dict[int, Any] = {}
        self._watches: list[_Watch] = []
        self._pauses = 0
        self.last_words: Callable[[], object] = lambda: None
        """Called, from another thread, before the process ends over a test that cannot be stopped."""

    def install(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        for number in _SIGNALS:
            # Under nohup a hang-up is not meant to stop the run.
            if number == signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:
                self._previous[number] = signal.signal(number, self._handle)
        if hasattr(os, "register_at_fork"):
            # A pool ends its workers by SIGTERM, which is no interrupt of the run.
            os.register_at_fork(after_in_child=self.restore)

    def restore(self) -> None:
        while self._previous:
            number, handler = self._previous.popitem()
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def shield(self) -> None:
        """From here on the run is ending, and no signal cuts that short."""
        self._shielded.set()

    def check(self) -> None:
        """Raise again what a test or a library may have swallowed."""
        if self.reason:
            raise KeyboardInterrupt(self.reason)

    def fire(self, reason: str) -> None:
        """Stop the run from another thread."""
        self.reason = self.reason or reason
        if not self._previous:
            return
        # A real signal also ends a blocking call.
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    @contextmanager
    def watchdog(self, seconds: float, test: str) -> Iterator[None]:
        """Stop the run if the block takes longer. Time that the process stood still does not count."""
        if not self._watches:
            self._pauses = 0
        watch = _Watch(seconds, f"{test} hung: it ran for over {seconds:g} s")
        self._watches.append(watch)
        threading.Thread(target=self._count, args=[watch], name="hil watchdog", daemon=True).start()
        try:
            yield
        finally:
            watch.over.set()
            self._watches.remove(watch)

    @contextmanager
    def unhurried(self) -> Iterator[None]:
        """An operator may take any time. The watchdog starts afresh afterwards."""
        self._pauses += 1
        yield
        for watch in self._watches:
            watch.spent = 0.0
        self._pauses = max(0, self._pauses - 1)

    def _count(self, watch: _Watch) -> None:
        last, tick = time.monotonic(), min(_TICK, watch.seconds)
        while not watch.over.wait(tick):
            now = time.monotonic()
            if not self._pauses:
                watch.spent += min(now - last, 4 * tick)
                if watch.spent >= watch.seconds:
                    return self._bark(watch.reason)
            last = now
        return None

    def _bark(self, reason: str) -> None:
        self.hung = True
        self.fire(reason)
        if not self._shielded.wait(_GRACE):
            try:
                self.last_words()
            finally:
                os._exit(ExitCode.BENCH_FAULT)

    def _handle(self, number: int, frame: object) -> None:
        if self._shielded.is_set() or time.monotonic() - self._raised < _IMPATIENCE:
            return
        self._raised = time.monotonic()
        self.reason = self.reason or f"interrupted by {signal.Signals(number).name}"
        raise KeyboardInterrupt(self.reason)
