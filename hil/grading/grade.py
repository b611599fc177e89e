"""Spreads the runs of a grade over worker processes, and adds up what they found."""

from __future__ import annotations

import os
import signal
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field, replace
from multiprocessing import get_context, parent_process
from pathlib import Path
from random import Random
from threading import Thread
from typing import Any

from hil.bench.rack import load_rack
from hil.chip.part import find_part
from hil.errors import HilError, InputError
from hil.grading.defects import Defect, logic_defects
from hil.grading.generated import generated_defect
from hil.grading.runs import GoodDie, Hunt, fuzz_for, hunt, interrupted, run_good_die
from hil.running.job import Job
from hil.running.settings import Settings
from hil.sim.generated import faulty_circuit


@dataclass(frozen=True)
class Request:
    parts: Sequence[str]
    seed: int = 0
    good_dies: int = 1
    sample: int | None = None
    """How many of each part's defects to try, if not all."""
    sequence_seeds: int = 0
    jobs: int | None = None
    generated: int = 0
    plan: str | None = None
    """That of the good dies."""
    keywords: str | None = None
    """The good dies run only the tests that match, as with pytest's -k."""
    racks: Sequence[str] = ()
    realism: str | None = None
    mains: int | None = None

    def settings(self, part: str, later: int = 0) -> Settings:
        """Those of a run of `part`, with a seed that is so much `later` than the first."""
        racks = [rack for rack in self.racks if load_rack(Path(rack)).fits(find_part(part))]
        named = [rack for rack in racks if find_part(load_rack(Path(rack)).part).name == part]
        if self.racks and not racks:
            raise InputError(f"--rack: none has a board for the {part}")
        racks = (named or racks)[:1]
        return Settings(
            seed=self.seed + later, racks=racks, simulate=bool(racks), realism=self.realism, mains=self.mains
        )


@dataclass
class PartGrade:
    part: str
    good_dies: list[GoodDie]
    hunts: list[Hunt] = field(default_factory=list)
    sequences: dict[str, list[Hunt]] = field(default_factory=dict)
    """The nightly plan's fuzzing under each seed, by sequence defect."""

    @property
    def escaped(self) -> list[Hunt]:
        return [hunt for hunt in self.hunts if not hunt.test]

    @property
    def generated(self) -> list[Hunt]:
        return [hunt for hunt in self.hunts if hunt.defect.kind == "generated"]

    @property
    def false_fails(self) -> list[GoodDie]:
        return [die for die in self.good_dies if die.problem]

    @property
    def readings(self) -> Counter[str]:
        return sum((die.readings for die in self.good_dies), Counter[str]())

    @property
    def covered(self) -> Counter[str]:
        return sum((die.covered for die in self.good_dies), Counter[str]())


def grade(request: Request, progress: Callable[[int, int], object]) -> list[PartGrade]:
    """`progress` is told how many dies are done, and of how many."""
    for part in request.parts:
        # Bad input is refused here, in words of its own, before any worker meets it.
        Job(replace(request.settings(part), parts=[part], plan=request.plan))
        if request.generated:
            faulty_circuit(find_part(part))
    pool = ProcessPoolExecutor(request.jobs, get_context("spawn"), _start_worker)
    try:
        return _grade(pool, request, progress)
    except BrokenProcessPool:
        raise HilError("a worker process died; with little memory, try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _grade(
    pool: ProcessPoolExecutor, request: Request, progress: Callable[[int, int], object]
) -> list[PartGrade]:
    parts, selection = request.parts, ["-k", request.keywords] if request.keywords else []

    def good_die(part: str, later: int) -> Future[GoodDie]:
        return pool.submit(
            run_good_die, part, replace(request.settings(part, later), plan=request.plan), selection
        )

    # Each part's first good die gives the uncertainties that place its parametric defects.
    good = {part: [good_die(part, 0)] for part in parts}
    sequences: dict[Defect, list[Future[Hunt]]] = {}
    for part in parts:
        good[part] += [good_die(part, n) for n in range(1, request.good_dies)]
        for defect in logic_defects(part) if request.sequence_seeds else ():
            if defect.kind == "sequence":
                seeds = (request.settings(part, later) for later in range(request.sequence_seeds))
                sequences[defect] = [pool.submit(fuzz_for, defect, settings) for settings in seeds]
    hunts: dict[str, list[Future[Hunt]]] = {}
    for part in parts:
        settings = request.settings(part)
        hunts[part] = [pool.submit(_draw_and_hunt, part, settings, n) for n in range(request.generated)]
        hunts[part] += [
            pool.submit(hunt, defect, settings) for defect in _chosen(good[part][0].result(), request)
        ]
    groups: list[Sequence[Future[Any]]] = [*good.values(), *hunts.values(), *sequences.values()]
    futures = [future for group in groups for future in group]
    for done, future in enumerate(as_completed(futures), start=1):
        future.result()
        progress(done, len(futures))
    return [
        PartGrade(
            part,
            [future.result() for future in good[part]],
            [future.result() for future in hunts[part]],
            {d.name: [future.result() for future in fs] for d, fs in sequences.items() if d.part == part},
        )
        for part in parts
    ]


def _draw_and_hunt(part: str, settings: Settings, number: int) -> Hunt:
    die = replace(Job(replace(settings, parts=[part])).recipes[part], seed=settings.seed or 0)
    return hunt(generated_defect(die, number), settings)


def _chosen(good: GoodDie, request: Request) -> list[Defect]:
    """The slowest first, so that the cores finish together."""
    defects = logic_defects(good.part) + good.defects
    if request.sample is not None and request.sample < len(defects):
        defects = Random(f"{request.seed}/{good.part}").sample(defects, request.sample)
    return sorted(defects, key=lambda defect: ("sequence", "logic", "parametric").index(defect.kind))


def _start_worker() -> None:
    """Ctrl-C between two runs only keeps the next from starting. A killed parent leaves no worker behind."""
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    parent = parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
