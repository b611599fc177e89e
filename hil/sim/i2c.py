"""A die's I2C port, with the board's line drivers or level shifter in front of it."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, log

from hil.buses.pins import DATA_IN, DATA_OUT, SCL, SCL_IN, TIMED_SCL
from hil.buses.wiring import ADAPTER_HIGH, I2C_PULL_UP, SHIFTER_PULL_UP, SHIFTER_RANGE, VIO_BLEEDER
from hil.sim.circuit import Circuit, Terminal
from hil.sim.die import Spread
from hil.sim.i2c_target import DEFECTS, Target
from hil.sim.port import ADAPTER_PULL_UP, LEAST_SWING, BusPort

__all__ = ["DEFECTS", "SPREADS", "I2cPort"]

SPREADS = {
    "FSCL": Spread(750e3, 25e3, -0.8e3),
    "T_HIGH": Spread(220e-9, 15e-9, 0.3e-9),
    "T_LOW": Spread(680e-9, 20e-9, 0.6e-9),
    "T_R": Spread(1200e-9, 80e-9),
    "T_F": Spread(900e-9, 60e-9),
    "T_HD_STA": Spread(250e-9, 15e-9, 0.3e-9),
    "T_SU_STA": Spread(200e-9, 15e-9, 0.3e-9),
    "T_HD_DAT": Spread(-130e-9, 10e-9),
    "T_SU_DAT": Spread(25e-9, 4e-9, 0.05e-9),
    "T_SU_STO": Spread(200e-9, 15e-9, 0.3e-9),
    "T_BUF": Spread(600e-9, 30e-9, 0.6e-9),
    "VIO": Spread(1.1, 0.03, -1e-3),
    "VIO.max": Spread(6.5, 0.1),
    "VIL": Spread(0.53, 0.012),
    "VIH": Spread(0.68, 0.015),
    "VOL": Spread(0.14, 0.012, 0.5e-3),
}

_VIO, _VIO_LOW = 1.8, 1.6
_RISE_TAU, _FALL_TAU, _SLOW_TAU, _LESS_SLOW_TAU = 20e-9, 3e-9, 415e-9, 333e-9
# An RC edge has covered 30 % and 70 % of its swing after so many time constants.
_LEAVES, _ARRIVES = -log(0.7), -log(0.3)
_OUTPUT_DELAY = 150e-9
_STOP_SETTLES = 1e-6


class I2cPort(BusPort):
    """Times run between the 30 % and 70 % points of edges. A frame that breaks a window is dropped."""

    rows = tuple(name for name in SPREADS if "." not in name)
    nets = ("SCL", "SDA", "VIO", "HIGH", "LOW")

    def __init__(
        self, circuit: Circuit, address: int, write: Callable[[int, int], None], read: Callable[[int], int]
    ) -> None:
        super().__init__(circuit, address)
        self._target = Target(self._matches, write, read, lambda name: self.on_event(name), self._defects)
        self._scl = self._sda = True
        """What the host leaves the lines at."""
        self._scl_arrived = self._sda_arrived = self._last_rise = self._last_stop = -inf
        self._condition: tuple[bool, float, float] | None = None
        """A change of SDA while SCL is high: its level, and when it left and arrived."""
        self._deaf = True
        self.supply(0.0)

    def supply(self, vin: float) -> None:
        """Follow VIN, the routes and the force channel."""
        self._read_parameters()
        routes, true = self._circuit.routes, self._true
        self._regulated = min(vin, _VIO_LOW if "vio_low" in routes else _VIO)
        self._vio = self._rail("VIO", 0.0 if "open:VIO" in routes else self._regulated)
        self._high, self._low = self._rail("HIGH", self._vio), self._rail("LOW", 0.0)
        self._live = self._high - self._low >= (0.9 * SHIFTER_RANGE[0] if self._plain else LEAST_SWING)
        slow = _LESS_SLOW_TAU if "less_slow" in routes else _SLOW_TAU
        self._taus = (
            slow if "slow_fall" in routes else _FALL_TAU,
            slow if "slow_rise" in routes else _RISE_TAU + I2C_PULL_UP * self._capacitance,
        )
        fall, rise = (tau * (_ARRIVES - _LEAVES) for tau in self._taus)
        self._understood = (
            self._live
            and true["VIO"] <= self._vio <= true["VIO.max"]
            and self._high >= true["VIH"] * self._vio
            and self._low <= true["VIL"] * self._vio
            and rise <= true["T_R"]
            and fall <= true["T_F"]
        )
        self._curves.clear()
        self.listen(self._listening)
        if self._vio > vin + 0.3:
            self._harm("VIO was above VIN")
        if self._plain and self._vio > SHIFTER_RANGE[1] + 0.5:
            self._harm("VIO was above the level shifter's rating")
        source = self._circuit.forcing("VIO")
        if source and "force:VIO" not in routes and source.limit > 20e-3 and source.forces_voltage:
            self._harm("an SMU fought the regulator on VIO")

    def listen(self, on: bool) -> None:
        self._listening = on
        deaf = not (on and self._understood)
        if deaf != self._deaf:
            self._deaf, self._condition = deaf, None
            self._target.drop()
            if self._curves.pop("SDA", None) or self._circuit.watchers:
                self._circuit.publish("SDA")

    def drive(self, low: int, high: int) -> None:
        scl, sda = not low & (SCL | TIMED_SCL), not low & DATA_OUT
        watched = self._circuit.watchers
        if watched:
            before = self.voltage("SCL"), self.voltage("SDA"), self._sda
        elif self._curves:
            self._curves.clear()
        if self._deaf or not self._circuit.present:
            self._scl, self._sda = scl, sda
        else:
            # Of two edges at once, SDA's counts as made while SCL is low.
            if self._scl and not scl:
                self._clock_falls()
            if sda != self._sda:
                self._data_changes(sda)
            if scl and not self._scl:
                self._clock_rises()
        if watched:
            self._show(*before)

    def sense(self) -> int:
        if not self._live:
            return 0
        return SCL_IN * self._scl | DATA_IN * (self._sda and not self._target.pulling)

    def voltage(self, net: str) -> float:
        if net == "SCL":
            return self._high if self._scl else self._low
        if net != "SDA":
            return {"VIO": self._vio, "HIGH": self._high, "LOW": self._low}[net]
        if not self._sda:
            return self._low
        if not self._target.pulling:
            return self._high
        switch = self._true["VOL"] / 2e-3
        # The shifter conducts while the line is low, so the adapter's pull-up adds to the load.
        beyond = 1 / SHIFTER_PULL_UP + 2 / ADAPTER_PULL_UP if self._plain else 0.0
        return (self._high / I2C_PULL_UP + ADAPTER_HIGH * beyond) / (1 / switch + 1 / I2C_PULL_UP + beyond)

    def terminal(self, target: str = "force") -> Terminal:
        """What the SMU channel `target` meets. The line drivers' rails are buffered, so they draw nothing."""
        net = self._circuit.net_on(target) or "LOW"
        source = self._circuit.sources.get(target)
        if not self._plain or net != "VIO" or source is None:
            return Terminal(self.voltage(net), 0.0)
        pulled = (not self._scl) + (not self._sda or self._target.pulling)
        siemens = 1 / VIO_BLEEDER + pulled / I2C_PULL_UP
        # With its jumper fitted, the regulator holds VIO up but cannot pull it down.
        least = 0.0 if "open:VIO" in self._circuit.routes else self._regulated
        if not source.forces_voltage:
            volts = max(least, source.level / siemens)
            return Terminal(min(volts, source.limit), source.level, volts > source.limit)
        if source.level < least:
            return Terminal(least, -source.limit, at_compliance=True)
        amps = source.level * siemens
        return Terminal(source.level, min(amps, source.limit), amps > source.limit)

    def _show(self, scl: float, sda: float, host_sda: bool) -> None:
        if (volts := self.voltage("SCL")) != scl:
            self._move("SCL", scl, self._taus[volts > scl])
        if (volts := self.voltage("SDA")) != sda:
            self._move("SDA", sda, self._taus[volts > sda], _OUTPUT_DELAY * (host_sda == self._sda))

    def _clock_rises(self) -> None:
        now, tau, true = self._clock.time, self._taus[1], self._true
        leaves = now + _LEAVES * tau
        if (
            leaves - self._scl_arrived < true["T_LOW"]
            or leaves - self._sda_arrived < true["T_SU_DAT"]
            or (now - self._last_rise) * true["FSCL"] < 1
        ):
            self._target.drop()
        self._scl, self._scl_arrived, self._last_rise = True, now + _ARRIVES * tau, now
        self._target.clock_rose(self._sda)

    def _clock_falls(self) -> None:
        now, tau, true = self._clock.time, self._taus[0], self._true
        leaves, arrives = now + _LEAVES * tau, now + _ARRIVES * tau
        if self._condition is not None:
            # The die delays SDA inside, so a change just before SCL falls is still data.
            if self._condition[1] - arrives >= true["T_HD_DAT"]:
                self._condition = None
            else:
                self._take_condition(leaves)
        elif leaves - self._scl_arrived < true["T_HIGH"]:
            self._target.drop()
        self._scl, self._scl_arrived = False, arrives
        self._target.clock_fell()

    def _data_changes(self, sda: bool) -> None:
        self._sda = sda
        if self._target.pulling:
            return
        now, tau = self._clock.time, self._taus[sda]
        leaves, self._sda_arrived = now + _LEAVES * tau, now + _ARRIVES * tau
        if self._scl:
            self._take_condition()
            condition = self._condition = (sda, leaves, self._sda_arrived)
            if sda:
                self._clock.after(_STOP_SETTLES, lambda: self._settle(condition))
        elif leaves - self._scl_arrived < self._true["T_HD_DAT"]:
            self._target.drop()

    def _settle(self, condition: tuple[bool, float, float]) -> None:
        if self._condition is condition:
            self._take_condition()

    def _take_condition(self, clock_leaves: float = inf) -> None:
        if self._condition is None:
            return
        (stop, leaves, arrives), self._condition, true = self._condition, None, self._true
        setup = leaves - self._scl_arrived
        if stop:
            if setup >= true["T_SU_STO"]:
                self._last_stop = arrives
                self._target.stop()
        elif (
            setup >= true["T_SU_STA"]
            and leaves - self._last_stop >= true["T_BUF"]
            and clock_leaves - arrives >= true["T_HD_STA"]
        ):
            self._target.start()
        else:
            self._target.drop()
