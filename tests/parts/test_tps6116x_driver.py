import pytest
from pydantic import ValidationError

from hil.errors import UnsafeSetpoint
from hil.parts.tps6116x import TPS61160, TPS61161
from hil.parts.tps6116x.board import Board
from hil.parts.tps6116x.die.reference import Ladder
from hil.parts.tps6116x.driver import Driver
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

TABLE_1 = [
    *(0, 5, 8, 11, 14, 17, 20, 23, 26, 29, 32, 35, 38, 44, 50, 56),
    *(62, 68, 74, 80, 86, 92, 98, 104, 116, 128, 140, 152, 164, 176, 188, 200),
]


@pytest.mark.parametrize("millivolts_of", [Driver.nominal, Ladder.ideal])
def test_steps_follow_the_datasheets_table(millivolts_of):
    assert [1000 * millivolts_of(step) for step in range(32)] == pytest.approx(TABLE_1)


@pytest.mark.parametrize("step", [-1, 32])
def test_a_step_outside_the_table_is_refused(step):
    with pytest.raises(ValueError, match="outside 0 to 31"):
        Driver.nominal(step)


def test_frames_are_described_in_words():
    assert Driver.describe(bytes([0b1_00_01110])) == "step 14, FB at 50 mV"
    assert "register 2" in Driver.describe(bytes([0b0_10_01110]))


def test_the_parts_differ_in_vovp_alone():
    one, other = TPS61160.datasheet().rows, TPS61161.datasheet().rows
    assert [id for id in one if one[id] != other[id]] == ["VOVP"]
    assert [(rows["VOVP"].min, rows["VOVP"].max) for rows in (one, other)] == [(25, 27), (37, 39)]


def test_vin_stays_under_the_string():
    board = Board(leds=4)
    board.check("VIN", 10)
    with pytest.raises(UnsafeSetpoint, match="lights the string of 4 LEDs"):
        board.check("VIN", 12)
    assert "lights the string of 4 LEDs" in board.leaves_out("vin", 12)
    assert not board.leaves_out("vin", 10)


def test_a_vin_that_the_maximum_duty_may_not_lift_to_the_string_is_left_out():
    board = TPS61161.board(leds=11)
    assert board.leaves_out("vin", 2.7).startswith("needs fewer LEDs")
    assert not board.leaves_out("vin", 3.6)


@pytest.mark.parametrize(("net", "volts"), [("VOUT", 39.5), ("SW", 41), ("FB", 3.1), ("COMP", 3.1)])
def test_levels_past_a_rating_are_refused(net, volts):
    with pytest.raises(UnsafeSetpoint, match=net):
        Board().check(net, volts)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"leds": 8}, "may trip at 25 V"),
        ({"leds": 2, "led_dark_voltage": 2.0}, "too few"),
        ({"clamp": "41 V"}, "above its rating"),
        ({"clamp": "25 V"}, "may never trip"),
        ({"inductor": "4.7 µH"}, "inductor"),
        ({"r_set": "10 V"}, "not a unit of Ω"),
    ],
)
def test_a_board_that_would_harm_or_misjudge_the_chip_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Board(**settings)


@pytest.mark.parametrize("part", ["tps61160", "tps61161"])
def test_nothing_runs_into_an_open_string_while_the_clamp_is_routed_away(part):
    with SimulatedRack(DieRecipe(part, defects=frozenset({"ovp_dead"}))) as rack, rack.bench() as bench:
        dut = Driver(bench)
        dut.open_led()
        with dut.holding_output():
            pass
        bench.power_off()
        bench.power(3.6)
        with pytest.raises(UnsafeSetpoint, match="SMU that is off"):
            dut.start()
        dut.open_led(False)
        dut.start()
        with pytest.raises(UnsafeSetpoint, match="SMU that is off"):
            dut.open_led()
        bench.release()
        dut.start()
        dut.open_led()
        bench.wait(1.0)
        assert not rack.circuit.abuse


def test_release_brings_the_clamp_back_in_a_test_that_named_the_route():
    with SimulatedRack(DieRecipe("tps61161")) as rack, rack.bench() as bench:
        bench.arrange(["force:VOUT"])
        with Driver(bench).holding_output():
            assert bench.is_forcing("VOUT")
        bench.release()
        assert "force:VOUT" not in rack.circuit.routes
