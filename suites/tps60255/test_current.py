"""The sinks' currents."""

import pytest

from hil import Earlier, PartPlan, Recorder
from hil.parts.tps60255.driver import Driver

from ..pump import accuracy, steps
from ..pump.conditions import VIN, supplies
from .conditions import AUX, LIGHT_STEP, LOWEST_VIN, MAIN, SINKS, STEP, SUB

pytestmark = pytest.mark.part("tps60255")


@pytest.mark.rows("KA", "I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", [*MAIN, *SUB])
def test_ka(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """A sink set to 15.3 mA is within ±10 %."""
    currents = accuracy.currents_in_both_gears(
        dut, record, pin, "main", "sub", vins=supplies(plan), step=STEP
    )
    for current, at in currents:
        record("KA", current.error_from(dut.nominal(STEP)), **at)


@pytest.mark.rows("KA_1MA", "I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", [*MAIN, *SUB])
def test_ka_1ma(dut: Driver, record: Recorder, pin: str) -> None:
    """A sink set to 1 mA is within ±15 % at 25 °C."""
    for current, at in accuracy.currents_in_both_gears(
        dut, record, pin, "main", "sub", vins=(VIN, 4.6), step=9
    ):
        record("KA_1MA", current.error_from(dut.nominal(9)), **at)


@pytest.mark.rows("KM")
@pytest.mark.uses("I_SINK")
def test_km(record: Recorder, earlier: Earlier) -> None:
    """Groups A and B at 15.3 mA are within ±5 % of their mean, from 3.1 to 4.2 V."""
    accuracy.record_matching(record, earlier, "KM", (*MAIN, *SUB), STEP)


@pytest.mark.rows("KM_GB")
@pytest.mark.uses("I_SINK")
def test_km_gb(record: Recorder, earlier: Earlier) -> None:
    """Group B at 100 µA is within ±2 % of its mean, from 3.1 to 4.2 V."""
    accuracy.record_matching(record, earlier, "KM_GB", SUB, LIGHT_STEP)


@pytest.mark.rows("I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SUB)
def test_light_load(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """The currents at 100 µA, from which KM_GB is worked out."""
    vins = supplies(plan, highest=4.2)
    list(accuracy.currents_in_both_gears(dut, record, pin, dut.bank_of(pin), vins=vins, step=LIGHT_STEP))


@pytest.mark.rows("IG_AB_MAX")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", [*MAIN, *SUB])
def test_ig_ab_max(dut: Driver, record: Recorder, pin: str) -> None:
    """At step 31 and 0.2 V a sink takes 21.5 to 28.9 mA."""
    for current, at in accuracy.full_scale(dut, pin, volts=0.2):
        record("IG_AB_MAX", current, **at)


@pytest.mark.rows("IGC_MAX")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", AUX)
def test_igc_max(dut: Driver, record: Recorder, pin: str) -> None:
    """At 100 % and 0.2 V, GC takes 80 mA, typically."""
    for current, at in accuracy.full_scale(dut, pin, volts=0.2):
        record("IGC_MAX", current, **at)


@pytest.mark.rows("VDROPOUT")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_vdropout(dut: Driver, record: Recorder, pin: str) -> None:
    """A sink at 15.3 mA has lost a tenth of its current only at 100 mV or less."""
    for volts, at in accuracy.dropouts(dut, pin, step=STEP, level=20, other_vin=LOWEST_VIN):
        record("VDROPOUT", volts, **at)


@pytest.mark.rows("I_STEP", "K_STEP", "STEP_RISE", "I_OFF")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", [*MAIN, *SUB])
def test_steps(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """Each step gives its current and more than the step below, and a sink that is off gives none."""
    steps.record_steps(dut, record, plan, pin)
    steps.record_off(dut, record, pin, step=STEP)


@pytest.mark.rows("K_AUX", "I_OFF")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", AUX)
def test_levels(dut: Driver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """Each of the four levels of GC gives its current."""
    steps.record_levels(dut, record, plan, pin)
    steps.record_off(dut, record, pin, step=STEP)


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
    for change, at in accuracy.drifts_of_sink(dut, pin, max(plan.points("dwell")), step=STEP, level=20):
        record("K_HELD", change, **at)
