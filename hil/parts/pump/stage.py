"""The simulated power stage: where a pump's output settles with its LEDs and sinks."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple


class Curve(NamedTuple):
    """Straight lines through points with ascending `xs`, level beyond both ends."""

    xs: Sequence[float]
    ys: Sequence[float]

    def __call__(self, x: float) -> float:
        return _along(self.xs, self.ys, x)

    @property
    def inverse(self) -> Curve:
        return Curve(self.ys, self.xs)


def _along(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    index = bisect_right(xs, x)
    if index == 0 or index == len(xs):
        return ys[-1 if index else 0]
    left = index - 1
    return ys[left] + (ys[index] - ys[left]) * (x - xs[left]) / (xs[index] - xs[left])


_LED_AMPS = (0.0, 0.1e-3, 0.2e-3, 1e-3, 3e-3, 15e-3, 25e-3, 100e-3)
# Through the four points that can be read from the TPS60251's curves: 0.2, 1, 15 and 25 mA.
_OLD_LED = (2.3, 2.53, 2.6, 2.8, 2.96, 3.43, 3.79, 6.2)
# An estimate of one that is sold today.
_NEW_LED = (2.3, 2.5, 2.54, 2.63, 2.71, 2.9, 3.01, 3.7)


def white_led(offset: float = 0.0, parallel: int = 1, forward: float = 3.43) -> Curve:
    """Forward voltage against current, for an LED of `forward` volts at 15 mA."""
    newness = min(1.0, (3.43 - forward) / (3.43 - 2.9))
    offset += min(0.0, forward - 2.9)
    volts = [old + newness * (new - old) + offset for old, new in zip(_OLD_LED, _NEW_LED, strict=True)]
    return Curve([amps * parallel for amps in _LED_AMPS], volts)


class Branch:
    """An LED in series with a sink, whose curve is current against pin voltage."""

    def __init__(self, led: Curve, sink: Curve) -> None:
        self.sink = sink
        self.shift = 0.0
        """What its temperature adds to the LED's voltage."""
        pin_at, most = sink.inverse, sink.ys[-1]
        self.pins = sorted({*sink.xs, *(pin_at(amps) for amps in led.xs if amps < most)})
        """The pin's voltage at each corner of either curve. `amps` and `vouts` are at the same corners."""
        self.amps = [sink(volts) for volts in self.pins]
        self.vouts = [volts + led(amps) for volts, amps in zip(self.pins, self.amps, strict=True)]


class Point(NamedTuple):
    vout: float
    load: float
    pins: Mapping[str, float]
    """The voltage of each sink that has an LED."""


def settle(source: float, ohms: float, ceiling: float, branches: Mapping[str, Branch]) -> Point:
    """For a pump that is `source` volts behind `ohms`, and holds VOUT at or under `ceiling`."""

    def load(vout: float) -> float:
        amps = 0.0
        for branch in branches.values():
            amps += _along(branch.vouts, branch.amps, vout - branch.shift)
        return amps

    def excess(vout: float) -> float:
        return vout + ohms * load(vout) - source

    # While the sinks regulate, the load hardly follows VOUT, and one more round settles it.
    lowest = source - ohms * load(source)
    amps = load(lowest)
    vout = source - ohms * amps
    if vout - lowest > 1e-3 * (source - lowest) or vout > ceiling:
        vout = min(ceiling, _root(excess, lowest, source))
        amps = load(vout)
    pins = {name: _along(one.vouts, one.pins, vout - one.shift) for name, one in branches.items()}
    return Point(vout, amps, pins)


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """The Illinois method, which ends quickly on straight lines."""
    at_low, at_high, side = rising(low), rising(high), 0
    x, y = low, at_low
    while abs(y) > 1e-7 and high - low > 1e-9:
        x = low - at_low * (high - low) / (at_high - at_low)
        y = rising(x)
        if y < 0:
            low, at_low, at_high, side = x, y, at_high / (2 if side < 0 else 1), -1
        else:
            high, at_high, at_low, side = x, y, at_low / (2 if side > 0 else 1), 1
    return x
