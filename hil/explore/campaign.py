"""One search test: the saved points, then new ones, and what goes into the journal."""

from __future__ import annotations

from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.errors import ChipError, InputError, MissingEquipment, unknown
from hil.explore.conditions import Point, completed, in_words
from hil.explore.narrowing import extent, simplified
from hil.explore.space import Explorer, Space
from hil.explore.survey import Corner, Miss, Survey
from hil.explore.visits import FOLDER
from hil.fuzz.allowance import SEARCH_SHARE, Share
from hil.fuzz.library import REPLAYS, Counterexample, Library
from hil.fuzz.saved import read_saved
from hil.spec.reading import Reading

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.bench.chip_driver import ChipDriver
    from hil.journal.recorder import Recorder
    from hil.running.job import Job, PlannedUnit

ROW = "SEARCH"


def explorer(
    job: Job, unit: PlannedUnit, bench: Bench, dut: ChipDriver, record: Recorder, size: Share
) -> Explorer:
    def explore(space: type[Space]) -> None:
        replay = job.settings.replay
        if replay and read_saved(Path(replay)).search != space.name:
            raise MissingEquipment(f"{Path(replay).name} holds no point of this search")
        made = space(bench, dut, job.datasheets[unit.part])
        campaign = Campaign(made, record, Library.of(job, unit, record), size)
        if replay:
            campaign.replay(Path(replay))
        else:
            # What a simulated chip has been through says nothing about a real one.
            campaign.search(unit.seed, f"{unit.part}-simulated" if job.simulated else unit.part)

    return explore


class Campaign:
    def __init__(self, space: Space, record: Recorder, library: Library, size: Share) -> None:
        self._space, self._record, self._library, self._size = space, record, library, size
        self._survey = Survey(space, size, record.temperature)

    def search(self, seed: int, chip: str) -> None:
        from hil.explore.steering import steer

        survey, record, name = self._survey, self._record, self._space.name
        celsius = "ambient" if record.temperature is None else f"{record.temperature:g}C"
        history = record.folder.parent / FOLDER / f"{chip}-{name}-{celsius}.json"
        paths, damaged = self._library.saved(name)
        try:
            survey.visits.load(history, record.folder.name)
        except InputError as error:
            damaged.append(error)
        miss = self._try_saved(paths)
        points = ceil(self._size.tries * self._space.size)
        miss = miss or steer(survey, f"{seed}/{name}/{record.temperature}", points)
        self._remember(history)
        if miss:
            self._narrow(miss)
        self._journal()
        if damaged:
            raise InputError(f"{damaged[0]}; mend the file or delete it")
        self._conclude()

    def replay(self, path: Path) -> None:
        """Several times, for the sake of an intermittent miss."""
        point = self._read(path)
        outcomes = [self._survey.explore(point) for _ in range(REPLAYS)]
        if misses := [outcome.miss for outcome in outcomes if outcome.miss]:
            self._fail(misses[0], in_words(self._survey.conditions, point), len(misses), REPLAYS, keep=False)
        self._conclude()

    def _try_saved(self, paths: list[Path]) -> Miss | None:
        for path in paths:
            # New points keep half of the search's time.
            if self._survey.time.spent > SEARCH_SHARE / 2 * self._size.seconds:
                break
            try:
                if miss := self._survey.explore(self._read(path)).miss:
                    return miss
            except InputError as error:
                # Another rack or board may have saved it.
                self._record.observation(self._space.title, f"A saved point was left out: {error}")
        return None

    def _read(self, path: Path) -> Point:
        saved, conditions = read_saved(path), {each.name: each for each in self._survey.conditions}
        try:
            if saved.part != self._space.bench.part:
                raise InputError(f"it is for the {saved.part}, not the {self._space.bench.part}")
            if len(saved.operations) != 1:
                raise InputError("a point has one entry in operations")
            for name, value in saved.operations[0].items():
                if name not in conditions:
                    raise InputError(unknown("condition", name, conditions))
                conditions[name].check(value)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        return completed(self._survey.conditions, saved.operations[0])

    def _remember(self, history: Path) -> None:
        try:
            self._survey.visits.save(history, self._record.folder.name)
        except InputError:
            pass  # It was noted when the file was read, and the file stays for its owner to mend.
        except OSError as error:
            finding = f"Later nights will not know where this one has been: {error.strerror or error}."
            self._record.observation(self._space.title, finding)

    def _narrow(self, miss: Miss) -> None:
        survey = self._survey
        miss = simplified(survey, miss)
        steps = extent(survey, miss)
        replays: list[Miss | None] = []
        while len(replays) < REPLAYS and survey.time.fits(1.0):
            replays.append(survey.visit(miss.point).miss)
        self._journal()
        self._fail(miss, steps, sum(replay is not None for replay in replays), len(replays), keep=True)

    def _fail(self, miss: Miss, steps: list[str], reproduced: int, replays: int, keep: bool) -> None:
        space = self._space
        title = f"miss in the search: {space.title}"
        found = Counterexample(
            title, miss.message, steps, [dict(miss.point)], reproduced, replays, space.name
        )
        words = self._library.report(found, "At these conditions, from a power reset:", keep)
        if miss.corner and miss.corner.result.tabled:
            result = miss.corner.result
            self._record(result.row, result.reading, **result.conditions)
        self._record(ROW, Reading(1), check=space.title)
        raise ChipError(words)

    def _conclude(self) -> None:
        survey, title = self._survey, self._space.title
        if not survey.points:
            raise InputError(f"search.seconds: {self._size.seconds:g} s of rack time visited no point")
        if survey.unsound:
            point, why = survey.unsound[0]
            where = "; ".join(in_words(survey.conditions, point))
            count = f"{len(survey.unsound)} of {survey.points} points gave no sound reading"
            self._record(ROW, Reading.inconclusive(f"{count}, first {why} ({where})"), check=title)
        else:
            self._record(ROW, Reading(0), check=title)

    def _journal(self) -> None:
        survey = self._survey
        self._record.figure(
            "search",
            title=self._space.title,
            points=survey.points,
            seconds=round(survey.time.spent, 3),
            worst=[self._entry(corner) for corner in sorted(survey.worst.values(), key=lambda c: c.margin)],
            pairs=survey.visits.pairs(),
            map=survey.visits.map(),
        )

    def _entry(self, corner: Corner) -> dict[str, Any]:
        reading, (low, high, basis) = corner.result.reading, corner.limits
        return {
            "row": corner.result.row,
            "value": reading.value,
            "uncertainty": reading.uncertainty,
            "bound": reading.bound,
            "min": low,
            "max": high,
            "basis": basis,
            "margin": corner.margin,
            "where": "; ".join(in_words(self._survey.conditions, corner.point)),
        }
