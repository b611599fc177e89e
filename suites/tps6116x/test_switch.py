"""The oscillator and the power switch."""

import pytest

from hil import Bench, Reading, Recorder, find_threshold
from hil.parts.tps6116x.driver import NOMINAL_VIN, Driver
from hil.signals import Waveform

from ..common.wiring import confirm_route
from .common import FAMILY, rewire, start_running
from .traces import on_time

pytestmark = FAMILY

_SHUNT_VOLTS = 0.1


def pulses(bench: Bench, dut: Driver, span: float) -> Waveform:
    """SW from just before the switch turns on, with a top no more than a few volts above VIN."""
    assert dut.running(), "the chip does not start"
    vin = bench.vin
    window = (-0.2 * vin, 1.4 * vin)
    points = int(span / 0.5e-9)
    return bench.capture(
        {"SW": window}, span=span, trigger="SW", level=vin / 2, rising=False, before=0.02, points=points
    )["SW"]


def duty_cycle(bench: Bench, dut: Driver) -> Reading:
    """With the pull-up in the inductor's place, SW is the gate drive upside down."""
    trace = pulses(bench, dut, 10e-6)
    return on_time(trace, bench.vin) * trace.frequency(0.2 * bench.vin, rising=False)


@pytest.mark.rows("FS")
def test_switching_frequency(bench: Bench, dut: Driver, record: Recorder) -> None:
    bench.require("scope:SW")
    bench.power(NOMINAL_VIN)
    start_running(dut)
    lit = dut.board.leds * dut.board.led_voltage
    # Once the inductor is dry SW rings up to twice VIN, so only a level above that is passed once a cycle.
    level = (2 * NOMINAL_VIN + lit) / 2
    trace = bench.capture({"SW": (-4.0, lit + 8)}, span=20e-6, trigger="SW", level=level)["SW"]
    record("FS", trace.frequency(level), vin=NOMINAL_VIN)
    record.trace("Switching at full scale", {"SW": trace.between(-1e-6, 5e-6)}, ["FS"])


@pytest.mark.rows("DMAX")
def test_maximum_duty(bench: Bench, dut: Driver, record: Recorder) -> None:
    bench.require("scope:SW", "force:FB")
    rewire(bench, "open:L", "pull:SW")
    bench.force("FB", volts=0.1)
    bench.power(NOMINAL_VIN)
    dut.start()
    record("DMAX", 100 * duty_cycle(bench, dut), vin=NOMINAL_VIN)


@pytest.mark.rows("T_MIN_ON")
def test_minimum_on_time(bench: Bench, dut: Driver, record: Recorder) -> None:
    """The pulse at the lowest COMP voltage that still gives one."""
    bench.require("scope:SW")
    if bench.has("open:L", "pull:SW", "force:COMP"):
        lower_comp_to_the_last_pulse(bench, dut)
    else:
        # At the least current and the highest VIN, the loop itself asks for less than the shortest pulse.
        bench.power(min(18.0, dut.board.highest_vin))
        dut.light(1)
    record("T_MIN_ON", on_time(pulses(bench, dut, 1e-6), bench.vin), vin=bench.vin)


def lower_comp_to_the_last_pulse(bench: Bench, dut: Driver) -> None:
    def supply_at(volts: float) -> Reading:
        bench.force("COMP", volts=volts, limit=1e-3)
        return bench.supply_current(0.09, 0.1e-3)

    rewire(bench, "open:L", "pull:SW")
    bench.force("COMP", volts=0, limit=1e-3)
    bench.power(NOMINAL_VIN)
    dut.start()
    # Pulses of 5 ns already draw this much through the pull-up.
    pulsing = supply_at(0) + 0.2e-3
    lowest = find_threshold(lambda volts: supply_at(volts) > pulsing, 2.0, 0.0, 4e-3).held
    assert lowest is not None, "no COMP voltage makes the chip switch"
    bench.force("COMP", volts=lowest, limit=1e-3)


@pytest.mark.rows("RDS_ON", "RDS_ON_3V")
def test_on_resistance(bench: Bench, dut: Driver, record: Recorder) -> None:
    """At full duty D, a small voltage V through the shunt R draws a mean current of D·V / (R + RDS_ON)."""
    bench.require("scope:SW", "force:SHUNT")
    points = {"RDS_ON": NOMINAL_VIN, "RDS_ON_3V": 3.0}
    shunt = Reading.within(dut.board.shunt, dut.board.shunt * dut.board.resistor_tolerance / 100)
    rewire(bench, "open:L", "pull:SW")
    duties = {}
    for vin in points.values():
        bench.power(vin)
        dut.start()
        duties[vin] = duty_cycle(bench, dut)
    bench.power_off()
    bench.route("pull:SW", False)
    source = bench.force("SHUNT", volts=_SHUNT_VOLTS)
    for row, vin in points.items():
        bench.power(vin)
        dut.start()
        record(row, duties[vin] * source.level() / source.current(0.09, 0.1e-3) - shunt, vin=vin)


@pytest.mark.rows("ILN_NFET")
def test_leakage(bench: Bench, dut: Driver, record: Recorder) -> None:
    bench.require("open:L", "open:SW", "force:SW")
    rewire(bench, "open:L", "pull:SW")
    switch, through_pull_up = bench.force("SW", volts=0.1), 0.1 / dut.board.pull_up
    bench.power(0)
    confirm_route("force:SW", switch.current(through_pull_up, 0.1e-3) > through_pull_up / 2)
    rewire(bench, "open:SW")
    bench.route("pull:SW", False)
    switch = bench.force("SW", volts=0, limit=100e-6)
    bench.power(NOMINAL_VIN)
    start_running(dut)
    dut.shutdown()
    switch.volts(35, 100e-6)
    # The cable's capacitance charges first.
    bench.wait(10e-3)
    record("ILN_NFET", switch.current(2e-6, 20e-9), vin=NOMINAL_VIN)
