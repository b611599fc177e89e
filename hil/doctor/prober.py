"""Takes the readings of a proof. Any relay may be miswired, so none moves while a source is on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import nan
from typing import Any

from hil.bench.bench import Bench
from hil.bench.relays import Relays
from hil.bench.roles import Acquisition, Dmm, Generator, Scope, VoltageSource
from hil.chip.part import find_part
from hil.doctor.proof import GENTLE_CURRENT, GENTLE_VIN, Proof, State
from hil.errors import BenchFault

# At the gentle current, 200 µF follow the gentle VIN in this time.
_SETTLING = 0.05


class Prober:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._equipment = bench.equipment
        self._relays = Relays(bench.equipment)
        self._off = True

    def switch(self, *routes: str) -> None:
        if not self._off:
            raise BenchFault("a source did not confirm that it is off")
        self._relays.make(frozenset(routes))

    def rise(self, proof: Proof, supply: str = "VIN") -> float:
        """What the proof's meter shows, with the SMU channel that is wired to `supply` as the supply."""
        meter = proof.meter
        if not isinstance(meter, str):
            return self._rises(proof, (), supply, lambda dut: [float(meter(dut))])[0]
        if meter.startswith("scope:"):
            scope: Scope
            scope, channel = self._equipment.find(Scope, meter.partition(":")[2])
            return self.scope_rises(proof, scope, [channel], 1, supply)[0]
        if meter == "force":
            force = self._equipment.source("force")
            return self._rises(proof, (), supply, lambda dut: [force.measure_current().value])[0]
        dmm: Dmm = self._equipment.find(Dmm, "dmm")[0]
        return self._rises(proof, (meter,), supply, lambda dut: [dmm.measure_voltage().value])[0]

    def scope_rises(
        self, proof: Proof, scope: Scope, channels: Sequence[int], zoom: float, supply: str = "VIN"
    ) -> list[float]:
        """On a screen `zoom` times as high as the proof should need. Off the screen, a rise is NaN."""
        top = zoom * 1.2 * max(proof.expected[1], GENTLE_VIN)
        windows = dict.fromkeys(channels, (-0.2 * top, top))
        acquisition = Acquisition(windows, 1e-4, channels[0], top * 0.99, points=1000, forced=True)

        def levels(dut: Any) -> list[float]:
            scope.arm(acquisition)
            traces = scope.fetch(0.0)
            return [traces[channel].mean().value if traces else nan for channel in channels]

        return self._rises(proof, (), supply, levels)

    def _rises(
        self, proof: Proof, routes: tuple[str, ...], supply: str, read: Callable[[Any], list[float]]
    ) -> list[float]:
        readings = []
        for state in proof.states:
            with self._reach(state, routes, supply) as dut:
                readings.append(read(dut))
        if proof.before is None:
            return readings[0]
        return [after - before for before, after in zip(*readings, strict=True)]

    @contextmanager
    def _reach(self, state: State, routes: tuple[str, ...], supply: str) -> Iterator[Any]:
        bench, board = self.bench, self.bench.board
        self.switch(*state.routes, *routes)
        self._off = False
        sources: list[VoltageSource] = []
        generator: Generator | None = None
        try:
            if state.vin > GENTLE_VIN:
                bench.power(state.vin)
            else:
                sources.append(self._equipment.supply if supply == "VIN" else self._equipment.source(supply))
                _turn_on(sources[-1], state.vin, GENTLE_CURRENT, capacitive=True)
            if state.force is not None:
                sources.append(self._equipment.source("force"))
                capacitive = any(f"force:{net}" in state.routes for net in board.capacitive)
                _turn_on(sources[-1], state.force, min(state.limit, board.force_limit), capacitive)
            if state.generator is not None:
                generator = self._equipment.find(Generator, board.generator_net)[0]
                generator.hold(state.generator)
            bench.wait(_SETTLING)
            dut = find_part(bench.part).driver(bench)
            if state.prepare is not None:
                state.prepare(dut)
                bench.wait(board.settling)
            yield dut
        finally:
            if generator is not None:
                generator.make_safe()
            if bench.equipment.adapter is not None:
                bench.adapter.make_safe()
            for source in reversed(sources):
                # An open output would leave the board's capacitors charged.
                source.source_voltage(0.0, GENTLE_CURRENT, capacitive=True)
                source.settle()
                bench.wait(_SETTLING)
                source.output(False)
            bench.rest()
            self._off = True


def _turn_on(source: VoltageSource, volts: float, limit: float, capacitive: bool) -> None:
    source.source_voltage(volts, limit, capacitive=capacitive)
    source.output(True)
    source.settle()
