"""One fuzz test: the saved sequences, then new ones, and the evidence of a failure."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hil.chip.part import find_part
from hil.errors import ChipError, InputError, MissingEquipment
from hil.fuzz.allowance import SEARCH_SHARE, Share
from hil.fuzz.library import REPLAYS, Counterexample, Library
from hil.fuzz.machine import Fuzzer, Machine, Operations
from hil.fuzz.saved import encode, read_operations, read_saved
from hil.fuzz.trials import Failure, Trials
from hil.spec.reading import Reading

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.bench.chip_driver import ChipDriver
    from hil.journal.recorder import Recorder
    from hil.running.job import Job, PlannedUnit

ROW = "FUZZ"
_TOPIC = "Random sequences"


def fuzzer(
    job: Job, unit: PlannedUnit, bench: Bench, dut: ChipDriver, record: Recorder, share: Share | None = None
) -> Fuzzer:
    """`share` takes the place of the plan's."""
    planned = job.plan_of(unit).fuzz
    size = share or Share(planned.seconds, planned.examples)

    def fuzz(machine: type[Machine]) -> None:
        made = machine(bench, dut, job.datasheets[unit.part])
        campaign = Campaign(made, record, Library.of(job, unit, record), size)
        if job.settings.replay:
            campaign.replay(Path(job.settings.replay))
        else:
            campaign.fuzz(unit.seed)

    return fuzz


class Campaign:
    def __init__(self, machine: Machine, record: Recorder, library: Library, size: Share) -> None:
        self._machine, self._record, self._library, self._size = machine, record, library, size
        self._trials = Trials(machine, size)

    def fuzz(self, seed: int) -> None:
        from hil.fuzz.search import search

        trials = self._trials
        failure, remark, unreadable = self._try_saved()
        saved = trials.sequences
        if failure := failure or search(trials, f"{seed}/{self._record.temperature}", self._size.tries):
            self._report(failure)
        if unreadable:
            raise InputError(f"{unreadable[0]}; mend the file or delete it")
        if not trials.operations:
            raise InputError(f"fuzz.seconds: {self._size.seconds:g} s of rack time ran no sequence")
        self._record.observation(
            _TOPIC,
            f"{trials.sequences - saved} new sequences and {saved} saved ones, {trials.operations} "
            f"operations in all, broke no promise of the datasheet (seed {seed}).{remark}",
        )
        self._record(ROW, Reading(0))

    def replay(self, path: Path) -> None:
        """Several times, for the sake of an intermittent failure."""
        if read_saved(path).search:
            raise MissingEquipment(f"{path.name} holds a point of the search, not a sequence")
        operations = self._read(path)
        failures = [failure for _ in range(REPLAYS) if (failure := self._trials.run(operations))]
        if failures:
            self._fail(failures[0], len(failures), REPLAYS, keep=False)
        self._record.observation(_TOPIC, f"{path.name} passed in {REPLAYS} of {REPLAYS} replays.")
        self._record(ROW, Reading(0))

    def _read(self, path: Path) -> Operations:
        return read_operations(path, type(self._machine), find_part(self._machine.bench.part))

    def _try_saved(self) -> tuple[Failure | None, str, list[InputError]]:
        """Also returns a remark on those left out, and the errors of damaged files."""
        paths, unreadable = self._library.saved()
        tried = 0
        for path in paths:
            try:
                operations = self._read(path)
                # New sequences keep half of the search's time.
                if self._trials.time.spent <= SEARCH_SHARE / 2 * self._size.seconds:
                    if failure := self._trials.run(operations):
                        return failure, "", unreadable
                    tried += 1
            except InputError as error:
                unreadable.append(error)
            except MissingEquipment:
                continue
        left = len(paths) - tried
        return None, f" The budget or the rack left out {left} saved ones." if left else "", unreadable

    def _report(self, failure: Failure) -> None:
        replays: list[Failure | None] = []
        while len(replays) < REPLAYS and self._trials.time.fits(1.0):
            replays.append(self._trials.run(failure.operations))
        self._fail(failure, sum(replay is not None for replay in replays), len(replays), keep=True)

    def _fail(self, failure: Failure, reproduced: int, replays: int, keep: bool) -> None:
        steps = failure.steps
        title = f"failure after {len(steps)} {'operation' if len(steps) == 1 else 'operations'}"
        found = Counterexample(
            title,
            failure.message,
            steps,
            encode(failure.operations),
            reproduced,
            replays,
            sketch=failure.sketch,
        )
        heading = "After a power reset:" if steps else "Straight after a power reset."
        words = self._library.report(found, heading, keep)
        self._record(ROW, Reading(1))
        raise ChipError(words)
