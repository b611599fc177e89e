"""The plain boost board: each hook-up is proven, and no single slip gets past the proof or does harm."""

from pathlib import Path

import pytest

from hil.bench.rack import load_rack
from hil.errors import InvalidMeasurement, MissingEquipment
from hil.parts.tps6116x.driver import Driver
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

BASIC = Path(__file__).parents[2] / "examples" / "basic-tps61161.toml"
HOOK_UPS = [
    (),
    ("open:L", "pull:SW", "force:COMP"),
    ("dmm:COMP",),
    ("force:CTRL",),
    ("dmm:FB",),
    ("open:LED", "force:VOUT"),
    ("open:LED", "force:VOUT", "open:L", "limit:L"),
    ("open:L", "force:SHUNT"),
    ("open:L", "pull:SW", "force:FB"),
]


def simulated(seed=0, realism="harsh", defects=(), **board):
    rack = load_rack(BASIC)
    rack = rack.model_copy(update={"board": rack.board | board})
    recipe = DieRecipe("tps61161", "C", seed, realism=realism, defects=frozenset(defects))
    return SimulatedRack(recipe, like=rack)


def slips_that_pass(rack, index):
    """Try the mistakes on the way to one hook-up. Returns those that were not asked for again."""
    operator, passed = rack.operator, []
    with rack.bench() as bench:
        before, wanted = (bench.routing.hook_up(HOOK_UPS[n]) for n in (index - 1, index))
        bench.arrange(HOOK_UPS[index - 1])
        bench.arrange(HOOK_UPS[index])
        for made, words in operator.mistakes(before, wanted).items():
            operator.leave(made)
            try:
                Driver(bench).prove_hook_up({})
                passed.append(words)
            except InvalidMeasurement:
                pass
            bench.rest()
            # Nobody is quicker than this.
            bench.wait(2.0)
            if rack.circuit.abuse:
                passed.append(f"{words}: {rack.circuit.abuse.pop()}")
        operator.leave(wanted)
    return passed


@pytest.mark.parametrize("index", range(len(HOOK_UPS)))
def test_every_single_slip_is_caught_without_harm(index):
    # This die's protection is dead, so nothing but the proof's own order keeps SW within its rating.
    with simulated(seed=index, defects=["ovp_dead"]) as rack:
        assert slips_that_pass(rack, index) == []


@pytest.mark.parametrize("leds", [2, 4, 10])
def test_right_moves_are_proven_with_any_string(leds):
    with simulated(seed=leds, leds=leds) as rack, rack.bench() as bench:
        for needs in HOOK_UPS:
            bench.arrange(needs)
            assert Driver(bench).responds()
        assert rack.operator.moves == len(HOOK_UPS) - 1
    assert rack.circuit.abuse == []


def test_a_move_in_mid_test_brings_the_step_back():
    with simulated() as rack, rack.bench() as bench:
        dut = Driver(bench)
        bench.power(3.6)
        dut.light(20)
        assert dut.feedback() == pytest.approx(0.086, abs=0.004)
        assert rack.operator.moves == 1


def test_a_tps61161_is_not_started_into_an_open_string_that_nothing_holds():
    with simulated() as rack, rack.bench() as bench:
        bench.arrange(["open:LED"])
        bench.power(3.6)
        with pytest.raises(MissingEquipment, match="SW would pass 40 V"):
            Driver(bench).start()
    assert rack.circuit.abuse == []
