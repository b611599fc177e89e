"""I2C transfers with one interval chosen, and which row is to blame when a chip takes none of them."""

from dataclasses import replace

from hil import NoAcknowledge, PrerequisiteFailed
from hil.buses.i2c import START, STOP, TICK, Bits, Byte, I2cTiming

from .i2c_chip import I2cChip

USUAL = I2cTiming()
"""Several times what fast mode asks for."""
SLOW = I2cTiming(20e-6, 40e-6, 20e-6, None, 20e-6, 20e-6, 20e-6, 20e-6)
BETWEEN_COMMANDS = 13 * TICK
"""The shortest state that ends with a change of SDA, which takes a new command."""

_FIELDS = {
    "T_HIGH": "high",
    "T_HD_STA": "start_hold",
    "T_SU_STA": "start_setup",
    "T_HD_DAT": "hold",
    "T_SU_DAT": "setup",
    "T_SU_STO": "stop_setup",
    "T_BUF": "bus_free",
    "T_LOW": "low",
}


def seconds_of(row: str, timing: I2cTiming) -> float:
    return timing.low - timing.hold if row == "T_SU_DAT" else float(getattr(timing, _FIELDS[row]))


def stimulus(row: str, seconds: float, others: I2cTiming = USUAL) -> I2cTiming:
    """`others`, with the interval of `row` at `seconds`. The clock gets no faster, since that is FSCL."""
    seconds, period = round(seconds / TICK) * TICK, others.high + others.low
    if row == "T_HIGH":
        return replace(others, high=seconds, low=max(others.low, period - seconds))
    if row == "T_LOW":
        hold = BETWEEN_COMMANDS if seconds < USUAL.low else USUAL.hold
        return replace(others, low=seconds, high=max(others.high, period - seconds), hold=hold)
    if row == "T_HD_DAT":
        return replace(others, hold=seconds, low=others.low + max(seconds, 0))
    if row == "T_SU_DAT":
        return replace(others, setup=seconds, low=max(others.low, seconds + others.hold))
    return replace(others, **{_FIELDS[row]: seconds})


def works(chip: I2cChip, row: str, seconds: float, others: I2cTiming = USUAL) -> bool:
    timing = stimulus(row, seconds, others)
    raw, address = chip.bench.adapter.i2c.raw, Byte(chip.address << 1)
    if row == "T_BUF":
        return all(raw([START, address, STOP] * 2, timing).acks)
    if row == "T_SU_STO":
        # A chip that misses the STOP takes its clock for a bit, and acknowledges seven more as a register.
        return raw([START, address, STOP, Bits(0, 7, slot=True), STOP], timing).acks == [True, False]
    return chip.understands(timing)


def too_slow(chip: I2cChip) -> list[str]:
    """The rows for which the chip needs more than the usual timing, so that no transfer works with it.

    Raises `NoAcknowledge` if none works however slow it is.
    """
    if chip.understands(USUAL):
        return []
    if not chip.understands(SLOW):
        raise NoAcknowledge("the chip takes no I2C transfer, even at 17 kHz")
    rows = [row for row in _FIELDS if not works(chip, row, seconds_of(row, USUAL), SLOW)]
    if "T_LOW" in rows and {"T_HD_DAT", "T_SU_DAT"}.intersection(rows):
        rows.remove("T_LOW")
    return rows or ["FSCL"]


def require_usual_timing(chip: I2cChip) -> None:
    """Raise `PrerequisiteFailed`, naming the rows at fault, unless transfers work with the usual timing."""
    if rows := too_slow(chip):
        raise PrerequisiteFailed(*rows)
