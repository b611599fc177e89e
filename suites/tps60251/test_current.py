"""The sinks' currents, and the IS pin that sets them."""

import pytest

from hil import Bench, Earlier, PartPlan, Recorder
from hil.parts.tps60251.driver import Driver

from ..pump import accuracy, steps
from ..pump.conditions import GEARS, SINK_VOLTS, VIN, supplies
from .conditions import AUX, LIGHT_STEP, LOWEST_VIN, MAIN, SINKS, STEP, SUB

pytestmark = pytest.mark.part("tps60251")


@pytest.mark.rows("KA", "I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_ka(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """A sink set to 15 mA is within ±6 %."""
    currents = accuracy.currents_in_both_gears(
        dut, record, pin, dut.bank_of(pin), vins=supplies(plan), step=STEP
    )
    for current, at in currents:
        record("KA", current.error_from(dut.nominal(STEP)), **at)


@pytest.mark.rows("KM_MAIN")
@pytest.mark.uses("I_SINK")
def test_km_main(record: Recorder, earlier: Earlier) -> None:
    """The main LEDs at 15 mA are within ±5 % of their mean, from 3.0 to 4.2 V."""
    accuracy.record_matching(record, earlier, "KM_MAIN", MAIN, STEP)


@pytest.mark.rows("KM_SUB")
@pytest.mark.uses("I_SINK")
def test_km_sub(record: Recorder, earlier: Earlier) -> None:
    """The sub LEDs at 100 µA are within ±2 % of their mean."""
    accuracy.record_matching(record, earlier, "KM_SUB", SUB, LIGHT_STEP)


@pytest.mark.rows("I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", [*MAIN, *SUB])
def test_light_load(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """The currents at 100 µA, from which KM_SUB and the ratios are worked out."""
    vins = supplies(plan, highest=4.2) if pin in SUB else [VIN]
    list(accuracy.currents_in_both_gears(dut, record, pin, dut.bank_of(pin), vins=vins, step=LIGHT_STEP))


@pytest.mark.rows("ID_MS")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", [*MAIN, *SUB])
def test_id_ms(dut: Driver, record: Recorder, pin: str) -> None:
    """At step 63 and 0.2 V a sink takes 25.5 mA, typically."""
    for current, at in accuracy.full_scale(dut, pin, volts=0.2):
        record("ID_MS", current, **at)


@pytest.mark.rows("ID_DM5")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", AUX)
def test_id_dm5(dut: Driver, record: Recorder, pin: str) -> None:
    """At 100 % and 0.4 V, DM5 takes 80 mA, typically."""
    for current, at in accuracy.full_scale(dut, pin, volts=0.4):
        record("ID_DM5", current, **at)


@pytest.mark.rows("VDROPOUT")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_vdropout(dut: Driver, record: Recorder, pin: str) -> None:
    """A sink at 15 mA has lost a tenth of its current only at 120 mV or less."""
    for volts, at in accuracy.dropouts(dut, pin, step=STEP, other_vin=LOWEST_VIN):
        record("VDROPOUT", volts, **at)


@pytest.mark.rows("VIS")
@pytest.mark.needs("dmm:IS")
def test_vis(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """IS is at 1.229 to 1.279 V, from 3 to 6 V."""
    for gear in GEARS:
        dut.power(VIN)
        dut.light("main", step=STEP, gear=gear)
        for vin in supplies(plan, highest=4.6 if gear == "1.5x" else 6.0):
            dut.power(vin)
            record("VIS", bench.voltage("IS", 1.25, 0.5e-3), vin=vin, gear=gear)


def _record_ratios(record: Recorder, earlier: Earlier, row: str, pins: tuple[str, ...], **code: int) -> None:
    """I_LED / (V_IS / R_IS), for those of `pins` that the rack reaches."""
    for gear in GEARS:
        v_is = earlier("VIS", vin=VIN, gear=gear)
        assert v_is > 0.1, "the IS pin is dead"
        reached = earlier.values("I_SINK", "channel")
        for pin in pins:
            if pin not in reached:
                record.left_out(row, f"needs an SMU channel on {pin}", channel=pin)
                continue
            at = {"channel": pin, "vin": VIN, "gear": gear, **code}
            current = earlier("I_SINK", **at, volts=SINK_VOLTS)
            record(row, current * earlier("R_IS") / v_is, **at)


@pytest.mark.rows("R_IS")
def test_r_is(dut: Driver, record: Recorder) -> None:
    """The resistor on IS as the rack file states it, from which the ratios are worked out."""
    record("R_IS", dut.set_resistor)


@pytest.mark.rows("RATIO_MAIN_100U")
@pytest.mark.uses("I_SINK", "VIS", "R_IS")
def test_ratio_main_100u(record: Recorder, earlier: Earlier) -> None:
    """A main LED at 100 µA has 44.8 times the current in R_IS, typically."""
    _record_ratios(record, earlier, "RATIO_MAIN_100U", MAIN, step=LIGHT_STEP)


@pytest.mark.rows("RATIO_MAIN_15M")
@pytest.mark.uses("I_SINK", "VIS", "R_IS")
def test_ratio_main_15m(record: Recorder, earlier: Earlier) -> None:
    """A main LED at 15 mA has 6722 times the current in R_IS, typically."""
    _record_ratios(record, earlier, "RATIO_MAIN_15M", MAIN, step=STEP)


@pytest.mark.rows("RATIO_SUB_100U")
@pytest.mark.uses("I_SINK", "VIS", "R_IS")
def test_ratio_sub_100u(record: Recorder, earlier: Earlier) -> None:
    """A sub LED at 100 µA has 44.8 times the current in R_IS, typically."""
    _record_ratios(record, earlier, "RATIO_SUB_100U", SUB, step=LIGHT_STEP)


@pytest.mark.rows("RATIO_SUB_15M")
@pytest.mark.uses("I_SINK", "VIS", "R_IS")
def test_ratio_sub_15m(record: Recorder, earlier: Earlier) -> None:
    """A sub LED at 15 mA has 6722 times the current in R_IS, typically."""
    _record_ratios(record, earlier, "RATIO_SUB_15M", SUB, step=STEP)


@pytest.mark.rows("RATIO_DM5")
@pytest.mark.uses("I_SINK", "VIS", "R_IS")
def test_ratio_dm5(record: Recorder, earlier: Earlier) -> None:
    """DM5 at 80 mA has 35853 times the current in R_IS, typically."""
    _record_ratios(record, earlier, "RATIO_DM5", AUX, level=100)


@pytest.mark.rows("I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", AUX)
def test_torch(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """DM5 at 80 mA over VIN, as in the datasheet's figure 11."""
    list(accuracy.currents_in_both_gears(dut, record, pin, vins=supplies(plan), level=100))


@pytest.mark.rows("I_STEP", "K_STEP", "STEP_RISE", "I_OFF")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_steps(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """Each step gives its current and more than the step below, and a sink that is off gives none."""
    steps.record_steps(dut, record, plan, pin)
    steps.record_off(dut, record, pin, step=STEP)


@pytest.mark.rows("K_AUX")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", AUX)
def test_levels(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """Each of the four levels of DM5 gives its current."""
    steps.record_levels(dut, record, plan, pin)


@pytest.mark.rows("K_BANKS")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_other_banks(dut: Driver, record: Recorder, pin: str) -> None:
    """A sink's current does not depend on what the other banks are set to."""
    for change, at in accuracy.changes_by_other_banks(dut, pin, steps=(STEP, 9)):
        record("K_BANKS", change, **at)


@pytest.mark.rows("K_HELD")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_current_holds(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """A sink's current stays as it is while nothing is written."""
    for change, at in accuracy.drifts_of_sink(dut, pin, max(plan.points("dwell")), step=STEP):
        record("K_HELD", change, **at)
