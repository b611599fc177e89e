"""The simulated converter against textbook formulas, and its logic against the datasheet's words."""

from contextlib import contextmanager
from math import exp

import pytest

from hil.parts.tps6116x.board import Board
from hil.parts.tps6116x.die import Circuit
from hil.parts.tps6116x.die.reference import Loop, Reference
from hil.parts.tps6116x.driver import Driver
from hil.sim.circuit import Source
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.layout import standard_rack
from hil.sim.rack import SimulatedRack


def circuit(routes=(), board=None, flaws=None, part="tps61160", **values):
    """A die with 3.6 V on VIN and CTRL high, after its soft start."""
    made = Circuit(VirtualClock(), board or Board(), DieRecipe(part, values=values, flaws=flaws or {}))
    made.probes["VOUT"] = 10e6
    made.switch(frozenset(routes))
    made.apply("VIN", Source(True, 3.6, 1.0))
    made.drive_pins(0, 0b10)
    made.clock.sleep(20e-3)
    return made


@contextmanager
def powered(*defects):
    recipe = DieRecipe("tps61160", "C", defects=frozenset(defects))
    with SimulatedRack(recipe) as rack, rack.bench() as bench:
        bench.power(3.6)
        yield Driver(bench)
    assert rack.circuit.abuse == []


@pytest.mark.parametrize("vin", [2.7, 3.6, 12, 18])
@pytest.mark.parametrize("amps", [0.5e-3, 5e-3, 20e-3])
def test_the_inductor_balances_and_no_energy_is_made(vin, amps):
    converter = circuit().converter
    vout, cycle = converter.stage.string_voltage(amps), converter.stage.lighting(vin, amps)
    top = vout + converter.stage.diode
    # The inductor and the switch together have less than an ohm.
    assert vin * cycle.on == pytest.approx((top - vin) * cycle.off, rel=cycle.drawn * 1.0 / vin)
    assert cycle.on + cycle.off <= cycle.period * (1 + 1e-9)
    assert vin * converter.lit_current(vin, amps) > vout * amps


def test_the_ripple_follows_the_datasheets_equation():
    made = circuit(FS=600e3)
    cycle = made.converter.cycle()
    ripple = 1 / (22e-6 * 600e3 * (1 / (made.voltage("VOUT") + 0.45 - 3.6) + 1 / 3.6))
    # The inductor is within 20 % of its marking.
    assert cycle.peak - cycle.valley == pytest.approx(ripple, rel=0.25)


def test_the_string_has_the_boards_voltages():
    stage = circuit().converter.stage
    assert stage.string_voltage(20e-3) == pytest.approx(7 * 3.2 + 0.2, abs=0.005)
    assert stage.string_current(7 * 2.6) == pytest.approx(25e-6, rel=0.02)
    assert stage.string_current(stage.string_voltage(7e-3)) == pytest.approx(7e-3)


def test_a_low_current_limit_starves_the_string():
    assert circuit(ILIM=0.15).voltage("FB") < 0.15 < circuit().voltage("FB")


