"""One sink at a time, with the SMU in the place of its LED; and what follows from all of them."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import sqrt
from typing import Any

from hil import Earlier, Reading, Recorder, find_threshold
from hil.parts.pump.driver import Gear, PumpDriver

from .conditions import GEARS, HEADROOM_VIN, SINK_VOLTS, VIN
from .measuring import drift, gear_now, hold, light, read_back, sink_current
from .output import limits_its_output

Point = dict[str, Any]
"""The conditions of a reading."""


def code(dut: PumpDriver, pin: str) -> Point:
    """The step or the level that a sink is set to."""
    bank = dut.bank_of(pin)
    if bank == "aux" and dut.setting.level is not None:
        return {"level": dut.setting.level}
    return {"step": dut.setting.step_of(bank)}


def point(dut: PumpDriver, pin: str) -> Point:
    return {"channel": pin, "vin": dut.bench.vin, "gear": gear_now(dut), **code(dut, pin)}


def currents_in_both_gears(
    dut: PumpDriver,
    record: Recorder,
    pin: str,
    *banks: str,
    vins: Sequence[float],
    step: int = 0,
    level: int | None = None,
) -> Iterator[tuple[Reading, Point]]:
    """The sink's current at each of `vins` in each gear, with `banks` on too. Each is recorded as I_SINK."""
    hold(dut, pin)
    for gear in GEARS:
        dut.power(VIN)
        light(dut, pin, *banks, step=step, level=level, gear=gear)
        limited = None
        for vin in sorted(vins):
            if gear == "1.5x" and vin > HEADROOM_VIN:
                limited = limits_its_output(dut) if limited is None else limited
                if not limited:
                    why = "needs a VOUT that is seen to stay within its rating in 1.5x"
                    record.left_out("I_SINK", why, channel=pin, vin=vin, gear=gear)
                    continue
            dut.power(vin)
            current, at = sink_current(dut, pin), point(dut, pin)
            record("I_SINK", current, **at, volts=SINK_VOLTS)
            yield current, at


def record_matching(record: Recorder, earlier: Earlier, row: str, pins: Sequence[str], step: int) -> None:
    """Work `row` out at each VIN and gear at which all of `pins` were read."""
    at = {"step": step, "volts": SINK_VOLTS}
    for gear in GEARS:
        vins = [earlier.values("I_SINK", "vin", channel=pin, gear=gear, **at) for pin in pins]
        for vin in sorted(set(vins[0]).intersection(*vins)):
            currents = [earlier("I_SINK", channel=pin, vin=vin, gear=gear, **at) for pin in pins]
            record(row, mismatch(currents), vin=vin, gear=gear, step=step)


def mismatch(currents: Sequence[Reading]) -> Reading:
    """The worst deviation from the mean, in %. Of two, which deviate equally, it is the first one's."""
    mean = Reading.mean(currents)
    assert mean > mean.uncertainty, "the sinks carry no current"
    lowest, highest = min(currents), max(currents)
    # Where the two ends are as far out as can be told, the sign would otherwise follow the noise.
    worst = (
        lowest
        if (mean.value - lowest.value) - (highest.value - mean.value) > highest.uncertainty / 3
        else highest
    )
    worst = currents[0] if len(currents) == 2 else worst
    # The worst reading is part of the mean, which cancels some of its error.
    found = worst.value + (worst - worst.value) * sqrt(1 - 1 / len(currents))
    # Where the deviations are as small as the noise, the worst may as well be the one on the other side.
    deviation, span = abs(worst.value - mean.value), highest.value - lowest.value
    if len(currents) > 2 and deviation < 3 * found.uncertainty and 2 * deviation - span < found.uncertainty:
        found = found.plus("choice of the worst sink", 2 * deviation)
    elif len(currents) > 2:
        found = found.plus("choice of the worst sink", max(0.0, span - 2 * deviation))
    return found.error_from(mean.value)


def full_scale(dut: PumpDriver, pin: str, volts: float) -> Iterator[tuple[Reading, Point]]:
    """The current at the top step, or at 100 % for the 80 mA sink, in each gear."""
    hold(dut, pin)
    dut.power(VIN)
    light(dut, dut.bank_of(pin), step=dut.steps[-1], level=100, gear=GEARS[0])
    for gear in GEARS:
        dut.shift(gear)
        yield sink_current(dut, pin, 0.002, volts), point(dut, pin)


