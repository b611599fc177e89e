"""The small currents that a board takes on its own: its capacitors' soakage, and its leakage."""

from __future__ import annotations

from math import exp, log
from operator import mul

from hil.sim.realism import Flaw

ABSORPTION = Flaw("absorption", "%", (0.6, 2.3), (2.3, 3.5), "an estimate for X5R and X7R ceramics")
"""The further charge that a capacitor takes over two decades of time, as a share of its own."""
LEAKAGE = Flaw("leakage", "A", (1e-9, 10e-9), (10e-9, 40e-9))
"""Of a net of the board to ground, at 3.5 V."""

_TAUS = tuple(1e-3 * 10 ** (half / 2) for half in range(11))


class Absorption:
    """A capacitor's dielectric, as slow RC branches. After a step their current falls as 1/t."""

    def __init__(self, farads: float, percent: float) -> None:
        per_branch = farads * percent / 100 * log(_TAUS[1] / _TAUS[0]) / log(100)
        self._siemens = [per_branch / tau for tau in _TAUS] if per_branch else []
        self._lags = [0.0] * len(self._siemens)
        self._time = self._volts = 0.0

    def follow(self, now: float, volts: float) -> None:
        """From `now` on the capacitor is held at `volts`."""
        if volts != self._volts:
            self._lags = [lag + volts - self._volts for lag in self._lags_at(now)]
            self._time, self._volts = now, volts

    def current(self, now: float) -> float:
        return float(sum(map(mul, self._lags_at(now), self._siemens)))

    def _lags_at(self, now: float) -> list[float]:
        age = self._time - now
        return [lag * exp(age / tau) for lag, tau in zip(self._lags, _TAUS, strict=False)]
