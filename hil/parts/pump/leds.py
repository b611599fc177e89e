"""The board's simulated LEDs, which differ a little and warm up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import exp
from operator import sub

from hil.parts.pump import flaws
from hil.parts.pump.stage import white_led
from hil.sim.die import DieRecipe, Spread

_DRIFT = -2e-3
"""In V/K."""
_WARMING = 2.0
"""The time constant in seconds."""


class Leds:
    """The last of `sinks` has four in parallel."""

    def __init__(self, sinks: Sequence[str], recipe: DieRecipe) -> None:
        forward, spread = recipe.size_of(flaws.LED_FORWARD), Spread(0, recipe.size_of(flaws.LED_SPREAD))
        self._parallel = {pin: 4 if pin == sinks[-1] else 1 for pin in sinks}
        self.curves = {
            pin: white_led(recipe.draw(f"{pin} LED", spread), self._parallel[pin], forward) for pin in sinks
        }
        """Forward voltage against current, at 25 °C."""
        self._kelvin_per_amp = recipe.size_of(flaws.LED_HEATING) * forward
        self._rises = dict.fromkeys(sinks, 0.0)
        self._aims = dict(self._rises)
        self._time = 0.0

    def shift(self, pin: str, ambient: float) -> float:
        """What its temperature adds to an LED's forward voltage."""
        return _DRIFT * (ambient - 25 + self._rises[pin])

    def have_drifted(self, now: float) -> bool:
        """Whether a forward voltage has moved by 0.1 mV since the last `carry`."""
        share = 1 - exp((self._time - now) / _WARMING)
        furthest: float = max(map(abs, map(sub, self._aims.values(), self._rises.values())))
        return furthest * share > 0.05

    def carry(self, now: float, currents: Mapping[str, float]) -> None:
        """Warm up until `now` by the earlier currents, and from then on by these."""
        if not self._kelvin_per_amp:
            return
        share = 1 - exp((self._time - now) / _WARMING)
        self._time = now
        for pin, parallel in self._parallel.items():
            self._rises[pin] += share * (self._aims[pin] - self._rises[pin])
            self._aims[pin] = self._kelvin_per_amp * currents.get(pin, 0.0) / parallel
