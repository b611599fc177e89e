"""The methods of the I2C level rows."""

from collections.abc import Sequence

from hil import Axis, Force, NoAcknowledge, Reading, Recorder
from hil.buses.i2c import I2C_PULL_UP, SHIFTER_RANGE, START, STOP, Bits, shifter_load

from .demands import find_margin, printed
from .i2c_chip import VIO, I2cChip
from .i2c_stimuli import require_usual_timing
from .wiring import confirm_route

_LOWEST_VIO = 0.7
_DRIVER_DROP = 15e-3
"""Between a rail and the line: the buffer's resistor and the switch."""
_RAIL_LIMIT = 15e-3
_SHMOO_RATES = (100e3, 250e3, 400e3, 500e3, 625e3, 715e3, 800e3, 1e6)
_SHMOO_VIO = (0.9, 1.1, 1.4, 1.8, 3.3, 4.5)


def supply_limit(chip: I2cChip, side: str) -> Reading:
    """Move VIO, and the lines with it, until the chip stops working. It never exceeds VIN."""
    lowest, highest = _vio_range(chip)
    hardest, resolution = (lowest, 20e-3) if side == "min" else (highest, 50e-3)
    return _level_limit(chip, _take_rail(chip, "VIO", VIO), "VIO", side, (2.5, VIO, 3.5), hardest, resolution)


def input_level(chip: I2cChip, row: str) -> Reading:
    """Lower the lines' high rail for VIH, or raise their low one for VIL, with VIO steady. A share of VIO."""
    bench, vin = chip.bench, chip.bench.vin
    rail, side, easy, hardest = ("HIGH", "min", 1.0, 0.3) if row == "VIH" else ("LOW", "max", 0.0, 0.75)
    bench.release()
    chip.wake(vin)
    bench.adapter.i2c.recover()
    vio = bench.voltage("SDA", VIO, 1e-3)
    confirm_route("dmm:SDA", vio > _LOWEST_VIO)
    force = _take_rail(chip, rail, easy * float(vio))
    level = _level_limit(chip, force, row, side, [easy], hardest, 0.008, float(vio))
    return level.plus_within("line driver", _DRIVER_DROP) / vio


def output_low(chip: I2cChip, load: float) -> Reading:
    """SDA while the chip acknowledges, with the clock stopped. The drop is scaled to `load` amps."""
    bench, i2c = chip.bench, chip.bench.adapter.i2c
    by_smu = bench.board.build == "relay"
    bench.require(*(("force:VIO", "dmm:SDA") if by_smu else ("scope:SDA",)))
    if not i2c.probe(chip.address):
        require_usual_timing(chip)
        raise NoAcknowledge(f"nothing acknowledged the I2C address {chip.address:#04x}")
    low, carried = _low_on_dmm(chip, load) if by_smu else _low_on_scope(chip)
    i2c.raw([Bits(0, 0, slot=True), STOP])
    # A switch that is far from closed is no resistor.
    return low * load / carried if low < 1.0 else low


def record_shmoo(chip: I2cChip, record: Recorder) -> list[str]:
    """Map the clock rate against VIO. Returns the points inside the datasheet's range that fail."""
    lowest_here, _ = _vio_range(chip)
    levels = [volts for volts in _SHMOO_VIO if volts >= lowest_here]
    vio = _take_rail(chip, "VIO", VIO)
    rates = [chip.bench.adapter.i2c.clock_rate(rate) for rate in _SHMOO_RATES]
    passed = []
    for volts in levels:
        vio.volts(volts, _RAIL_LIMIT)
        passed.append([chip.understands(frequency=rate) for rate in rates])
    fastest = printed(chip.datasheet.row("FSCL"), "max")
    lowest, highest = (printed(chip.datasheet.row("VIO"), side) for side in ("min", "max"))
    record.shmoo(
        "I2C speed against VIO",
        x=Axis("Clock", "Hz", rates),
        y=Axis("VIO", "V", levels),
        passed=passed,
        marks=[
            {"label": "FSCL max", "axis": "x", "value": fastest},
            {"label": "VIO min", "axis": "y", "value": lowest},
            {"label": "VIO max", "axis": "y", "value": highest},
        ],
    )
    return [
        f"{rate / 1e3:.0f} kHz at {volts:g} V"
        for volts, results in zip(levels, passed, strict=True)
        for rate, result in zip(rates, results, strict=True)
        if not result and round(rate) <= fastest and lowest <= volts <= highest
    ]


def _vio_range(chip: I2cChip) -> tuple[float, float]:
    """Outside it, the board would fail before the chip."""
    lowest, highest = SHIFTER_RANGE if chip.bench.board.build == "plain" else (_LOWEST_VIO, chip.bench.vin)
    return lowest, min(highest, chip.bench.vin)


def _take_rail(chip: I2cChip, rail: str, volts: float) -> Force:
    vin = chip.bench.vin
    force = chip.bench.force(rail, volts=volts, limit=_RAIL_LIMIT)
    chip.wake(vin)
    return force


def _level_limit(
    chip: I2cChip,
    rail: Force,
    row: str,
    side: str,
    easy: Sequence[float],
    hardest: float,
    resolution: float,
    scale: float = 1.0,
) -> Reading:
    """Where the chip stops working, from the first `easy` level that works. Levels are times `scale`."""
    levels: dict[float, Reading] = {}

    def works(multiple: float) -> bool:
        rail.volts(multiple * scale, _RAIL_LIMIT)
        levels[multiple] = rail.level(resolution * scale / 10)
        return chip.understands()

    start = next(filter(works, easy), None)
    if start is None:
        require_usual_timing(chip)
        raise NoAcknowledge(f"the chip takes no I2C transfer at any level that was tried for {row}")
    bracket = find_margin(works, chip.datasheet.row(row), side, start, hardest, resolution)
    return bracket.reading(levels.__getitem__)


def _low_on_dmm(chip: I2cChip, load: float) -> tuple[Reading, Reading]:
    """Set VIO so that the pull-up carries `load`. Returns the level, and the current as it came out."""
    bench, across = chip.bench, load * I2C_PULL_UP
    vio = _take_rail(chip, "VIO", across)
    bench.adapter.i2c.recover()
    confirm_route("dmm:SDA", bench.voltage("SDA", across, 10e-3) > 0.9 * across)
    bench.adapter.i2c.raw([START, Bits(chip.address << 1, 8)])
    for _ in range(2):
        vio.volts(min(bench.vin, across + float(bench.voltage("SDA", 0.4, 1e-3))), _RAIL_LIMIT)
    low = bench.voltage("SDA", 0.4, 1e-3)
    return low, (vio.level(2e-3) - low) / Reading.within(I2C_PULL_UP, I2C_PULL_UP / 100)


def _low_on_scope(chip: I2cChip) -> tuple[Reading, Reading]:
    """The plain board's two pull-ups draw a little more than the row's load."""
    i2c = chip.bench.adapter.i2c
    traces = chip.bench.capture(
        {"SDA": (-0.2, 1.4)},
        span=400e-6,
        trigger="SDA",
        level=0.9,
        rising=False,
        before=0.04,
        stimulus=lambda: i2c.raw([START, Bits(chip.address << 1, 8)], frequency=100e3),
    )
    low = traces["SDA"].between(150e-6, 350e-6).mean()
    return low, shifter_load(float(low))
