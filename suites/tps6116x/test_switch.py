"""The oscillator and the power switch."""

import pytest

from hil import Bench, Inconclusive, PartPlan, Reading, Recorder, find_threshold
from hil.parts.tps6116x.board import SHUNT_BLEEDER
from hil.parts.tps6116x.driver import NOMINAL_VIN, Driver
from hil.signals import Waveform

from ..common.baseline import less_leakage
from ..common.wiring import confirm_route
from .common import (
    FAMILY,
    HIGHEST_PULLED_UP,
    PULLED_UP,
    UNFED,
    extremes,
    power_below_string,
    start_running,
    supplies,
)
from .regulation import switching
from .traces import low_share, on_time

pytestmark = FAMILY

_SHUNT_VOLTS = 0.1
_LONGEST_PERIOD = 2.2e-6


def pulses(bench: Bench, dut: Driver, span: float) -> Waveform:
    """SW from just before the switch turns on, with a top no more than a few volts above VIN."""
    assert dut.running(), "the chip does not start"
    vin = bench.vin
    window = (-0.2 * vin, 1.4 * vin)
    points = int(span / 0.5e-9)
    return bench.capture(
        {"SW": window}, span=span, trigger="SW", level=vin / 2, rising=False, before=0.02, points=points
    )["SW"]


@pytest.mark.rows("FS")
@pytest.mark.needs("scope:SW")
def test_switching_frequency(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """The switch runs at 500 to 700 kHz."""
    for vin in supplies(dut, plan):
        # Close under the string's voltage a good chip skips cycles.
        if vin > max(NOMINAL_VIN, 0.6 * dut.board.lit_voltage):
            continue
        vin = power_below_string(dut, record, vin)
        start_running(dut)
        frequency, trace = switching(dut)
        record("FS", frequency, vin=vin)
        if vin == NOMINAL_VIN:
            record.trace("Switching at full scale", {"SW": trace.between(-1e-6, 5e-6)}, ["FS"])


@pytest.mark.rows("DMAX")
@pytest.mark.needs(*PULLED_UP, "force:FB", "scope:SW")
def test_maximum_duty(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """With FB at 100 mV the switch is on for at least 93 % of the time. On a pull-up, SW shows its gate."""
    bench.force("FB", volts=0.1)
    for vin in (vin for vin in supplies(dut, plan) if vin <= HIGHEST_PULLED_UP):
        bench.power(vin)
        dut.start()
        bench.wait(dut.trip_time(0.1))
        trace = pulses(bench, dut, 7e-6)
        record("DMAX", 100 * on_time(trace, vin) * trace.frequency(0.2 * vin, rising=False), vin=vin)


@pytest.mark.rows("T_MIN_ON")
@pytest.mark.needs("scope:SW", ideally=(*PULLED_UP, "force:COMP"))
def test_minimum_on_time(bench: Bench, dut: Driver, record: Recorder) -> None:
    """The shortest pulse, about 40 ns: that at the lowest COMP voltage which still gives one."""
    if "pull:SW" in bench.routes:
        lower_comp_to_the_last_pulse(bench, dut)
        trace = pulses(bench, dut, 1e-6)
    else:
        # At the least current and the highest VIN, the loop itself asks for less than the shortest pulse.
        dut.dark_vin(min(18.0, dut.board.highest_vin // 1))
        dut.light(1)
        trace = pulses(bench, dut, 1.1 * _LONGEST_PERIOD)
        if len(trace.crossings(0.2 * bench.vin, rising=False)) > 1:
            raise Inconclusive("needs an SMU channel on COMP: with this string the chip skips no cycles")
    record("T_MIN_ON", on_time(trace, bench.vin), vin=bench.vin)


def lower_comp_to_the_last_pulse(bench: Bench, dut: Driver) -> None:
    def supply_at(volts: float) -> Reading:
        bench.force("COMP", volts=volts, limit=1e-3)
        return bench.supply_current(0.09, 0.1e-3)

    bench.force("COMP", volts=0, limit=1e-3)
    bench.power(NOMINAL_VIN)
    dut.start()
    # Pulses of 5 ns already draw this much through the pull-up.
    pulsing = supply_at(0) + 0.2e-3
    lowest = find_threshold(lambda volts: supply_at(volts) > pulsing, 2.0, 0.0, 4e-3).held
    assert lowest is not None, "no COMP voltage makes the chip switch"
    bench.force("COMP", volts=lowest, limit=1e-3)


def on_resistance(bench: Bench, dut: Driver, vin: float) -> Reading:
    """At full duty D, a small voltage V through the shunt R draws a mean current of D·V / (R + RDS_ON)."""
    board = dut.board
    source = bench.force("SHUNT", volts=_SHUNT_VOLTS)
    bench.power(vin)
    start_running(dut)
    bench.wait(dut.trip_time(0.2))
    trace = bench.capture(
        {"SW": (-0.1, 0.22)}, span=40e-6, trigger="SW", level=0.22, points=8000, timeout=0, forced=True
    )["SW"]
    volts = source.level(0.1e-3)
    amps = source.current(0.09, 0.1e-3) - volts.value / SHUNT_BLEEDER
    shunt = Reading.within(board.shunt, board.shunt * board.resistor_tolerance / 100, "shunt tolerance", "Ω")
    shunt = shunt.plus_within("contacts", board.contact_tolerance + bench.rack.allowances.lead_resistance)
    return (low_share(trace) * volts / amps).in_unit("Ω") - shunt


@pytest.mark.rows("RDS_ON", "RDS_ON_3V")
@pytest.mark.needs(*UNFED, "scope:SW")
def test_on_resistance(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """The switch has at most 0.6 Ω at a VIN of 3.6 V, and 0.7 Ω at 3.0 V."""
    record("RDS_ON_3V", on_resistance(bench, dut, 3.0), vin=3.0)
    for vin in (vin for vin in extremes(dut, plan) if vin >= NOMINAL_VIN):
        record("RDS_ON", on_resistance(bench, dut, vin), vin=vin)


@pytest.mark.rows("ILN_NFET")
@pytest.mark.needs("live:open:SW", "force:SW", "open:L", "live:pull:SW")
def test_leakage(bench: Bench, dut: Driver, record: Recorder) -> None:
    """In shutdown SW takes at most 1 µA at 35 V."""
    board = dut.board
    bench.route("pull:SW")
    switch, through_pull_up = bench.force("SW", volts=0.1), 0.1 / board.pull_up
    bench.power(0)
    confirm_route("force:SW", switch.current(through_pull_up, 0.1e-3) > through_pull_up / 2)
    bench.power_off()
    bench.route("open:SW")
    bench.route("pull:SW", False)
    switch = bench.force("SW", volts=0, limit=100e-6)
    bench.power(NOMINAL_VIN)
    start_running(dut)
    dut.shutdown()
    switch.volts(35, 100e-6)
    # The cable and the capacitor behind the diode charge first.
    bench.wait(10e-3)
    amps = bench.settle(lambda: switch.current(2e-6, 20e-9), 20e-9, at_least=10e-3)
    # The guard ring leaves the board a tenth of the voltage to leak with.
    amps = less_leakage(amps, 3.5, board.switch_leakage, board.leakage_allowance)
    record("ILN_NFET", amps, vin=NOMINAL_VIN)
