"""Accuracy tables, and the uncertainty that follows from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import hypot, pi, sin
from typing import NamedTuple

from hil.bench.allowances import Allowances
from hil.spec.reading import RECTANGULAR, Reading

_HUM_LEFT = 1e-3
"""After whole cycles: meters reject 60 dB while the mains is within 0.1 % of its frequency."""


class Range(NamedTuple):
    """A range whose accuracy is ±(`percent` of the reading + `offset`)."""

    full_scale: float
    percent: float
    offset: float
    noisiness: float = 1.0
    """Multiplies the noise of its table."""

    def limit(self, value: float) -> float:
        """Return the ± limit on the error of `value`."""
        return abs(value) * self.percent / 100 + self.offset


@dataclass(frozen=True)
class Ranges:
    """The ranges of one function, lowest first."""

    ranges: tuple[Range, ...]
    over: float = 1.05
    """How far each range reaches, as a multiple of its full scale."""
    noise: Mapping[float, float] = field(default_factory=lambda: {1.0: 0.0})
    """By integration time in mains cycles, shortest first: the further ± limit, in percent of the range."""
    hum: float = 0.0
    """The peak of the mains hum at the input."""
    thermal_emf: float = 0.0
    unit: str = ""

    def on_bench(self, unit: str, allowances: Allowances | None = None) -> Ranges:
        """This table for readings in "V" or "A", with what the rack file allows for the leads."""
        if allowances is None:
            return replace(self, unit=unit)
        if unit == "V":
            return replace(self, unit=unit, hum=allowances.hum_voltage, thermal_emf=allowances.thermal_emf)
        return replace(self, unit=unit, hum=allowances.hum_current)

    def fit(self, size: float) -> Range:
        """The lowest range that reaches `size`, or else the highest."""
        size = abs(size) / self.over * (1 - 1e-9)
        for candidate in self.ranges:
            if size <= candidate.full_scale:
                break
        return candidate

    def noise_limit(self, on: Range, cycles: float) -> float:
        """Return the ± limit on the noise, over so many mains cycles."""
        return self.noise[cycles] / 100 * on.full_scale * on.noisiness

    def hum_limit(self, cycles: float) -> float:
        """What an integration leaves of the hum."""
        return self.hum * max(abs(sin(pi * cycles)) / (pi * cycles), _HUM_LEFT)

    def uncertainty(self, value: float, on: Range, cycles: float) -> float:
        """Return the uncertainty (k = 2) that a reading of `value` would have."""
        limits = on.limit(value), self.noise_limit(on, cycles), self.hum_limit(cycles), self.thermal_emf
        return RECTANGULAR * hypot(*limits)

    def reading(self, value: float, on: Range, cycles: float) -> Reading:
        """What a number from the instrument means. SCPI has special ones for overload and for no result."""
        if abs(value) > 9.905e37:
            return Reading.failed("the instrument gave no result")
        if abs(value) > 9e37:
            return OVERLOAD
        limits = {
            "meter accuracy": on.limit(value),
            "meter noise": self.noise_limit(on, cycles),
            "mains hum": self.hum_limit(cycles),
            "thermal EMF": self.thermal_emf,
        }
        return Reading.of(
            value, {term: RECTANGULAR * size for term, size in limits.items() if size}, self.unit
        )


OVERLOAD = Reading.failed("overload")
