"""The run's side of its guard: a process that turns the rack off if the run dies or stands still.

The run sends a heartbeat from a thread of its own, so a prompt, a debugger or a long soak does not stop it.
`guard_process.py` is the other side.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from hil import plugins
from hil.bench.rack import Rack
from hil.errors import BenchFault, InputError

PATIENCE_VARIABLE = "HIL_GUARD_SECONDS"
BEAT, ASK, DISMISS = b"beat\n", b"ask\n", b"dismiss\n"
READY, QUIET, ACTED = b"ready\n", b"quiet\n", b"acted\n"
_PATIENCE = 5.0
_BEATS = 10
"""In the time that the guard waits for one."""


class Suspended(BenchFault):
    """The guard turned the rack off while this process stood still."""

    def __init__(self) -> None:
        super().__init__(
            "this process stood still, as after Ctrl-Z, so its guard turned the rack off; connect afresh"
        )


class Guard:
    """Once constructed, it is watching, and the guard of any earlier run has finished."""

    def __init__(self, rack: Rack, log: Path) -> None:
        self._patience = _patience()
        self._owner = os.getpid()
        self._acted = self._lapsed = False
        self._talking = threading.Lock()
        self._dismissed = threading.Event()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hil.running.guard_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Neither a signal to the run's process group nor the end of its console may reach it.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        drivers = {model: point.value for model, point in plugins.installed("hil.instruments").items()}
        orders = {
            "rack": rack.model_dump(mode="json"),
            "drivers": drivers,
            "path": sys.path,
            "log": str(log),
            "run": self._owner,
            "patience": self._patience,
        }
        self._last_beat = time.monotonic()
        self._tell(json.dumps(orders).encode() + b"\n")
        if self._hear(READY) != READY:
            self.dismiss()
            raise BenchFault("the guard process did not start, so nothing was powered")
        heart = threading.Thread(target=self._beat, name="hil heartbeat", daemon=True)
        # The debuggers of VS Code and PyCharm stop every other thread at a breakpoint.
        vars(heart).update(pydev_do_not_trace=True, is_pydev_daemon_thread=True)
        heart.start()

    @property
    def watching(self) -> bool:
        return self._process.poll() is None

    @property
    def acted(self) -> bool:
        """Whether it has turned the rack off since `acknowledge`. If it is doing so now, this waits."""
        if (self._lapsed or self._overdue) and os.getpid() == self._owner:
            with self._talking:
                self._tell(ASK)
                self._acted |= self._hear(QUIET, ACTED) == ACTED
                self._lapsed = False
        return self._acted

    def acknowledge(self) -> bool:
        """Say that the connections are being dropped, with all that they knew. Returns `acted`."""
        acted, self._acted = self.acted, False
        return acted

    def check(self) -> None:
        """Raise `Suspended` if it has `acted`."""
        if self.acted:
            raise Suspended

    def check_once(self) -> None:
        """The same for a command that ends at a bench fault, and must then reach the rack again."""
        if self.acknowledge():
            raise Suspended

    def dismiss(self) -> None:
        # A forked child that ends must not take its parent's guard along.
        if os.getpid() != self._owner:
            return
        self._dismissed.set()
        with self._talking:
            self._tell(DISMISS)
            for pipe in filter(None, (self._process.stdin, self._process.stdout)):
                with suppress(OSError):
                    pipe.close()
        self._process.wait()

    @property
    def _overdue(self) -> bool:
        return time.monotonic() - self._last_beat > self._patience / 2

    def _beat(self) -> None:
        while not self._dismissed.wait(self._patience / _BEATS):
            with self._talking:
                self._tell(BEAT)

    def _tell(self, line: bytes) -> None:
        assert self._process.stdin is not None
        now = time.monotonic()
        with suppress(OSError, ValueError):
            self._process.stdin.write(line)
            self._process.stdin.flush()
        # In this order, so that no pause goes unnoticed, wherever it falls.
        if self._overdue:
            self._lapsed = True
        self._last_beat = now

    def _hear(self, *expected: bytes) -> bytes:
        """A driver may print, too. Gives nothing once the guard has gone."""
        assert self._process.stdout is not None
        with suppress(OSError, ValueError):
            return next((line for line in self._process.stdout if line in expected), b"")
        return b""


def _patience() -> float:
    text = os.environ.get(PATIENCE_VARIABLE) or _PATIENCE
    with suppress(ValueError):
        if 0.1 <= float(text) <= 3600:
            return float(text)
    raise InputError(f"{PATIENCE_VARIABLE} must be 0.1 to 3600 seconds, not {text!r}")
