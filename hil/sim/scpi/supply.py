"""What the twins of bench supplies share."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random
from typing import ClassVar

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import Supply
from hil.bench.scpi.accuracy import Range
from hil.sim.circuit import Circuit, Source, Terminal
from hil.sim.realism import SUPPLY_RESISTANCE
from hil.sim.scpi.output import Output
from hil.sim.scpi.twin import Twin


class SupplyTwin(Twin):
    """Its settings are named "output", "volts" and "amps"."""

    role = Supply
    accuracy: ClassVar[Range]
    """Of the voltage that is set."""
    delay: ClassVar[float]
    time_constants: ClassVar[tuple[float, float]]
    """Of a rise and of a fall."""

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._outputs = {channel: Output(self, channel) for channel in self.channels}
        self._share = random.uniform(-1, 1)
        self.put_in_series(0.0)
        self.reset()

    def join(self, rack: Iterable[Twin]) -> None:
        for twin in rack:
            twin.catch_up = self.terminal

    def put_in_series(self, ohms: float) -> None:
        """Add a meter's shunt to the leads."""
        for channel, output in self._outputs.items():
            output.ohms = self.size_of(SUPPLY_RESISTANCE, channel) + ohms
            output.terminal()

    def terminal(self, channel: int | None = None) -> Terminal:
        """What a channel meets; by default, the one that is wired."""
        return self._outputs[channel or next(iter(self.spec.wiring), 1)].terminal()

    def outputs_on(self) -> bool:
        return any(state["output"] for state in self.state.values())

    def trip(self) -> None:
        for channel, state in self.state.items():
            state["output"] = False
            self.changed("output", channel)

    def reset(self) -> None:
        super().reset()
        self.trip()

    def changed(self, name: str, channel: int) -> None:
        state, output = self.state[channel], self._outputs[channel]
        if not state["output"]:
            output.wait(0.0)
            output.drive(None)
            return
        level = max(0.0, state["volts"] + self._share * self.accuracy.limit(state["volts"]))
        falling = output.wanted is not None and level < output.wanted.level
        output.wait(self.delay)
        output.drive(Source(True, level, state["amps"]), self.accuracy, self.time_constants[falling])
