"""Readings that are taken more than once: until they stop moving, or to learn their scatter."""

from __future__ import annotations

from collections.abc import Callable
from math import sqrt
from statistics import stdev

from hil.clock import Clock
from hil.spec.reading import Reading

_SHRINKING = 0.6
"""With time doubling, each change of a 1/t tail is half the one before; that of an RC curve is soon less."""
_STUDENT = (12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26)
"""For 95 %, from one degree of freedom up."""


def settle(
    measure: Callable[[], Reading], within: float, clock: Clock, at_least: float, timeout: float
) -> Reading:
    if not (within > 0 and 0 < at_least <= timeout):
        raise ValueError("settling needs `within` above zero, and `at_least` from above zero to `timeout`")
    start = clock.now()
    latest, change = measure(), None
    while True:
        clock.sleep(max(at_least / 4, clock.now() - start))
        previous, earlier, latest = latest, change, measure()
        change = None if previous.invalid or latest.invalid else latest.value - previous.value
        watched = clock.now() - start
        if change is not None and earlier is not None and watched >= at_least:
            # A slow curve moves little at first, but further in each longer interval.
            dying = abs(change) <= max(_SHRINKING * abs(earlier), within / 50) or change * earlier < 0
            tolerance = max(within, latest.uncertainty)
            if (
                dying
                and abs(change) <= tolerance
                and (change * earlier >= 0 or abs(earlier) <= 2 * tolerance)
            ):
                return latest.plus_within("settling", change)
        if watched >= timeout:
            if latest.invalid:
                return latest
            moved = "" if change is None else f": it went from {previous.value:.4g} to {latest.value:.4g}"
            return Reading.inconclusive(f"the reading does not settle within {timeout:g} s{moved}")


def repeat(measure: Callable[[], Reading], times: int) -> Reading:
    if times < 2:
        raise ValueError(f"scatter needs two readings or more, not {times}")
    readings = [measure() for _ in range(times)]
    if unusable := [reading for reading in readings if reading.invalid or reading.bound]:
        return unusable[0]
    scatter = stdev(reading.value for reading in readings) / sqrt(times)
    return Reading.mean(readings).plus("repeatability", _STUDENT[min(times - 2, len(_STUDENT) - 1)] * scatter)
