"""Counterexamples: those that earlier runs left, and the evidence of a new one."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hil.errors import InputError
from hil.fuzz.saved import FOLDER, Die, Saved, read_saved

if TYPE_CHECKING:
    from hil.fuzz.sketch import Sketch
    from hil.journal.recorder import Recorder
    from hil.running.job import Job, PlannedUnit

REPLAYS = 5


class Counterexample(NamedTuple):
    title: str
    message: str
    steps: list[str]
    operations: list[dict[str, Any]]
    reproduced: int
    replays: int
    search: str = ""
    """The space that it is a point of. Empty for a sequence."""
    sketch: Sketch | None = None


class Library:
    """The folder of replay files beside the run's. `origin` describes the unit for a new file."""

    def __init__(self, origin: Saved, record: Recorder) -> None:
        self._origin, self._record = origin, record
        self._folder = record.folder.parent / FOLDER

    @classmethod
    def of(cls, job: Job, unit: PlannedUnit, record: Recorder) -> Library:
        die, recipe = None, job.recipes.get(unit.part)
        if recipe is not None:
            die = Die(
                part=job.settings.die,
                seed=unit.seed,
                values=dict(recipe.values),
                defects=sorted(recipe.defects),
                realism=recipe.realism,
                flaws=dict(recipe.flaws),
            )
        revision = job.datasheets[unit.part].revision
        origin = Saved(
            part=unit.part, revision=revision, temperature=record.temperature, die=die, operations=[]
        )
        return cls(origin, record)

    def saved(self, search: str = "") -> tuple[list[Path], list[InputError]]:
        """The part's files for that `search`, the newest first, and the errors of damaged ones."""
        paths, damaged = [], []
        for path in sorted(self._folder.glob(f"{self._origin.part}-*.json"), key=_age):
            try:
                if read_saved(path).search == search:
                    paths.append(path)
            except InputError as error:
                damaged.append(error)
        return paths, damaged

    def report(self, found: Counterexample, heading: str, keep: bool) -> str:
        """Journal it and write its replay file, for later runs too if `keep`. Returns it in words."""
        fields = {name: getattr(found, name) for name in ("message", "steps", "operations", "search")}
        saved, record = self._origin.model_copy(update=fields), self._record
        # The journal has the failure in words even if no file can be written.
        evidence: dict[str, Any] = {"waveform": found.sketch.waveform()} if found.sketch else {}
        with suppress(OSError):
            path = saved.write(record.folder / FOLDER)
            evidence["file"] = f"{FOLDER}/{path.name}"
            if found.sketch:
                found.sketch.write_vcd(path.with_suffix(".vcd"))
                evidence["vcd"] = f"{FOLDER}/{saved.name}.vcd"
            if keep:
                saved.write(self._folder)
        record.figure(
            "counterexample",
            title=f"{'An intermittent' if found.reproduced < found.replays else 'A'} {found.title}",
            steps=found.steps,
            message=found.message,
            reproduced=[found.reproduced, found.replays] if found.replays else None,
            **evidence,
        )
        lines = [found.message, heading]
        lines += [f"  {number}. {step}" for number, step in enumerate(found.steps, start=1)]
        if found.replays:
            lines.append(f"Reproduced in {found.reproduced} of {found.replays} replays.")
        if "file" in evidence:
            lines.append(f"To see it again: hil replay {record.folder / evidence['file']}")
        return "\n".join(lines)


def _age(path: Path) -> tuple[float, str]:
    try:
        return -path.stat().st_mtime, path.name
    except OSError:
        return 0.0, path.name
