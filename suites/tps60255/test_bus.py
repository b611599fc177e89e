"""The EasyScale rows."""

import pytest

from hil import Bench, Datasheet, PartPlan, Reading, Recorder
from hil.buses.easyscale import data_byte
from hil.parts.tps60255.driver import ENABLE, Driver

from ..common import easyscale_acknowledge as acknowledge
from ..common.easyscale_chip import EasyScaleChip
from ..common.easyscale_frames import frame_promises, unanswered
from ..common.easyscale_timing import limit_of, record_shmoo, require_usual_timing, works_at_limits
from ..common.frames import record_frames

pytestmark = pytest.mark.part("tps60255")

VIN = 3.5


def easyscale_chip(dut: Driver, datasheet: Datasheet, data: int = data_byte(ENABLE, 0)) -> EasyScaleChip:
    def wake(vin: float) -> None:
        dut.power(vin)
        dut.enable()

    return EasyScaleChip(dut.bench, datasheet, "IF", dut.bus_address, data, wake)


@pytest.fixture
def chip(bench: Bench, dut: Driver, datasheet: Datasheet) -> EasyScaleChip:
    return easyscale_chip(dut, datasheet)


@pytest.mark.rows("T_START")
def test_t_start(chip: EasyScaleChip, record: Recorder) -> None:
    """The line may be high for as little as 3.5 µs before a byte."""
    chip.wake(VIN)
    record("T_START", limit_of(chip, "T_START", "min"), side="min", vin=VIN)


@pytest.mark.rows("T_EOS")
def test_t_eos(chip: EasyScaleChip, record: Recorder) -> None:
    """An end of stream may last from 3.5 to 600 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_EOS", limit_of(chip, "T_EOS", side), side=side, vin=VIN)


@pytest.mark.rows("T_H_LB")
def test_t_h_lb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 0 may be high for 3.5 to 300 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_H_LB", limit_of(chip, "T_H_LB", side), side=side, vin=VIN)


@pytest.mark.rows("T_L_LB")
def test_t_l_lb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 0 may be low from twice its high time up to 600 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_L_LB", limit_of(chip, "T_L_LB", side), side=side, vin=VIN)


@pytest.mark.rows("T_L_HB")
def test_t_l_hb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 1 may be low for 3.5 to 300 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_L_HB", limit_of(chip, "T_L_HB", side), side=side, vin=VIN)


@pytest.mark.rows("T_H_HB")
def test_t_h_hb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 1 may be high from twice its low time up to 600 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_H_HB", limit_of(chip, "T_H_HB", side), side=side, vin=VIN)


@pytest.mark.rows("T_VALACK")
def test_t_valack(chip: EasyScaleChip, record: Recorder) -> None:
    """The acknowledge starts within 3.5 µs of the last falling edge."""
    chip.wake(VIN)
    record("T_VALACK", acknowledge.delay(chip), vin=VIN)


@pytest.mark.rows("T_ACKN")
def test_t_ackn(chip: EasyScaleChip, record: Recorder) -> None:
    """The acknowledge lasts 600 to 750 µs, at any VIN from 2.7 to 6 V."""
    for vin in (VIN, 2.7, 6.0):
        chip.wake(vin)
        record("T_ACKN", acknowledge.duration(chip), vin=vin)


@pytest.mark.rows("IF_LEVELS")
@pytest.mark.needs("force:HIGH", "force:LOW")
def test_if_levels(bench: Bench, chip: EasyScaleChip, record: Recorder) -> None:
    """The bit times are specified for any high above 1.2 V and any low under 0.4 V."""
    chip.wake(VIN)
    require_usual_timing(chip)
    for rail, volts in (("HIGH", 1.2), ("LOW", 0.4)):
        bench.force(rail, volts=volts)
        chip.wake(VIN)
        check = f"a frame with a {rail.lower()} of {volts} V is acknowledged"
        record("IF_LEVELS", Reading(not chip.send().acknowledged), check=check, vin=VIN)


@pytest.mark.rows("FRAMES")
@pytest.mark.sweep("vin")
@pytest.mark.after("T_START", "T_EOS", "T_H_LB", "T_L_LB", "T_L_HB", "T_H_HB")
def test_every_address(
    chip: EasyScaleChip, dut: Driver, record: Recorder, plan: PartPlan, vin: float
) -> None:
    """The chip answers its own address, at any speed, and no other. Its state changes from VIN to VIN."""
    # Each with a byte that turns the main LEDs off, or on.
    states = {
        "lit": (lambda: dut.light("main", step=22), data_byte(ENABLE, 0)),
        "dark": (lambda: dut.light(step=22), data_byte(ENABLE, 0b11)),
        "lit in 1.5x": (lambda: dut.light("main", "sub", step=22, gear="1.5x"), data_byte(ENABLE, 0)),
    }
    names = [name for name in states if vin < 4.5 or "1.5x" not in name]
    state = names[plan.points("vin").index(vin) % len(names)]
    chip.wake(vin)
    require_usual_timing(chip)
    broken = frame_promises(chip, *states[state])
    broken["frames at the timing limits are taken"] = "" if works_at_limits(chip) else "one was not"
    record_frames(record, broken, vin=vin, state=state)


@pytest.mark.rows("FRAMES")
def test_every_code(chip: EasyScaleChip, record: Recorder) -> None:
    """Each code of each register is acknowledged."""
    chip.wake(VIN)
    require_usual_timing(chip)
    # Each register counts down, and so ends with its LEDs off or dim.
    codes = [data_byte(register, value) for register in range(4) for value in reversed(range(32))]
    record_frames(record, {"every code is acknowledged": unanswered(chip, codes)}, vin=VIN)


@pytest.mark.needs("scope:IF")
def test_easyscale_trace(chip: EasyScaleChip, record: Recorder) -> None:
    chip.wake(VIN)
    acknowledge.record_frame(chip, record)


@pytest.mark.optional("shmoo")
def test_easyscale_shmoo(chip: EasyScaleChip, record: Recorder) -> None:
    record_shmoo(chip, record, vins=(2.7, VIN, 4.2, 5.0, 6.0))
