"""A die's EasyScale port, with the board's line driver, or its resistor and diode, in front of it."""

from __future__ import annotations

from collections.abc import Callable
from math import exp, inf, log, sqrt
from typing import NamedTuple

from hil.buses.pins import DATA_IN, DATA_OUT
from hil.buses.wiring import ADAPTER_HIGH, ADAPTER_RATING, EASYSCALE_PULL_UP
from hil.sim.bus_flaws import ADAPTER_THRESHOLD
from hil.sim.circuit import Circuit, Pulses, Terminal
from hil.sim.clock import Timer
from hil.sim.die import Spread
from hil.sim.easyscale_decoder import Decoder
from hil.sim.port import ADAPTER_PULL_UP, LEAST_SWING, BusPort
from hil.sim.shapes import Polyline, Shape

DEFECTS = {
    **{
        f"address_bit_{bit}_ignored": f"bit {bit} of the EasyScale address is not compared"
        for bit in range(8)
    },
    "acknowledge_unasked": "a frame without RFA is acknowledged",
    "foreign_frame_acknowledged": "a frame for another address is acknowledged, though not taken",
    "unacknowledged_frame_ignored": "a frame without RFA is not taken",
}


class Design(NamedTuple):
    """The seconds that an interface was designed for, and the VIN at which its parameters are stated."""

    shortest: float
    longest: float
    acknowledge: float
    vin: float


TPS60255 = Design(3.5e-6, 600e-6, 675e-6, 3.5)
TPS6116X = Design(2e-6, 360e-6, 430e-6, 3.6)


def spreads(design: Design) -> dict[str, Spread]:
    def around(mean: float, sigma: float = 0.03, drift: float = 5e-4) -> Spread:
        return Spread(mean, mean * sigma, mean * drift)

    shortest, longest, acknowledge, _ = design
    return {
        "T_START": around(0.45 * shortest),
        "T_EOS": around(0.5 * shortest),
        "T_EOS.max": around(1.35 * longest),
        **dict.fromkeys(("T_H_LB", "T_L_HB"), around(0.55 * shortest)),
        **dict.fromkeys(("T_H_LB.max", "T_L_HB.max"), around(0.63 * longest)),
        # The long part of a bit, when the short part is `shortest`. It scales with the short part.
        **dict.fromkeys(("T_L_LB", "T_H_HB"), around(1.35 * shortest, drift=0)),
        **dict.fromkeys(("T_L_LB.max", "T_H_HB.max"), around(1.3 * longest)),
        "T_ACKN": around(acknowledge, 0.015, 3e-4),
        "T_VALACK": around(0.6 * shortest),
        "VACKNL": around(0.08, 0.08, 3e-3),
    }


_RISE_TAU, _FALL_TAU = 150e-9, 10e-9
_THRESHOLDS = (0.65, 0.95)
_PWM_EDGE = 20e-9
_COMPARATOR = 1.2
_DIODE_DROP, _DIODE_OHMS = 0.2, 50.0


