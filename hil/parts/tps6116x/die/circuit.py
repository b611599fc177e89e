"""Joins the die to the board's routes and the rack's instruments."""

from __future__ import annotations

from collections.abc import Mapping
from math import copysign, inf

from hil.parts.tps6116x.board import FB_BIAS, SENSE_GAIN, SW_RATING, Board
from hil.sim import circuit, easyscale
from hil.sim.circuit import Terminal
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Spread
from hil.sim.shapes import Shape, Steady

from . import traces
from .converter import Converter, Setup
from .parameters import DEFECTS, DERIVED, HOT_DEFECTS, OPEN_LED_THRESHOLDS, SEQUENCE_DEFECTS, SPREADS
from .stage import Cycle
from .truth import regulation_truth

_IN_THE_POWER_PATH = ("open:L", "open:SW", "open:FB", "pull:SW", "bias:FB", "force:SHUNT")
_MOST_LED_CURRENT = 40e-3
_GENERATOR_OFFSET = 0.1
_HARMLESS_VOLTS = 0.5
"""On VIN the switch cannot turn on, and on SW this is within the rating of every node that it may reach."""


class Circuit(circuit.Circuit):
    """A current forced into a net other than CTRL does not move it: the SMU then acts as a voltmeter."""

    board: Board
    spreads = SPREADS
    defects = DEFECTS
    sequence_defects = tuple(SEQUENCE_DEFECTS)
    hot_defects = HOT_DEFECTS

    def __init__(self, clock: VirtualClock, board: Board, recipe: DieRecipe) -> None:
        super().__init__(clock, board, recipe)
        self.converter = Converter(clock, board, self.true, recipe, self._logic_changed)
        self.logic = logic = self.converter.logic
        self.port = easyscale.EasyScalePort(
            self,
            easyscale.TPS6116X,
            net="CTRL",
            address=0x72,
            write=logic.write,
            thresholds=("VCTRL_L", "VCTRL_H"),
            pull_down="R_CTRL",
            on_level=logic.level,
            on_pwm=lambda period, duty: logic.modulate(duty),
        )
        self._setup = Setup()

    @classmethod
    def spreads_for(cls, recipe: DieRecipe) -> Mapping[str, Spread]:
        return {**SPREADS, "VOVP": OPEN_LED_THRESHOLDS[recipe.part]}

    @classmethod
    def settable(cls, recipe: DieRecipe) -> set[str]:
        return super().settable(recipe) | DERIVED

    def react(self) -> None:
        routes, supply, on_vout = self.routes, self.sources.get("VIN"), self.forcing("VOUT")
        vin = supply.level if supply is not None and supply.forces_voltage else 0.0
        fb = self._held("FB")
        if fb is None and routes & {"bias:FB", "open:FB"}:
            fb = FB_BIAS if "bias:FB" in routes else 0.0
        coupled = not routes & {"open:L", "open:SW"}
        vout = self._held("VOUT")
        sink_limit = on_vout.limit if on_vout and vout is not None else inf
        self._setup = Setup(vin, coupled, "open:LED" in routes, fb, self._held("COMP"), vout, sink_limit)
        if "leaks_when_hot" in self.recipe.defects:
            self.true["ISD"] = self.true.at_25["ISD"] * 10 ** ((self.temperature - 25) / 60)
        self.logic.supply(vin if self.present else 0.0, self.temperature)
        self.converter.stage.temperature = self.temperature
        self._update()
        self.port.supply(vin)

    def terminal(self, target: str) -> Terminal:
        source = self.sources[target]
        net = self.net_on(target)
        if net in self.port.nets:
            return self.port.terminal()
        if not source.forces_voltage:
            return Terminal(self.voltage(net) if net else 0.0, source.level)
        amps = self._current_into(net, source.level)
        if abs(amps) > source.limit:
            return Terminal(source.level, copysign(source.limit, amps), at_compliance=True)
        return Terminal(source.level, amps)

    def voltage(self, net: str) -> float:
        if net in self.port.nets:
            return self.port.voltage(net)
        if net == "FB":
            return self.converter.fb(self.clock.time)
        if net == "VOUT":
            return self.converter.vout(self.clock.time)
        if net == "SW" and "pull:SW" in self.routes:
            return self._setup.vin - self._pull_up_current() * self.board.pull_up
        if net == "SW" and "open:L" in self.routes:
            return 0.0 if "open:SW" in self.routes else self._held("SW") or self._held("SHUNT") or 0.0
        fed = net in ("VIN", "SW")
        return self._setup.vin if fed else self._held(net) or 0.0

    def shape(self, net: str) -> Shape:
        converter, now = self.converter, self.clock.time
        if net in self.port.nets:
            return self.port.shape(net)
        if net == "SW":
            return self._switch_node()
        if net == "VOUT" and "sense:IL" in self.routes:
            cycle, gain = converter.cycle(), SENSE_GAIN * (1 + converter.stage.sense_error)
            return traces.inductor_current(self.logic.since, cycle, gain) if cycle else Steady(0.0)
        if net in ("FB", "VOUT"):
            return traces.moving(converter.fb if net == "FB" else converter.vout, now, converter.settled_at)
        return super().shape(net)

    def drive_pins(self, low: int, high: int) -> None:
        self.port.drive(low, high)

    def drive_pwm(self, period: float, duty: float) -> None:
        self.port.drive_pwm(period, duty)

    def sense_pins(self) -> int:
        return self.port.sense()

    def carries_current(self, route: str) -> bool:
        if route == "generator":
            return self.generator is not None and self.generator.high > _GENERATOR_OFFSET
        return (route in _IN_THE_POWER_PATH and self._setup.vin > 0) or super().carries_current(route)

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        for value in (self.port.truth(row, conditions), regulation_truth(self.converter, row, conditions)):
            if value is not None:
                return value
        return super().truth(row, conditions)

    def _logic_changed(self) -> None:
        self._update()
        self.publish("SW", "FB", "VOUT")

    def _update(self) -> None:
        self.converter.update(self._setup)
        self.port.listen(self.logic.running and self.logic.easyscale)
        if (harm := self._harm()) and harm not in self.abuse:
            self.abuse.append(harm)

    def _harm(self) -> str:
        converter, setup, stage = self.converter, self._setup, self.converter.stage
        if setup.vout and not setup.string_open and stage.string_current(setup.vout) > _MOST_LED_CURRENT:
            return "the SMU overdrove the LED string"
        if converter.surge_from < inf:
            if converter.sw_peak > SW_RATING:
                return f"SW went above {SW_RATING:g} V"
            if not setup.string_open:
                return "the LED string was driven without feedback"
        driven = (self._held("SW") or 0.0) > _HARMLESS_VOLTS
        if driven and ("open:SW" not in self.routes or self.logic.running):
            return "the SMU drove SW while the switch or the inductor could short it"
        if "force:SHUNT" in self.routes and "open:L" not in self.routes and setup.vin > _HARMLESS_VOLTS:
            return "the shunt shorted the inductor"
        return ""

    def _held(self, net: str) -> float | None:
        source = self.forcing(net)
        return source.level if source is not None and source.forces_voltage else None

    def _current_into(self, net: str | None, volts: float) -> float:
        converter, true, stage = self.converter, self.true, self.converter.stage
        if net == "VIN":
            chip = converter.supply_current() if self.present and volts > 0 else 0.0
            return chip + self._pull_up_current() + self._resting_loads()
        if net == "FB":
            bias = true["IFB"] if self.logic.running else 0.0
            return bias + (0.0 if "open:FB" in self.routes else volts / stage.r_set)
        if net == "COMP":
            return -converter.amplifier()
        if net == "SW":
            pulled = "pull:SW" in self.routes and "open:SW" not in self.routes
            leakage = true["ILN_NFET"] * volts / 35 * self.present
            return leakage + pulled * (volts - self._setup.vin) / self.board.pull_up
        if net == "SHUNT":
            return self._pulsed(volts, stage.shunt)
        if net == "VOUT":
            cycle = converter.cycle()
            load = 0.0 if self._setup.string_open else stage.string_current(volts)
            return load + volts / self.board.probe_resistance - (cycle.delivered if cycle else 0.0)
        return 0.0

    def _resting_loads(self) -> float:
        """What VIN feeds through the inductor while the switch rests: the probes and the dark string."""
        converter, setup = self.converter, self._setup
        if "open:L" in self.routes or converter.surging or (converter.regulating and converter.level):
            return 0.0
        amps, rest = setup.vin / self.board.probe_resistance, converter.stage.resting_vout(setup.vin)
        if converter.vout(self.clock.time) <= rest + 1e-3:
            amps += rest / self.board.probe_resistance
            amps += 0.0 if setup.string_open else converter.stage.string_current(rest)
        return amps

    def _pull_up_current(self) -> float:
        return self._pulsed(self._setup.vin, self.board.pull_up) if "pull:SW" in self.routes else 0.0

    def _pulsed(self, volts: float, resistor: float) -> float:
        """The mean current through a resistor that takes the inductor's place."""
        switch = self.converter.stage.switch_resistance(self._setup.vin)
        duty = 0.0 if "open:SW" in self.routes else self.converter.on_time() * self.true["FS"]
        return duty * volts / (resistor + switch)

    def _switch_node(self) -> Shape:
        converter, vin, since = self.converter, self._setup.vin, self.logic.since
        switch = converter.stage.switch_resistance(vin)
        if converter.regulating and converter.level:
            # The cycles of the soft start are drawn as those that it ends with.
            amps = converter.stage.regulated(vin, converter.level) / converter.stage.r_set
            top = converter.stage.string_voltage(amps) + converter.stage.diode
            return traces.switch_node(since, converter.stage.lighting(vin, amps), switch, top, vin)
        if cycle := converter.cycle():
            return traces.switch_node(since, cycle, switch, self.voltage("VOUT") + converter.stage.diode, vin)
        if self._pull_up_current():
            on, period, amps = converter.on_time(), 1 / self.true["FS"], vin / (self.board.pull_up + switch)
            return traces.switch_node(since, Cycle(on, period - on, period, amps, amps), switch, vin, vin)
        return Steady(self.voltage("SW"))
