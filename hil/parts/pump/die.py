"""A simulated charge pump on its board: supply, gears and LEDs. A subclass adds the bus and registers."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import ClassVar

from hil.buses.pins import ENA
from hil.chip.board import Board
from hil.parts.pump import registers, sinks
from hil.parts.pump.design import Design, Level
from hil.parts.pump.stage import Branch, Point, settle, white_led
from hil.sim.circuit import Circuit, Source, Terminal
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Spread
from hil.sim.easyscale import EasyScalePort
from hil.sim.i2c import I2cPort
from hil.sim.shapes import Polyline, Shape, Steady

SPREADS = {
    "IQ_1X": Spread(2.1e-3, 0.1e-3, 2e-6),
    "IQ_1X_LIGHT": Spread(52e-6, 2.5e-6, 0.08e-6),
    "ISD": Spread(0.52e-6, 0.06e-6, 3e-9),
    "VUVLO2": Spread(1.31, 0.018, -0.3e-3),
    "VENA_H": Spread(1.0, 0.04, -1e-3),
    "VENA_L": Spread(0.72, 0.04, -1e-3),
    "TS": Spread(0.5e-3, 0.03e-3, 0.3e-6),
    "FS": Spread(750e3, 18e3, -150),
}

_DARK = Point(0.0, 0.0, {})
_LED_SIGMA, _LED_DRIFT = 0.015, -2e-3


def defects(design: Design) -> dict[str, str]:
    return {
        **registers.defects(design),
        **sinks.defects(design),
        "no_hysteresis": "the pump shifts down as soon as 1x would do",
        "open_lamp_not_detected": "an open LED shifts the pump up although detection is on",
        "ena_ignored": "the chip runs with ENA low",
    }


class PumpCircuit(Circuit):
    """Where the datasheets are silent: ENA low clears the registers, and the bus is deaf in UVLO1."""

    design: ClassVar[Design]
    hot_defects: ClassVar[Mapping[str, str]] = sinks.HOT_DEFECTS
    port: I2cPort | EasyScalePort

    def __init__(
        self, clock: VirtualClock, board: Board, recipe: DieRecipe, set_resistor: float | None = None
    ) -> None:
        super().__init__(clock, board, recipe)
        self.registers = registers.Registers(self.design, recipe.defects)
        self.sinks = sinks.Sinks(self.design, recipe, self.true, set_resistor)
        self.boosting = False
        self._led_offsets = {
            pin: recipe.draw(f"{pin} LED", Spread(0, _LED_SIGMA)) for pin in self.design.sinks
        }
        self._vin = 0.0
        self._locked_out = True
        self._ena_driven = self._enabled = False
        self._started: float | None = None
        """When the soft start began, while the pump runs."""
        self._levels: Mapping[str, Level] = {}
        self._branches: dict[str, Branch] = {}

    @classmethod
    def settable(cls, recipe: DieRecipe) -> set[str]:
        own = {name for name in cls.spreads_for(recipe) if name.isupper() and name.isidentifier()}
        return own | {*cls.design.current_rows, *cls.design.matching_rows, "STEP_RISE"}

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        for known in (self.port.truth(row, conditions), self.sinks.truth(row, conditions)):
            if known is not None:
                return known
        return self.true.get(row)

    def react(self) -> None:
        true, supply = self.true, self.sources.get("VIN")
        vin = self._vin = supply.level if supply is not None and supply.forces_voltage else 0.0
        self.sinks.temperature = self.temperature
        self.port.supply(vin)
        was_locked = self._locked_out
        self._locked_out = vin < max(true["VUVLO2"], true["VUVLO1"] + true["VHYS_UVLO1"] * was_locked)
        if self._locked_out and not was_locked:
            self.registers.brown_out()
        if vin < (0.3 if "registers_kept_through_uvlo2" in self.recipe.defects else true["VUVLO2"]):
            self.registers.clear()
        self._follow_ena()

    def drive_pins(self, low: int, high: int) -> None:
        if bool(high & ENA) != self._ena_driven:
            self._ena_driven = not self._ena_driven
            self._follow_ena()
        self.port.drive(low, high)

    def sense_pins(self) -> int:
        return self.port.sense()

    def terminal(self, target: str) -> Terminal:
        source = self.sources[target]
        if target == "VIN":
            amps = self._supply_current()
            return Terminal(self._vin, min(amps, source.limit), amps > source.limit)
        net = self.net_on(target)
        if net in self.port.nets:
            return self.port.terminal()
        if net in self.design.sinks:
            return self._forced_sink(net, source)
        return Terminal(source.level, 0.0) if source.forces_voltage else Terminal(source.limit, 0.0, True)

    def voltage(self, net: str) -> float:
        if net in self.port.nets:
            return self.port.voltage(net)
        if net == "VIN":
            return self._vin
        if net == "ENA":
            return self._ena_volts()
        point = self._point()
        if net == "C1P":
            return (self._vin + point.vout) / 2 if self.boosting else point.vout
        return point.vout if net == "VOUT" else self._pin(net, point)

    def shape(self, net: str) -> Shape:
        if net in self.port.nets:
            return self.port.shape(net)
        if self._started is None or net not in ("VOUT", "C1P"):
            return Steady(self.voltage(net))
        vin, vout = self._vin, self._settle(self.boosting).vout
        if net == "C1P" and self.boosting:
            # The capacitor's top plate charges from VIN for half a period, and then feeds VOUT.
            period = 1 / self.true["FS"]
            times = tuple(period * share for share in (0, 0.01, 0.5, 0.51, 1))
            return Polyline(self._started, times, (vin, vout, vout, vin, vin), period)
        return Polyline(self._started, (0.0, self._ramp), (0.0, vout))

    def carries_current(self, route: str) -> bool:
        kind, _, pin = route.partition(":")
        lit = kind != "dmm" and pin in self._branches
        if lit and self._branches[pin].sink(self._settle(self.boosting).pins[pin]) > 1e-3:
            return True
        return super().carries_current(route)

    def _write(self, register: int, value: int) -> None:
        self.registers.write(register, value)
        self._regulate()

    def _hear(self, event: str) -> None:
        if event == "foreign":
            self.registers.hear_foreign_frame()
            self._regulate()

    def _disable(self) -> None:
        self.registers.clear()

    @property
    def _alive(self) -> bool:
        return self.present and self._enabled and not self._locked_out

    @property
    def _ramp(self) -> float:
        return max(1e-6, self.true["TS"] / 0.9)

    def _ena_volts(self) -> float:
        if "force:ENA" not in self.routes:
            return self._vin * self._ena_driven
        source = self.forcing("ENA")
        return source.level if source is not None and source.forces_voltage else 0.0

    def _follow_ena(self) -> None:
        was_enabled, volts = self._enabled, self._ena_volts()
        falling, rising = self.true["VENA_L"], self.true["VENA_H"]
        # A level at the supply is high, however low the supply is.
        high = volts > min(0.9 * self._vin, min(falling, rising) if was_enabled else rising)
        self._enabled = high or "ena_ignored" in self.recipe.defects
        if was_enabled and not self._enabled:
            self._disable()
        self.port.listen(self._alive)
        self._regulate()

    def _regulate(self) -> None:
        """Start or stop the pump and choose its gear."""
        control = self.registers.control
        self._levels = {pin: level for pin, level in control.levels.items() if level.amps and self._alive}
        self._branches = {
            pin: self._branch(pin, level)
            for pin, level in self._levels.items()
            if f"force:{pin}" not in self.routes and f"open:{pin}" not in self.routes
        }
        if not self._levels:
            self._started, self.boosting = None, False
        else:
            if self._started is None:
                self._started = self.clock.time
            self.boosting = self._needs_boost() if control.gain is None else control.gain > 1
        if self.watchers:
            self.publish("VOUT", "C1P", "ENA")

    def _branch(self, pin: str, level: Level) -> Branch:
        offset = self._led_offsets[pin] + _LED_DRIFT * (self.temperature - 25)
        led = white_led(offset, parallel=4 if pin == self.design.sinks[-1] else 1)
        return Branch(led, self.sinks.curve(pin, level, self._vin))

    def _needs_boost(self) -> bool:
        defects = self.recipe.defects
        detects = self.registers.control.open_lamp and "open_lamp_not_detected" not in defects
        watched = [pin for pin in self._levels if not detects or pin in self._branches or self.forcing(pin)]

        def lowest(point: Point) -> float:
            return min((self._pin(pin, point) for pin in watched), default=inf)

        if lowest(self._settle(boosting=False)) < self.true["VTH_GU"]:
            return True
        if not self.boosting or "no_hysteresis" in defects:
            return False
        point = self._settle(boosting=True)
        return self._vin - (point.vout - lowest(point)) < self.true["VTH_GD"]

    def _settle(self, boosting: bool, ceiling: float = inf) -> Point:
        gain, ohms = (1.5, self.true["RO_1X5"]) if boosting else (1.0, self.true["RO_1X"])
        return settle(gain * self._vin, ohms, min(ceiling, self.true["VOUT_OV"]), self._branches)

    def _point(self) -> Point:
        """The operating point now, which may be part of the way up the soft start."""
        if self._started is None:
            return _DARK
        point, share = self._settle(self.boosting), (self.clock.time - self._started) / self._ramp
        return point if share >= 1 else self._settle(self.boosting, share * point.vout)

    def _pin(self, pin: str, point: Point) -> float:
        if pin in point.pins:
            return point.pins[pin]
        if (source := self.forcing(pin)) is not None:
            return self._forced_sink(pin, source).volts
        if f"force:{pin}" in self.routes or f"open:{pin}" in self.routes:
            return 0.0
        return max(0.0, point.vout - white_led()(0.0))

    def _forced_sink(self, pin: str, source: Source) -> Terminal:
        level = self._levels.get(pin)
        volts = source.level if source.forces_voltage else source.limit
        if level is None:
            leak = self.sinks.leakage(pin) * self.present * min(1.0, volts / 0.1)
            return Terminal(volts, leak, not source.forces_voltage)
        curve = self.sinks.curve(pin, level, self._vin)
        most = source.limit if source.forces_voltage else source.level
        if curve(volts) <= most:
            return Terminal(volts, curve(volts), not source.forces_voltage)
        return Terminal(curve.inverse(most), most, source.forces_voltage)

    def _supply_current(self) -> float:
        true = self.true
        if not self.present:
            return 0.0
        if not (self._alive and self.registers.control.awake):
            return true["ISD"] * min(1.0, self._vin / 3.0)
        # The sinks' bias follows the programmed load.
        load = sum(level.amps for level in self._levels.values())
        specified, light = 4 * self.design.specified.amps, true["IQ_1X_LIGHT"]
        if self.boosting:
            return 1.5 * self._point().load + true["IQ_1X5"] * (
                0.7 * self._vin / 3.5 + 0.3 * load / specified
            )
        bias = light + (true["IQ_1X"] - light) * (load - 100e-6) / (specified - 100e-6)
        return self._point().load + max(0.0, bias)