class EasyScalePort(BusPort):
    rows = ("T_START", "T_EOS", "T_H_LB", "T_L_LB", "T_H_HB", "T_L_HB", "T_ACKN", "T_VALACK", "VACKNL")

    def __init__(
        self,
        circuit: Circuit,
        design: Design,
        net: str,
        address: int,
        write: Callable[[int, int], None],
        thresholds: tuple[str, str] | None = None,
        pull_down: str | None = None,
        on_level: Callable[[bool], None] | None = None,
        on_pwm: Callable[[float, float], None] | None = None,
    ) -> None:
        """`thresholds` and `pull_down` name parameters of the die. The callbacks get what its input sees."""
        super().__init__(circuit, address)
        self.nets = (net, "HIGH", "LOW")
        self._vin = design.vin
        self.high = False
        """The level that the die sees."""
        self._net, self._write, self._on_level, self._on_pwm = net, write, on_level, on_pwm
        self._threshold_names, self._pull_down = thresholds, pull_down
        self._decoder = Decoder(self._true, design.shortest, self._take, lambda: self.on_event("malformed"))
        self._released = self._pulling = False
        self._timer: Timer | None = None
        self._burst: Pulses | None = None
        self._pulses: Pulses | None = None
        self._pulses_since = 0.0
        self._modulated = False
        self._high = self._low = 0.0
        self._outside: Pulses | None = None
        """What a generator or the force channel puts on the line, in place of the board's driver."""
        self._thresholds = _THRESHOLDS
        self._tau = EASYSCALE_PULL_UP * self._capacitance
        self._adapter_threshold = circuit.recipe.size_of(ADAPTER_THRESHOLD)
        self._lag = self._host_lag = self._host_sees_high = 0.0
        """How long the rising line takes to reach the chip's threshold, and the host's; and when it does."""

    def supply(self, vin: float) -> None:
        """Follow VIN, the routes, the force channel and the generator."""
        circuit = self._circuit
        self._read_parameters()
        # The input filter is quicker on a higher supply, up to that of the die's own regulator.
        slowness = sqrt(self._vin / min(max(vin, 2.0), 6.0))
        for row in ("T_START", "T_EOS", "T_H_LB", "T_L_HB"):
            self._true[row] *= slowness
        if self._threshold_names is not None:
            self._thresholds = (
                circuit.true[self._threshold_names[0]],
                circuit.true[self._threshold_names[1]],
            )
        self._high = self._rail("HIGH", ADAPTER_HIGH if self._plain else vin)
        self._low = self._rail("LOW", 0.0)
        comparator = self._low + min(_COMPARATOR, (self._high - self._low) / 2)
        self._lag = self._rise_to(self._thresholds[1])
        self._host_lag = self._rise_to(self._adapter_threshold if self._plain else comparator)
        self._outside = None
        if f"force:{self._net}" in circuit.routes:
            self._outside = Pulses(0.0, self._forced().volts)
        elif "generator" in circuit.routes:
            self._outside = circuit.generator or Pulses(0.0, 0.0)
        elif f"open:{self._net}" in circuit.routes:
            self._outside = Pulses(0.0, 0.0)
        if self._plain:
            self._guard_adapter()
        self._curves.clear()
        self._follow()

    def listen(self, on: bool) -> None:
        if on != self._listening:
            self._listening = on
            self._decoder.reset()
            if self._timer is not None:
                self._timer.cancel()
            if self._pulling:
                # A caller in the middle of a change of its own is not called back at once.
                self._timer = self._clock.after(0, self._let_go)

    def drive(self, low: int, high: int) -> None:
        released = bool(high & DATA_OUT)
        if released != self._released or self._burst is not None:
            before = self._before() if self._circuit.watchers or self._curves else None
            self._released, self._burst = released, None
            self._changed(before)

    def drive_pwm(self, period: float, duty: float) -> None:
        """The adapter modulates the line until its next `drive`."""
        self._burst = Pulses(0.0, 0.0, 1 / period, duty)
        self._changed(None)
        self._circuit.publish(self._net)

    def sense(self) -> int:
        """The board's comparator stays with its driver when something else takes the chip's pin."""
        risen = self._released and not self._pulling and self._clock.time >= self._host_sees_high
        return DATA_IN * (risen and self._high - self._low >= LEAST_SWING)

    def voltage(self, net: str) -> float:
        if net != self._net:
            return self._high if net == "HIGH" else self._low
        if (pulses := self._pulses) is not None:
            return pulses.low + pulses.duty * (pulses.high - pulses.low)
        if self._outside is not None:
            return self._outside.high if self._outside.duty else self._outside.low
        if self._pulling:
            load = 1 + EASYSCALE_PULL_UP / ADAPTER_PULL_UP if self._plain else 1
            return self._true["VACKNL"] * load * self._high / self._vin
        return self._high if self._released else self._low

    def shape(self, net: str) -> Shape:
        if net != self._net or self._pulses is None:
            return super().shape(net)
        low, high, frequency, duty = self._pulses
        period = 1 / frequency
        edge = min(_PWM_EDGE, duty * period / 2, (1 - duty) * period / 2)
        if self._tau and self._outside is None:
            rise = [n * self._tau / 3 for n in range(16) if n * self._tau / 3 < duty * period]
            rise.append(duty * period)
            volts = (*(high + (low - high) * exp(-t / self._tau) for t in rise), low, low)
            return Polyline(self._pulses_since, (*rise, duty * period + edge, period), volts, period)
        times = (0.0, edge, duty * period, duty * period + edge, period)
        return Polyline(self._pulses_since, times, (low, high, high, low, low), period)

    def terminal(self, target: str = "force") -> Terminal:
        """What the SMU channel `target` meets. The line drivers' rails are buffered, so they draw nothing."""
        net = self._circuit.net_on(target) or "LOW"
        return self._forced() if net == self._net else Terminal(self.voltage(net), 0.0)

    def _forced(self) -> Terminal:
        source = self._circuit.forcing(self._net)
        if source is None:
            return Terminal(0.0, 0.0)
        ohms = self._circuit.true[self._pull_down] if self._pull_down and self._circuit.present else inf
        if self._joined and source.forces_voltage:
            across = source.level - self._high * self._released
            amps = across / EASYSCALE_PULL_UP + max(0.0, across - _DIODE_DROP) / _DIODE_OHMS
            amps += source.level / ohms
            return Terminal(
                source.level, max(-source.limit, min(amps, source.limit)), abs(amps) > source.limit
            )
        if self._joined:
            drop = min(source.level * EASYSCALE_PULL_UP, _DIODE_DROP + source.level * _DIODE_OHMS)
            volts = self._high * self._released + drop
            return Terminal(min(volts, source.limit), source.level, volts > source.limit)
        if source.forces_voltage:
            return Terminal(source.level, source.level / ohms)
        if not source.level or abs(source.level) * ohms <= source.limit:
            return Terminal(source.level and source.level * ohms, source.level)
        return Terminal(source.limit, source.limit / ohms, at_compliance=True)

    @property
    def _joined(self) -> bool:
        """Whether an SMU's lead on the pin meets the adapter too, since no jumper has cut that off."""
        return self._plain and f"open:{self._net}" not in self._circuit.routes

    def _guard_adapter(self) -> None:
        source = self._circuit.forcing(self._net)
        if source is None or not self._joined:
            return
        volts, amps = (source.level, source.limit) if source.forces_voltage else (source.limit, source.level)
        if volts > ADAPTER_RATING or (volts > 1 and amps > 16e-3):
            self._harm(f"{volts:g} V on {self._net} reached the adapter")

    def _rise_to(self, volts: float) -> float:
        if not self._low < volts < self._high:
            return 0.0
        return self._tau * log((self._high - self._low) / (self._high - volts))

    def _before(self) -> float | None:
        if self._net in self._circuit.watchers:
            return self.voltage(self._net)
        self._curves.clear()
        return None

    def _changed(self, before: float | None) -> None:
        if self._host_lag and self._released and not self._pulling:
            # The adapter samples the line anew whenever a timer fires.
            self._host_sees_high = self._clock.time + self._host_lag
            self._clock.mark(self._host_sees_high)
        if self._pulling or self._outside or self._burst or self._pulses:
            self._follow()
        else:
            self._see(self._high if self._released else self._low)
        if before is not None:
            rising = self.voltage(self._net) > before
            self._move(self._net, before, (self._tau or _RISE_TAU) if rising else _FALL_TAU)

    def _follow(self) -> None:
        """Tell the die what its input now sees."""
        pulses = self._outside
        if pulses is None and self._burst is not None:
            pulses = self._burst._replace(low=self._low, high=self._high)
        if pulses is not None and not (pulses.frequency and 0 < pulses.duty < 1):
            pulses = None
        if pulses is None:
            self._pulses = None
            self._see(self.voltage(self._net))
            return
        changed, self._pulses = pulses != self._pulses, pulses
        if changed:
            self._pulses_since = self._clock.time
            self._curves.clear()
        if pulses.high < self._thresholds[1]:
            self._see(pulses.low)
        elif pulses.low > self._thresholds[0]:
            self._see(pulses.high)
        elif changed or not self._modulated:
            self._modulated = False
            self._see(pulses.high)
            self._modulated = True
            self._decoder.reset()
            if self._on_pwm is not None:
                self._on_pwm(1 / pulses.frequency, self._duty_seen(pulses))

    def _duty_seen(self, pulses: Pulses) -> float:
        """The input turns high part of the way up an edge, and low part of the way down."""
        falling, rising = self._thresholds
        rise = self._lag if self._tau and self._outside is None else _PWM_EDGE * rising / pulses.high
        fall = _PWM_EDGE * (1 - falling / pulses.high)
        return min(1.0, max(0.0, pulses.duty + (fall - rise) * pulses.frequency))

    def _see(self, volts: float) -> None:
        high = volts > self._thresholds[0] if self.high else volts >= self._thresholds[1]
        if high == self.high and not self._modulated:
            return
        self.high, self._modulated = high, False
        if self._listening and self._circuit.present and not self._pulling:
            self._decoder.edge(high, self._clock.time + (self._lag if high else 0.0))
        if self._on_level is not None:
            self._on_level(high)

    def _take(self, address: int, data: int) -> None:
        asked, ours, defects = bool(data & 0x80), self._matches(address), self._defects
        answers = asked or "acknowledge_unasked" in defects
        if answers and (ours or "foreign_frame_acknowledged" in defects):
            self._timer = self._clock.after(self._true["T_VALACK"], self._pull)
        if ours and (asked or "unacknowledged_frame_ignored" not in defects):
            self._write(data >> 5 & 3, data & 0x1F)
            self.on_event("frame")
            if asked:
                self.on_event("acknowledged")
        elif not ours:
            self.on_event("foreign")

    def _pull(self) -> None:
        before, self._pulling = self._before(), True
        self._timer = self._clock.after(self._true["T_ACKN"], self._let_go)
        self._changed(before)

    def _let_go(self) -> None:
        before, self._pulling = self._before(), False
        self._changed(before)
