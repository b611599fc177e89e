"""The output stage of a simulated source: it takes time, overshoots, and has a lead."""

from __future__ import annotations

from functools import partial
from math import exp

from hil.bench.scpi.accuracy import Range
from hil.sim.circuit import Source, Terminal
from hil.sim.clock import Timer
from hil.sim.realism import SMU_OVERSHOOT, SMU_RANGE_GLITCH, SMU_SETTLING
from hil.sim.scpi.analog import Lead
from hil.sim.scpi.twin import Twin

_STAIRS = (0.5, 1.5, 3.0, 5.0, 7.0)
"""In time constants, when the circuit is told of a step's progress. Each stair costs it a new solution."""
_GLITCH_TIME = 100e-6


class Output:
    def __init__(self, twin: Twin, channel: int) -> None:
        self.lead = Lead(twin, channel)
        self.ohms = self.lead.ohms
        """Between where it senses and the net."""
        self.wanted: Source | None = None
        self._circuit, self._clock = twin.circuit, twin.clock
        self._target = twin.spec.wiring.get(channel)
        self._slowness, self._overshoot, self._glitch = (
            twin.size_of(flaw, channel) for flaw in (SMU_SETTLING, SMU_OVERSHOOT, SMU_RANGE_GLITCH)
        )
        self._range: Range | None = None
        self._level = self._drop = 0.0
        """At the sense point, and from there to the net."""
        self._busy_until = 0.0
        self._driven: Source | None = None
        self._pending: Timer | None = None
        self._stairs: list[Timer] = []
        self._moving = (0.0, 0.0, 0.0)
        """When the last step began, its size and its time constant."""

    def wait(self, seconds: float) -> None:
        """Let nothing reach the circuit for this long, as while a relay travels."""
        self._busy_until = self._clock.time + seconds

    def drive(self, source: Source | None, on: Range | None = None, constant: float = 0.0) -> None:
        """Head for `source` on the range `on`, with the data sheet's time `constant`."""
        self.wanted = source
        if self._pending is not None:
            self._pending.cancel()
        if (delay := self._busy_until - self._clock.time) > 0:
            self._pending = self._clock.after(delay, partial(self._drive, source, on, constant))
        else:
            self._drive(source, on, constant)

    def _drive(self, source: Source | None, on: Range | None, constant: float) -> None:
        before, kicked = self._driven, self._range is not None and on is not self._range
        if source == before:
            return
        self._driven, self._range = source, on
        while self._stairs:
            self._stairs.pop().cancel()
        if self._target is None:
            return
        now, (began, step, tau) = self._clock.time, self._moving
        self._moving = (0.0, 0.0, 0.0)
        if source is None or on is None or not source.forces_voltage:
            self._drop = 0.0
            self._circuit.apply(self._target, source)
            return
        if before is not None and before.forces_voltage:
            start = before.level - (step * exp((began - now) / tau) if tau else 0.0)
        else:
            net = self._circuit.net_on(self._target)
            start, kicked = self._circuit.voltage(net) if net and constant else 0.0, False
        step, tau = source.level - start, constant * self._slowness
        path = [(0.0, source.level)]
        if tau and abs(step) > on.offset:
            self._moving = (now, step, tau)
            path = [(0.0, start), *self._path(source.level, step, tau, on.offset / 4)]
        if kicked and self._glitch:
            path = [(0.0, start + self._glitch), *((max(at, _GLITCH_TIME), level) for at, level in path)]
        if before is None or (path[0][1], source.limit) != (self._level, before.limit):
            self._hold(path[0][1], last=len(path) == 1)
        for index, (at, level) in enumerate(path[1:], start=2):
            self._stairs.append(self._clock.after(at, partial(self._hold, level, last=index == len(path))))

    def terminal(self) -> Terminal:
        """What the channel's sense leads meet."""
        source = self._driven
        if source is None:
            return Terminal(0.0, 0.0)
        if self._target is None:
            return Terminal(source.level, 0.0) if source.forces_voltage else Terminal(source.limit, 0.0, True)
        met = self._follow_load() if source.forces_voltage else self._circuit.meet(self._target)
        drop = self._drop if source.forces_voltage else met.amps * self.ohms
        return Terminal(met.volts + drop, met.amps, met.at_compliance)

    def _path(self, level: float, step: float, tau: float, close: float) -> list[tuple[float, float]]:
        path = []
        for at, until in zip(_STAIRS, (*_STAIRS[1:], _STAIRS[-1] + 2), strict=True):
            left = step * exp(-(at + until) / 2)
            if abs(left) <= close:
                break
            path.append((at * tau, level - left))
        else:
            at = until
        # The peak is given the last stair, so that it is over when the data sheet says.
        if abs(step) * self._overshoot > close:
            path.append(((at - 0.5) * tau, level + step * self._overshoot))
        return [*path, (at * tau, level)]

    def _hold(self, level: float, *, last: bool = False) -> None:
        assert self._driven is not None
        assert self._target is not None
        self._level = level
        at_net = max(level - self._drop, min(level, 0.0))
        self._circuit.apply(self._target, Source(self._driven.forces_voltage, at_net, self._driven.limit))
        if last and self.ohms:
            self._follow_load()

    def _follow_load(self) -> Terminal:
        """Let the current through the lead lower the net, where that would show."""
        assert self._target is not None
        assert self._range is not None
        met = self._circuit.meet(self._target)
        drop = met.amps * self.ohms
        if met.at_compliance or abs(drop - self._drop) < self._range.offset / 10:
            return met
        self._drop = drop
        self._hold(self._level)
        return self._circuit.meet(self._target)
