"""What a scope's data sheet says. Voltages are at its input, behind the probe."""

from __future__ import annotations

from dataclasses import dataclass

DIVISIONS = 8


@dataclass(frozen=True)
class ScopeModel:
    """A scope's ranges and accuracy."""

    scales: tuple[float, float]
    """The least and most volts per division at full resolution."""
    offsets: tuple[tuple[float, float], ...]
    """From each scale upwards, the largest offset."""
    gain_percent: float
    """Of the full screen."""
    timebase_error: float
    offset_terms: tuple[float, float, float] = (0.1, 2e-3, 1.0)
    """The error of a level: in divisions, in volts, and in percent of the offset."""

    def largest_offset(self, scale: float) -> float:
        """Return the largest offset in V at `scale` volts a division."""
        return max(offset for least, offset in self.offsets if scale >= least * (1 - 1e-9))

    def offset_error(self, scale: float, offset: float) -> float:
        """Return the ± limit in V on the error of a level."""
        divisions, volts, percent = self.offset_terms
        return divisions * scale + volts + abs(offset) * percent / 100
