"""What an SMU's data sheet says."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import log

from hil.bench.scpi.accuracy import Range, Ranges

VOLT, CURR = "VOLT", "CURR"
UNITS = {VOLT: "V", CURR: "A"}
OTHER = {VOLT: CURR, CURR: VOLT}


@dataclass(frozen=True)
class SmuModel:
    """An SMU's ranges, accuracy and speed."""

    source: Mapping[str, Ranges]
    """By quantity: `VOLT` or `CURR`."""
    measure: Mapping[str, Ranges]
    envelope: tuple[tuple[float, float], ...]
    """The corners of what it can deliver, in V and A."""
    least_limit: Mapping[str, float]
    range_clamps: bool
    """Whether a measurement range below the compliance takes its place."""
    capacitive_floor: float
    """The lowest current range to use into microfarads."""
    capacitive_settling: Mapping[float, float]
    """The seconds that a current range then takes to settle, by its full scale."""
    source_settling: Mapping[float, float] = field(
        default_factory=lambda: {2: 0.6e-3, 20: 1.5e-3, 200: 20e-3}
    )
    """The seconds in which a voltage step into microfarads comes within 0.1 %, on ranges up to each size.
    The default is the B2900's data sheet."""
    relay_time: float = 0.0
    """The seconds that its output relay takes after the command, in the high-impedance off state."""

    def time_constant(self, on: Range) -> float:
        """Of a voltage step into microfarads."""
        times = [time for size, time in self.source_settling.items() if on.full_scale <= size]
        return min(times, default=max(self.source_settling.values())) / log(1000)

    def settling(self, on: Range) -> float:
        """Return the seconds that a current range takes to settle into microfarads."""
        return self.capacitive_settling.get(on.full_scale, 0.0)

    def delivers(self, volts: float, amps: float) -> bool:
        """Tell whether it can give these volts and amps at once."""
        return any(abs(volts) <= most and abs(amps) <= current for most, current in self.envelope)
