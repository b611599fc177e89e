"""I2C timing. A family's test module imports these tests, and gives them a `chip` fixture."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pytest

from hil import Bench, Bracket, Datasheet, Reading, Recorder
from hil.buses.i2c import START, STOP, TICK, Bits, Byte, I2cTiming, Step
from hil.signals import Line, Series, decode_i2c

from .demands import find_margin
from .i2c_chip import STANDARD_MODE, VIO, I2cChip
from .marks import limit_marks

_EASY = 2.5e-6
_BETWEEN_COMMANDS = 13 * TICK
"""The shortest state that ends with a change of SDA, which takes a new command."""

# For each row, the timing that gives it a value, and the hardest value that the adapter can reach.
_STIMULI: dict[str, tuple[Callable[[float], I2cTiming], float]] = {
    "T_HIGH": (lambda t: I2cTiming(high=t), 4 * TICK),
    "T_LOW": (lambda t: I2cTiming(low=t, hold=_BETWEEN_COMMANDS), _BETWEEN_COMMANDS + 6 * TICK),
    "T_HD_STA": (lambda t: I2cTiming(start_hold=t), 2 * TICK),
    "T_SU_STA": (lambda t: I2cTiming(start_setup=t), _BETWEEN_COMMANDS),
    "T_HD_DAT": (lambda t: I2cTiming(hold=t, low=3e-6 + max(t, 0)), -12 * TICK),
    "T_SU_DAT": (lambda t: I2cTiming(setup=t), 0.0),
    "T_SU_STO": (lambda t: I2cTiming(stop_setup=t), _BETWEEN_COMMANDS),
    "T_BUF": (lambda t: I2cTiming(bus_free=t), _BETWEEN_COMMANDS),
}

# Every kind of interval, and no whole address, so that each edge on the scope is the host's.
_SAMPLER: tuple[Step, ...] = (START, Bits(0b101, 3), START, Bits(1, 1), STOP, START, Bits(1, 1), STOP)
_CLOCKS: tuple[Step, ...] = (START, Bits(0b1010, 4), STOP)


@pytest.mark.rows(*_STIMULI)
def test_i2c_timing(bench: Bench, chip: I2cChip, record: Recorder, datasheet: Datasheet) -> None:
    """Shorten one interval at a time until the chip fails, and time both sides of that on the scope."""
    bench.require("scope:SCL", "scope:SDA")
    chip.prepare()
    for row, (_, hardest) in _STIMULI.items():
        bracket = find_margin(partial(_works, chip, row), datasheet.row(row), "min", _EASY, hardest, TICK)
        record(row, bracket.reading(partial(_interval, chip, row)), vin=chip.vin)


@pytest.mark.rows("FSCL")
def test_i2c_clock(bench: Bench, chip: I2cChip, record: Recorder, datasheet: Datasheet) -> None:
    """Raise the clock, high for a third of each period, until the chip stops working."""
    bench.require("scope:SCL", "scope:SDA")
    chip.prepare()
    i2c = bench.adapter.i2c

    def rate(frequency: float) -> Reading:
        scl, _ = chip.lines(lambda: i2c.raw(_CLOCKS, frequency=frequency), 16e-6 + 6 / frequency, 5000)
        if len(scl.rises) < 4:
            return Reading.failed("the scope did not see the clock")
        return 3 / Series.spans(scl, scl.rises[:1], scl.rises[3:4])[0].reading

    bracket = find_margin(
        lambda frequency: chip.understands(frequency=frequency),
        datasheet.row("FSCL"),
        "max",
        100e3,
        1.25e6,
        8e3,
    )
    record("FSCL", bracket.reading(rate), vin=chip.vin)
    traces = chip.capture(lambda: i2c.raw(chip.reading, frequency=400e3), 170e-6, 4000)
    marks = [mark for row in ("VIL", "VIH") for mark in limit_marks(datasheet.row(row), "volts", VIO)]
    record.trace("I2C: a register read at 400 kHz", traces, ["FSCL"], marks)


@pytest.mark.rows("T_R", "T_F")
def test_i2c_slow_edges(bench: Bench, chip: I2cChip, record: Recorder) -> None:
    """The board has two speeds for each edge: its own, and one just slower than the limit."""
    bench.require("scope:SCL", "scope:SDA", "slow_rise", "slow_fall")
    for row, route in (("T_R", "slow_rise"), ("T_F", "slow_fall")):

        def select(slow: float, route: str = route) -> None:
            bench.route(route, bool(slow))
            chip.prepare()

        def edge(slow: float, row: str = row) -> Reading:
            select(slow)
            lines = chip.lines(lambda: bench.adapter.i2c.raw(_CLOCKS, frequency=STANDARD_MODE), 64e-6, 16000)
            return _quicker_edge(lines, rising=row == "T_R")

        select(True)
        if chip.understands():
            bracket = Bracket(True, None, rising=True)
        else:
            select(False)
            bracket = Bracket(False, True, True) if chip.understands() else Bracket(None, False, True)
        record(row, bracket.reading(edge), vin=chip.vin)
        bench.route(route, False)


def _works(chip: I2cChip, row: str, seconds: float) -> bool:
    timing = _STIMULI[row][0](round(seconds / TICK) * TICK)
    raw, address = chip.bench.adapter.i2c.raw, Byte(chip.address << 1)
    if row == "T_BUF":
        return all(raw([START, address, STOP] * 2, timing).acks)
    if row == "T_SU_STO":
        # A chip that misses the STOP takes its clock for a bit, and acknowledges seven more as a register.
        return raw([START, address, STOP, Bits(0, 7, slot=True), STOP], timing).acks == [True, False]
    return chip.understands(timing)


def _interval(chip: I2cChip, row: str, seconds: float) -> Reading:
    timing = _STIMULI[row][0](round(seconds / TICK) * TICK)
    scl, sda = chip.lines(lambda: chip.bench.adapter.i2c.raw(_SAMPLER, timing), 75e-6, 15000)
    if row == "T_HD_DAT" and len(sda) > 2 and len(scl.falls) > 2:
        # A decoder takes data that changes before SCL falls for a START or a STOP. These two edges are data.
        return Series.between(scl, scl.falls[1:3], sda, np.arange(2, 4)).lowest.reading
    series = decode_i2c(scl, sda).timing.get(row)
    return Reading.failed(f"the scope did not see {row}") if series is None else series.lowest.reading


def _quicker_edge(lines: tuple[Line, Line], rising: bool) -> Reading:
    """The typical edge of the quicker line."""
    edges = []
    for line in lines:
        series = Series.slopes(line, line.rises if rising else line.falls)
        if not len(series):
            return Reading.failed("the scope saw no edge")
        edges.append(series[int(np.argsort(series.values)[len(series) // 2])].reading)
    return min(edges)
