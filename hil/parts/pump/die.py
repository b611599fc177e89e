"""A simulated charge pump on its board: supply, gears and LEDs. A subclass adds the bus and registers."""

from __future__ import annotations

from collections.abc import Mapping
from math import copysign, inf
from typing import ClassVar, cast

from hil.buses.pins import ENA
from hil.buses.wiring import PLAIN_ENA
from hil.chip.board import Board
from hil.parts.pump import flaws, registers, sinks, upsets
from hil.parts.pump.board import PumpBoard
from hil.parts.pump.design import Design, Level
from hil.parts.pump.leds import Leds
from hil.parts.pump.output import Output
from hil.parts.pump.stage import Branch, Curve, Point, settle
from hil.sim.absorption import ABSORPTION, LEAKAGE, Absorption
from hil.sim.circuit import Circuit, Source, Terminal
from hil.sim.clock import Timer, VirtualClock
from hil.sim.die import DieRecipe, Spread
from hil.sim.easyscale import EasyScalePort
from hil.sim.i2c import I2cPort
from hil.sim.shapes import Shape, Steady

SPREADS = {
    "IQ_1X": Spread(2.1e-3, 0.1e-3, 2e-6, legal=(1.2e-3, 2.95e-3)),
    "IQ_1X_LIGHT": Spread(52e-6, 2.5e-6, 0.08e-6, legal=(40e-6, 66.5e-6)),
    "VENA_H": Spread(1.0, 0.04, -1e-3, legal=(0.8, 1.47)),
    "VENA_L": Spread(0.72, 0.04, -1e-3, legal=(0.43, 0.8)),
    "TS": Spread(0.5e-3, 0.03e-3, 0.3e-6, legal=(0.25e-3, 0.9e-3)),
}

_INPUT_CAPACITOR = 4.7e-6
_BODY_DIODE, _TAG_DIODE = 0.3, 0.55
_ENA_PULL_DOWN, _ENA_DIVIDER = 1e6, 2.8e3
_JITTER_LASTS = 5e-3


def defects(design: Design) -> dict[str, str]:
    return {**registers.defects(design), **sinks.defects(design), **upsets.DEFECTS}


