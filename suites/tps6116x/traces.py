"""Measurements on the converter's scope traces."""

from dataclasses import replace
from math import hypot, sqrt

import numpy as np

from hil import ChipError, Reading
from hil.signals import Waveform

_BLOCK = 40e-6
_LATEST_RAMP = 1e-3
"""The longest that the filter and the loop delay a ramp."""
_RINGING = 150e6
"""In Hz: about where SW rings on a board whose overshoot matters."""


def smoothed(trace: Waveform, block: float = _BLOCK) -> Waveform:
    """The median of each `block` of seconds, which leaves out the converter's ripple and spikes."""
    size = max(1, round(block / trace.interval))
    blocks = np.sort(trace.volts[: len(trace.volts) // size * size].reshape(-1, size), axis=1)
    # The mean of the middle half keeps what noise has dithered between two codes.
    volts = blocks[:, size // 4 : size - size // 4].mean(axis=1)
    start = trace.start + (size - 1) / 2 * trace.interval
    noise = hypot(trace.noise, trace.resolution) / sqrt(size)
    return replace(trace, start=start, interval=size * trace.interval, volts=volts, noise=noise)


def _ends(trace: Waveform) -> tuple[float, float]:
    """The level before the trigger, and that of the last quarter."""
    before, after = trace.between(trace.start, -_BLOCK), trace.between(0.75 * trace.end, trace.end)
    return float(before.volts.mean()), float(after.volts.mean())


def _swing(trace: Waveform) -> tuple[float, float]:
    initial, final = _ends(trace)
    if abs(final - initial) < 20 * trace.resolution:
        raise ChipError(f"FB moved by only {abs(final - initial) * 1e3:.0f} mV")
    return initial, final - initial


def ramp_time(trace: Waveform) -> Reading:
    """The time that a ramp would take for its whole swing, at the slope of its upper middle.

    The swing runs from the level before the trigger to that at the end, so gain and offset errors drop out.
    """
    trace = smoothed(trace)
    initial, swing = _swing(trace)
    shares = (trace.volts - initial) / swing
    for lower, upper in ((0.45, 0.85), (0.78, 0.92)):
        first, last = int(np.argmax(shares > lower)), int(np.argmax(shares > upper))
        if trace.times[last] < _LATEST_RAMP:
            return Reading.between(Reading(0), Reading(float(trace.times[last]) / upper)).in_unit("s")
        if last - first < 3:
            continue
        slope, offset = np.polyfit(trace.times[first:last], shares[first:last], 1)
        # FB that had to wait for COMP rises faster than the reference, on a line that starts late.
        if -offset / slope < _LATEST_RAMP:
            # A code of the converter's nonlinearity, over the part that was fitted.
            code = trace.resolution / abs((upper - lower) * swing * slope)
            return Reading.within(1 / slope, code, "scope linearity", "s")
    return Reading.inconclusive("FB catches up with the soft start too late to show its slope")


def mean_delay(trace: Waveform) -> Reading:
    """How long after the trigger a step has happened, on average: the sum of all its time constants."""
    trace = smoothed(trace)
    initial, swing = _swing(trace)
    moving = trace.between(-_BLOCK, 0.6 * trace.end)
    left = 1 - (moving.volts - initial) / swing
    delay = moving.start - moving.interval / 2 + float(left.sum()) * moving.interval
    noise = 2 * trace.noise / abs(swing) * moving.interval * sqrt(3.4 * len(left))
    return Reading.of(delay, {"scope noise": noise}, "s").plus_within(
        "scope linearity", delay * trace.resolution / abs(swing)
    )


def excursion(trace: Waveform) -> Reading:
    """How far a step strays outside the range between its two levels."""
    trace = smoothed(trace)
    low, high = sorted(_ends(trace))
    strayed = max(0.0, float(trace.volts.max()) - high, low - float(trace.volts.min()))
    reading = Reading.of(strayed, {"scope noise": 4 * trace.noise + trace.resolution}, "V")
    reading = reading.plus_within("scope level", strayed * 0.03)
    return reading.beyond(">") if trace.volts.max() >= trace.window[1] else reading


def on_time(trace: Waveform, high: float) -> Reading:
    """The first low pulse of SW from the level `high`, from where its fall begins to where its rise does.

    Each edge is followed back to its start, since the load's capacitance slows the rise and not the fall.
    """

    def begins(near: float, far: float, rising: bool, after: float) -> Reading:
        times = [trace.crossings(share * high, rising) for share in (near, far)]
        first, second = (next((float(time) for time in some if time > after), None) for some in times)
        if first is None or second is None:
            return Reading.failed("SW shows no whole pulse")
        start = Reading.within(2 * first - second, trace.interval, "scope timing", "s")
        return start.plus_within("edge shape", (second - first) / 2)

    fall = begins(0.8, 0.6, False, -np.inf)
    return begins(0.2, 0.4, True, fall.value) - fall if not fall.invalid else fall


def low_share(trace: Waveform) -> Reading:
    """The share of the time that a train of many pulses spends in the lower half of its swing."""
    low, high = np.quantile(trace.volts, (0.25, 0.99))
    if high - low < 6 * hypot(trace.noise, trace.resolution):
        return Reading.inconclusive("SW swings too little to time the switch")
    below = trace.volts < (low + high) / 2
    falls = np.flatnonzero(~below[:-1] & below[1:])
    if len(falls) < 3:
        return Reading.inconclusive("SW shows too few pulses to time the switch")
    share = float(below[falls[0] : falls[-1]].mean())
    edge = hypot(trace.interval / 2, trace.rise_time / 2.2)
    return Reading.within(
        share, edge * len(falls) / (trace.interval * (falls[-1] - falls[0])), "scope timing"
    )


def overshoot(trace: Waveform, level: float) -> float:
    """The most by which SW may ring above the level that it then keeps, once it has risen through `level`.

    Cycles are averaged against noise, and what is seen is scaled up by what the scope's bandwidth takes off.
    """
    offsets = np.arange(0, 120e-9, trace.interval)
    rises = [time for time in trace.crossings(level, True) if time + offsets[-1] < trace.end]
    if not rises:
        raise ChipError("SW does not rise to VOUT")
    cycle = np.mean([np.interp(time + offsets, trace.times, trace.volts) for time in rises], axis=0)
    fallen = np.flatnonzero((cycle < level) & (offsets > 5e-9))
    high = cycle[: fallen[0]] if len(fallen) else cycle
    # The top lasts longer than the ringing and the two edges together.
    kept = float(np.quantile(high, 0.6))
    return (float(high.max()) - kept) * hypot(1, _RINGING * trace.rise_time / 0.35)


def ramp_peak(trace: Waveform, zero: Waveform) -> Reading:
    """The top of a repeating triangle, above a trace of nothing with the same settings."""
    # A ramp spends equal time at each level, so two quantiles point to its top where noise hides it.
    ordered = np.sort(trace.volts)
    tenth = len(ordered) // 10
    lower, upper = ordered[-3 * tenth : -2 * tenth].mean(), ordered[-2 * tenth : -tenth].mean()
    peak = float(upper + 1.5 * (upper - lower) - zero.volts.mean())
    reading = Reading.within(peak, hypot(trace.gain_error, trace.resolution), "scope level")
    reading = reading.plus_within("probe gain", peak * trace.probe_error)
    return reading.beyond(">") if ordered[-1] >= trace.window[1] else reading


def two_plateaus(trace: Waveform, least: float) -> tuple[float, Reading]:
    """When a ripple's mean first passes `least`, and how much later it steps up as far again, or 0."""
    slow = smoothed(trace)
    zero = _ends(slow)[0]
    if not (slow.volts > zero + least).any():
        raise ChipError("the inductor carries no current")
    onset = slow.start + int(np.argmax(slow.volts > zero + least)) * slow.interval
    running = slow.between(onset + slow.interval / 2, slow.end)
    volts = running.volts
    index = int(np.argmin(np.cumsum(volts - volts.mean())[:-1])) + 1
    if volts[index:].mean() - volts[:index].mean() < least:
        return onset, Reading.within(0, slow.interval, "scope timing", "s")
    lasted = running.start + index * slow.interval - onset
    return onset, Reading.within(lasted, 1.5 * slow.interval, "scope timing", "s")
