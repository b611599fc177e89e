"""The methods of the I2C timing rows."""

from functools import partial

import numpy as np

from hil import PrerequisiteFailed, Reading, Recorder
from hil.buses.i2c import START, STOP, TICK, Bits, I2cTiming, Step
from hil.signals import Line, Series, decode_i2c

from .demands import find_margin, printed
from .i2c_chip import STANDARD_MODE, VIO, I2cChip
from .i2c_stimuli import (
    BETWEEN_COMMANDS,
    SLOW,
    USUAL,
    require_usual_timing,
    seconds_of,
    stimulus,
    too_slow,
    works,
)
from .marks import limit_marks

_REACH = {
    "T_HIGH": 4 * TICK,
    "T_LOW": BETWEEN_COMMANDS + 6 * TICK,
    "T_HD_STA": 2 * TICK,
    "T_SU_STA": BETWEEN_COMMANDS,
    "T_HD_DAT": -12 * TICK,
    "T_SU_DAT": 0.0,
    "T_SU_STO": BETWEEN_COMMANDS,
    "T_BUF": BETWEEN_COMMANDS,
}
"""The hardest value of each row that the adapter can make."""

# Every kind of interval, and no whole address, so that each edge on the scope is the host's.
_SAMPLER: tuple[Step, ...] = (START, Bits(0b101, 3), START, Bits(1, 1), STOP, START, Bits(1, 1), STOP)
_CLOCKS: tuple[Step, ...] = (START, Bits(0b1010, 4), STOP)


def shortest(chip: I2cChip, row: str) -> Reading:
    """Shorten the interval of `row` until the chip fails, and time both sides of that on the scope.

    Raises `PrerequisiteFailed` if the chip fails for another row's sake.
    """
    at_fault = too_slow(chip)
    if at_fault and row not in at_fault:
        raise PrerequisiteFailed(*at_fault)
    others = SLOW if at_fault else USUAL
    holds, easy = partial(works, chip, row, others=others), seconds_of(row, others)
    if not at_fault and not holds(easy):
        # No other transfer depends on the pause after a STOP, or on its being seen.
        easy = seconds_of(row, SLOW)
    bracket = find_margin(holds, chip.datasheet.row(row), "min", easy, _REACH[row], TICK)
    if row == "T_BUF" and bracket.held is None and not works(chip, "T_SU_STO", USUAL.stop_setup):
        raise PrerequisiteFailed("T_SU_STO")
    if row == "T_LOW" and not at_fault and (bracket.failed or 0) >= printed(chip.datasheet.row(row), "min"):
        low = bracket.failed or 0
        _rule_out(chip, T_HD_DAT=BETWEEN_COMMANDS, T_SU_DAT=low - BETWEEN_COMMANDS)
    if row == "T_HD_DAT" and (bracket.failed or 0) < BETWEEN_COMMANDS and (bracket.held or 0) > 0:
        least = _fails_with_least_hold(chip)
        if least is not None:
            return least.beyond(">")
    return bracket.reading(lambda seconds: _interval(chip, row, stimulus(row, seconds, others)))


def fastest_clock(chip: I2cChip) -> Reading:
    """Raise the clock, high for a third of each period, until the chip stops working."""
    i2c, row = chip.bench.adapter.i2c, chip.datasheet.row("FSCL")

    def holds(frequency: float) -> bool:
        return chip.understands(frequency=frequency)

    def rate(frequency: float) -> Reading:
        scl, _ = chip.lines(lambda: i2c.raw(_CLOCKS, frequency=frequency), 16e-6 + 6 / frequency, 5000)
        if len(scl.rises) < 4:
            return Reading.failed("the scope did not see the clock")
        return 3 / Series.spans(scl, scl.rises[:1], scl.rises[3:4])[0].reading

    bracket = find_margin(holds, row, "max", STANDARD_MODE, 1.25e6, 8e3)
    if bracket.failed is not None and bracket.failed <= printed(row, "max"):
        if (at_fault := too_slow(chip)) not in ([], ["FSCL"]):
            raise PrerequisiteFailed(*at_fault)
        if not at_fault:
            # A little under what the fastest legal clock has, and still legal.
            third = 0.9 / (3 * printed(row, "max"))
            _rule_out(chip, T_HIGH=third, T_LOW=2 * third, T_HD_DAT=third, T_SU_DAT=third)
            # The adapter's own START lasts this long or more.
            _rule_out(chip, T_HD_STA=1.8e-6, T_SU_STA=1.8e-6)
    return bracket.reading(rate)


