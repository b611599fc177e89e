"""The times between edges, and their extremes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hil.signals.edges import Flags, Indices, Line
from hil.signals.waveform import Samples
from hil.spec.reading import Reading


class Occurrence(NamedTuple):
    reading: Reading
    at: float
    """Where on the trace it begins."""


@dataclass(frozen=True)
class Series:
    """Every occurrence of one timing figure."""

    values: Samples
    uncertainties: Samples
    at: Samples

    @classmethod
    def between(cls, one: Line, first: Indices, other: Line, second: Indices) -> Series:
        """From the end of the `first` edges of `one` line to the beginning of the `second` of the `other`."""
        return cls._timed(one.arrives[first], other.leaves[second], one.slack[first] + other.slack[second])

    @classmethod
    def pulses(cls, line: Line, edges: Indices) -> Series:
        """How long the line holds its level after each of `edges`."""
        return cls.between(line, edges, line, edges + 1)

    @classmethod
    def spans(cls, line: Line, first: Indices, second: Indices) -> Series:
        """From the middle of one edge to the middle of another."""
        return cls._timed(line.times[first], line.times[second], line.slack[first] + line.slack[second])

    @classmethod
    def slopes(cls, line: Line, edges: Indices) -> Series:
        """How long `edges` take from one threshold to the other."""
        return cls._timed(line.leaves[edges], line.arrives[edges], 2 * line.slack[edges])

    @classmethod
    def _timed(cls, begins: Samples, ends: Samples, slack: Samples) -> Series:
        # Rounded to picoseconds, a time exactly at its limit does not miss it by a float's error.
        return cls(np.round(ends - begins, 12), np.round(slack, 15), begins)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> Occurrence:
        return Occurrence(Reading(self.values[index], self.uncertainties[index]), float(self.at[index]))

    def __add__(self, other: Series) -> Series:
        return Series(
            np.r_[self.values, other.values],
            np.r_[self.uncertainties, other.uncertainties],
            np.r_[self.at, other.at],
        )

    def where(self, chosen: Flags) -> Series:
        """Return the occurrences for which `chosen` is true."""
        return Series(self.values[chosen], self.uncertainties[chosen], self.at[chosen])

    def over(self, divisors: Series) -> Series:
        """Each value divided by its counterpart."""
        below = np.maximum(divisors.values, 1e-12)
        ratios = np.round(self.values / below, 9)
        return Series(ratios, (self.uncertainties + ratios * divisors.uncertainties) / below, self.at)

    def rates(self) -> Series:
        """The reciprocals."""
        return Series(np.ones(len(self)), np.zeros(len(self)), self.at).over(self)

    @property
    def lowest(self) -> Occurrence:
        """The occurrence with the least value. Raises `ValueError` if there is none."""
        return self[int(self.values.argmin())]

    @property
    def highest(self) -> Occurrence:
        """The occurrence with the greatest value. Raises `ValueError` if there is none."""
        return self[int(self.values.argmax())]

    def worst(self, low: float | None, high: float | None) -> Occurrence:
        """The occurrence that is furthest outside these limits, or else least surely inside them."""
        if low is None and high is None:
            return self.lowest
        above = np.inf if low is None else self.values - low
        below = np.inf if high is None else high - self.values
        margins = np.minimum(above, below)
        doubt = self.uncertainties if margins.min() < 0 else -self.uncertainties
        candidates = np.flatnonzero(margins < 0) if margins.min() < 0 else np.arange(len(self))
        return self[int(candidates[(margins + doubt)[candidates].argmin()])]


Timing = dict[str, Series]


def seen(**series: Series) -> Timing:
    """The figures that occur at all."""
    return {id: found for id, found in series.items() if len(found)}
