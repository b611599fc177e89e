"""The plain pump board: a slip is caught without harm, and a bad chip is not taken for one.

`python -m benchmarks.basic_rack` tries every slip of every move.
"""

from pathlib import Path

import pytest

from hil.bench.rack import load_rack
from hil.chip.part import find_part
from hil.errors import WrongHookUp
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

EXAMPLES = Path(__file__).parents[2] / "examples"


def simulated(part, defects=(), **board):
    rack = load_rack(EXAMPLES / f"basic-{part}.toml")
    rack = rack.model_copy(update={"board": rack.board | board})
    recipe = DieRecipe(
        part, find_part(part).datasheet().revision, realism="harsh", defects=frozenset(defects)
    )
    return SimulatedRack(recipe, like=rack)


def prove(bench):
    try:
        return find_part(bench.part).driver(bench).prove_hook_up({})
    finally:
        bench.rest()


@pytest.mark.parametrize(
    ("part", "need"),
    [
        ("tps60251", "force:DM2"),
        ("tps60255", "force:GA2"),
        ("tps60255", "dmm:GA3"),
        ("tps60255", "force:ENA"),
        ("tps60251", "dmm:IS"),
        ("tps60255", "dmm:VOUT"),
    ],
)
def test_a_slip_is_caught_without_harm(part, need):
    with simulated(part) as rack, rack.bench() as bench:
        bench.arrange([need])
        wanted = rack.operator.made
        assert prove(bench)
        for made, words in rack.operator.mistakes(frozenset(), wanted).items():
            rack.operator.leave(made)
            with pytest.raises(WrongHookUp):
                pytest.fail(f"{words}: {prove(bench)}")
        assert rack.circuit.abuse == []


def test_alike_sinks_are_told_apart_by_their_tags():
    with simulated("tps60251") as rack, rack.bench() as bench:
        bench.arrange(["force:DM1"])
        rack.operator.leave(frozenset({"open:DM4", "smu:DM4"}))
        with pytest.raises(WrongHookUp, match="lead is on DM4, and not on DM1"):
            prove(bench)


def test_without_tags_only_the_enable_bit_is_proven():
    with simulated("tps60255", tags=False) as rack, rack.bench() as bench:
        for need, sure in (("force:GA4", True), ("dmm:GB1", True), ("force:GA1", False)):
            bench.arrange([need])
            assert prove(bench) == sure
        rack.operator.leave(frozenset({"open:GA4", "smu:GA4"}))
        with pytest.raises(WrongHookUp):
            prove(bench)


@pytest.mark.parametrize(
    "defect", ["dm2_dead", "data_not_acknowledged", "gear_bits_swapped", "enable_bit_5_stuck_high"]
)
def test_a_bad_chip_is_no_wrong_move(defect):
    with simulated("tps60251", [defect]) as rack, rack.bench() as bench:
        for needs in ([], ["force:DM2"], ["dmm:DM2"], ["dmm:VOUT"]):
            bench.arrange(needs)
        assert rack.operator.moves == 3
