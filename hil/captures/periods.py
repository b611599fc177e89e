"""Infers a sample period from times that were rounded. In doubt it is too long, never too short."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hil.signals.waveform import Samples

_MOST_GAPS = 300
_MOST_RANGES = 200_000


def gaps(ticks: ArrayLike, known: ArrayLike = ()) -> Samples:
    """The shortest different times from each of `ticks` to the next three, with those `known` already."""
    at = np.asarray(ticks)
    found = np.unique(np.concatenate([known, *(np.rint(at[lag:] - at[:-lag]) for lag in (1, 2, 3))]))
    return np.asarray(found[found > 0][:_MOST_GAPS], dtype=np.float64)


def grid(steps: ArrayLike) -> float:
    """The longest period of which all `steps` are multiples, if they join times rounded to whole numbers."""
    known = np.unique(np.minimum(np.rint(steps), 2**53).astype(np.int64))
    known = known[known > 0][:_MOST_GAPS]
    if not len(known):
        return 1.0
    common = int(np.gcd.reduce(known))
    # A period such as 41.67 leaves no common divisor. Only halves that round apart put a step off by a whole
    # 1, and allowing for those would let any steps fit a short period.
    spans = _longest_fit(known, 1.000001, 6), _longest_fit(known, 0.99, 2.4 if common == 1 else 3)
    low, high = max(spans, key=lambda span: span[1])
    return float(common) if low <= common else roundest(low, high)


def _longest_fit(steps: ArrayLike, error: float, shortest: float) -> tuple[float, float]:
    """The range of the longest periods that have a multiple within `error` of each step."""
    first, *others = np.asarray(steps).tolist()
    counts = np.arange(1.0, min((first + error) / shortest, _MOST_RANGES))
    low, high = np.maximum((first - error) / counts, shortest), (first + error) / counts
    for step in others:
        if not len(low):
            break
        fewest, most = np.ceil((step - error) / high), np.floor((step + error) / low)
        ways = np.maximum(most - fewest + 1, 0).astype(np.intp)
        if ways.sum() > _MOST_RANGES:
            continue
        # A range splits into one for each multiple that fits, still from the longest period down.
        multiples = np.repeat(fewest - np.cumsum(ways) + ways, ways) + np.arange(ways.sum())
        low = np.maximum(np.repeat(low, ways), (step - error) / multiples)
        high = np.minimum(np.repeat(high, ways), (step + error) / multiples)
    return (float(low[0]), float(high[0])) if len(low) else (0.0, 0.0)


def roundest(low: float, high: float) -> float:
    """The period in this range that an instrument would have: a round one, or that of a round rate."""
    middle = (low + high) / 2
    for digits in range(4) if high < 1.01 * low else ():
        for period in (float(f"{middle:.{digits}e}"), 1 / float(f"{1 / middle:.{digits}e}")):
            if low <= period <= high:
                return period
    return high


def decades(values: Samples) -> Samples:
    """The power of ten of each value's first digit. A zero counts with the smallest of the others."""
    size = np.abs(values)
    return np.asarray(np.floor(np.log10(np.where(size > 0, size, size[size > 0].min(initial=1))) + 1e-12))


def last_digits(values: Samples) -> Samples:
    """What the last digit of each value is worth, if those of a decade were rounded to as many digits."""
    powers, worth = decades(values), np.zeros(len(values))
    for power in np.unique(powers).tolist():
        own = powers == power
        for digits in range(13):
            scaled = values[own] * 10.0 ** (digits - power)
            if np.abs(scaled - np.rint(scaled)).max() < 10.0 ** (digits - 14):
                break
        worth[own] = 10.0 ** (power - digits)
    return worth


class Even(NamedTuple):
    """The periods at which evenly spaced samples could have been given their times."""

    shortest: float
    longest: float
    origin: Callable[[float], float]
    """The time of sample 0 at one of these periods."""


def even_fit(numbers: Samples, times: Samples, errors: Samples) -> Even | None:
    """None unless the samples with these `numbers` can be evenly spaced, within the times' `errors`."""
    early, late = times - times[0] - errors, times - times[0] + errors

    def origins(period: float) -> tuple[float, float]:
        return float((early - numbers * period).max()), float((late - numbers * period).min())

    def misfit(period: float) -> float:
        return float(np.subtract(*origins(period)))

    def border(inside: float, outside: float) -> float:
        for _ in range(50):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if misfit(middle) <= 0 else (inside, middle)
        return inside

    low, high = 0.0, float(late[-1] - early[0]) / numbers[-1]
    limit = high
    # The misfit has one valley, so each round can drop a third of the range.
    for _ in range(75):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        low, high = (low, right) if misfit(left) < misfit(right) else (left, high)
    if misfit(low) > 0:
        return None
    return Even(border(low, 0.0), border(low, limit), lambda period: times[0] + sum(origins(period)) / 2)
