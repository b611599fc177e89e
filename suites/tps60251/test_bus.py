"""The I2C rows."""

from collections.abc import Callable

import pytest

from hil import Bench, Datasheet, PartPlan, Reading, Recorder
from hil.parts.tps60251.driver import ADDRESS, AUX, DM5_AS_AUX, DM5_AS_MAIN, ENABLE, MAIN, SUB, Driver

from ..common import i2c_levels, i2c_timing
from ..common.demands import printed
from ..common.frames import record_frames
from ..common.i2c_chip import VIO, I2cChip
from ..common.i2c_frames import frame_promises, wrong_bits
from ..common.i2c_stimuli import require_usual_timing

pytestmark = pytest.mark.part("tps60251")
on_the_scope = pytest.mark.needs("scope:SCL", "scope:SDA")

VIN = 3.5
HIGHEST_VIO = 5.5
DEFINED_BITS = {ENABLE: 0x7F, SUB: 0x3F, MAIN: 0x3F, AUX: 0xFF}


def i2c_chip(dut: Driver, datasheet: Datasheet) -> I2cChip:
    def wake(vin: float) -> None:
        dut.power(vin)
        dut.enable()

    return I2cChip(dut.bench, datasheet, ADDRESS, scratch=SUB, awake=(ENABLE, DM5_AS_MAIN), wake=wake)


@pytest.fixture
def chip(bench: Bench, dut: Driver, datasheet: Datasheet) -> I2cChip:
    return i2c_chip(dut, datasheet)


@pytest.mark.rows("T_HIGH")
@on_the_scope
def test_t_high(chip: I2cChip, record: Recorder) -> None:
    """The clock may be high for as little as 600 ns."""
    chip.wake(VIN)
    record("T_HIGH", i2c_timing.shortest(chip, "T_HIGH"), vin=VIN)


@pytest.mark.rows("T_LOW")
@on_the_scope
def test_t_low(chip: I2cChip, record: Recorder) -> None:
    """The clock may be low for as little as 1.3 µs."""
    chip.wake(VIN)
    record("T_LOW", i2c_timing.shortest(chip, "T_LOW"), vin=VIN)


@pytest.mark.rows("T_HD_STA")
@on_the_scope
def test_t_hd_sta(chip: I2cChip, record: Recorder) -> None:
    """The clock may fall 600 ns after a START."""
    chip.wake(VIN)
    record("T_HD_STA", i2c_timing.shortest(chip, "T_HD_STA"), vin=VIN)


@pytest.mark.rows("T_SU_STA")
@on_the_scope
def test_t_su_sta(chip: I2cChip, record: Recorder) -> None:
    """A repeated START may come 600 ns after the clock rises."""
    chip.wake(VIN)
    record("T_SU_STA", i2c_timing.shortest(chip, "T_SU_STA"), vin=VIN)


@pytest.mark.rows("T_HD_DAT")
@on_the_scope
def test_t_hd_dat(chip: I2cChip, record: Recorder) -> None:
    """Data may change as the clock falls."""
    chip.wake(VIN)
    record("T_HD_DAT", i2c_timing.shortest(chip, "T_HD_DAT"), vin=VIN)


@pytest.mark.rows("T_SU_DAT")
@on_the_scope
def test_t_su_dat(chip: I2cChip, record: Recorder) -> None:
    """Data may change until 100 ns before the clock rises."""
    chip.wake(VIN)
    record("T_SU_DAT", i2c_timing.shortest(chip, "T_SU_DAT"), vin=VIN)


@pytest.mark.rows("T_SU_STO")
@on_the_scope
def test_t_su_sto(chip: I2cChip, record: Recorder) -> None:
    """A STOP may come 600 ns after the clock rises."""
    chip.wake(VIN)
    record("T_SU_STO", i2c_timing.shortest(chip, "T_SU_STO"), vin=VIN)


@pytest.mark.rows("T_BUF")
@on_the_scope
def test_t_buf(chip: I2cChip, record: Recorder) -> None:
    """A START may come 1.3 µs after a STOP."""
    chip.wake(VIN)
    record("T_BUF", i2c_timing.shortest(chip, "T_BUF"), vin=VIN)


@pytest.mark.rows("FSCL")
@on_the_scope
def test_fscl(chip: I2cChip, record: Recorder) -> None:
    """The clock may run at up to 400 kHz."""
    chip.wake(VIN)
    record("FSCL", i2c_timing.fastest_clock(chip), vin=VIN)
    i2c_timing.record_read(chip, record, frequency=400e3)


@pytest.mark.rows("T_R")
@pytest.mark.needs("slow_rise")
@on_the_scope
def test_t_r(chip: I2cChip, record: Recorder) -> None:
    """Both lines may take 300 ns to rise."""
    chip.wake(VIN)
    record("T_R", i2c_timing.slowest_edge(chip, "slow_rise"), vin=VIN)


