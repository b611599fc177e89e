"""Frequency and duty of a PWM line."""

from dataclasses import dataclass

import numpy as np

from hil.signals.edges import Indices, Line
from hil.signals.timing import Series, Timing, seen
from hil.spec.reading import Reading


@dataclass(frozen=True)
class Pwm:
    periods: int
    """Whole periods, from rise to rise."""
    frequency: Reading
    duty: Reading
    """The share of those periods that the line is high, in percent."""
    timing: Timing


def decode_pwm(line: Line, without_pauses: bool = False) -> Pwm:
    """Times are taken at the middle of the edges. Without a whole period the readings are invalid.

    `without_pauses` leaves out the periods that are unlike both of their neighbours.
    """
    rises = line.rises[:-1]
    if not len(rises):
        none = Reading.failed("no whole PWM period on the trace")
        return Pwm(0, none, none, {})
    if without_pauses:
        rises = _repeated(line, rises)
    periods, highs = Series.spans(line, rises, rises + 2), Series.spans(line, rises, rises + 1)
    apart = np.diff(rises) > 2
    runs = Series.spans(line, rises[np.r_[True, apart]], rises[np.r_[apart, True]] + 2)
    whole = Reading(float(np.sum(runs.values)), float(np.sum(runs.uncertainties)))
    # A sampler in step with the PWM errs alike in every period, so the error does not average out.
    high = Reading(float(np.sum(highs.values)), float(np.sum(highs.uncertainties)))
    duties = highs.over(periods)
    timing = seen(
        FREQUENCY=periods.rates(),
        DUTY=Series(100 * duties.values, 100 * duties.uncertainties, duties.at),
        HIGH=highs,
        LOW=Series.spans(line, rises + 1, rises + 2),
    )
    return Pwm(len(rises), len(rises) / whole, high / whole * 100, timing)


def _repeated(line: Line, rises: Indices) -> Indices:
    """The `rises` whose period is much like the one before or after it, or all if there are none."""
    periods = np.maximum(line.times[rises + 2] - line.times[rises], 1e-15)
    duties = (line.times[rises + 1] - line.times[rises]) / periods
    alike = (np.abs(np.diff(np.log(periods))) < np.log(1.5)) & (np.abs(np.diff(duties)) < 0.5)
    return rises[np.r_[False, alike] | np.r_[alike, False]] if alike.any() else rises
