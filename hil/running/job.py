"""What a run will do, worked out and checked before anything is contacted."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hil.bench.rack import Rack, load_rack
from hil.bench.routing import Routing
from hil.chip.part import find_part
from hil.errors import InputError, unknown
from hil.journal.metadata import parse_facts
from hil.running.plan import BUILT_IN, PartPlan, Plan, load_plan, plan_path, sweeps_for
from hil.running.settings import OPTIONS, SIMULATION_ONLY, Settings
from hil.spec.datasheet import Datasheet
from hil.spec.verdict import Rule

if TYPE_CHECKING:
    from hil.sim.die import DieRecipe

EXPLORING = ("fuzz", "search")
"""The optional tests that `--budget` and `--until` add."""
_TEST_TIMEOUT = 900.0


@dataclass(frozen=True)
class PlannedUnit:
    """A chip to test, and where."""

    part: str
    serial: str
    rack: int | None
    """The index of its rack file, if there is one."""
    seed: int


class Site(NamedTuple):
    """A unit at a temperature: the two outermost loops of a run."""

    unit: PlannedUnit
    temperature: float


class Job:
    """The parts become known with the tests, unless they were named; `settle` then finishes the checks."""

    def __init__(self, settings: Settings, plan: Plan | None = None) -> None:
        self.settings = settings = complete(settings)
        self.simulates = settings.simulates
        self.seed = settings.seed or 0
        self.rule = Rule.STRICT if settings.strict else Rule.GUARDED
        self.plan = plan or load_plan(settings.plan or "standard")
        self.include = {*self.plan.include, *settings.include}
        if settings.budget or settings.until:
            self.include.update(EXPLORING)
        self.racks = [load_rack(Path(path)) for path in settings.racks]
        self.datasheets: dict[str, Datasheet] = {}
        self.recipes: dict[str, DieRecipe] = {}
        self._plans: dict[PlannedUnit, PartPlan] = {}
        self._routings: dict[tuple[str, int | None], Routing] = {}
        self._check_racks()
        if settings.parts:
            self.settle(settings.parts)

    @property
    def simulated(self) -> bool:
        return self.simulates or any(rack.simulator for rack in self.racks)

    @property
    def asks_a_person(self) -> bool:
        """A simulated run has a simulated operator, unless it is a rehearsal."""
        return not self.settings.dry_run and (self.settings.rehearse or not self.simulates)

    @property
    def timeout(self) -> float:
        """The wall time after which a test counts as hung."""
        assert self.plan.fuzz is not None
        return self.settings.timeout or _TEST_TIMEOUT + self.plan.fuzz.seconds + self.plan.soak

    def units(self, part: str) -> list[PlannedUnit]:
        """The units of `part` in this run, which are none if it was not asked for."""
        settings = self.settings
        if settings.parts and part not in settings.parts:
            return []
        places: list[int | None] = [i for i in range(len(self.racks)) if self._tests_on(i, part)]
        if len(self.racks) > 1:
            return [PlannedUnit(part, self._serial_on(i), i, self.seed + i) for i in places if i is not None]
        if self.racks and not places:
            return []
        serials = settings.serials
        if not serials and self.simulates:
            serials = [f"SIM-{self.seed + index}" for index in range(settings.units or 1)]
        place = 0 if self.racks else None
        return [
            PlannedUnit(part, s, place, self.seed + i) for i, s in enumerate(serials or [self._serial_on(0)])
        ]

    def swaps_on(self, rack: int | None) -> bool:
        """Whether an operator has to change units on that rack."""
        parts = self.settings.parts or list(self.datasheets)
        return sum(unit.rack == rack for part in parts for unit in self.units(part)) > 1

    def rack_of(self, unit: PlannedUnit) -> Rack:
        """The unit's rack. A simulated one has no addresses yet."""
        if unit.rack is not None:
            return self.racks[unit.rack]
        return self.routing_of(unit).rack

    def routing_of(self, unit: PlannedUnit) -> Routing:
        if (unit.part, unit.rack) not in self._routings:
            if unit.rack is None:
                from hil.sim.layout import standard_rack

                rack = standard_rack(unit.part, self.settings.models, self.settings.without)
            else:
                rack = self.racks[unit.rack]
            self._routings[unit.part, unit.rack] = Routing(rack)
        return self._routings[unit.part, unit.rack]

    def plan_of(self, unit: PlannedUnit) -> PartPlan:
        if unit not in self._plans:
            name = self.settings.plan or "standard"
            board = self.rack_of(unit).board_settings()
            try:
                sweeps = sweeps_for(self.plan, unit.part, board)
            except InputError as error:
                raise InputError(f"{plan_path(name)}: {error}") from None
            assert self.plan.fuzz is not None
            self._plans[unit] = PartPlan(Path(name).stem, unit.seed, self.plan.fuzz, sweeps, board.leaves_out)
        return self._plans[unit]

    def settle(self, parts: Sequence[str]) -> None:
        """Load the limits of the run's `parts`, and check every option against them."""
        if self.datasheets:
            return
        for part in parts:
            if not (units := self.units(part)):
                boards = ", ".join(
                    f"{path} is for the {r.part}"
                    for path, r in zip(self.settings.racks, self.racks, strict=True)
                )
                raise InputError(f"no rack has a board for the {part}: {boards}")
            for unit in units:
                self.plan_of(unit)
                self._check_board(unit)
        serials = [unit.serial for part in parts for unit in self.units(part)]
        for fact in parse_facts(self.settings.meta):
            if fact.serial and fact.serial not in serials:
                raise InputError(f"--meta: {unknown('serial number', fact.serial, serials)}")
        self.datasheets = _datasheets(parts, self.settings)
        if self.simulates:
            from hil.running.dies import recipes

            self.recipes = recipes(
                self.settings, {p: sheet for p, sheet in self.datasheets.items() if self._simulable(p)}
            )

    def _check_board(self, unit: PlannedUnit) -> None:
        """A board that suits the part of its rack file may be too much for another of the family."""
        if unit.rack is not None:
            try:
                self.racks[unit.rack].model_copy(update={"part": unit.part}).board_settings()
            except InputError as error:
                raise InputError(f"{self.settings.racks[unit.rack]}, for the {unit.part}: {error}") from None

    def _simulable(self, part: str) -> bool:
        """A dry run lists the tests of a part that has no simulated die, and any other run says so."""
        return find_part(part).has_die or not self.settings.dry_run

    def _tests_on(self, index: int, part: str) -> bool:
        """A part goes on the racks that name it, or else on those that it fits."""
        if find_part(self.racks[index].part).name == part:
            return True
        named = any(find_part(rack.part).name == part for rack in self.racks)
        return part in self.settings.parts and not named and self.racks[index].fits(find_part(part))

    def _serial_on(self, index: int) -> str:
        if self.settings.serials:
            return self.settings.serials[index]
        served = self.racks[index].simulator
        serial = served.serial if served else f"SIM-{self.seed}" if self.simulates else "unlabelled"
        return serial if len(self.racks) == 1 else f"{serial} on rack {index + 1}"

    def _check_racks(self) -> None:
        serials, paths = self.settings.serials, self.settings.racks
        if len(paths) > 1 and len(serials) not in (0, len(paths)):
            raise InputError(f"--serial: give one for each of the {len(paths)} racks, in their order")
        owners: dict[str, str] = {}
        for path, rack in zip(paths, self.racks, strict=True):
            try:
                if not self.simulates:
                    rack.board_settings().check_complete()
                elif not self.settings.dry_run:
                    from hil.sim.layout import require_twins

                    require_twins(rack)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            for resource in () if self.simulates else rack.resources:
                if resource in owners:
                    raise InputError(
                        f"{owners[resource]} and {path} both use {resource}; racks share nothing"
                    )
                owners[resource] = path


