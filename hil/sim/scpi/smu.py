"""What the twins of SMUs share."""

from __future__ import annotations

from math import exp, inf
from random import Random
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from hil.bench.roles import Smu
from hil.bench.scpi.accuracy import Range
from hil.bench.scpi.smu_model import CURR, OTHER, VOLT, SmuModel
from hil.sim.circuit import Circuit, Source, Terminal
from hil.sim.scpi.analog import Converter
from hil.sim.scpi.output import Output
from hil.sim.scpi.parser import ScpiError
from hil.sim.scpi.settings import NOT_A_NUMBER, Flag, Number, Setting
from hil.sim.scpi.twin import Twin

if TYPE_CHECKING:
    from hil.bench.instrument_spec import InstrumentSpec

KEYWORDS = {VOLT: "VOLTage", CURR: "CURRent"}
_AFFECTING_OUTPUT = {"output", "function", "level", "limit", "range", "range auto", "sense", "sense auto"}
_TIME_CONSTANTS = 14
"""In a range's settling time: enough for a step of its full scale to vanish in its offset."""


class Measurement(NamedTuple):
    values: dict[str, float]
    at_limit: bool
    at_range_limit: bool


def common_settings(model: SmuModel, limits: dict[str, float], limit_header: str) -> dict[str, Setting]:
    """The settings that all models spell alike. `limit_header` has {limited}, {initial} and {forced}."""
    settings: dict[str, Setting] = {":OUTPut#[:STATe]": Flag("output", False)}
    for quantity, keyword in KEYWORDS.items():
        most = max(corner[quantity == CURR] for corner in model.envelope)
        source, sense = f"[:SOURce#]:{keyword}", f"[:SENSe#]:{keyword}[:DC]"
        limit = limit_header.format(
            limited=keyword, initial="V" if quantity == VOLT else "I", forced=KEYWORDS[OTHER[quantity]]
        )
        settings |= {
            f"{source}[:LEVel][:IMMediate][:AMPLitude]": Number(f"{quantity} level", 0, -most, most),
            f"{source}:RANGe": Number(f"{quantity} range", limits[quantity], -most, most),
            f"{source}:RANGe:AUTO": Flag(f"{quantity} range auto", True),
            f"{sense}:RANGe[:UPPer]": Number(f"{quantity} sense", limits[quantity], -most, most),
            f"{sense}:RANGe:AUTO": Flag(f"{quantity} sense auto", True),
            limit: Number(f"{quantity} limit", limits[quantity], model.least_limit[quantity], most),
        }
    return settings


