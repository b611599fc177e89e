"""Supply currents and the pump's output."""

import pytest

from hil import Earlier, PartPlan, Questions, Recorder
from hil.parts.tps60251.driver import Driver

from ..pump import accuracy, output, supply
from ..pump.conditions import VIN, supplies
from ..pump.measuring import light
from .conditions import BOOSTED_VINS, LIGHT_STEP, MAIN, SINKS, STEP, SUB

pytestmark = pytest.mark.part("tps60251")


@pytest.mark.rows("IQ_1X5")
@pytest.mark.uses("I_IN", "I_SINK")
def test_iq_1x5(record: Recorder, earlier: Earlier) -> None:
    """In 1.5x with 15 mA × 4 the chip itself draws at most 6.7 mA."""
    for current, at in supply.quiescent_currents(earlier, MAIN, "1.5x", step=STEP):
        record("IQ_1X5", current, **at)


@pytest.mark.rows("I_IN")
def test_supply_under_load(dut: Driver, record: Recorder) -> None:
    """The supply currents from which the quiescent currents are worked out."""
    supply.record_supply_currents(dut, record, "main", vins=BOOSTED_VINS, gear="1.5x", step=STEP)


@pytest.mark.rows("K_PIN", "I_SINK")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SINKS)
def test_sink_voltages(dut: Driver, record: Recorder, pin: str) -> None:
    """A sink's current is the same at any voltage that an LED leaves it."""
    vins = BOOSTED_VINS if pin in MAIN else [VIN]
    accuracy.record_pin_voltages(dut, record, pin, "main", vins=vins, gear="1.5x", step=STEP)
    accuracy.record_pin_voltages(dut, record, pin, "main", vins=[4.6], gear="1x", step=STEP)


@pytest.mark.rows("IQ_1X_LIGHT")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("pin", SUB[:1])
def test_iq_1x_light(dut: Driver, record: Recorder, pin: str) -> None:
    """In 1x with 100 µA the chip itself draws at most 68 µA."""
    for current, vin in supply.quiescent_currents_at_light_load(dut, pin, (VIN, 5.5), step=LIGHT_STEP):
        record("IQ_1X_LIGHT", current, vin=vin, gear="1x", step=LIGHT_STEP)


@pytest.mark.rows("ISD")
def test_isd(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """With the enable register at 0x00 the chip draws at most 1.3 µA."""
    vins = supplies(plan, lowest=3.3)
    for current, vin in supply.shutdown_currents(dut, dut.shut_down, vins, step=STEP):
        record("ISD", current, vin=vin)
    record("ISD", supply.shutdown_current_from_1x5(dut, dut.shut_down, step=STEP), vin=VIN, after="1.5x")


@pytest.mark.rows("BOARD_LEAKAGE")
@pytest.mark.optional("empty_socket")
@pytest.mark.once
def test_empty_socket(dut: Driver, record: Recorder, ask: Questions) -> None:
    """What the board draws without a chip."""
    supply.record_board_leakage(dut, record, ask)


@pytest.mark.rows("K_HELD")
def test_supply_holds(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """With every bank on, the supply current stays as it is while nothing is written."""
    for change, at in supply.drifts_of_supply(dut, max(plan.points("dwell")), step=STEP):
        record("K_HELD", change, **at)


@pytest.mark.rows("RO_1X")
@pytest.mark.needs("dmm:VOUT", "dmm:VIN")
def test_ro_1x(dut: Driver, record: Recorder) -> None:
    """In 1x, (VIN - VOUT) / IO is at most 1.2 Ω."""
    for vin, step, level in ((VIN, 30, None), (4.6, 63, 100)):
        dut.power(vin)
        light(dut, *dut.banks, step=step, level=level, gear="1x")
        record("RO_1X", output.drop_in_1x(dut)[0], vin=vin, step=step)


@pytest.mark.rows("RO_1X5")
@pytest.mark.needs("dmm:VOUT", "dmm:VIN")
def test_ro_1x5(dut: Driver, record: Recorder) -> None:
    """In 1.5x at 3 V and 120 mA, (1.5 VIN - VOUT) / IO is at most 5 Ω."""
    for vin, banks, step in ((3.0, ("main", "sub"), 52), (3.8, tuple(dut.banks), 63)):
        dut.power(vin)
        light(dut, *banks, step=step, level=100, gear="1.5x")
        record("RO_1X5", output.impedance_in_1x5(dut), vin=vin, step=step)


@pytest.mark.rows("VOUT_OV")
@pytest.mark.needs("dmm:VOUT|scope:VOUT")
def test_vout_ov(dut: Driver, record: Recorder) -> None:
    """VOUT is limited to 6.5 V, typically."""
    for volts, at in output.output_limits(dut, step=STEP):
        record("VOUT_OV", volts, **at)
