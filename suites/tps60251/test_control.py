"""Lockouts, ENA, the enable bits and the registers."""

import pytest

from hil import Bench, Datasheet, PartPlan, Reading, Recorder
from hil.parts.tps60251.driver import AUX, DM5_AS_AUX, DM5_AS_MAIN, ENABLE, MAIN, SUB, Driver

from ..pump import lockout
from ..pump.conditions import GEARS, HEADROOM_VIN, VIN
from ..pump.measuring import record_check, running
from .conditions import LOWEST_VIN, STEP

pytestmark = pytest.mark.part("tps60251")

DEFINED_BITS = {ENABLE: 0x7F, SUB: 0x3F, MAIN: 0x3F, AUX: 0xFF}


@pytest.mark.rows("VUVLO1", "VHYS_UVLO1")
def test_vuvlo1(dut: Driver, record: Recorder) -> None:
    """The pump stops as VIN falls to between 2.2 and 2.6 V, and starts again 210 mV higher, typically."""
    for step in (10, STEP):
        for row, volts in zip(("VUVLO1", "VHYS_UVLO1"), lockout.uvlo1(dut, step=step), strict=True):
            record(row, volts, step=step)


@pytest.mark.rows("VUVLO2")
def test_vuvlo2(dut: Driver, record: Recorder) -> None:
    """The registers clear as VIN falls to between 1.2 and 1.5 V."""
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
    """ENA low clears the registers."""
    for gear in GEARS:
        outcome = lockout.registers_after(dut, lambda: lockout.pulse_ena(dut), step=STEP, gear=gear)
        record_check(record, "RETENTION", outcome == "cleared", "cleared by ENA low", gear=gear)


@pytest.mark.rows("ENABLES", "RETENTION")
def test_software_shutdown(bench: Bench, dut: Driver, record: Recorder) -> None:
    """Both shutdown codes turn all LEDs off, and keep the registers or clear them."""
    bench.power(VIN)
    for code in (0b00, 0b11):
        dut.light(*dut.banks, step=STEP)
        written = dict(dut.encode(dut.setting))
        dut.write(ENABLE, written[ENABLE] & ~0b11 | code)
        bench.wait(dut.board.settling)
        record_check(record, "ENABLES", not running(bench), f"all off with bits 1:0 = {code:02b}")
        dut.write(ENABLE, DM5_AS_MAIN)
        found = [dut.read(register) & DEFINED_BITS[register] for register in (SUB, MAIN, AUX)]
        kept = found == [written[register] for register in (SUB, MAIN, AUX)]
        outcome = "kept" if kept else "changed" if any(found) else "cleared"
        record_check(record, "RETENTION", outcome != "changed", f"kept or cleared by bits 1:0 = {code:02b}")
        record.observation(
            f"Software shutdown, bits 1:0 = {code:02b}",
            f"The registers were {outcome}. The datasheet has it both ways.",
        )


@pytest.mark.rows("REGISTERS")
def test_registers(bench: Bench, dut: Driver, record: Recorder) -> None:
    """Each defined bit reads back, in its own register."""
    bench.power(HEADROOM_VIN)
    dut.enable()
    wrong = dict.fromkeys(DEFINED_BITS, 0)
    for bit in reversed(range(8)):
        # A one walks through each register, at another place in each, so that aliasing shows.
        values = {register: 1 << (bit + 2 * register) % 8 & mask for register, mask in DEFINED_BITS.items()}
        values[ENABLE] = values[ENABLE] & ~0b11 | (DM5_AS_AUX if bit % 2 else DM5_AS_MAIN)
        for register, value in values.items():
            dut.write(register, value)
        for register, value in values.items():
            wrong[register] |= (dut.read(register) ^ value) & DEFINED_BITS[register]
    for register, bits in wrong.items():
        record("REGISTERS", Reading(bits.bit_count()), register=register)
