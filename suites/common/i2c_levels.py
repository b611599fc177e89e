"""I2C levels. A family's test module imports these tests, and gives them a `chip` fixture."""

from collections.abc import Callable

import pytest

from hil import Axis, Bench, Datasheet, Force, PartPlan, Reading, Recorder
from hil.buses.i2c import I2C_PULL_UP, START, STOP, Bits

from .demands import find_margin, printed
from .i2c_chip import VIO, I2cChip
from .wiring import confirm_route

_LOWEST_VIO = 0.7
_VOL_LOAD = 2e-3
_SHMOO_RATES = (100e3, 250e3, 400e3, 500e3, 625e3, 715e3, 800e3, 1e6)
_SHMOO_VIO = (0.9, 1.1, 1.4, 1.8, 3.3, 4.5)


@pytest.mark.rows("VIO")
def test_i2c_supply(bench: Bench, chip: I2cChip, record: Recorder, datasheet: Datasheet) -> None:
    """Move VIO, and the lines with it, until the chip stops working. It never exceeds VIN."""
    vin = chip.highest_vin
    works, level = _probes(chip, _take_rail(chip, "VIO", VIO, vin), 1.0)
    for side, hardest in (("min", _LOWEST_VIO), ("max", vin)):
        bracket = find_margin(
            works, datasheet.row("VIO"), side, 2.5, hardest, 20e-3 if side == "min" else 50e-3
        )
        record("VIO", bracket.reading(level), side=side, vin=vin)


@pytest.mark.rows("VIH", "VIL")
def test_i2c_input_levels(
    bench: Bench, chip: I2cChip, record: Recorder, datasheet: Datasheet, plan: PartPlan
) -> None:
    """Lower the lines' high rail, or raise their low one, with VIO steady. The rows are shares of VIO."""
    # A revision that allows less than 1.8 V states VIL for that range.
    reduced = printed(datasheet.row("VIO"), "min") < VIO
    bench.require("force:HIGH", "force:LOW", "dmm:SDA", *["vio_low"] * reduced)
    for row, rail, side, easy, hardest in (
        ("VIH", "HIGH", "min", 1.0, 0.3),
        ("VIL", "LOW", "max", 0.0, 0.75),
    ):
        bench.release()
        if row == "VIL" and reduced:
            bench.route("vio_low")
        chip.prepare()
        bench.adapter.i2c.recover()
        vio = bench.voltage("SDA", VIO, 1e-3)
        confirm_route("dmm:SDA", vio > _LOWEST_VIO)
        works, level = _probes(chip, _take_rail(chip, rail, easy * float(vio), chip.vin), float(vio))
        for vin in sorted({min(plan.points("vin")), max(plan.points("vin"))}):
            chip.prepare(vin)
            bracket = find_margin(works, datasheet.row(row), side, easy, hardest, 0.008)
            record(row, bracket.reading(level) / vio, vin=vin)


@pytest.mark.rows("VOL")
def test_i2c_output_level(bench: Bench, chip: I2cChip, record: Recorder) -> None:
    """Stop the clock while the chip acknowledges, and set VIO so that the pull-up carries the row's load."""
    bench.require("force:VIO", "dmm:SDA")
    across = _VOL_LOAD * I2C_PULL_UP
    vio = _take_rail(chip, "VIO", across, chip.vin)
    bench.adapter.i2c.recover()
    confirm_route("dmm:SDA", bench.voltage("SDA", across, 10e-3) > 0.9 * across)
    bench.adapter.i2c.raw([START, Bits(chip.address << 1, 8)])
    for _ in range(2):
        vio.volts(min(chip.vin, across + float(bench.voltage("SDA", 0.4, 1e-3))))
    low = bench.voltage("SDA", 0.4, 1e-3)
    bench.adapter.i2c.raw([Bits(0, 0, slot=True), STOP])
    load = (vio.level() - low) / Reading.within(I2C_PULL_UP, I2C_PULL_UP / 100)
    # What is left of the load's error scales the drop across the chip's switch.
    record("VOL", low * _VOL_LOAD / load if low < across / 2 else low, vin=chip.vin)


@pytest.mark.optional("shmoo")
def test_i2c_shmoo(bench: Bench, chip: I2cChip, record: Recorder, datasheet: Datasheet) -> None:
    vio = _take_rail(chip, "VIO", VIO, chip.highest_vin)
    rates = [bench.adapter.i2c.clock_rate(rate) for rate in _SHMOO_RATES]
    passed = []
    for volts in _SHMOO_VIO:
        vio.volts(volts)
        passed.append([chip.understands(frequency=rate) for rate in rates])
    fastest = printed(datasheet.row("FSCL"), "max")
    lowest, highest = (printed(datasheet.row("VIO"), side) for side in ("min", "max"))
    record.shmoo(
        "I2C speed against VIO",
        x=Axis("Clock", "Hz", rates),
        y=Axis("VIO", "V", _SHMOO_VIO),
        passed=passed,
        marks=[
            {"label": "FSCL max", "axis": "x", "value": fastest},
            {"label": "VIO min", "axis": "y", "value": lowest},
            {"label": "VIO max", "axis": "y", "value": highest},
        ],
    )
    missed = [
        f"{rate / 1e3:.0f} kHz at {volts:g} V"
        for volts, results in zip(_SHMOO_VIO, passed, strict=True)
        for rate, result in zip(rates, results, strict=True)
        if not result and round(rate) <= fastest and lowest <= volts <= highest
    ]
    assert not missed, f"the bus fails inside the datasheet's range: {', '.join(missed)}"


def _take_rail(chip: I2cChip, rail: str, volts: float, vin: float) -> Force:
    chip.bench.require(f"force:{rail}")
    chip.bench.power(vin)
    force = chip.bench.force(rail, volts=volts)
    chip.prepare(vin)
    return force


def _probes(
    chip: I2cChip, rail: Force, scale: float
) -> tuple[Callable[[float], bool], Callable[[float], Reading]]:
    """Whether the chip works with the rail at some multiple of `scale` volts, and the true level of each."""
    levels: dict[float, Reading] = {}

    def works(multiple: float) -> bool:
        rail.volts(multiple * scale)
        levels[multiple] = rail.level()
        return chip.understands()

    return works, levels.__getitem__
