"""The run folder, from its first journal line to its reports."""

from __future__ import annotations

import json
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, Protocol

from hil.errors import InputError
from hil.journal import file as journal
from hil.journal.file import Entry, Journal, JournalUnwritable
from hil.journal.liveness import SignOfLife
from hil.journal.run import Ending, Run
from hil.running.job import Job
from hil.running.lock import hold

TRANSCRIPT = "transcript.log"


class Sink(Protocol):
    """Where the tests of a run send what happens: its folder, or the process that has it."""

    @property
    def folder(self) -> Path: ...

    def plan(self, units: list[Entry]) -> None:
        """Enter the units with their limits and tests, or raise `InputError` if the run cannot start."""

    def append_lines(self, lines: str) -> None: ...

    def log(self, text: str) -> None:
        """Add to the transcript."""

    def sync(self) -> None: ...

    def stop(self, ending: Ending, message: str) -> None:
        """Say why tests were left undone."""

    def warn(self, message: str) -> None: ...


class RunFolder:
    """A `Sink`. `earlier` is the run to resume, and `invocation` says how to call pytest for that."""

    def __init__(self, job: Job, invocation: dict[str, Any], earlier: Run | None = None) -> None:
        self.folder = earlier.folder.absolute() if earlier else _new_folder(job)
        self.ending: Ending = "complete"
        self.messages: list[str] = []
        self.warnings: list[str] = []
        self.planned = False
        self._tests = 0
        self._earlier = earlier
        self._simulates = job.simulates
        self._deadline = _deadline(job)
        self._lock = hold([str(self.folder.resolve())], f"the run folder {self.folder}")
        with ExitStack() as undo:
            undo.push(self._lock)
            try:
                self._transcript = (self.folder / TRANSCRIPT).open("a", encoding="utf-8", errors="replace")
            except OSError as error:
                raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
            undo.push(self._transcript)
            self._journal = Journal(self.folder)
            self._alive = SignOfLife(self.folder)
            undo.callback(self._alive.close)
            self.append_lines = self._journal.append_lines
            if earlier is None:
                self._journal.append(_header(job, invocation))
            undo.pop_all()

    def plan(self, units: list[Entry]) -> None:
        """Every worker brings the same plan, and the first one counts."""
        if self.planned:
            return
        known = {
            (unit.part, unit.serial): {id for id, test in unit.tests.items() if not test.retired}
            for unit in (self._earlier.units if self._earlier else ())
        }
        resume: Entry = {"type": "resume", "started": _now(), "deadline": self._deadline}
        entries = [resume] if self._earlier else []
        for unit in units:
            if (tests := known.get((unit["part"], unit["serial"]))) is None:
                entries.append(unit)
            elif "carried" in unit:
                entries.append(unit | {"type": "replan", "software": software(), "format": journal.FORMAT})
            elif changed := tests ^ {test["id"] for test in unit["tests"]}:
                raise InputError(
                    f"cannot resume {self.folder}: the tests have changed, {min(changed)} among them"
                )
        self.append_lines("".join(journal.encode(entry) + "\n" for entry in entries))
        self.planned, self._tests = True, sum(len(unit["tests"]) for unit in units)

    def log(self, text: str) -> None:
        # The transcript must not get in the way of turning things off; the journal reports a full disk.
        with suppress(OSError, ValueError):
            self._transcript.write(text)

    def sync(self) -> None:
        with suppress(OSError):
            self._transcript.flush()
        # What a power cut takes of a simulation is quickly made again.
        if not self._simulates:
            self._journal.sync()

    def stop(self, ending: Ending, message: str) -> None:
        if self.ending != "bench_fault":
            self.ending = ending
        if message not in self.messages:
            self.messages.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def finish(self) -> None:
        message = "; ".join(self.messages)
        last = {"type": "finish", "ending": self.ending, "message": message, "finished": _now()}
        try:
            self._journal.append(last | {"tally": {"tests": self._tests, **self._journal.tally()}})
            self._journal.sync()
        except JournalUnwritable as error:
            self.stop("bench_fault", str(error))
        self._close_files()

    def discard(self) -> None:
        """Remove what a run wrote before it turned out that it cannot start."""
        self._close_files()
        if self._earlier is not None:
            return
        for name in (journal.FILE_NAME, TRANSCRIPT):
            (self.folder / name).unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def release(self) -> None:
        self._close_files()
        self._lock.close()

    def _close_files(self) -> None:
        self._journal.close()
        self._alive.close()
        with suppress(OSError):
            self._transcript.close()


def stored(value: Any) -> Any:
    """`value` as it reads back from a journal."""
    return json.loads(journal.encode(value))


def software() -> str:
    return f"led-driver-hil {version('led-driver-hil')}"


def _header(job: Job, invocation: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "header",
        "format": journal.FORMAT,
        "started": _now(),
        "software": software(),
        "simulated": job.simulated,
        "rule": job.rule,
        "deadline": _deadline(job),
        "settings": asdict(job.settings) | {"plan_content": job.plan.model_dump(), "pytest": invocation},
    }


def _new_folder(job: Job) -> Path:
    try:
        if job.settings.out is None:
            return _numbered(Path("runs", datetime.now().strftime("%Y%m%d-%H%M%S")).absolute())
        folder = Path(job.settings.out).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            advice = "; to finish that run, use --resume" if (folder / journal.FILE_NAME).exists() else ""
            raise InputError(f"--out: {folder} is not empty, and a run overwrites nothing{advice}")
        # Of two runs that start at once, only one gets the folder.
        (folder / journal.FILE_NAME).touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot make the run folder {error.filename}: {error.strerror}") from None
    return folder


def _numbered(stem: Path) -> Path:
    stem.parent.mkdir(exist_ok=True)
    for number in count(1):
        folder = stem if number == 1 else stem.with_name(f"{stem.name}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _deadline(job: Job) -> str | None:
    end = job.settings.deadline(time.time())
    return None if end is None else datetime.fromtimestamp(end).astimezone().isoformat(timespec="seconds")


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
