"""A simulated pump's VOUT and C1+ over time."""

from __future__ import annotations

from math import exp, inf

import numpy as np

from hil.parts.pump import flaws
from hil.sim.die import DieRecipe
from hil.sim.shapes import Polyline, Settling, Shape, Steady, Sum

_RINGING = 80e6


class Output:
    """The capacitor on VOUT. It holds its charge while the pump is off."""

    def __init__(self, recipe: DieRecipe) -> None:
        self.farads = recipe.size_of(flaws.VOUT_CAPACITOR)
        self.arrives = 0.0
        """From this time on VOUT is at its aim."""
        self._ripple = recipe.size_of(flaws.RIPPLE)
        self._ringing = recipe.size_of(flaws.C1P_RINGING)
        self._aim = self._floor = 0.0
        self._course: Shape = Steady(0.0)
        self._bump: Polyline | None = None
        self._left: tuple[float, float, float] | None = None
        """When and at what voltage the capacitor was left alone, and its time constant."""

    def at(self, now: float) -> float:
        if self._left is not None:
            since, volts, tau = self._left
            return max(self._floor, volts * exp((since - now) / tau) if tau else 0.0)
        return self._aim if now >= self.arrives else self._course.at(now)

    def ramp(self, now: float, volts: float, seconds: float) -> None:
        """Go to `volts` in a straight line."""
        seconds = max(seconds, 1e-6)
        self._go(Polyline(now, (0.0, seconds), (self.at(now), volts)), volts, now + seconds)

    def follow(self, now: float, volts: float, ohms: float) -> None:
        """Go to `volts` through `ohms`."""
        if volts != self._aim or self._left is not None:
            tau = ohms * self.farads
            self._go(Settling(now, self.at(now), volts, tau) if tau else Steady(volts), volts, now + 16 * tau)

    def leave(self, now: float, siemens: float, floor: float) -> None:
        """Run down through `siemens`, but not below `floor`."""
        self._left = now, self.at(now), self.farads and (self.farads / siemens if siemens else inf)
        self._floor, self.arrives = floor, now

    def bump(self, start: float, volts: float, seconds: float) -> None:
        """Add a passing excursion of `volts`, which only a scope sees."""
        self._bump = Polyline(start, (0.0, 0.1 * seconds, 0.9 * seconds, seconds), (0.0, volts, volts, 0.0))

    def vout(self, now: float, period: float | None, load: float) -> Shape:
        """`period` is that of the switching, if the pump switches."""
        shape = Steady(self.at(now)) if self._left is not None or now >= self.arrives else self._course
        if self._bump is not None and now < self._bump.start + self._bump.times[-1]:
            times = np.linspace(now, max(self.arrives, self._bump.start + self._bump.times[-1]), 2001)
            shape = Polyline(0.0, tuple(times), tuple(shape.sample(times) + self._bump.sample(times)))
        if period is None or not (half := self._ripple * load / 2):
            return shape
        return Sum(shape, Polyline(0.0, (0.0, period / 2, period), (-half, half, -half), period))

    def c1p(self, vin: float, period: float) -> Shape:
        """The capacitor's top plate charges from VIN for half a period, and then feeds VOUT."""
        vout = self._aim
        if not self._ringing:
            times = tuple(period * share for share in (0, 0.01, 0.5, 0.51, 1))
            return Polyline(0.0, times, (vin, vout, vout, vin, vin), period)
        after = np.arange(0, min(200e-9, period / 4), 1e-9)
        rest = (vout - vin) * self._ringing ** (2 * _RINGING * after) * np.cos(2 * np.pi * _RINGING * after)
        times = (*after, period / 2 - 1e-12, *(period / 2 + after), period)
        return Polyline(0.0, times, (*(vout - rest), vout, *(vin + rest), vin), period)

    def _go(self, course: Shape, volts: float, arrives: float) -> None:
        self._course, self._aim, self.arrives, self._left = course, volts, arrives, None
