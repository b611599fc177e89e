"""Voltages over time, in closed form, so that a scope can sample them at any rate."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import exp, floor, inf, log
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]


class Shape(Protocol):
    def at(self, time: float) -> float: ...

    def sample(self, times: Samples) -> Samples: ...

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        """The first time from `start` to `end` at which the shape passes `level`."""


@dataclass(frozen=True, slots=True)
class Steady:
    volts: float

    def at(self, time: float) -> float:
        return self.volts

    def sample(self, times: Samples) -> Samples:
        return np.full(len(times), self.volts)

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        return None


@dataclass(frozen=True, slots=True)
class Settling:
    """An RC curve that leaves `initial` at the time `start`."""

    start: float
    initial: float
    final: float
    tau: float

    def at(self, time: float) -> float:
        return self.final + (self.initial - self.final) * exp(min(0.0, self.start - time) / self.tau)

    def sample(self, times: Samples) -> Samples:
        return self.final + (self.initial - self.final) * np.exp(
            np.minimum(0.0, self.start - times) / self.tau
        )

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        if not (self.initial < level < self.final if rising else self.final < level < self.initial):
            return None
        time = self.start + self.tau * log((self.initial - self.final) / (level - self.final))
        return time if start <= time <= end else None


@dataclass(frozen=True, slots=True)
class Polyline:
    """Straight lines through points whose `times` count from `start`, repeated if there is a `period`.

    A repeating one spans the whole period, and ends at the voltage at which it begins.
    """

    start: float
    times: Sequence[float] | Samples
    volts: Sequence[float] | Samples
    period: float | None = None

    def at(self, time: float) -> float:
        return float(self.sample(np.array([time]))[0])

    def sample(self, times: Samples) -> Samples:
        offsets = times - self.start
        volts: Samples = np.interp(offsets % self.period if self.period else offsets, self.times, self.volts)
        return volts

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        times = np.asarray(self.times)
        offset = (np.asarray(self.volts) - level) * (1 if rising else -1)
        index = np.flatnonzero((offset[:-1] < 0) & (offset[1:] >= 0))
        share = offset[index] / (offset[index] - offset[index + 1])
        found = self.start + times[index] + share * (times[index + 1] - times[index])
        if self.period:
            found += floor((start - self.start) / self.period) * self.period
            found = np.concatenate([found, found + self.period])
        found = found[(found >= start) & (found <= end)]
        return float(found[0]) if len(found) else None


@dataclass(frozen=True, slots=True)
class Sum:
    """A shape with a `ripple` on it, which is too small to decide when a level is crossed."""

    base: Shape
    ripple: Shape

    def at(self, time: float) -> float:
        return self.base.at(time) + self.ripple.at(time)

    def sample(self, times: Samples) -> Samples:
        return self.base.sample(times) + self.ripple.sample(times)

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        return self.base.crossing(level, rising, start, end)


class Timeline:
    """The shapes that a net has had since someone began to watch it. The first reaches back for ever."""

    def __init__(self, shape: Shape) -> None:
        self._starts = [-inf]
        self._shapes = [shape]

    def add(self, time: float, shape: Shape) -> None:
        if shape != self._shapes[-1]:
            self._starts.append(time)
            self._shapes.append(shape)

    def sample(self, times: Samples) -> Samples:
        """The voltage at each of the ascending `times`."""
        volts = np.empty(len(times))
        for start, end, shape in self._spans(times[0], times[-1]):
            first, last = np.searchsorted(times, (start, end))
            volts[first:last] = shape.sample(times[first:last])
        return volts

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        """The first time from `start` to `end` at which the net passes `level`, if only by a step."""
        previous: Shape | None = None
        for begins, ends, shape in self._spans(start, end):
            if previous is not None:
                before, after = previous.at(begins), shape.at(begins)
                if before < level <= after if rising else before > level >= after:
                    return begins
            time = shape.crossing(level, rising, max(start, begins), min(end, ends))
            if time is not None:
                return time
            previous = shape
        return None

    def _spans(self, start: float, end: float) -> Iterator[tuple[float, float, Shape]]:
        starts = self._starts
        for index in range(bisect_right(starts, start) - 1, bisect_right(starts, end)):
            yield starts[index], starts[index + 1] if index + 1 < len(starts) else inf, self._shapes[index]