class SmuTwin(Twin):
    """A simulated SMU, less its commands."""

    role = Smu
    model: SmuModel
    range_time: ClassVar[float] = 1e-3
    output_time: ClassVar[float] = 5e-3
    """For the output relay."""
    reading_time: ClassVar[float] = 0.3e-3
    """Beyond the integration."""
    conversions: ClassVar[int] = 1
    """For each reading, counting those of auto-zero."""

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._sources, self._meters = (
            {
                (n, quantity): Converter(tables[quantity], random)
                for n in self.channels
                for quantity in KEYWORDS
            }
            for tables in (self.model.source, self.model.measure)
        )
        self._outputs = {channel: Output(self, channel) for channel in self.channels}
        self.relay_closings = 0
        self._ranged_at = dict.fromkeys(self.channels, -inf)

    def outputs_on(self) -> bool:
        return any(state["output"] for state in self.state.values())

    def trip(self) -> None:
        for channel, state in self.state.items():
            state["output"] = False
            self._apply(channel)

    def reset(self) -> None:
        super().reset()
        self.trip()

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        quantity, _, purpose = name.partition(" ")
        if (purpose or name) not in _AFFECTING_OUTPUT:
            return
        if purpose in ("range", "level") and (purpose == "range" or not state[f"{quantity} range auto"]):
            table = self.model.source[quantity]
            if table.fit(state[f"{quantity} level"]) > table.fit(state[f"{quantity} range"]):
                raise ScpiError(-222 if purpose == "level" else -221)
        if purpose in ("range", "sense"):
            state[f"{name} auto"] = False
            self.spend(self.range_time)
            if name == "CURR sense":
                self._ranged_at[channel] = self.clock.time
            if purpose == "sense" and not self.model.range_clamps:
                return
        elif name == "output" and state["output"] != (self._outputs[channel].wanted is not None):
            self.spend(self.output_time)
            if self.model.relay_time and self.floats_when_off(channel):
                self.relay_closings += state["output"]
                self._outputs[channel].wait(self.model.relay_time - self.output_time)
        self._apply(channel)

    def floats_when_off(self, channel: int) -> bool:
        """Whether its output relay opens when it turns off."""
        return True

    def measure(self, channel: int, quantities: tuple[str, ...], cycles: float) -> Measurement:
        """Integrate once. The circuit is sampled halfway."""
        state, output, seconds = self.state[channel], self._outputs[channel], cycles / self.line_frequency
        self.spend(seconds / 2)
        source, terminal = output.wanted, output.terminal()
        values = dict.fromkeys(KEYWORDS, NOT_A_NUMBER)
        busy = seconds * (self.conversions - 0.5) + self.reading_time
        for quantity in quantities if source else ():
            meter = self._meters[channel, quantity]
            true = terminal.volts if quantity == VOLT else terminal.amps
            if quantity == state["function"]:
                on = meter.table.fit(self._source_range(channel).full_scale)
            elif state[f"{quantity} sense auto"]:
                on, before = meter.table.fit(true), meter.table.fit(state[f"{quantity} sense"])
                busy += self.range_time * abs(meter.table.ranges.index(on) - meter.table.ranges.index(before))
                state[f"{quantity} sense"] = on.full_scale
            else:
                on = meter.table.fit(min(abs(state[f"{quantity} sense"]), state[f"{quantity} limit"]))
            if quantity == CURR and state.get("capacitive") and (settling := self.model.settling(on)):
                elapsed = self.clock.time - self._ranged_at[channel]
                true += on.full_scale * exp(-_TIME_CONSTANTS * elapsed / settling)
            elif quantity == CURR and state.get("capacitive") and on.full_scale < self.model.capacitive_floor:
                true += on.full_scale * self.random.uniform(-0.5, 0.5)
            if quantity != state["function"]:
                true += output.lead.volts(seconds) if quantity == VOLT else output.lead.amps(seconds)
            values[quantity] = meter.read(true, on, cycles)
        self.spend(busy)
        by_range = source is not None and source.limit < state[f"{OTHER[state['function']]} limit"]
        return Measurement(
            values, terminal.at_compliance and not by_range, terminal.at_compliance and by_range
        )

    def terminal(self, channel: int) -> Terminal:
        """Return what a channel meets now."""
        return self._outputs[channel].terminal()

    def _source_range(self, channel: int) -> Range:
        state = self.state[channel]
        quantity = state["function"]
        chosen_by = "level" if state[f"{quantity} range auto"] else "range"
        return self.model.source[quantity].fit(state[f"{quantity} {chosen_by}"])

    def _apply(self, channel: int) -> None:
        state = self.state[channel]
        if state["output"]:
            quantity, other = state["function"], OTHER[state["function"]]
            limit = state[f"{other} limit"]
            if self.model.range_clamps and not state[f"{other} sense auto"]:
                table = self.model.measure[other]
                limit = min(limit, table.fit(state[f"{other} sense"]).full_scale * table.over * (1 + 1e-9))
            on = self._source_range(channel)
            level = self._sources[channel, quantity].convert(state[f"{quantity} level"], on)
            constant = self.model.time_constant(on) if state.get("capacitive") else 0.0
            self._outputs[channel].drive(Source(quantity == VOLT, level, limit), on, constant)
        else:
            self._outputs[channel].drive(None)
