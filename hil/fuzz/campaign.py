"""One fuzz test: the saved sequences, then new ones, and the evidence of a failure."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hil.chip.part import find_part
from hil.errors import ChipError, InputError, MissingEquipment
from hil.fuzz.machine import Fuzzer, Machine, Operations
from hil.fuzz.saved import FOLDER, Die, Saved, encode, read_operations
from hil.fuzz.trials import SEARCH_SHARE, Failure, Trials
from hil.spec.reading import Reading

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.bench.chip_driver import ChipDriver
    from hil.journal.recorder import Recorder
    from hil.running.job import Job, PlannedUnit
    from hil.running.plan import PartPlan

ROW = "FUZZ"
REPLAYS = 5
_TOPIC = "Random sequences"


def fuzzer(job: Job, unit: PlannedUnit, bench: Bench, dut: ChipDriver, record: Recorder) -> Fuzzer:
    datasheet, recipe = job.datasheets[unit.part], job.recipes.get(unit.part)
    die = None
    if recipe is not None:
        die = Die(
            part=job.settings.die, seed=unit.seed, values=dict(recipe.values), defects=sorted(recipe.defects)
        )
    origin = Saved(
        part=unit.part, revision=datasheet.revision, temperature=record.temperature, die=die, operations=[]
    )

    def fuzz(machine: type[Machine]) -> None:
        campaign = Campaign(machine(bench, dut, datasheet), record, job.plan_of(unit), origin)
        if job.settings.replay:
            campaign.replay(Path(job.settings.replay))
        else:
            campaign.fuzz()

    return fuzz


class Campaign:
    """`origin` describes the unit for a replay file, and lacks only the sequence."""

    def __init__(self, machine: Machine, record: Recorder, plan: PartPlan, origin: Saved) -> None:
        self._machine, self._record, self._plan, self._origin = machine, record, plan, origin
        self._trials = Trials(machine, plan.fuzz.seconds)
        self._library = record.folder.parent / FOLDER

    def fuzz(self) -> None:
        from hil.fuzz.search import search

        trials = self._trials
        failure, remark, unreadable = self._try_saved()
        saved = trials.sequences
        seed = f"{self._plan.seed}/{self._origin.temperature}"
        if failure := failure or search(trials, seed, self._plan.fuzz.examples):
            self._report(failure)
        if unreadable:
            raise InputError(f"{unreadable[0]}; mend the file or delete it")
        if not trials.operations:
            raise InputError(f"fuzz.seconds: {self._plan.fuzz.seconds:g} s of rack time ran no sequence")
        self._record.observation(
            _TOPIC,
            f"{trials.sequences - saved} new sequences and {saved} saved ones, {trials.operations} "
            f"operations in all, broke no promise of the datasheet (seed {self._plan.seed}).{remark}",
        )
        self._record(ROW, Reading(0))

    def replay(self, path: Path) -> None:
        """Several times, for the sake of an intermittent failure."""
        operations = self._read(path)
        failures = [failure for _ in range(REPLAYS) if (failure := self._trials.run(operations))]
        if failures:
            self._fail(failures[0], len(failures), REPLAYS, keep=False)
        self._record.observation(_TOPIC, f"{path.name} passed in {REPLAYS} of {REPLAYS} replays.")
        self._record(ROW, Reading(0))

    def _read(self, path: Path) -> Operations:
        return read_operations(path, type(self._machine), find_part(self._origin.part))

    def _try_saved(self) -> tuple[Failure | None, str, list[InputError]]:
        """The newest first. Also returns a remark on those left out, and the errors of damaged files."""
        paths = sorted(self._library.glob(f"{self._origin.part}-*.json"), key=_age)
        tried = 0
        unreadable: list[InputError] = []
        for path in paths:
            try:
                operations = self._read(path)
                # New sequences keep half of the search's time.
                if self._trials.fits(SEARCH_SHARE / 2):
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
        while len(replays) < REPLAYS and self._trials.fits(1.0):
            replays.append(self._trials.run(failure.operations))
        self._fail(failure, sum(replay is not None for replay in replays), len(replays), keep=True)

    def _fail(self, failure: Failure, reproduced: int, replays: int, keep: bool) -> None:
        steps = failure.steps
        saved = self._origin.model_copy(
            update={"message": failure.message, "steps": steps, "operations": encode(failure.operations)}
        )
        # The journal has the failure in words even if no file can be written.
        files = {}
        with suppress(OSError):
            path = saved.write(self._record.folder / FOLDER)
            files["file"] = f"{FOLDER}/{path.name}"
            failure.sketch.write_vcd(path.with_suffix(".vcd"))
            files["vcd"] = f"{FOLDER}/{saved.name}.vcd"
            if keep:
                saved.write(self._library)
        intermittent = "n intermittent" if reproduced < replays else ""
        self._record.figure(
            "counterexample",
            title=f"A{intermittent} failure after {len(steps)} operation{'s' * (len(steps) != 1)}",
            steps=steps,
            message=failure.message,
            reproduced=[reproduced, replays] if replays else None,
            waveform=failure.sketch.waveform(),
            **files,
        )
        self._record(ROW, Reading(1))
        lines = [failure.message, "After a power reset:" if steps else "Straight after a power reset."]
        lines += [f"  {number}. {step}" for number, step in enumerate(steps, start=1)]
        lines += [f"Reproduced in {reproduced} of {replays} replays."] * bool(replays)
        lines += [f"To see it again: hil replay {self._record.folder / files['file']}"] if files else []
        raise ChipError("\n".join(lines))


def _age(path: Path) -> tuple[float, str]:
    try:
        return -path.stat().st_mtime, path.name
    except OSError:
        return 0.0, path.name