class PumpCircuit(Circuit):
    """Where the datasheets are silent: ENA low clears the registers, and the bus is deaf in UVLO1."""

    design: ClassVar[Design]
    hot_defects: ClassVar[Mapping[str, str]] = sinks.HOT_DEFECTS
    flaws = flaws.FLAWS
    port: I2cPort | EasyScalePort

    def __init__(
        self, clock: VirtualClock, board: Board, recipe: DieRecipe, set_resistor: float | None = None
    ) -> None:
        super().__init__(clock, board, recipe)
        self.registers = registers.Registers(self.design, recipe.defects)
        self.sinks = sinks.Sinks(self.design, recipe, self.true, set_resistor)
        self.leds = Leds(self.design.sinks, recipe)
        self.output = Output(recipe)
        self.boosting = False
        self._tags = cast(PumpBoard, board).tag_resistors
        self._absorption = Absorption(_INPUT_CAPACITOR, recipe.size_of(ABSORPTION))
        self._leaks = {net: recipe.size_of(LEAKAGE, net) / 3.5 for net in ("VIN", "VOUT", *self.design.sinks)}
        self._fed_when_off = recipe.size_of(flaws.PROBES) >= 0.5
        self._gear_delay, self._jitter = recipe.size_of(flaws.GEAR_DELAY), recipe.size_of(flaws.JITTER)
        self._noise, self._wander, self._wandered = recipe.random("jitter"), 0.0, -inf
        self._vin = self._written_at = 0.0
        self._locked_out = True
        self._ena_driven = self._enabled = False
        self._started: float | None = None
        """When the soft start ends, while the pump runs."""
        self._pending_shift: Timer | None = None
        self._late: Timer | None = None
        self._levels: Mapping[str, Level] = {}
        self._curves: dict[str, Curve] = {}
        self._branches: dict[str, Branch] = {}
        self._built: dict[tuple[str, Level, float, float], Branch] = {}
        self._built_for: object = None
        self._solved: dict[tuple[bool, float], Point] = {}
        self._steady = Point(0.0, 0.0, {})

    @classmethod
    def settable(cls, recipe: DieRecipe) -> set[str]:
        own = {name for name in cls.spreads_for(recipe) if name.isupper() and name.isidentifier()}
        return own | {*cls.design.current_rows, *cls.design.matching_rows, "STEP_RISE"}

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        for known in (self.port.truth(row, conditions), self.sinks.truth(row, conditions)):
            if known is not None:
                return known
        if row == "IQ_1X5" and isinstance(vin := conditions.get("vin"), float):
            return self._bias(True, vin, 4 * self.design.specified.amps)
        return self.true.get(row)

    def current_factor(self, pin: str) -> float:
        """What a defect makes of a sink's current in the chip's present state; 1 on a good die."""
        defects, pins, factor = self.recipe.defects, self.design.sinks, 1.0
        if not defects:
            return factor
        if "third_sink_high_in_1x" in defects and pin == pins[2] and not self.boosting:
            factor *= 1.12
        if "torch_starves_main_bank" in defects and pin in pins[:4] and self._torch:
            factor *= 0.85
        if "sub_bank_fades" in defects and pin in pins[4:6] and self._unattended:
            factor *= 0.75
        return factor

    def detects_open_lamps(self) -> bool:
        defects = self.recipe.defects
        return self.registers.control.open_lamp and not (
            "open_lamp_not_detected" in defects
            or ("open_lamp_lets_go" in defects and self._unattended)
            or ("open_lamp_blind_with_torch" in defects and self._torch)
        )

    def disturb(self, event: str, time: float) -> None:
        """Let a defect bump VOUT at a "start", "shift up", "shift down" or "code change"."""
        defect, volts, seconds = upsets.BUMPS[event]
        if defect in self.recipe.defects:
            self.output.bump(time, volts, seconds)

    def react(self) -> None:
        true, supply = self.true, self.sources.get("VIN")
        vin = self._vin = supply.level if supply is not None and supply.forces_voltage else 0.0
        self._absorption.follow(self.clock.time, vin)
        self.sinks.temperature = self.temperature
        self.port.supply(vin)
        was_locked = self._locked_out
        lockout = self._jittered("VUVLO1") + true["VHYS_UVLO1"] * was_locked
        self._locked_out = vin < max(true["VUVLO2"], lockout)
        if self._locked_out and not was_locked:
            self.registers.brown_out()
        if vin < (0.3 if "registers_kept_through_uvlo2" in self.recipe.defects else true["VUVLO2"]):
            self.registers.clear()
        self._follow_ena()

    def drive_pins(self, low: int, high: int) -> None:
        if (high & ENA > 0) != self._ena_driven:
            self._ena_driven = not self._ena_driven
            self._follow_ena()
        self.port.drive(low, high)

    def sense_pins(self) -> int:
        return self.port.sense()

    def terminal(self, target: str) -> Terminal:
        self._catch_up()
        source = self.sources[target]
        if target == "VIN":
            amps = self._supply_current() + self._board_current()
            return Terminal(self._vin, min(amps, source.limit), amps > source.limit)
        net = self.net_on(target)
        if net in self.port.nets:
            return self.port.terminal(target)
        return self._meet(net, source)

    def voltage(self, net: str) -> float:
        if net in self.port.nets:
            return self.port.voltage(net)
        if net == "VIN":
            return self._vin
        if net == "ENA":
            return self._ena_volts()
        self._catch_up()
        point = self._point()
        if net == "C1P":
            return (self._vin + point.vout) / 2 if self.boosting else point.vout
        return point.vout if net == "VOUT" else self._pin(net, point)

    def shape(self, net: str) -> Shape:
        if net in self.port.nets:
            return self.port.shape(net)
        if net not in ("VOUT", "C1P"):
            return Steady(self.voltage(net))
        period = 1 / self.true["FS"] if self.boosting else None
        if net == "C1P" and period:
            return self.output.c1p(self._vin, period)
        return self.output.vout(self.clock.time, period, self._steady.load)

    def carries_current(self, route: str) -> bool:
        kind, _, pin = route.partition(":")
        lit = kind != "dmm" and pin in self._branches
        if lit and self._branches[pin].sink(self._steady.pins[pin]) > 1e-3:
            return True
        return super().carries_current(route)

    def _write(self, register: int, value: int) -> None:
        self.registers.write(register, value)
        self._written()

    def _written(self) -> None:
        self._written_at = self.clock.time
        first = self.design.sinks[0]
        old, new = self._levels.get(first), self.registers.control.levels.get(first)
        if old and new and old != new:
            self.disturb("code change", self.clock.time)
        if self.recipe.defects:
            if self._late is not None:
                self._late.cancel()
            self._late = self.clock.after(upsets.LATE + 1e-6, self._regulate)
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
    def _torch(self) -> bool:
        return self._levels.get(self.design.sinks[-1]) == self.design.aux_levels[100]

    @property
    def _unattended(self) -> bool:
        return self.clock.time - self._written_at > upsets.LATE

    @property
    def _floor(self) -> float:
        """Where VIN holds VOUT while the pump is off."""
        return max(0.0, self._vin - _BODY_DIODE) if self._fed_when_off and self.present else 0.0

    def _jittered(self, threshold: str) -> float:
        if self._jitter and self.clock.time > self._wandered + _JITTER_LASTS:
            self._wander, self._wandered = self._noise.gauss(0, self._jitter), self.clock.time
        return self.true[threshold] + self._wander

    def _ena_volts(self) -> float:
        if (source := self.forcing("ENA")) is not None:
            return self._meet("ENA", source).volts
        if not self.routes.isdisjoint(("force:ENA", "open:ENA")):
            return 0.0
        return self._ena_driven * (PLAIN_ENA if self.board.build == "plain" else self._vin)

    def _follow_ena(self) -> None:
        was_enabled, volts, defects = self._enabled, self._ena_volts(), self.recipe.defects
        falling, rising = self.true["VENA_L"], self.true["VENA_H"]
        # A level at the supply is high, however low the supply is.
        high = volts > min(0.9 * self._vin, min(falling, rising) if was_enabled else rising)
        self._enabled = (
            high or "ena_ignored" in defects or ("ena_ignored_in_1x5" in defects and self.boosting)
        )
        if was_enabled and not self._enabled:
            self._disable()
        self.port.listen(self._alive)
        self._regulate()

    def _catch_up(self) -> None:
        if self._branches and self.leds.have_drifted(self.clock.time):
            self._regulate()

    def _regulate(self, overdue: bool = False) -> None:
        """Start or stop the pump and choose its gear. An automatic shift waits until it is `overdue`."""
        now, control = self.clock.time, self.registers.control
        self._levels = {pin: level for pin, level in control.levels.items() if level.amps and self._alive}
        lit = {pin: level.amps for pin, level in self._levels.items() if self._has_led(pin)}
        self.leds.carry(now, lit)
        self._connect(lit)
        if not self._levels:
            self._stop()
        else:
            starting = self._started is None or now < self._started
            wanted = self._needs_boost() if control.gain is None else control.gain > 1
            waits = wanted != self.boosting and control.gain is None and not (starting or overdue)
            if waits and self._gear_delay:
                self._pending_shift = self._pending_shift or self.clock.after(self._gear_delay, self._shift)
            else:
                self._cancel_shift()
                if wanted != self.boosting:
                    self.boosting = wanted
                    self._connect(lit)
                    if not starting:
                        self.disturb("shift up" if wanted else "shift down", now)
            self._run(now)
        if self.watchers:
            self.publish("VOUT", "C1P", "ENA")

    def _shift(self) -> None:
        self._pending_shift = None
        self._regulate(overdue=True)

    def _cancel_shift(self) -> None:
        if self._pending_shift is not None:
            self._pending_shift.cancel()
            self._pending_shift = None

    def _run(self, now: float) -> None:
        self._steady = self._settle(self.boosting)
        vout = self._steady.vout
        if self._started is None:
            # The soft start limits the current, so charge that is left on VOUT shortens it.
            slope = max(0.9 * vout - self._floor, 0.05) / max(self.true["TS"], 1e-6)
            self._started = now + max(1e-6, (vout - max(self.output.at(now), self._floor)) / slope)
            self.disturb("start", self._started)
        if now < self._started:
            self.output.ramp(now, vout, self._started - now)
        else:
            self.output.follow(now, vout, self.true["RO_1X5" if self.boosting else "RO_1X"])

    def _stop(self) -> None:
        self._cancel_shift()
        self._started, self.boosting = None, False
        now, source = self.clock.time, self.forcing("VOUT")
        if source is not None and source.forces_voltage:
            volts = max(source.level, self._floor)
            self.output.ramp(now, volts, abs(volts - self.output.at(now)) * self.output.farads / source.limit)
        else:
            self.output.leave(now, self._leaks["VOUT"] + 1 / self.probes.get("VOUT", inf), self._floor)

    def _has_led(self, pin: str) -> bool:
        return f"force:{pin}" not in self.routes and f"open:{pin}" not in self.routes

    def _connect(self, lit: Mapping[str, float]) -> None:
        # A sink hardly follows VIN, so a coarse one lets its curve be kept through a search.
        vin, self._solved = round(2 * self._vin) / 2, {}
        self._curves, self._branches = {}, {}
        state = self.temperature, self.true["VDROPOUT"], self.true.get("VIS")
        if state != self._built_for:
            self._built, self._built_for = {}, state
        for pin, level in self._levels.items():
            key = pin, level, vin, self.current_factor(pin)
            if (branch := self._built.get(key)) is None:
                branch = self._built[key] = Branch(self.leds.curves[pin], self.sinks.curve(*key))
            self._curves[pin] = branch.sink
            if pin in lit:
                branch.shift = self.leds.shift(pin, self.temperature)
                self._branches[pin] = branch

    def _needs_boost(self) -> bool:
        detects = self.detects_open_lamps()
        watched = [pin for pin in self._levels if not detects or pin in self._branches or self.forcing(pin)]

        def lowest(point: Point) -> float:
            return min((self._pin(pin, point) for pin in watched), default=inf)

        if self.boosting and "no_hysteresis" not in self.recipe.defects:
            point = self._settle(boosting=True)
            if self._vin - (point.vout - lowest(point)) < self._jittered("VTH_GD"):
                return True
        return lowest(self._settle(boosting=False)) < self._jittered("VTH_GU")

    def _settle(self, boosting: bool, ceiling: float = inf) -> Point:
        gain, ohms = (1.5, self.true["RO_1X5"]) if boosting else (1.0, self.true["RO_1X"])
        if (boosting, ceiling) not in self._solved:
            point = settle(gain * self._vin, ohms, min(ceiling, self.true["VOUT_OV"]), self._branches)
            self._solved[boosting, ceiling] = point
        return self._solved[boosting, ceiling]

    def _point(self) -> Point:
        """The operating point now, which may be on its way to the steady one."""
        now = self.clock.time
        if self._started is None:
            return Point(self.output.at(now), 0.0, {})
        return (
            self._steady if now >= self.output.arrives else self._settle(self.boosting, self.output.at(now))
        )

    def _pin(self, pin: str, point: Point) -> float:
        if pin in point.pins:
            return point.pins[pin]
        if (source := self.forcing(pin)) is not None:
            return self._meet(pin, source).volts
        if not self._has_led(pin):
            return 0.0
        return max(0.0, point.vout - self.leds.curves[pin](0.0) - self.leds.shift(pin, self.temperature))

    def _meet(self, net: str | None, source: Source) -> Terminal:
        """Where an SMU channel on `net` settles."""
        volts = source.level if source.forces_voltage else source.limit
        amps = self._load_on(net, volts)
        if abs(amps) <= source.limit if source.forces_voltage else amps <= source.level:
            return Terminal(volts, amps, not source.forces_voltage)
        amps = copysign(source.limit, amps) if source.forces_voltage else source.level
        low, high = -0.7, 10.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if self._load_on(net, middle) < amps else (low, middle)
        return Terminal(low, amps, source.forces_voltage)

    def _load_on(self, net: str | None, volts: float) -> float:
        """The current that `net` takes from an SMU at `volts`. It never falls as they rise."""
        if net == "ENA":
            joined = self.routes.isdisjoint(("force:ENA", "open:ENA"))
            return volts / _ENA_PULL_DOWN + joined * (volts - PLAIN_ENA * self._ena_driven) / _ENA_DIVIDER
        if net != "VOUT" and net not in self.design.sinks:
            return 0.0
        vout, amps = self.output.at(self.clock.time), volts * self._leaks[net]
        if net == "VOUT":
            return amps + volts / self.probes.get(net, inf) + (volts - vout) / 0.1
        if net in self._curves:
            amps += self._curves[net](volts)
        else:
            amps += self.sinks.leakage(net) * self.present * min(1.0, volts / 0.1) * min(1.0, self._vin)
        if net in self._tags:
            amps += max(0.0, volts - self._vin - _TAG_DIODE) / self._tags[net]
        if self._has_led(net) and self._started is not None:
            amps -= self.leds.curves[net].inverse(vout - volts - self.leds.shift(net, self.temperature))
        return amps

    def _board_current(self) -> float:
        """What VIN feeds besides the chip and its LEDs."""
        vout, now = self.output.at(self.clock.time), self.clock.time
        siemens = self._leaks["VOUT"] + sum(1 / self.probes.get(net, inf) for net in ("VOUT", "C1P"))
        fed = self._started is not None or vout <= self._floor
        return self._vin * self._leaks["VIN"] + self._absorption.current(now) + fed * vout * siemens

    def _supply_current(self) -> float:
        if not self.present:
            return 0.0
        if not (self._alive and self.registers.control.awake):
            return self.true["ISD"] * min(1.0, self._vin / 3.0)
        programmed = sum(level.amps for level in self._levels.values())
        bias = self._bias(self.boosting, self._vin, programmed)
        return (1.5 if self.boosting else 1.0) * self._point().load + bias

    def _bias(self, boosting: bool, vin: float, programmed: float) -> float:
        """The quiescent current. The sinks' bias follows the load that is programmed."""
        true, specified = self.true, 4 * self.design.specified.amps
        if boosting:
            return true["IQ_1X5"] * (0.7 * vin / 3.5 + 0.3 * programmed / specified)
        light = true["IQ_1X_LIGHT"]
        return max(0.0, light + (true["IQ_1X"] - light) * (programmed - 100e-6) / (specified - 100e-6))
