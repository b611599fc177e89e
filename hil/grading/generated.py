"""Draws defects that nobody chose, and keeps those that can be shown at the chip's pins."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import inf
from random import Random
from typing import Any, get_args

from hil.chip.part import find_part
from hil.errors import HilError
from hil.explore.conditions import Condition, OneOf, Span
from hil.grading.defects import Defect
from hil.grading.triggered import HELD, Fault, Kind, Stage, Triggered
from hil.sim.die import DieRecipe
from hil.sim.generated import faulty_circuit
from hil.sim.rack import SimulatedRack
from hil.sim.realism import BENCH_FLAWS
from hil.spec.datasheet import Datasheet

_SECOND_TRIGGER = 1 / 3
_BAND = (0.05, 0.25)
"""The width of a trigger's band, as a share of its condition's range."""
_STAGINGS = 12
_MOST_DRAWS = 200


def generated_defect(die: DieRecipe, number: int) -> Defect:
    """Draw a defect for that `die`.

    The kinds of effect take turns. A draw that has no witness is dropped for another of its kind.
    """
    part, seed = die.part, die.seed
    circuit: type[Triggered] = faulty_circuit(find_part(part))
    random, kinds = Random(f"generated/{part}/{seed}/{number}"), get_args(Kind)
    # Most rows of a datasheet are parameters, so that kind comes twice.
    kind = (*kinds, "parameter")[number % (len(kinds) + 1)]
    for _ in range(_MOST_DRAWS):
        name = str(_draw(circuit, kind, part, random))
        if witnessed(die, name, random):
            effect = circuit.parse(name).effect.name
            first = tuple(search for search, effects in circuit.likeliest.items() if effect in effects)
            return Defect(part, "generated", name, tests=tuple(f"test_search_{search}" for search in first))
    raise HilError(f"no {kind} defect of the {part} could be shown at its pins")


def witnessed(die: DieRecipe, name: str, random: Random) -> bool:
    """Whether some state breaks the datasheet on a die with that defect, and not on one without."""
    circuit: type[Triggered] = faulty_circuit(find_part(die.part))
    fault = circuit.parse(name)
    never = str(fault._replace(trigger={HELD.name: (-inf, -1)}))
    # The same die, on a bench without flaws.
    die = replace(die, flaws={flaw.name: flaw.ideal for flaw in (*BENCH_FLAWS, *circuit.flaws)})
    with SimulatedRack(replace(die, defects=frozenset([name]))) as faulty:
        for _ in range(_STAGINGS):
            at = {each.name: _value(each, fault, random) for each in circuit.triggers}
            if _breaks(faulty, fault, at):
                with SimulatedRack(replace(die, defects=frozenset([never]))) as good:
                    if _breaks(good, fault, at) is False:
                        return True
    return False


def _breaks(rack: SimulatedRack, fault: Fault, at: dict[str, Any]) -> bool | None:
    """None if the chip cannot be brought there."""
    part = find_part(rack.recipe.part)
    with rack.bench() as bench, suppress(HilError):
        stage = Stage(bench, part.driver(bench), rack.circuit, _datasheet(part.name), fault, at)
        fault.effect.prepare(stage)
        faulty_circuit(part).stage(stage)
        return fault.effect.witness(stage)
    return None


@cache
def _datasheet(part: str) -> Datasheet:
    return find_part(part).datasheet()


def _draw(circuit: type[Triggered], kind: str, part: str, random: Random) -> Fault:
    effect = random.choice([effect for effect in circuit.effects if effect.kind == kind])
    conditions = random.sample(circuit.triggers, 2 if random.random() < _SECOND_TRIGGER else 1)
    return Fault(
        effect,
        random.choice(effect.pins) if effect.pins else "",
        effect.size(random, _datasheet(part)) if effect.size else 0.0,
        {condition.name: _band(condition, random) for condition in conditions},
    )


def _band(condition: Condition, random: Random) -> Any:
    if isinstance(condition, OneOf):
        return random.choice(condition.options)
    assert isinstance(condition, Span)
    if condition is HELD:
        return condition.at(random.random()), inf
    # Half of the triggers on a code are one code alone.
    width = 0.0 if condition.whole and random.random() < 0.5 else random.uniform(*_BAND)
    start = random.uniform(0, 1 - width)
    return condition.at(start), condition.at(start + width)


def _value(condition: Condition, fault: Fault, random: Random) -> Any:
    """What the trigger asks for, else what lets the effect show, else anything."""
    wanted = fault.trigger.get(condition.name)
    if isinstance(wanted, tuple):
        assert isinstance(condition, Span)
        low, high = max(wanted[0], condition.low), min(wanted[1], max(condition.high, 1.1 * wanted[0]))
        return random.randint(int(low), int(high)) if condition.whole else random.uniform(low, high)
    if wanted is not None:
        return wanted
    if condition.name in fault.effect.staging and random.random() < 0.8:
        return fault.effect.staging[condition.name]
    return condition.within(random.randrange(len(condition.band_names)), random.random())
