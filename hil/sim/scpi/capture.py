"""One acquisition of a simulated scope: the search for its trigger, and its converter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.sim.circuit import Circuit
from hil.sim.shapes import Steady, Timeline

CODES_PER_DIVISION = 25
_NOISE = 0.5
"""In codes, rms."""
_CHUNK = 1 << 16
_LAGS = -np.log((np.arange(8) + 0.5) / 8) - np.log(2)
"""An RC filter as the mean of equal parts, in time constants from its median, which the trigger shares."""


class Input(NamedTuple):
    """A channel shows `gain * volts + error` of its `net`, with `centre` in the middle of the screen."""

    net: str | None
    gain: float
    error: float
    scale: float
    centre: float
    lag: float = 0.0
    """The time constant of the channel with its probe."""
    delay: float = 0.0
    noise: float = 0.0
    """In volts, rms."""


class Record(NamedTuple):
    """Samples as they are sent: a code of `c` is `centre + (c - middle) * step` volts."""

    codes: NDArray[np.uint8]
    start: float
    interval: float
    middle: int
    step: float
    centre: float


@dataclass
class Capture:
    """One acquisition, from arming until its samples are read."""

    circuit: Circuit
    inputs: Mapping[int, Input]
    source: int
    level: float
    rising: bool
    start: float
    """Of the screen, from the trigger."""
    span: float
    ready: float
    """When the memory before the trigger is full."""
    seed: int
    trigger: float | None = None

    def __post_init__(self) -> None:
        self._searched = self.ready
        self._watching = True
        self._timelines = {
            channel: self.circuit.watch(probe.net) if probe.net else Timeline(Steady(0.0))
            for channel, probe in self.inputs.items()
        }

    def complete(self) -> bool:
        """Tell whether the trigger has come and the memory is full."""
        now = self.circuit.clock.time
        if self.trigger is None and now > self.ready:
            probe = self.inputs[self.source]
            level = (self.level - probe.error) / probe.gain
            # The overlap catches a step at the very time of the last search.
            start = max(self.ready, self._searched - 1e-6)
            self.trigger = self._timelines[self.source].crossing(level, self.rising, start, now)
            self._searched = now
        return self.trigger is not None and now >= self.trigger + max(0.0, self.start + self.span)

    def force(self) -> None:
        """Trigger now."""
        if not self.complete() and self.trigger is None:
            self.trigger = max(self.ready, self.circuit.clock.time)

    def release(self) -> None:
        """Stop following the circuit. What has been seen can still be digitised."""
        if self._watching:
            self._watching = False
            for channel, probe in self.inputs.items():
                if probe.net:
                    self.circuit.unwatch(probe.net, self._timelines[channel])

    def digitise(self, channel: int, points: int, pace: float, codes: tuple[int, int, int]) -> Record:
        """`pace` is the time base's true rate; `codes` are the lowest, the middle and the highest."""
        assert self.trigger is not None
        probe, (lowest, middle, highest) = self.inputs[channel], codes
        random = np.random.default_rng([self.seed, channel])
        interval, step = self.span / points, probe.scale / CODES_PER_DIVISION
        # The sample clock runs freely, so the trigger falls anywhere between two samples.
        start = self.start - interval * (self.seed % 1000) / 1000
        delay = probe.delay - self.inputs[self.source].delay
        # Between samples that are far apart, the filter changes next to nothing.
        lags = _LAGS * probe.lag if interval < 10 * probe.lag else np.zeros(1)
        samples = np.empty(points, np.uint8)
        for first in range(0, points, _CHUNK):
            index = np.arange(first, min(points, first + _CHUNK), dtype=np.float64)
            times = self.trigger + pace * (start + interval * index) - delay
            volts = sum(self._timelines[channel].sample(times - lag) for lag in lags) / len(lags)
            levels = volts * (probe.gain / step) + ((probe.error - probe.centre) / step + middle + 0.5)
            levels += hypot(_NOISE, probe.noise / step) * random.standard_normal(len(index), dtype=np.float32)
            samples[first : first + _CHUNK] = levels.clip(lowest, highest)
        return Record(samples, start, interval, middle, step, probe.centre)