@pytest.mark.rows("T_F")
@pytest.mark.needs("slow_fall")
@on_the_scope
def test_t_f(chip: I2cChip, record: Recorder) -> None:
    """Both lines may take 300 ns to fall."""
    chip.wake(VIN)
    record("T_F", i2c_timing.slowest_edge(chip, "slow_fall"), vin=VIN)


@pytest.mark.rows("VIO")
@pytest.mark.needs("force:VIO")
def test_vio(chip: I2cChip, record: Recorder) -> None:
    """The bus works from 1.4 to 4.5 V."""
    chip.wake(HIGHEST_VIO)
    for side in ("min", "max"):
        record("VIO", i2c_levels.supply_limit(chip, side), side=side, vin=HIGHEST_VIO)


@pytest.mark.rows("VIH")
@pytest.mark.needs("force:HIGH", "force:LOW", "dmm:SDA")
def test_vih(chip: I2cChip, record: Recorder, plan: PartPlan) -> None:
    """87 % of VIO is a high, at both ends of the supply range."""
    for vin in sorted({min(plan.points("vin")), max(plan.points("vin"))}):
        chip.wake(vin)
        record("VIH", i2c_levels.input_level(chip, "VIH"), vin=vin)


@pytest.mark.rows("VIL")
@pytest.mark.needs("force:HIGH", "force:LOW", "dmm:SDA")
def test_vil(bench: Bench, chip: I2cChip, record: Recorder, plan: PartPlan) -> None:
    """37 % of VIO is a low, at both ends of the supply range."""
    # A revision that allows less than 1.8 V states VIL for that range.
    if printed(chip.datasheet.row("VIO"), "min") < VIO:
        bench.route("vio_low")
    for vin in sorted({min(plan.points("vin")), max(plan.points("vin"))}):
        chip.wake(vin)
        record("VIL", i2c_levels.input_level(chip, "VIL"), vin=vin)


@pytest.mark.rows("VOL")
@pytest.mark.needs("dmm:SDA|scope:SDA")
def test_vol(chip: I2cChip, record: Recorder) -> None:
    """The chip pulls SDA to 0.4 V or less against 2 mA."""
    chip.wake(VIN)
    record("VOL", i2c_levels.output_low(chip, load=2e-3), vin=VIN)


@pytest.mark.rows("FRAMES")
@pytest.mark.sweep("vin")
@pytest.mark.after("FSCL", "T_HIGH", "T_LOW", "T_HD_STA", "T_SU_STA", "T_HD_DAT", "T_SU_DAT", "T_SU_STO")
def test_every_address(chip: I2cChip, dut: Driver, record: Recorder, plan: PartPlan, vin: float) -> None:
    """The chip answers its own address, at full speed, and no other. Its state changes from VIN to VIN."""
    states: dict[str, Callable[[], object]] = {
        "lit": lambda: dut.light("main", "sub", step=22),
        "shut down": dut.shut_down,
        "dark": dut.light,
        "torch on": lambda: dut.light("aux", level=20),
    }
    state = list(states)[plan.points("vin").index(vin) % len(states)]
    chip.wake(vin)
    if not chip.understands():
        require_usual_timing(chip)
    states[state]()
    broken = frame_promises(chip, DEFINED_BITS)
    if state == "shut down":
        # The registers may be held at zero in shutdown, so no write could show.
        dut.light()
    broken["transfers near the timing limits work"] = (
        "" if i2c_timing.works_near_limits(chip) else "one failed"
    )
    record_frames(record, broken, vin=vin, state=state)


@pytest.mark.rows("REGISTERS")
def test_every_code(chip: I2cChip, dut: Driver, record: Recorder) -> None:
    """Each register keeps each of its codes, and no write changes another register."""
    chip.wake(VIN)
    if not chip.understands():
        require_usual_timing(chip)
    dut.light(step=21)
    codes = {register: list(range(mask + 1)) for register, mask in DEFINED_BITS.items()}
    # The other modes are shutdown, which may clear the registers.
    codes[ENABLE] = [code for code in codes[ENABLE] if code & 0b11 in (DM5_AS_MAIN, DM5_AS_AUX)]
    for register, bits in wrong_bits(chip, codes, DEFINED_BITS).items():
        record("REGISTERS", Reading(bits.bit_count()), register=register, check="every code reads back")


@pytest.mark.optional("shmoo")
@pytest.mark.needs("force:VIO")
def test_i2c_shmoo(chip: I2cChip, record: Recorder) -> None:
    """Every legal clock rate works at every legal VIO."""
    chip.wake(HIGHEST_VIO)
    missed = i2c_levels.record_shmoo(chip, record)
    assert not missed, f"the bus fails inside the datasheet's range: {', '.join(missed)}"
