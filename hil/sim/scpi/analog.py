"""The errors of one instrument's converters and leads."""

from __future__ import annotations

from functools import lru_cache
from math import copysign
from random import Random

from hil.bench.scpi.accuracy import Range, Ranges
from hil.sim.realism import HUM_CURRENT, HUM_VOLTAGE, LEAD_RESISTANCE, THERMAL_EMF
from hil.sim.scpi.settings import INFINITY
from hil.sim.scpi.twin import Twin

_RESIDUAL_NOISE = 1 / 50
"""The deviation of the noise that is part of the accuracy, as a share of the range's offset."""


class Converter:
    """Each range has a gain and an offset error, drawn evenly from what the data sheet allows."""

    def __init__(self, table: Ranges, random: Random) -> None:
        self.table = table
        self._random = random
        self._deviation = lru_cache(maxsize=64)(self._deviation_of)
        self._errors = {
            on: (1 + random.uniform(-1, 1) * on.percent / 100, random.uniform(-1, 1) * on.offset)
            for on in table.ranges
        }

    def convert(self, value: float, on: Range) -> float:
        """Return `value` with the gain and offset error of a range."""
        gain, offset = self._errors[on]
        return value * gain + offset

    def read(self, value: float, on: Range, cycles: float) -> float:
        """A measurement. The data sheet's noise limit is taken as three deviations."""
        if abs(value) > on.full_scale * self.table.over * (1 + 1e-9):
            return copysign(INFINITY, value)
        return self.convert(value, on) + self._random.gauss(0, self._deviation(on, cycles))

    def _deviation_of(self, on: Range, cycles: float) -> float:
        listed = max((known for known in self.table.noise if known <= cycles), default=min(self.table.noise))
        return self.table.noise_limit(on, listed) / 3 + on.offset * _RESIDUAL_NOISE


class Lead:
    """What lies between a meter's channel and its net."""

    def __init__(self, twin: Twin, channel: int = 1) -> None:
        self._hum = twin.hum
        self.ohms, self._emf, self._hum_volts, self._hum_amps = (
            twin.size_of(flaw, channel) for flaw in (LEAD_RESISTANCE, THERMAL_EMF, HUM_VOLTAGE, HUM_CURRENT)
        )

    def volts(self, seconds: float) -> float:
        """What it adds to a voltage that is integrated for `seconds`."""
        return self._emf + self._hum(self._hum_volts, seconds)

    def amps(self, seconds: float) -> float:
        """What it adds to a current that is integrated for `seconds`."""
        return self._hum(self._hum_amps, seconds)
