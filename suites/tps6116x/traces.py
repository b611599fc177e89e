"""Measurements on the converter's scope traces."""

import numpy as np

from hil import ChipError, Reading
from hil.signals import Waveform


def rise_between(trace: Waveform, lower: float, upper: float) -> Reading:
    """The time that a slow rise takes from one share of its swing to another.

    The swing runs from the level before the trigger to that at the end, so gain and offset errors drop out.
    """
    initial = float(trace.between(trace.start, 0).mean())
    swing = float(trace.between(0.9 * trace.end, trace.end).mean()) - initial
    if swing < 20 * trace.resolution:
        raise ChipError(f"FB rose by only {swing * 1e3:.0f} mV")

    def reaching(level: float) -> Reading:
        # The time spent below a level is the time at which it is passed, whatever the noise.
        reach = 4 * trace.resolution
        early, at, late = (
            trace.interval * np.count_nonzero(trace.volts < level + offset) for offset in (-reach, 0, reach)
        )
        one_code = (late - early) / 8
        return Reading.within(at, one_code + trace.interval / 2)

    return reaching(initial + upper * swing) - reaching(initial + lower * swing)


def on_time(trace: Waveform, vin: float) -> Reading:
    """The first low pulse of SW, timed near its bottom, where the load has had no time to slow an edge."""
    fall = trace.edge(0.2 * vin, rising=False)
    return trace.edge(0.2 * vin, rising=True, after=fall.value) - fall


def ramp_peak(trace: Waveform, zero: Waveform) -> Reading:
    """The top of a repeating triangle, above a trace of nothing with the same settings."""
    # A ramp spends equal time at each level, so two quantiles point to its top where noise hides it.
    ordered = np.sort(trace.volts)
    tenth = len(ordered) // 10
    lower, upper = ordered[-3 * tenth : -2 * tenth].mean(), ordered[-2 * tenth : -tenth].mean()
    peak = upper + 1.5 * (upper - lower) - zero.volts.mean()
    reading = Reading.within(float(peak), trace.gain_error) + Reading.within(0, trace.resolution)
    return reading.beyond(">") if ordered[-1] >= trace.window[1] else reading


def step_up(trace: Waveform, least: float, period: float) -> Reading:
    """When the mean of a ripple of that `period` steps up by `least` or more; 0 if it never does."""
    volts = trace.volts
    index = int(np.argmin(np.cumsum(volts - volts.mean())[:-1])) + 1
    if volts[index:].mean() - volts[:index].mean() < least:
        return Reading.within(0, trace.interval)
    return Reading.within(trace.start + index * trace.interval, period + trace.interval)
