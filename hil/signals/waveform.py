"""A scope trace, and measurements on it that carry the scope's uncertainty."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil, hypot, sqrt

import numpy as np
from numpy.typing import NDArray

from hil.errors import InvalidMeasurement
from hil.spec.reading import Reading

Samples = NDArray[np.float64]

_EQUAL_PERIODS = 0.04
"""How far a period may be from the usual one, as a share of it."""
_RINGING = (0.0, 0.02, 0.05)
"""Shares of a period. Ringing passes a level again and again, but stays beyond it for less than these."""


@dataclass(frozen=True)
class Waveform:
    """Evenly spaced samples. The errors are the data sheet's ± limits."""

    start: float
    interval: float
    volts: Samples
    resolution: float = 0.0
    """Volts per code."""
    gain_error: float = 0.0
    """The limit in volts on the error of a difference across the whole screen."""
    offset_error: float = 0.0
    """The further limit in volts on the error of a level."""
    timebase_error: float = 0.0
    """Relative."""
    window: tuple[float, float] = (-np.inf, np.inf)
    """The lowest and highest voltage that the converter tells apart. Samples at these are clipped."""
    rise_time: float = 0.0
    """Of the scope with its probe, from 10 to 90 %."""
    skew: float = 0.0
    """The limit on the delay between two channels. Add it to a time that spans two traces."""
    noise: float = 0.0
    """In volts rms at the probe's tip."""
    probe_error: float = 0.0
    """The limit on the error of the probe's gain, relative."""

    @property
    def times(self) -> Samples:
        """Of each sample, in seconds from the trigger."""
        return self.start + self.interval * np.arange(len(self.volts), dtype=np.float64)

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return self.start + self.interval * (len(self.volts) - 1)

    def between(self, start: float, end: float) -> Waveform:
        """The part from `start` to `end` seconds. Raises `InvalidMeasurement` if that has no sample."""
        first = max(0, ceil((start - self.start) / self.interval))
        last = int((min(end, self.end) - self.start) / self.interval + 1e-9)
        if last < first:
            raise InvalidMeasurement("the event is not on the scope's screen")
        return replace(self, start=self.start + first * self.interval, volts=self.volts[first : last + 1])

    def mean(self) -> Reading:
        """The mean level, invalid if the trace leaves the screen."""
        return self._level(float(self.volts.mean()), float(self.volts.std()) / sqrt(len(self.volts)))

    def peak(self) -> Reading:
        """The highest sample, invalid if the trace leaves the screen."""
        return self._level(float(self.volts.max()), hypot(self.resolution, 2 * self.noise))

    def crossings(self, level: float, rising: bool, hysteresis: float | None = None) -> Samples:
        """The times at which the trace passes `level`, going from beyond `hysteresis` on either side."""
        band = 3 * hypot(self.resolution, self.noise) if hysteresis is None else hysteresis
        offset = (self.volts - level) if rising else (level - self.volts)
        decided = np.flatnonzero(np.abs(offset) > band)
        passed = np.flatnonzero((offset[decided[:-1]] < 0) & (offset[decided[1:]] > 0))
        # Noise may cross several times within the band; the middle of the first and last is unbiased.
        ups = np.flatnonzero((offset[:-1] <= 0) & (offset[1:] > 0))
        at = ups + offset[ups] / (offset[ups] - offset[ups + 1])
        first = at[np.searchsorted(ups, decided[passed])]
        last = at[np.searchsorted(ups, decided[passed + 1]) - 1]
        times: Samples = self.start + self.interval * (first + last) / 2
        return times

    def edges(self, level: float, rising: bool) -> list[Reading]:
        """The `crossings`, each uncertain by the sampling, the edge's slope and the scope's bandwidth."""
        return [self._slowed(self._edge(time, level)) for time in self.crossings(level, rising)]

    def edge(self, level: float, rising: bool, after: float = -np.inf) -> Reading:
        """The first crossing later than `after`, invalid if there is none."""
        times = self.crossings(level, rising)
        later = times[times > after]
        if not len(later):
            return Reading.failed(f"the trace does not {'rise' if rising else 'fall'} through {level:.3g} V")
        return self._slowed(self._edge(float(later[0]), level))

    def frequency(self, level: float, rising: bool = True) -> Reading:
        """The rate of crossings, ringing aside. It is inconclusive unless the periods are equal."""
        times = self.crossings(level, rising)
        if len(times) < 3:
            return Reading.failed("fewer than two periods on the trace")
        backs = np.concatenate([[-np.inf], self.crossings(level, not rising)])
        waited = times - backs[np.searchsorted(backs, times) - 1]
        for share in _RINGING:
            # A first crossing with nothing before it may be ringing from before the screen.
            kept = times[(waited > share * np.diff(times).max()) & (np.isfinite(waited) | (share == 0))]
            periods = np.diff(kept)
            if len(periods) > 1 and np.ptp(periods) <= 2 * (_EQUAL_PERIODS * periods.min() + self.interval):
                # The scope's bandwidth delays like edges alike.
                whole = self._edge(kept[-1], level) - self._edge(kept[0], level)
                return (len(periods) / whole).in_unit("Hz")
        periods = np.diff(times)
        return Reading.inconclusive(
            f"the periods are not equal: they run from {periods.min():.3g} to {periods.max():.3g} s"
        )

    def _edge(self, time: float, level: float) -> Reading:
        index = int((time - self.start) / self.interval)
        # How long the trace lingers within four codes of the level gives its slope there.
        far = np.abs(self.volts - level) > 4 * hypot(self.resolution, self.noise)
        before, after = far[index::-1], far[index + 1 :]
        lingering = int(before.argmax() + after.argmax()) if len(after) else 0
        limit = self.interval * hypot(0.5, lingering / 8) + abs(time) * self.timebase_error
        return Reading.within(float(time), limit, "scope timing", "s")

    def _slowed(self, edge: Reading) -> Reading:
        return edge.plus_within("scope bandwidth", self.rise_time / 2.2)

    def _level(self, volts: float, scatter: float) -> Reading:
        low, high = self.window
        if self.volts.min() <= low or self.volts.max() >= high:
            return Reading.failed("the trace leaves the scope's screen")
        level = Reading.within(volts, self.gain_error + self.offset_error, "scope level", "V")
        return level.plus("scope noise", 2 * scatter).plus_within("probe gain", volts * self.probe_error)
