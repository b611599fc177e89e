"""Joins the die to the board's routes and the rack's instruments."""

from __future__ import annotations

from collections.abc import Mapping
from math import copysign, inf
from typing import ClassVar

from hil.parts.tps6116x.board import (
    FB_BIAS,
    FULL_SCALE,
    JUNCTION,
    LIMITER_BIAS,
    SENSE_GAIN,
    SHUNT_BLEEDER,
    SW_RATING,
    Board,
)
from hil.sim import circuit, easyscale
from hil.sim.absorption import ABSORPTION, LEAKAGE, Absorption
from hil.sim.circuit import Terminal
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Spread
from hil.sim.shapes import Shape, Steady

from . import traces
from .converter import Converter, Setup
from .flaws import FLAWS, PROBES, RIPPLE
from .parameters import DEFECTS, DERIVED, HOT_DEFECTS, OPEN_LED_THRESHOLDS, SEQUENCE_DEFECTS, SPREADS
from .truth import regulation_truth

_IN_THE_POWER_PATH = ("open:L", "open:SW", "open:FB", "pull:SW", "bias:FB", "force:SHUNT")
_MOST_LED_CURRENT = 40e-3
_GENERATOR_OFFSET = 0.1
_INPUT_CAPACITOR = 4.7e-6
_HOT_LEAKAGE = 2.5e-6
_LEAKAGE_VOLTS = 3.5
_UNGUARDED = 0.1
"""The share of SW's leakage that gets past its guard ring: an estimate."""
_HARMLESS_VOLTS = 0.5
"""On VIN the switch cannot turn on, and on SW this is within the rating of every node that it may reach."""


