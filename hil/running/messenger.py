"""Sends the messages of `--notify` from a process of its own.

Nothing that a service or the library does can reach the run from there, and it outlives a run that is killed.
The URLs travel by pipe alone, and their secrets are never printed.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from hil.errors import InputError
from hil.prompts import Prompt

if TYPE_CHECKING:
    from hil.running.messages import Message

# In seconds. Whoever answered this recently is still at the rack, and gets this long for the next prompt.
AT_THE_RACK = 120.0
# How long a run waits for its last message to go out, and a message for the guard to turn the rack off.
LAST_MESSAGE, GUARD_REPORTS = 45.0, 20.0
_READY = "ready\n"
_GUARD, _TRANSCRIPT = "guard: ", "transcript.log"


class Messenger:
    """Does nothing without `urls`. `warn` is told of each message that could not be delivered.

    Raises `InputError` if Apprise is not installed or does not understand a URL.
    """

    def __init__(self, urls: Sequence[str], warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.Lock()
        self._last_wait: float | None = None
        self._prompts: list[tuple[Prompt, float]] = []
        """Those that have waited, each with the seconds after which a message is due."""
        if urls:
            self._start(urls)

    def follow(self, folder: Path, guarded: bool) -> None:
        """Name the run's folder. A `guarded` run has a rack that its guard turns off if it dies."""
        self._tell(order="follow", folder=str(folder), guarded=guarded)

    def waiting(self, prompt: Prompt, seconds: float) -> None:
        """Call for a person, once for each prompt, unless one is at the rack."""
        with self._lock:
            now = time.monotonic()
            attended = self._last_wait is not None and now - self._last_wait < AT_THE_RACK
            self._last_wait = now
            due = next((due for known, due in self._prompts if known is prompt), None)
            others = [pair for pair in self._prompts[-64:] if pair[0] is not prompt]
            if due is None:
                due = AT_THE_RACK if attended else 0.0
            if seconds >= due:
                self._tell(order="waiting", text=prompt.text[:1000], place=prompt.place[:200])
                due = float("inf")
            self._prompts = [*others, (prompt, due)]

    def cannot_start(self, why: str) -> None:
        self._tell(order="refused", why=why)

    def close(self) -> None:
        """Have the run's result sent, and give that a while."""
        if self._process is None:
            return
        self._tell(order="end")
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(KeyboardInterrupt):
            self._listener.join(LAST_MESSAGE)
        if self._listener.is_alive():
            self._warn("Warning: --notify: the last message has not gone out yet; it is still being tried")
        elif self._process.wait():
            self._warn("Warning: --notify: the process that sends the messages was lost")
        self._process = None

    def _start(self, urls: Sequence[str]) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # A library's log or traceback may quote a URL.
                stderr=subprocess.DEVNULL,
                encoding="utf-8",
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._warn(f"Warning: --notify: no message will be sent: {error.strerror}")
            return
        self._tell(urls=list(urls))
        assert self._process.stdout is not None
        answer = self._process.stdout.readline()
        if answer and answer != _READY:
            self._process.communicate()
            self._process = None
            raise InputError(f"--notify: {answer.strip()}")
        self._listener = threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True)
        self._listener.start()

    def _listen(self, complaints: Any) -> None:
        with complaints:
            for line in complaints:
                self._warn(f"Warning: --notify: {line.strip()}")

    def _tell(self, **fields: object) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError, ValueError):
                self._process.stdin.write(json.dumps(fields) + "\n")
                self._process.stdin.flush()


def _serve() -> None:
    # A service manager signals every process of a job, and the message about that is still to be sent.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        services = _services(json.loads(sys.stdin.readline())["urls"])
    except InputError as error:
        _say(str(error))
        return
    _say(_READY.strip())
    from hil.running import messages

    folder: Path | None = None
    guarded, logged, why = False, 0, "its options or its tests were refused; its output says why"
    told, seen = False, list[str]()
    for order in _orders():
        match order:
            case None if folder and guarded:
                # The guard has acted, and a second later the run is still there: it stands still.
                report = guard_lines(folder / _TRANSCRIPT, logged)
                if report and report == seen and not told:
                    _send(services, messages.stalled(folder, report))
                told, seen = bool(report) and (told or report == seen), report
            case {"order": "follow", "folder": str(path), "guarded": bool(guarded)}:
                folder, logged = Path(path), _size(Path(path) / _TRANSCRIPT)
            case {"order": "refused", "why": str(why)}:
                pass
            case {"order": "waiting", "text": str(text), "place": str(place)} if folder:
                _send(services, messages.waiting(folder, text, place))
            case {"order": "end"}:
                _send(services, messages.ended(folder) if folder else messages.did_not_start(why))
                return
    if folder is None:
        _send(services, messages.did_not_start("it was killed"))
    else:
        _send(services, messages.killed(folder, _guards_report(folder, logged) if guarded else []))


def _orders() -> Iterator[object]:
    """The run's orders until it has gone, and None for each second without one."""
    lines: SimpleQueue[str] = SimpleQueue()

    def read() -> None:
        for line in sys.stdin:
            lines.put(line)
        lines.put("")

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            line = lines.get(timeout=1)
        except Empty:
            yield None
            continue
        if not line.endswith("\n"):
            return
        yield json.loads(line)


def _services(urls: list[str]) -> list[tuple[str, Any]]:
    try:
        import apprise
    except ModuleNotFoundError:
        raise InputError('it needs the package apprise: pip install "led-driver-hil[notify]"') from None
    services = []
    for number, url in enumerate(urls, start=1):
        name, service = f"address {number} ({url.partition(':')[0]}://)", apprise.Apprise()
        if not service.add(url):
            raise InputError(f"Apprise does not understand {name}: check its scheme and its parts")
        services.append((name, service))
    return services


def _send(services: list[tuple[str, Any]], message: Message) -> None:
    def deliver(name: str, service: Any) -> None:
        with suppress(Exception):
            if service.notify(message.body, message.title, message.kind, body_format="text"):
                return
        _say(f"the message to {name} was not delivered")

    # A service that hangs does not hold up the others, nor this process for ever.
    threads = [threading.Thread(target=deliver, args=pair, daemon=True) for pair in services]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(4 * LAST_MESSAGE)


def _guards_report(folder: Path, start: int) -> list[str]:
    """What the guard wrote into the transcript, from the byte `start` on."""
    deadline, transcript = time.monotonic() + GUARD_REPORTS, folder / _TRANSCRIPT
    while time.monotonic() < deadline:
        if lines := guard_lines(transcript, start):
            return lines
        time.sleep(0.1)
    return ["The guard has not confirmed that the rack is off. Check the rack."]


def guard_lines(transcript: Path, start: int = 0) -> list[str]:
    """The guard's report, if the transcript ends with one after the byte `start`."""
    try:
        with transcript.open("rb") as file:
            file.seek(max(start, _size(transcript) - 16384))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return []
    report: list[str] = []
    while lines and lines[-1].startswith(_GUARD):
        report.insert(0, f"Guard: {lines.pop().removeprefix(_GUARD)}.")
    return report


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _say(line: str) -> None:
    with suppress(OSError):
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


if __name__ == "__main__":
    _serve()
    # Python cannot shut down cleanly while a thread reads its standard input.
    os._exit(0)
