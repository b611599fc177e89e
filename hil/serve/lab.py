"""What the page knows of the folder of runs: which runs are alive, and what the others came to."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hil.journal.liveness import is_running
from hil.nights.changes import NIGHTS, Change
from hil.nights.digest import Night
from hil.nights.folders import Folder, has_ended, run_folders
from hil.nights.index import Index
from hil.running import mailbox
from hil.serve.live import LiveRun

# Where a file system has no locks, a run counts as alive for this many seconds after its journal has grown.
_PATIENCE = 60.0
_ROUND = 0.25
_CATCHING_UP = 0.3


@dataclass
class Job:
    """A run folder. It has `live` while its run is alive, and `night` once that has been worked out."""

    folder: Folder
    ended: bool
    alive_until: float = 0.0
    """On the clock of `time.monotonic`."""
    locked: bool = False
    """Its run has been seen to hold the journal's lock, so the lock can be trusted."""
    live: LiveRun | None = None
    night: Night | None = None

    @property
    def damage(self) -> str:
        return self.folder.problem or (self.live or self.night or Night()).damage

    @property
    def age(self) -> float:
        """The seconds since its run ended, or else since its journal was last written."""
        # Copying a folder renews the times of its files.
        return time.time() - ((self.night and self.night.finished) or self.folder.changed / 1e9)

    @property
    def dead(self) -> bool:
        return not (self.ended or self.live or self.damage)

    @property
    def prompts(self) -> list[mailbox.Posted]:
        return mailbox.waiting(self.folder.path) if self.live else []


class Lab:
    """Writes nothing into a run folder but answers, signs that they could be given, and requests to stop."""

    def __init__(self, root: Path, cache: Path) -> None:
        self.root = root.resolve()
        self._index = Index(cache)
        self._jobs: dict[str, Job] = {}
        self._lock = threading.RLock()
        self._looked = -_ROUND

    @contextmanager
    def jobs(self) -> Iterator[dict[str, Job]]:
        """The folders by their `id`, up to date. They stand still during the block."""
        with self._lock:
            if time.monotonic() - self._looked >= _ROUND:
                self._look()
            try:
                yield self._jobs
            finally:
                self._index.work()

    def look_around(self) -> None:
        with self.jobs():
            pass

    def changes(self, job: Job) -> list[Change] | str | None:
        """What is new in that run, or why that cannot be told. None until it has been worked out."""
        night = job.night
        assert night is not None
        if any(other.night is None and not (other.live or other.damage) for other in self._jobs.values()):
            return None
        needed = {(visit.part, visit.serial): NIGHTS for visit in night.visits}
        earlier = []
        for other, before in reversed(in_order(self._jobs)):
            if (before.order, other.folder.name) >= (night.order, job.folder.name):
                continue
            shared = [v for v in before.visits if needed.get((v.part, v.serial)) and v.measured]
            if shared and before.simulated == night.simulated:
                earlier.append(other.folder)
                for visit in shared:
                    needed[visit.part, visit.serial] -= 1
        return self._index.changes(job.folder, earlier)

    def close(self) -> None:
        with self._lock:
            self._index.close()

    def _look(self) -> None:
        self._jobs = {folder.id: self._updated(folder) for folder in run_folders(self.root)}
        deadline = time.monotonic() + _CATCHING_UP
        for job in self._jobs.values():
            if job.live:
                while job.live.read_on() and time.monotonic() < deadline:
                    pass
                for posted in job.prompts:
                    posted.attend()
            elif not job.folder.problem:
                job.night = self._index.night(job.folder)
        self._looked = time.monotonic()

    def _updated(self, folder: Folder) -> Job:
        job, now = self._jobs.get(folder.id) or Job(folder, has_ended(folder)), time.monotonic()
        if job.folder != folder:
            if folder.size > job.folder.size and not job.locked:
                job.alive_until = now + _PATIENCE
            job.folder, job.ended = folder, has_ended(folder)
        if not (job.ended or folder.problem) and is_running(folder.path):
            # A run that ends between two looks has not died.
            job.locked, job.alive_until = True, now + 1.0
        if job.ended or folder.problem or now >= job.alive_until:
            job.live = None
        elif job.live is None or job.live.offset > folder.size:
            job.live, job.night = LiveRun(folder.path), None
        return job


def in_order(jobs: dict[str, Job]) -> list[tuple[Job, Night]]:
    """Those that have a sound digest, oldest first."""
    nights = [(job, job.night) for job in jobs.values() if job.night and not job.damage]
    return sorted(nights, key=lambda pair: (pair[1].order, pair[0].folder.name))