class Circuit(circuit.Circuit):
    """A current forced into a net other than CTRL does not move it: the SMU then acts as a voltmeter."""

    board: Board
    spreads = SPREADS
    defects = DEFECTS
    sequence_defects = tuple(SEQUENCE_DEFECTS)
    hot_defects = HOT_DEFECTS
    flaws = FLAWS
    converter_type: ClassVar[type[Converter]] = Converter

    def __init__(self, clock: VirtualClock, board: Board, recipe: DieRecipe) -> None:
        super().__init__(clock, board, recipe)
        self.converter = self.converter_type(clock, board, self.true, recipe, self._logic_changed)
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
            on_pwm=lambda period, duty: logic.modulate(duty, 1 / period),
        )
        self._setup = Setup()
        self._absorption = Absorption(_INPUT_CAPACITOR, recipe.size_of(ABSORPTION))
        self._leakage = {net: recipe.size_of(LEAKAGE, net) / _LEAKAGE_VOLTS for net in ("VIN", "FB", "SW")}
        self._probe_errors = {net: recipe.size_of(PROBES, net) / 100 for net in board.probes}
        self._ripple = recipe.size_of(RIPPLE) / FULL_SCALE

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
        limited = self.board.limits_inductor(routes)
        fed = limited or "open:L" not in routes
        vout = self._held("VOUT")
        resting = vin if fed or "pull:SW" in routes else self._held("SW") or self._on_shunt or 0.0
        was_open, self._setup = (
            self._setup.string_open,
            Setup(
                vin,
                coupled=fed and "open:SW" not in routes,
                string_open="open:LED" in routes,
                fb=fb,
                comp=self._held("COMP"),
                vout=vout,
                sink_limit=on_vout.limit if on_vout and vout is not None else inf,
                resting_sw=0.0 if "open:SW" in routes else resting,
                limited=limited,
                clamped=self.board.build == "relay" and "force:VOUT" not in routes,
                probe=1 / self._probe("VOUT") if self._probe("VOUT") else inf,
            ),
        )
        if was_open and not self._setup.string_open:
            self._close_string()
        self._absorption.follow(self.clock.time, vin)
        if "leaks_when_hot" in self.recipe.defects:
            self.true["ISD"] = self.true.at_25["ISD"] + _HOT_LEAKAGE * 10 ** ((self.temperature - 85) / 30)
        self.logic.supply(vin if self.present else 0.0, self.temperature)
        self.converter.stage.temperature = self.temperature
        self._update()
        self.port.supply(vin)

    def terminal(self, target: str) -> Terminal:
        source = self.sources[target]
        net = self.net_on(target)
        if net in self.port.nets:
            met = self.port.terminal(target)
            probed = self._probe(net) * met.volts * (self.board.build == "plain" and source.forces_voltage)
            return met._replace(amps=met.amps + probed)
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
        if net == "SW" and "open:SW" in self.routes:
            # The probe stays with the inductor.
            return self._setup.vin * ("open:L" not in self.routes or "pull:SW" in self.routes)
        if net == "SW":
            pulled = 0.0 if self._setup.coupled else self._pull_up_current() * self.board.pull_up
            return self._setup.resting_sw - pulled
        if net == "COMP" and self.converter.regulating:
            return self.converter.comp(self._setup.vin, self.converter.level)
        if net == "SHUNT" and self._shunted and self._held(net) is None:
            return self._setup.resting_sw
        return self._setup.vin if net == "VIN" else self._held(net) or 0.0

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
            volts, jumps = converter.fb if net == "FB" else converter.vout, (converter.flash or ())[:2]
            slow = traces.moving(volts, now, converter.settled_at, jumps)
            if not (converter.regulating and self._ripple):
                return slow
            # The string passes on to FB about a tenth of VOUT's ripple.
            share = self._ripple if net == "FB" else self._ripple * 10 * FULL_SCALE / self.board.lit_voltage
            return traces.Rippling(slow, share, 1 / self.true["FS"])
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
        if row == "F_PWM_MIN":
            return 1 / self.true["T_ES_DET"]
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
        self._note(self._harm())

    def _note(self, harm: str) -> None:
        if harm and harm not in self.abuse:
            self.abuse.append(harm)

    def _close_string(self) -> None:
        gentle = self.board.build == "relay" and self.board.limiters
        if not gentle and self.converter.stage.string_current(self.voltage("VOUT")) > _MOST_LED_CURRENT:
            self._note("the LED string was closed on a charged output")

    @property
    def _shunted(self) -> bool:
        return not self.routes.isdisjoint({"force:SHUNT", "shunt:SW"})

    @property
    def _on_shunt(self) -> float | None:
        return self._held("SHUNT") if self._shunted else None

    def _probe(self, net: str) -> float:
        """The conductance of the scope's probe on `net`."""
        return 1 / (self.probes.get(net, inf) * (1 + self._probe_errors.get(net, 0.0)))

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
        if self._shunted and self.logic.running and setup.resting_sw > _HARMLESS_VOLTS:
            return "the switch shorted the shunt's capacitor, which hung on SW"
        if self._on_shunt is not None and setup.coupled and setup.vin > _HARMLESS_VOLTS:
            return "the shunt shorted the inductor"
        return ""

    def _held(self, net: str) -> float | None:
        source = self.forcing(net)
        return source.level if source is not None and source.forces_voltage else None

    def _current_into(self, net: str | None, volts: float) -> float:
        converter, true, stage = self.converter, self.true, self.converter.stage
        if net == "VIN":
            chip = converter.supply_current() if self.present and volts > 0 else 0.0
            board = self._absorption.current(self.clock.time) + volts * self._leakage["VIN"]
            return chip + board + self._pull_up_current() + self._resting_loads()
        if net == "FB":
            bias = (true["IFB"] if self.logic.running else 0.0) + volts * self._leakage["FB"]
            return bias + (0.0 if "open:FB" in self.routes else volts / stage.r_set)
        if net == "COMP":
            return -converter.amplifier()
        if net == "SW":
            pulled = "pull:SW" in self.routes and "open:SW" not in self.routes
            leakage = true["ILN_NFET"] * volts / 35 * self.present + volts * _UNGUARDED * self._leakage["SW"]
            return leakage + pulled * (volts - self._setup.vin) / self.board.pull_up
        if net == "SHUNT":
            joined = self._shunted and self._setup.coupled
            through = (volts - self._setup.vin) / stage.shunt if joined else self._pulsed(volts, stage.shunt)
            return volts / SHUNT_BLEEDER + through * self._shunted
        if net == "VOUT":
            cycle = converter.cycle()
            load = 0.0 if self._setup.string_open else stage.string_current(volts) + stage.tap_current(volts)
            delivered = max(0.0, cycle.delivered - self._lost_in_pull_up()) if cycle else self._drained(volts)
            return load + volts * self._probe("VOUT") - delivered
        return 0.0

    def _drained(self, vout: float) -> float:
        """What flows from VIN through the diode into an SMU that holds VOUT below it."""
        setup, stage = self._setup, self.converter.stage
        across = max(0.0, stage.resting_vout(setup.resting_sw) - vout) * (setup.resting_sw == setup.vin)
        inductor = min(stage.feed_limit, across / self.board.inductor_resistance) * setup.coupled
        return inductor + across / self.board.pull_up * ("pull:SW" in self.routes)

    def _resting_loads(self) -> float:
        """What VIN feeds beside the converter: the limiter, and through SW the probes and the dark string."""
        converter, setup, stage = self.converter, self._setup, self.converter.stage
        amps = max(0.0, setup.vin - JUNCTION) / LIMITER_BIAS * self.board.limiter_is_on(self.routes)
        if setup.resting_sw != setup.vin or converter.surging or (converter.regulating and converter.level):
            return amps
        amps += setup.vin * (self._probe("SW") + self._shunted / SHUNT_BLEEDER)
        rest = stage.resting_vout(setup.vin)
        if setup.vout is not None:
            return amps + min(self._drained(setup.vout), setup.sink_limit)
        if converter.vout(self.clock.time) <= rest + 1e-3:
            amps += rest * self._probe("VOUT")
            amps += 0.0 if setup.string_open else stage.string_current(rest) + stage.tap_current(rest)
        return amps

    def _pull_up_current(self) -> float:
        if "pull:SW" not in self.routes:
            return 0.0
        vin, cycle = self._setup.vin, self.converter.cycle()
        if cycle is None:
            return self._pulsed(vin, self.board.pull_up)
        # Beside the inductor it also runs the output down, which a whole loop makes up for.
        made_up = self._lost_in_pull_up() * self.voltage("VOUT") / vin if self.converter.regulating else 0.0
        return cycle.on / cycle.period * vin / self.board.pull_up + made_up - self._lost_in_pull_up()

    def _lost_in_pull_up(self) -> float:
        if "pull:SW" not in self.routes or (cycle := self.converter.cycle()) is None:
            return 0.0
        return cycle.off / cycle.period * (self.voltage("VOUT") - self._setup.vin) / self.board.pull_up

    def _pulsed(self, volts: float, resistor: float) -> float:
        """The mean current through a resistor that takes the inductor's place."""
        switch = self.converter.stage.switch_resistance(self._setup.vin)
        duty = 0.0 if "open:SW" in self.routes else self.converter.on_time() * self.true["FS"]
        return duty * volts / (resistor + switch)

    def _switch_node(self) -> Shape:
        converter, vin, since = self.converter, self._setup.vin, self.logic.since
        stage = converter.stage
        if converter.regulating and converter.level:
            # The cycles of the soft start are drawn as those that it ends with.
            amps = stage.regulated(vin, converter.level) / stage.r_set
            top = stage.string_voltage(amps) + stage.diode
            return traces.switch_node(since, stage.lighting(vin, amps), stage, top, vin)
        if cycle := converter.cycle():
            return traces.switch_node(since, cycle, stage, self.voltage("VOUT") + stage.diode, vin)
        high, on = self._setup.resting_sw, converter.on_time()
        if not (high and on) or self._setup.coupled:
            return Steady(self.voltage("SW"))
        switch = stage.switch_resistance(vin)
        resistor = self.board.pull_up if "pull:SW" in self.routes else stage.shunt
        low, tau = high * switch / (resistor + switch), resistor * stage.sw_capacitance
        return traces.resistive_node(since, on, 1 / self.true["FS"], low, high, tau)