def dropout(dut: PumpDriver, pin: str) -> Reading:
    """The voltage at which a sink that is on has 90 % of its current at 0.2 V. The gear must be forced."""
    regulated = sink_current(dut, pin, volts=0.2)
    assert regulated > 0.1 * dut.current_of(pin), f"{pin} sinks next to nothing at 0.2 V"

    def regulates(volts: float) -> bool:
        return sink_current(dut, pin, volts=volts) > 0.9 * regulated

    found = find_threshold(regulates, 0.2, 0.0, resolution=1e-3, near=(0.02, 0.14)).reading()
    volts = read_back(found, lambda level: dut.bench.force(pin, volts=level).level(0.5e-3))
    # Near the knee a share of the current is worth several times that share of the voltage.
    volts = volts.plus("sink current", 4 * volts.value * regulated.uncertainty / regulated.value)
    return volts.plus_within("lead resistance", regulated.value * dut.bench.rack.allowances.lead_resistance)


def dropouts(
    dut: PumpDriver, pin: str, *, step: int, level: int | None = None, other_vin: float
) -> Iterator[tuple[Reading, Point]]:
    """The `dropout` with the sink's bank on: in each gear at the table's VIN, and in 1.5x at another."""
    hold(dut, pin)
    dut.power(VIN)
    light(dut, dut.bank_of(pin), step=step, level=level, gear="1x")
    points: tuple[tuple[float, Gear], ...] = ((VIN, "1x"), (VIN, "1.5x"), (other_vin, "1.5x"))
    for vin, gear in points:
        dut.shift(gear)
        dut.power(vin)
        yield dropout(dut, pin), point(dut, pin)


def pin_range(vin: float, gear: Gear) -> tuple[float, float]:
    """The least and the most that an LED of 2.45 to 4 V leaves on its sink while that regulates."""
    vout = vin * (1.5 if gear == "1.5x" else 1.0)
    return round(max(0.2, vout - 4.3), 3), round(vout - 2.45, 3)


def record_pin_voltages(
    dut: PumpDriver, record: Recorder, pin: str, *banks: str, vins: Sequence[float], gear: Gear, **code: int
) -> None:
    """Record I_SINK at both ends of the `pin_range`, and K_PIN, its change from 0.4 V."""
    hold(dut, pin)
    dut.power(VIN)
    light(dut, pin, *banks, gear=gear, step=code["step"], level=code.get("level"))
    for vin in vins:
        dut.power(vin)
        usual, at = sink_current(dut, pin, 0.002), point(dut, pin)
        assert usual > 0.1 * dut.current_of(pin), f"{pin} sinks next to nothing"
        for volts in pin_range(vin, gear):
            current = sink_current(dut, pin, 0.002, volts)
            record("I_SINK", current, **at, volts=volts)
            record("K_PIN", current.error_from(usual), **at, volts=volts)


def changes_by_other_banks(
    dut: PumpDriver, pin: str, steps: Sequence[int]
) -> Iterator[tuple[Reading, Point]]:
    """By how many % the other banks change a sink's current, at their lowest and at their highest.

    The sink has one of `steps` in each gear. The 80 mA sink is at 100 %.
    """
    bank, top = dut.bank_of(pin), dut.steps[-1]
    hold(dut, pin)
    for gear, step in zip(GEARS, steps, strict=True):
        dut.power(HEADROOM_VIN if gear == "1x" else VIN)
        light(dut, bank, step=step, level=100, gear=gear)
        alone = sink_current(dut, pin)
        assert alone > 0.1 * dut.current_of(pin), f"{pin} sinks next to nothing"
        for others, theirs, level in (("lowest", 1, 20), ("highest", top, 100)):
            main, sub = (step if bank == name else theirs for name in ("main", "sub"))
            dut.light(*dut.banks, step=main, sub_step=sub, level=100 if bank == "aux" else level, gear=gear)
            yield sink_current(dut, pin).error_from(alone), {**point(dut, pin), "other_banks": others}


def drifts_of_sink(
    dut: PumpDriver, pin: str, seconds: float, *, step: int, level: int | None = None
) -> Iterator[tuple[Reading, Point]]:
    """How far a sink's current drifts while nothing is written: in the automatic gear, and in forced 1.5x."""
    hold(dut, pin)
    points: tuple[tuple[float, Gear], ...] = ((HEADROOM_VIN, "auto"), (VIN, "1.5x"))
    for vin, gear in points:
        dut.power(vin)
        light(dut, "main", pin, step=step, level=level, gear=gear)
        at = {**point(dut, pin), "held": seconds}
        yield drift(dut.bench, seconds, partial(dut.bench.current, pin, 1.2 * dut.current_of(pin).value)), at