def complete(settings: Settings) -> Settings:
    """The settings checked, with what a resumed run must find unchanged made explicit."""
    settings.check()
    parse_facts(settings.meta)
    given, simulates = settings.given(), settings.simulates
    for name in SIMULATION_ONLY:
        if name in given and (not simulates or (settings.racks and name in ("models", "without"))):
            raise InputError(f"--{OPTIONS[name].name} shapes a simulated rack, so it does not go with --rack")
    for name in ("units", "timeout", "wait"):
        if name in given and not 0 < given[name] < float("inf"):
            raise InputError(f"--{name} must be above zero, not {given[name]}")
    serials = [serial.strip() for serial in settings.serials]
    if not all(serials) or len(set(serials)) < len(serials):
        raise InputError("--serial: each unit needs a serial number of its own")
    if serials and settings.units not in (None, len(serials)):
        raise InputError(f"--units is {settings.units}, but --serial names {len(serials)}")
    plan = settings.plan or "standard"
    return replace(
        settings.anchored(),
        parts=list(dict.fromkeys(find_part(part).name for part in settings.parts)),
        plan=plan.lower() if plan.lower() in BUILT_IN else str(plan_path(plan).absolute()),
        serials=serials,
        # On a rack, each night's fuzzing should try new sequences.
        seed=settings.seed if settings.seed is not None else 0 if simulates else secrets.randbelow(10**6),
    )


def _datasheets(parts: Sequence[str], settings: Settings) -> dict[str, Datasheet]:
    """A revision goes to the parts that have it, which one at least must."""
    sheets, refusals = {}, []
    for part in parts:
        try:
            sheets[part] = find_part(part).datasheet(settings.revision)
        except InputError as error:
            refusals.append(error)
            sheets[part] = find_part(part).datasheet()
    if refusals and len(refusals) == len(parts):
        raise InputError(f"--revision: {refusals[0]}")
    if settings.limits is None:
        return sheets
    from hil.spec.sheet import apply_limits

    return {
        part: apply_limits(sheet, Path(settings.limits), part, [s for p, s in sheets.items() if p != part])
        for part, sheet in sheets.items()
    }
