"""The EasyScale rows."""

import pytest

from hil import Bench, Datasheet, PartPlan, Recorder
from hil.buses.easyscale import data_byte
from hil.parts.tps6116x.driver import ADDRESS, TOP_STEP, Driver

from ..common import easyscale_acknowledge as acknowledge
from ..common.easyscale_chip import EasyScaleChip
from ..common.easyscale_frames import frame_promises, unanswered
from ..common.easyscale_timing import limit_of, record_shmoo, require_usual_timing, works_at_limits
from ..common.frames import record_frames

pytestmark = pytest.mark.part("tps61160", "tps61161")

VIN = 3.6
DIM_STEP = 5


def easyscale_chip(dut: Driver, datasheet: Datasheet, step: int = DIM_STEP) -> EasyScaleChip:
    def wake(vin: float) -> None:
        dut.bench.power(vin)
        dut.start_easyscale()

    return EasyScaleChip(dut.bench, datasheet, "CTRL", ADDRESS, data_byte(0, step), wake)


@pytest.fixture
def chip(bench: Bench, dut: Driver, datasheet: Datasheet) -> EasyScaleChip:
    return easyscale_chip(dut, datasheet)


@pytest.mark.rows("T_START")
def test_t_start(chip: EasyScaleChip, record: Recorder) -> None:
    """The line may be high for as little as 2 µs before a byte."""
    chip.wake(VIN)
    record("T_START", limit_of(chip, "T_START", "min"), side="min", vin=VIN)


@pytest.mark.rows("T_EOS")
def test_t_eos(chip: EasyScaleChip, record: Recorder) -> None:
    """An end of stream may last from 2 to 360 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_EOS", limit_of(chip, "T_EOS", side), side=side, vin=VIN)


@pytest.mark.rows("T_H_LB")
def test_t_h_lb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 0 may be high for 2 to 180 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_H_LB", limit_of(chip, "T_H_LB", side), side=side, vin=VIN)


@pytest.mark.rows("T_L_LB")
def test_t_l_lb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 0 may be low from twice its high time up to 360 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_L_LB", limit_of(chip, "T_L_LB", side), side=side, vin=VIN)


@pytest.mark.rows("T_L_HB")
def test_t_l_hb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 1 may be low for 2 to 180 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_L_HB", limit_of(chip, "T_L_HB", side), side=side, vin=VIN)


@pytest.mark.rows("T_H_HB")
def test_t_h_hb(chip: EasyScaleChip, record: Recorder) -> None:
    """A 1 may be high from twice its low time up to 360 µs."""
    chip.wake(VIN)
    for side in ("min", "max"):
        record("T_H_HB", limit_of(chip, "T_H_HB", side), side=side, vin=VIN)


@pytest.mark.rows("T_VALACK")
def test_t_valack(chip: EasyScaleChip, record: Recorder) -> None:
    """The acknowledge starts within 2 µs of the last falling edge."""
    chip.wake(VIN)
    record("T_VALACK", acknowledge.delay(chip), vin=VIN)


@pytest.mark.rows("T_ACKN")
def test_t_ackn(chip: EasyScaleChip, record: Recorder) -> None:
    """The acknowledge lasts 512 µs at most."""
    chip.wake(VIN)
    record("T_ACKN", acknowledge.duration(chip), vin=VIN)


@pytest.mark.rows("VACKNL")
@pytest.mark.needs("scope:CTRL")
def test_vacknl(chip: EasyScaleChip, record: Recorder) -> None:
    """The acknowledge pulls CTRL to 0.4 V or less, against 15 kΩ to VIN."""
    chip.wake(VIN)
    record("VACKNL", acknowledge.low_level(chip), vin=VIN)


@pytest.mark.rows("FRAMES")
@pytest.mark.sweep("vin")
@pytest.mark.after("T_START", "T_EOS", "T_H_LB", "T_L_LB", "T_L_HB", "T_H_HB")
def test_every_address(
    chip: EasyScaleChip, dut: Driver, record: Recorder, plan: PartPlan, vin: float
) -> None:
    """The chip answers its own address, at any speed, and no other. Its state changes from VIN to VIN."""
    states = (("bright", TOP_STEP, DIM_STEP), ("dim", DIM_STEP, TOP_STEP), ("at step 0", 0, TOP_STEP))
    state, step, other_step = states[plan.points("vin").index(vin) % len(states)]
    chip.wake(vin)
    require_usual_timing(chip)
    broken = frame_promises(chip, lambda: dut.write(step), data_byte(0, other_step))
    broken["frames at the timing limits are taken"] = "" if works_at_limits(chip) else "one was not"
    record_frames(record, broken, vin=vin, state=state)


@pytest.mark.rows("FRAMES")
def test_every_code(chip: EasyScaleChip, record: Recorder) -> None:
    """Each step is acknowledged."""
    chip.wake(VIN)
    require_usual_timing(chip)
    codes = [data_byte(0, step) for step in range(TOP_STEP + 1)]
    record_frames(record, {"every code is acknowledged": unanswered(chip, codes)}, vin=VIN)


@pytest.mark.needs("scope:CTRL")
def test_easyscale_trace(chip: EasyScaleChip, record: Recorder) -> None:
    chip.wake(VIN)
    acknowledge.record_frame(chip, record)


@pytest.mark.optional("shmoo")
def test_easyscale_shmoo(chip: EasyScaleChip, dut: Driver, record: Recorder) -> None:
    record_shmoo(chip, record, [vin for vin in (2.7, VIN, 5.0, 12.0, 18.0) if vin <= dut.board.highest_vin])
