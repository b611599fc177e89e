"""The output capacitor while nothing drives it: it holds its charge until its loads have taken it."""

from __future__ import annotations

from math import exp

from .stage import Stage


def run_down(stage: Stage, initial: float, seconds: float, string_open: bool, probe: float) -> float:
    """VOUT `seconds` after it was let go at `initial`, with a probe of that resistance on it."""
    volts = initial * exp(-seconds / (probe * stage.output_capacitor))
    if string_open or seconds <= 0:
        return volts
    if initial > stage.tap_knee:
        left = exp(-seconds / (stage.tap * stage.output_capacitor))
        volts = min(volts, stage.tap_knee + (initial - stage.tap_knee) * left)
    # A capacitor across junctions gives a current that falls as 1/t.
    charge, amps = stage.output_capacitor * stage.string_slope, stage.string_current(initial)
    if amps * seconds < 1e-3 * charge:
        return volts
    return min(volts, stage.string_voltage(charge / (seconds + charge / amps)))