def test_the_closed_form_reference_matches_a_stepped_filter():
    stair, tau, tick = 213e-6, 180e-6, 1e-6
    reference, filtered = Reference(0.0, stair, tau), 0.0
    for index in range(9000):
        level = 0.2 if index < 3000 else 0.05
        reference.aim(index * tick, level)
        target = level * min(32, index // 213 + 1) / 32
        filtered = target + (filtered - target) * exp(-tick / tau)
        assert reference.at((index + 1) * tick) == pytest.approx(filtered, abs=1e-9)


def test_the_loop_lags_as_a_second_filter_would():
    stair, tau, tick = 213e-6, 180e-6, 0.25e-6
    loop, filtered, lagged = Loop(0.0, stair, tau), 0.0, 0.0
    for index in range(36_000):
        level, lag = (0.2, 250e-6) if index < 12_000 else (0.05, 100e-6)
        if index in (0, 12_000):
            loop.aim(index * tick, level, lag)
        filtered += (level * min(32, index // 852 + 1) / 32 - filtered) * tick / tau
        lagged += (filtered - lagged) * tick / lag
        if index % 500 == 0:
            assert loop.at((index + 1) * tick) == pytest.approx(lagged, abs=0.2e-3)


def test_the_output_holds_its_charge_until_a_load_takes_it():
    made = circuit(["open:LED"], VOVP=26.0)
    tripped = made.voltage("VOUT")
    made.clock.sleep(1.0)
    assert made.voltage("VOUT") == pytest.approx(tripped * exp(-0.1), rel=0.01)
    made.switch(frozenset())
    made.clock.sleep(10e-3)
    assert 7 * 2.5 < made.voltage("VOUT") < 7 * 2.7


@pytest.mark.parametrize("loop", [1e-9, 20e-9])
def test_the_full_current_into_a_39_volt_clamp_is_harm(loop):
    board, flaws = Board(clamp=39.2), {"loop_inductance": loop}
    assert circuit(["open:LED", "bias:FB", "sense:IL"], board, flaws).abuse == []
    made = circuit(["open:LED", "bias:FB", "sense:IL", "force:COMP"], board, flaws)
    made.apply("force", Source(True, 2.0, 1e-3))
    assert made.abuse == ["SW went above 40 V"]


@pytest.mark.parametrize(
    ("limiters", "harm"), [(True, []), (False, ["the LED string was closed on a charged output"])]
)
def test_closing_the_string_on_a_charged_output_takes_a_limiter(limiters, harm):
    made = circuit(["open:LED"], Board(limiters=limiters), part="tps61161")
    made.clock.sleep(20e-3)
    made.switch(frozenset())
    assert made.abuse == harm


def test_without_a_limiter_the_driver_waits_before_it_closes_the_string():
    rack = standard_rack("tps61161").model_copy(update={"board": {"limiters": False}})
    with SimulatedRack(DieRecipe("tps61161", "C"), like=rack) as simulated, simulated.bench() as bench:
        bench.power(3.6)
        Driver(bench).start()
        trip_and_mend(Driver(bench))
        assert not Driver(bench).may_open_led
    assert simulated.circuit.abuse == []


def test_the_shunts_capacitor_left_on_sw_is_harm():
    made = Circuit(VirtualClock(), Board(build="plain"), DieRecipe("tps61160"))
    made.hook_up(frozenset({"shunt:SW"}))
    made.apply("VIN", Source(True, 3.6, 1.0))
    made.drive_pins(0, 0b10)
    assert made.abuse == ["the switch shorted the shunt's capacitor, which hung on SW"]


def test_an_open_string_stops_at_the_threshold():
    made = circuit(["open:LED"], VOVP=26.0)
    assert not made.logic.running
    assert 25.4 < made.voltage("VOUT") < 27
    assert made.abuse == []


def test_the_clamp_saves_a_chip_whose_threshold_is_too_high():
    assert circuit(["open:LED"], VOVP=45.0).abuse == []
    unclamped = Board().model_copy(update={"clamp": 60.0})
    assert circuit(["open:LED"], unclamped, VOVP=45.0).abuse == ["SW went above 40 V"]


@pytest.mark.parametrize(
    ("routes", "forced", "harm"),
    [
        (["open:FB"], None, "without feedback"),
        (["force:VOUT"], 30.0, "overdrove the LED string"),
        (["force:SW", "open:SW"], 35.0, "drove SW"),
        (["force:SHUNT"], 0.1, "shorted the shunt's capacitor"),
    ],
)
def test_harm_is_noticed(routes, forced, harm):
    made = circuit(routes)
    if forced:
        made.apply("force", Source(True, forced, 0.1))
    assert any(harm in abuse for abuse in made.abuse)


def test_a_relay_in_the_power_path_must_switch_cold():
    made = circuit()
    made.switch(frozenset({"dmm:FB", "open:LED"}))
    assert made.abuse == []
    made.switch(frozenset({"open:L"}))
    assert made.abuse == ["open:L was switched hot"]


def brown_out(dut):
    dut.bench.power(1.8)
    dut.bench.power(3.6)


def trip_and_mend(dut):
    dut.open_led()
    dut.bench.wait(dut.trip_time(0.2))
    dut.open_led(False)


def keeps(dut, step):
    return abs(float(dut.feedback()) - dut.nominal(step)) < 4e-3


def supply_step_resets_step(dut):
    dut.light(14)
    dut.bench.power(5)
    dut.bench.wait(5e-3)
    return keeps(dut, 14)


def false_trip_from_step_0(dut):
    dut.light(0)
    dut.write(20)
    return dut.running()


def write_lost_after_mode_change(dut):
    dut.start_easyscale()
    dut.start()
    dut.light(14)
    return keeps(dut, 14)


def deaf_after_brown_out(dut):
    dut.start_easyscale()
    brown_out(dut)
    dut.start_easyscale()
    return dut.listens()


def deaf_after_trip(dut):
    dut.start_easyscale()
    trip_and_mend(dut)
    dut.start_easyscale()
    return dut.listens()


def dead_after_trip_and_brown_out(dut):
    dut.start()
    trip_and_mend(dut)
    brown_out(dut)
    dut.start()
    return dut.running()


@pytest.mark.parametrize("defect", Circuit.sequence_defects)
def test_a_sequence_defect_shows_after_its_sequence(defect):
    behaves = globals()[defect]
    with powered() as dut:
        assert behaves(dut)
    with powered(defect) as dut:
        assert not behaves(dut)