def slowest_edge(chip: I2cChip, route: str) -> Reading:
    """`route` makes an edge just slower than the limit, and with "less_slow" just faster."""
    bench, vin = chip.bench, chip.bench.vin
    speeds = [{route}, *([{route, "less_slow"}] if bench.has("less_slow") else []), set()]

    def select(speed: float) -> None:
        for name in set().union(*speeds):
            bench.route(name, name in speeds[int(speed)])
        chip.wake(vin)

    def edge(speed: float) -> Reading:
        select(speed)
        lines = chip.lines(lambda: bench.adapter.i2c.raw(_CLOCKS, frequency=STANDARD_MODE), 64e-6, 16000)
        return _quicker_edge(lines, rising=route == "slow_rise")

    select(0)
    if chip.understands():
        return edge(0).beyond(">")
    select(-1)
    require_usual_timing(chip)
    select(1)
    if chip.understands():
        return Reading.between(edge(1), edge(0))
    return edge(1).beyond("<")


def works_near_limits(chip: I2cChip) -> bool:
    """Whether the chip, as it is, takes transfers with every interval within 0.25 µs of its limit.

    The margin is for the adapter's pauses and the lines' edges, so no scope is needed. The scratch register
    changes by one step meanwhile.
    """
    near = {row: printed(chip.datasheet.row(row), "min") + 0.25e-6 for row in _REACH}
    period = 1.05 / printed(chip.datasheet.row("FSCL"), "max")
    conditions = near["T_HD_STA"], near["T_SU_STA"], near["T_SU_STO"], near["T_BUF"]
    short_high = I2cTiming(near["T_HIGH"], period - near["T_HIGH"], 0.0, near["T_SU_DAT"], *conditions)
    short_low = I2cTiming(period - near["T_LOW"], near["T_LOW"], BETWEEN_COMMANDS, None, *conditions)
    i2c = chip.bench.adapter.i2c
    value = i2c.read(chip.address, chip.scratch)
    worked = chip.takes(value ^ 1, short_high) and chip.takes(value, short_low)
    i2c.write(chip.address, chip.scratch, value)
    return worked


def record_read(chip: I2cChip, record: Recorder, frequency: float) -> None:
    """Keep the scope's trace of a register read."""
    traces = chip.capture(
        lambda: chip.bench.adapter.i2c.raw(chip.reading, frequency=frequency), 68 / frequency, 4000
    )
    marks = [mark for row in ("VIL", "VIH") for mark in limit_marks(chip.datasheet.row(row), "volts", VIO)]
    record.trace(f"I2C: a register read at {frequency / 1e3:g} kHz", traces, ["FSCL"], marks)


def _rule_out(chip: I2cChip, **intervals: float) -> None:
    """A failed stimulus had these legal `intervals` too. Raise `PrerequisiteFailed` if one alone fails."""
    rows = [row for row, seconds in intervals.items() if not works(chip, row, seconds)]
    if rows:
        raise PrerequisiteFailed(*rows)


def _fails_with_least_hold(chip: I2cChip) -> Reading | None:
    """The hold time of a transfer that fails although it is legal, if there is one.

    The adapter makes no hold between zero and 0.4 µs. But a line rises more slowly than it falls, so data
    that is let go as the clock falls has a little.
    """
    timing = I2cTiming(rising_hold=0.0)
    if chip.understands(timing):
        return None
    scl, sda = chip.lines(lambda: chip.bench.adapter.i2c.raw((START, Bits(1, 1), STOP), timing), 5e-6, 5000)
    if len(sda) < 2 or not len(scl.falls):
        return None
    hold = Series.between(scl, scl.falls[:1], sda, np.arange(1, 2)).lowest.reading
    return hold if not hold.invalid and hold > 0 else None


def _interval(chip: I2cChip, row: str, timing: I2cTiming) -> Reading:
    span = 8 * (timing.high + timing.low) + 3 * (timing.start_hold + timing.bus_free + timing.stop_setup)
    span += timing.start_setup + 5e-6
    scl, sda = chip.lines(lambda: chip.bench.adapter.i2c.raw(_SAMPLER, timing), span, 15000)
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
