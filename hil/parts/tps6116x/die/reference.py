"""The die's reference: its ladder, and the soft start and filter that lead it to the error amplifier."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate
from math import ceil, exp

from hil.sim.die import DieRecipe

from .flaws import AMPLIFIER_OFFSET

# The taps of the ladder, from the millivolts between them.
_TAPS = [millivolts / 1000 for millivolts in accumulate([0, 5, *[3] * 11, *[6] * 11, *[12] * 8])]
_TRIM_POINTS = ((0.02, "VREF_20MV"), (0.05, "VREF_50MV"), (0.2, "VREF"))
_STAIRS = 32
_SETTLED = 16
"""Time constants."""


class Ladder:
    """The level that a step or a duty asks for."""

    def __init__(self, true: Mapping[str, float], recipe: DieRecipe) -> None:
        self._true, self._defects, self._fixed = true, recipe.defects, recipe.values
        self._offset = recipe.size_of(AMPLIFIER_OFFSET)

    def at_step(self, step: int) -> float:
        step = self._as_stored(step) if self._defects else step
        if "VFB_RISE" in self._fixed:
            return max(0.0, 0.1 + self._fixed["VFB_RISE"] * (step - 16))
        if step == 9 and "non_monotonic_step" in self._defects:
            return self.at_step(8) - 0.5e-3
        return self._trimmed(_TAPS[step], self._fixed.get("VFB_ERROR"))

    def at_duty(self, duty: float, frequency: float = 0.0) -> float:
        if duty in (0, 1):
            return duty * self._true["VREF"]
        if "pwm_ignored" in self._defects:
            return self._true["VREF"]
        share = 1 - duty if "pwm_inverted" in self._defects else duty
        if "pwm_band_low" in self._defects and 55e3 <= frequency <= 70e3:
            share *= 0.8
        return self._trimmed(share * _TAPS[-1], self._fixed.get("PWM_ERROR"))

    @staticmethod
    def ideal(step: int) -> float:
        return _TAPS[step]

    def _trimmed(self, ideal: float, error: float | None) -> float:
        if error is not None:
            return max(0.0, ideal + error)
        below, level_below = 0.0, self._offset
        for above, name in _TRIM_POINTS:
            if ideal <= above:
                share = (ideal - below) / (above - below)
                return max(0.0, level_below + (self._true[name] - level_below) * share)
            below, level_below = above, self._true[name]
        return level_below

    def _as_stored(self, step: int) -> int:
        for bit in range(5):
            if f"step_bit_{bit}_stuck_high" in self._defects:
                step |= 1 << bit
            if f"step_bit_{bit}_stuck_low" in self._defects:
                step &= ~(1 << bit)
            if f"step_bits_{bit}_{bit + 1}_swapped" in self._defects and step >> bit & 3 in (1, 2):
                step ^= 3 << bit
        return step


class Reference:
    """One run's reference: `level` times the soft-start staircase, through a first-order filter."""

    def __init__(self, start: float, stair: float, tau: float) -> None:
        self.start = start
        self.level = 0.0
        self._stair, self._tau = stair, tau
        self._changed_at, self._remainder = start, 0.0

    @property
    def settled_at(self) -> float:
        return max(self._changed_at, self.start + _STAIRS * self._stair) + _SETTLED * self._tau

    def aim(self, time: float, level: float) -> None:
        if level != self.level:
            self.restart(time, level, self.at(time), self._tau)

    def restart(self, time: float, level: float, present: float, tau: float) -> None:
        """Head from `present` for `level`, with the time constant `tau`."""
        self._changed_at, self.level, self._tau = time, level, tau
        self._remainder = present - level * self._ramp(time)

    def at(self, time: float) -> float:
        return self.level * self._ramp(time) + self._remainder * exp((self._changed_at - time) / self._tau)

    def _ramp(self, time: float) -> float:
        """The filter's answer to a staircase up to 1: a geometric sum over the stairs so far."""
        age, stair, tau = time - self.start, self._stair, self._tau
        if stair <= 0:
            return 1 - exp(-age / tau)
        taken = min(_STAIRS, max(1, ceil(age / stair)))
        ratio = exp(-stair / tau)
        lag = exp(((taken - 1) * stair - age) / tau) * (1 - ratio**taken) / (1 - ratio)
        return (taken - lag) / _STAIRS


class Loop:
    """The level that FB is regulated to: the reference, through the lag of the regulation loop."""

    def __init__(self, start: float, stair: float, tau: float) -> None:
        self._tau, self._lag = tau, 0.0
        self._reference = Reference(start, stair, tau)
        self._lagging = Reference(start, stair, tau)

    @property
    def level(self) -> float:
        return self._reference.level

    @property
    def settled_at(self) -> float:
        return max(self._reference.settled_at, self._lagging.settled_at)

    def aim(self, time: float, level: float, lag: float) -> None:
        """From `time` on the reference heads for `level`, and the loop follows it with that `lag`."""
        present, reference = self.at(time), self._reference.at(time)
        self._reference.aim(time, level)
        self._lag = 1.01 * self._tau if abs(lag / self._tau - 1) < 0.01 else lag
        if lag:
            lagging = (self._tau * reference - (self._tau - self._lag) * present) / self._lag
            self._lagging.restart(time, level, lagging, self._lag)

    def at(self, time: float) -> float:
        reference, tau, lag = self._reference.at(time), self._tau, self._lag
        # Two filters in a row are a weighted difference of each on its own.
        return (tau * reference - lag * self._lagging.at(time)) / (tau - lag) if lag else reference
