"""The gears."""

import pytest

from hil import Earlier, PartPlan, Recorder
from hil.parts.tps60251.driver import AUX, Driver

from ..pump import accuracy, envelope, gears, output
from ..pump.conditions import VIN
from ..pump.gearbox import Gearbox
from ..pump.measuring import record_check
from .conditions import MAIN, SINKS, STEP

pytestmark = pytest.mark.part("tps60251")


@pytest.mark.rows("VTH_GU")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_vth_gu(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """With 15 mA × 4, the pump shifts up when a sink falls to between 85 and 120 mV."""
    steps = sorted({STEP, *plan.points("gear_step")}) if pin == MAIN[0] else [STEP]
    for volts, at in gears.shift_up_thresholds(dut, pin, steps):
        record("VTH_GU", volts, **at)


@pytest.mark.rows("VTH_GD")
@pytest.mark.uses("V_PIN", "V_DROP")
def test_vth_gd(record: Recorder, earlier: Earlier) -> None:
    """With 15 mA × 4, the pump shifts down when VIN - (VOUT - the lowest sink) is 550 mV, typically."""
    record("VTH_GD", gears.shift_down_threshold(earlier, MAIN, STEP), step=STEP)


@pytest.mark.rows("VB_ERROR")
@pytest.mark.uses("V_PIN", "V_DROP")
def test_vb_error(record: Recorder, earlier: Earlier) -> None:
    """The shift up comes where the datasheet's formula for V_B says."""
    gears.record_formula_errors(record, earlier, MAIN)


@pytest.mark.rows("V_PIN")
@pytest.mark.needs("dmm:{pin}")
@pytest.mark.parametrize("pin", MAIN)
def test_sink_in_circuit(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """A main sink's voltage with its LED in place, from which VTH_GD and others are worked out."""
    steps = sorted({STEP, *plan.points("gear_step")})
    gears.each_load(
        dut, record, steps, lambda box: gears.record_sink_in_circuit(box, record, pin, shift_down_at=STEP)
    )


@pytest.mark.rows("V_DROP")
@pytest.mark.needs("dmm:VOUT", "dmm:VIN")
def test_drop_in_1x(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """VIN - VOUT in 1x, from which VTH_GD and others are worked out."""
    output.record_drops(dut, record, plan.points("gear_step"), near_shift=STEP)


@pytest.mark.rows("GEAR_MODES")
def test_gear_modes(dut: Driver, record: Recorder) -> None:
    """A forced gear stays, and the automatic one follows VIN."""
    gears.record_gear_modes(dut, record, step=STEP)


@pytest.mark.rows("GEAR_MODES")
def test_gear_bits_11(dut: Driver, record: Recorder) -> None:
    """The gear bits 11 are automatic, as 00 are."""
    gearbox = Gearbox(dut, "main", step=STEP)
    dut.write(AUX, 0b11)
    record_check(record, "GEAR_MODES", gearbox.shifts_up_at is not None, "bits 11 run in 1.5x at a low VIN")
    record_check(record, "GEAR_MODES", gearbox.shifts_down_at is not None, "bits 11 run in 1x at a high VIN")


@pytest.mark.rows("VIN_GU", "VIN_GD", "GEAR_HYS", "CHATTER")
def test_hysteresis(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """Between the shift up and the shift down lies a band of VIN in which the gear stays."""
    gears.each_load(dut, record, plan.points("gear_step"), lambda box: gears.record_hysteresis(box, record))


@pytest.mark.rows("LED_SAG", "VOUT_OVERSHOOT")
@pytest.mark.needs("scope:VOUT")
def test_shifts(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """In a shift either way, VOUT neither falls under what the LEDs need nor overshoots."""
    steps = sorted({STEP, *plan.points("gear_step")})
    gears.each_load(dut, record, steps, lambda box: envelope.record_shifts(box, record, traces_at=STEP))


@pytest.mark.rows("VOUT_LOOP")
@pytest.mark.needs("dmm:VOUT")
def test_gear_loop(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """VOUT as VIN falls and rises again."""
    gearbox = Gearbox(dut, "main", step=STEP).require_both_gears()
    for rising in (False, True):
        for at in gears.sweep_the_loop(gearbox, plan.points("loop_vin"), rising):
            record(
                "VOUT_LOOP",
                output.vout(dut.bench, 10e-3).plus_within("VIN", 1.5 * dut.power(at["vin"]).uncertainty),
                **at,
            )


@pytest.mark.rows("I_IN")
def test_input_current(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """The supply current as VIN rises, as in the datasheet's figure 10."""
    for step in map(int, plan.points("gear_step")):
        gearbox = Gearbox(dut, "main", step=step).require_both_gears()
        for at in gears.sweep_the_loop(gearbox, gears.loop_supplies(plan), rising=True):
            record("I_IN", dut.bench.supply_current(1.5 * gearbox.load, 0.01 * gearbox.load), **at, step=step)


@pytest.mark.rows("EFFICIENCY")
@pytest.mark.uses("I_IN", "I_SINK", "V_PIN", "V_DROP")
def test_efficiency(record: Recorder, earlier: Earlier) -> None:
    """The LEDs' power over the input power as VIN rises, as in the datasheet's figure 3."""
    gears.record_efficiencies(record, earlier, MAIN)


@pytest.mark.rows("I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", MAIN)
def test_loads(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """The main sinks' currents at the loads of the efficiency curves."""
    for step in map(int, plan.points("gear_step")):
        list(accuracy.currents_in_both_gears(dut, record, pin, vins=[VIN], step=step))


@pytest.mark.rows("OPEN_LAMP")
@pytest.mark.needs("open:{pin}", ideally="force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_open_lamp(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """With detection on, an open LED does not shift the pump up."""
    gears.record_open_lamp(dut, record, pin, step=STEP, dwells=plan.points("dwell"))
