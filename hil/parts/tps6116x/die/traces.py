"""The converter's voltages as a scope meets them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import pi, sqrt

import numpy as np

from hil.sim.shapes import Polyline, Samples, Shape, Steady

from .stage import Cycle, Stage

_FALL, _RISE = 1e-9, 4e-9
_POINTS = 200
_SWITCH_CAPACITANCE = 40e-12
_RING = (1.0, -0.6, 0.35, -0.2, 0.0)
_SPIKE = 0.02
"""The share of a period that it lasts."""


def moving(volts: Callable[[float], float], start: float, end: float, jumps: Iterable[float] = ()) -> Shape:
    """A slow voltage that has settled by `end`, and may jump at those times."""
    if end <= start:
        return Steady(volts(start))
    # Most happens at first.
    times = [(end - start) * (index / _POINTS) ** 2 for index in range(_POINTS + 1)]
    times = sorted(
        [*times, *(jump - start + side for jump in jumps if jump > start for side in (-1e-7, 1e-7))]
    )
    return Polyline(start, times, [volts(start + time) for time in times])


@dataclass(frozen=True, slots=True)
class Rippling:
    """A slow voltage with the converter's sawtooth and spikes on it, each a `share` of it."""

    slow: Shape
    share: float
    period: float

    def at(self, time: float) -> float:
        return self.slow.at(time)

    def sample(self, times: Samples) -> Samples:
        phase = times / self.period % 1
        spikes = 10 * np.sin(2 * pi * phase / _SPIKE) * (phase < _SPIKE)
        volts: Samples = self.slow.sample(times) * (1 + self.share * (0.5 - phase + spikes))
        return volts

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        return self.slow.crossing(level, rising, start, end)


def switch_node(start: float, cycle: Cycle, stage: Stage, top: float, vin: float) -> Shape:
    """SW: the switch's drop, then `top` while the diode conducts, then VIN once the inductor is dry."""
    switch = stage.switch_resistance(vin)
    edge = min(
        max(_RISE, stage.sw_capacitance * top / max(cycle.peak, 1e-3)), 0.8 * (cycle.period - cycle.on)
    )
    dry_from = cycle.on + max(cycle.off, edge)
    rest = vin if cycle.valley <= 0 and dry_from + 2 * _RISE < cycle.period else top
    points = [
        (0.0, rest),
        (_FALL, cycle.valley * switch),
        (cycle.on, cycle.peak * switch),
        (cycle.on + edge, top),
    ]
    quarter = pi / 2 * sqrt(stage.loop_inductance * _SWITCH_CAPACITANCE)
    ring = [
        (cycle.on + edge + (2 * n + 1) * quarter, top + share * stage.overshoot(cycle.peak))
        for n, share in enumerate(_RING)
    ]
    points += [point for point in ring if quarter and point[0] < dry_from]
    if rest != top:
        points += [(dry_from, top), (dry_from + _RISE, rest)]
    times, volts = zip(*points, (cycle.period, rest), strict=True)
    return Polyline(start, times, volts, cycle.period)


def resistive_node(start: float, on: float, period: float, low: float, high: float, tau: float) -> Shape:
    """SW with a resistor in the inductor's place, which charges its capacitance with the constant `tau`."""
    rise = np.linspace(0, min(8 * max(tau, 0.3e-9), 0.99 * (period - on)), 25)
    volts = high + (low - high) * np.exp(-rise / max(tau, 0.3e-9))
    times = (0.0, _FALL, *(on + rise).tolist(), period)
    return Polyline(start, times, (volts[-1], low, *volts.tolist(), volts[-1]), period)


def inductor_current(start: float, cycle: Cycle, gain: float) -> Shape:
    times = (0.0, cycle.on, min(cycle.on + cycle.off, cycle.period), cycle.period)
    valley, peak = cycle.valley * gain, cycle.peak * gain
    return Polyline(start, times, (valley, peak, valley, valley), cycle.period)
