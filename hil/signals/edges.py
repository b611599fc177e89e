"""A digital line as the list of its edges."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.signals.waveform import Samples, Waveform

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Line:
    """A digital line from `start` to `end`, in seconds. The arrays have an entry for each edge.

    Edges alternate in direction, from the `initial` level.
    """

    initial: bool
    start: float
    end: float
    times: Samples
    """The middle of each edge."""
    leaves: Samples
    """When it passes the threshold of the old level."""
    arrives: Samples
    """When it passes the threshold of the new level."""
    slack: Samples
    """The ± limit on the error of each time."""
    analog: bool = False
    """Whether the edges' durations were seen."""

    @classmethod
    def from_times(
        cls,
        initial: bool,
        times: ArrayLike,
        period: float = 0.0,
        start: float = 0.0,
        end: float | None = None,
    ) -> Line:
        """A line that toggles at `times`, seen by a sampler with that `period` (0 for exact times)."""
        at = np.asarray(times, dtype=np.float64)
        first, last = (float(at[0]), float(at[-1])) if len(at) else (start, start)
        slack = np.broadcast_to(period / 2, at.shape)
        return cls(bool(initial), min(start, first), last if end is None else end, at, at, at, slack)

    @classmethod
    def from_samples(cls, levels: ArrayLike, period: float, start: float = 0.0) -> Line:
        """A line from one or more evenly spaced logic samples."""
        high = np.asarray(levels, dtype=np.bool_)
        changes = np.flatnonzero(high[1:] != high[:-1]) + 1
        return cls.from_times(high[0], start + period * changes, period, start, start + period * len(high))

    @classmethod
    def from_waveform(cls, trace: Waveform, thresholds: tuple[float, float] | None = None) -> Line:
        """The passages of `trace` from one threshold to the other; what stays between them is ignored.

        The default thresholds are 30 % and 70 % of the trace's own swing.
        """
        low, high = thresholds or logic_thresholds(*np.unique(trace.volts, return_counts=True))
        line = slice_analog(trace.times, trace.volts, low, high, trace.resolution)
        return replace(line, slack=line.slack + np.abs(line.times) * trace.timebase_error)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def rises(self) -> Indices:
        """The indices of the rising edges."""
        return np.arange(int(self.initial), len(self), 2)

    @property
    def falls(self) -> Indices:
        """The indices of the falling edges."""
        return np.arange(int(not self.initial), len(self), 2)

    def level_at(self, time: float) -> bool:
        """Tell whether the line is high at `time`."""
        return self.initial != bool(np.searchsorted(self.times, time, side="right") % 2)

    def without_spikes(self, width: float) -> Line:
        """This line without pulses of `width` or less. A ringing edge becomes one long edge."""
        apart = np.round(np.diff(self.times), 12) > width
        if apart.all():
            return self
        first, last = np.flatnonzero(np.r_[True, apart]), np.flatnonzero(np.r_[apart, True])
        toggles = (last - first) % 2 == 0
        first, last = first[toggles], last[toggles]
        return replace(
            self,
            times=(self.times[first] + self.times[last]) / 2,
            leaves=self.leaves[first],
            arrives=self.arrives[last],
            slack=np.maximum(self.slack[first], self.slack[last]),
        )


def logic_thresholds(volts: Samples, counts: Indices) -> tuple[float, float]:
    """30 % and 70 % of the way between the two levels on which a trace settles, overshoot aside.

    The trace has `counts` samples at each of the ascending `volts`.
    """
    ranks = np.cumsum(counts)
    for outliers in (min(4, ranks[-1] // 100), 0):
        bottom, top = volts[np.searchsorted(ranks, [outliers + 1, ranks[-1] - outliers])].tolist()
        for _ in range(2):
            upper = volts > (bottom + top) / 2
            if upper.any() and not upper.all():
                bottom, top = _settled(volts[~upper], counts[~upper]), _settled(volts[upper], counts[upper])
        if top - bottom >= 0.5:
            return bottom + 0.3 * (top - bottom), bottom + 0.7 * (top - bottom)
    # Noise on a quiet line is no signal: put the thresholds out of its reach.
    return (volts[-1], volts[-1] + 1) if top < 0.8 else (volts[0] - 1, volts[0])


def _settled(volts: Samples, counts: Indices) -> float:
    # The median of the densest half: slow edges would drag a plain median away from the rail.
    ranks = np.cumsum(counts)
    quantiles = volts[np.searchsorted(ranks, np.linspace(1, ranks[-1], 101))]
    return float(quantiles[np.argmin(quantiles[50:] - quantiles[:51]) + 25])


def slice_analog(times: Samples, volts: Samples, low: float, high: float, resolution: float = 0.0) -> Line:
    """The line that a Schmitt trigger makes of these samples, which are good to `resolution` volts."""
    zone = (volts >= high).astype(np.int8) - (volts <= low)
    changes = np.flatnonzero(zone[1:] != zone[:-1]) + 1
    firsts, lasts = np.r_[0, changes], np.r_[changes - 1, len(zone) - 1]
    decided = zone[firsts] != 0
    firsts, lasts = firsts[decided], lasts[decided]
    flips = np.flatnonzero(zone[firsts[1:]] != zone[firsts[:-1]])
    before, after = lasts[flips], firsts[flips + 1]
    rising = zone[after] > 0

    def crossing(index: Indices, level: Samples) -> Samples:
        fraction = (level - volts[index]) / (volts[index + 1] - volts[index])
        return np.asarray(times[index] + fraction * (times[index + 1] - times[index]))

    leaves = crossing(before, np.where(rising, low, high))
    arrives = crossing(after - 1, np.where(rising, high, low))
    period = np.maximum(times[before + 1] - times[before], times[after] - times[after - 1])
    initial = bool(len(firsts) and zone[firsts[0]] > 0)
    middles = (leaves + arrives) / 2
    # An edge with no sample on it shows no slope. Interpolating one would fail a good bus on a slow capture.
    unseen = after == before + 1
    leaves[unseen] = arrives[unseen] = (times[before] + times[after])[unseen] / 2
    slack = np.hypot(period / 2, (arrives - leaves) * resolution / (high - low))
    return Line(initial, float(times[0]), float(times[-1]), middles, leaves, arrives, slack, analog=True)
