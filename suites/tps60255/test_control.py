"""Lockouts, ENA and the enable bits."""

import pytest

from hil import Datasheet, PartPlan, Recorder
from hil.parts.tps60255.driver import Driver

from ..pump import lockout
from ..pump.conditions import GEARS, VIN
from ..pump.measuring import record_check
from .conditions import LOWEST_VIN, STEP

pytestmark = pytest.mark.part("tps60255")


@pytest.mark.rows("VUVLO1", "VHYS_UVLO1")
def test_vuvlo1(dut: Driver, record: Recorder) -> None:
    """The pump stops as VIN falls to 2.5 V or less, and starts again 200 mV higher, typically."""
    for step in (10, STEP):
        for row, volts in zip(("VUVLO1", "VHYS_UVLO1"), lockout.uvlo1(dut, step=step), strict=True):
            record(row, volts, step=step)


@pytest.mark.rows("VUVLO2")
def test_vuvlo2(dut: Driver, record: Recorder) -> None:
    """The registers clear as VIN falls to between 1.2 and 1.45 V."""
    record("VUVLO2", lockout.uvlo2(dut, step=10))


@pytest.mark.rows("VENA_H", "VENA_L")
@pytest.mark.needs("force:ENA")
def test_vena(dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    """1.5 V on ENA turns the chip on, and 0.4 V turns it off."""
    for vin, resolution in ((VIN, 15e-3), (LOWEST_VIN, 0.1), (6.0, 0.1)):
        high, low = lockout.ena_levels(dut, datasheet, vin, resolution, step=10)
        record("VENA_H", high, vin=vin)
        record("VENA_L", low, vin=vin)


@pytest.mark.rows("ENABLES")
def test_enables(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """Each enable bit turns on its own LEDs, and shutdown, ENA low and UVLO1 turn all off."""
    lockout.record_enables(dut, record, step=STEP, dwells=plan.points("dwell"))


@pytest.mark.rows("RETENTION")
def test_retention_through_uvlo(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """UVLO1 keeps the registers, and UVLO2 clears them."""
    lockout.record_retention(dut, record, step=STEP, dwells=plan.points("dwell"))


@pytest.mark.rows("RETENTION")
def test_retention_through_ena(dut: Driver, record: Recorder) -> None:
    """ENA low keeps the registers or clears them, but does not change them."""
    for gear in GEARS:
        outcome = lockout.registers_after(dut, lambda: lockout.pulse_ena(dut), step=STEP, gear=gear)
        record_check(record, "RETENTION", outcome != "changed", "kept or cleared by ENA low", gear=gear)
    record.observation("ENA low", f"The registers were {outcome}. The datasheet does not say.")
