"""A rack for the length of a run: claimed, guarded, connected when needed, and left safe."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from math import nan
from typing import TYPE_CHECKING, Any, NamedTuple

from hil.bench.bench import AMBIENT, Bench
from hil.bench.equipment import Access
from hil.bench.moves import AS_BUILT, Marks
from hil.bench.rack import Rack
from hil.bench.routing import HookUp
from hil.bench.safe_state import make_safe
from hil.chip.part import find_part
from hil.errors import BenchFault, ChipError, InvalidMeasurement, MissingEquipment, NoContact
from hil.journal.file import encode
from hil.prompts import Ask, Prompt
from hil.running.access import reach
from hil.running.folder import TRANSCRIPT, Sink
from hil.running.guard import Guard
from hil.running.job import Job, PlannedUnit

if TYPE_CHECKING:
    from hil.sim.rack import SimulatedRack


class Moves(NamedTuple):
    """Where a unit's moves by hand stand when its turn comes."""

    last: HookUp | None
    marks: Marks
    planned: int


class Station:
    """One unit on its rack. `ask` puts a request to the operator, and returns when it is met."""

    def __init__(self, job: Job, unit: PlannedUnit, sink: Sink, ask: Ask, moves: Moves) -> None:
        self.unit = unit
        self.simulation: SimulatedRack | None = None
        self.unconfirmed: dict[str, BaseException] = {}
        """What did not confirm the last safe state."""
        self.kept = False
        """The board stays as it is for the next test, and its chip has just shown that it is there."""
        self._ask = ask
        self.soak = job.plan.soak
        self._bench: Bench | None = None
        # A resumed run cannot know at which temperature the operator left the chip.
        unknown = job.settings.resume and job.rack_of(unit).manual_temperature
        self._by_hand: float = nan if unknown and job.plan.temperatures != [AMBIENT] else AMBIENT
        self._guard: Guard | None = None
        self._guard_log = sink.folder / TRANSCRIPT
        self._warn = sink.warn
        self._warned = self._contact_unknown = False
        self._untouched = job.simulates
        with ExitStack() as stack:
            self.access = (
                self._simulate(job, stack) if job.simulates else self._guarded(job.rack_of(unit), stack)
            )
            self.access.transcript.write = sink.log
            self._stack = stack.pop_all()
        self._attend(job, sink, moves)

    def bench(self) -> Bench:
        """The bench at rest. Every new connection starts by forcing the safe state."""
        if self._guard is not None and self._guard.acted:
            self.disconnect()
        if self._guard is not None and not self._guard.watching:
            self._guard = Guard(self.access.rack, self._guard_log)
        if self._bench is None:
            if not self._untouched:
                self.disconnect()
            self._untouched = False
            for name, error in self.unconfirmed.items():
                raise error if isinstance(error, BenchFault) else BenchFault(f"{name}: {error!r}")
            self._bench = Bench(self.access, self.unit.part)
            self._bench.reset()
        return self._bench

    @property
    def connected(self) -> Bench | None:
        """The bench as it is. Unlike `bench`, this hides no fault by connecting afresh."""
        return self._bench

    def arrange(self, needs: Collection[str]) -> None:
        """Turn the board off and meet `needs`, unless it is `kept`."""
        if not self.kept:
            self.bench().arrange(needs)

    def bring_to(self, celsius: float) -> float | None:
        """Returns the temperature that readings carry, which is None at an uncontrolled ambient."""
        bench = self.bench()
        if bench.has("thermal"):
            if bench.temperature != celsius:
                bench.heat(celsius, self.soak)
            return celsius
        if not bench.rack.manual_temperature:
            return None
        if self._by_hand != celsius:
            self._by_hand = nan
            request = f"Bring the {self.unit.part} to {celsius:g} °C; a soak of {self.soak:g} s follows"
            self._ask(Prompt("temperature", request))
            bench.wait(self.soak)
            self._by_hand = celsius
        return celsius

    def rest(self) -> None:
        if self._bench is not None and not (self._bench.resting or self.kept):
            try:
                self._bench.rest()
            except BenchFault:
                self.disconnect()

    def verify(self) -> None:
        self._check_guard()
        if self._bench is not None:
            self._bench.verify()

    def check_contact(self) -> None:
        """Raise `NoContact` unless a chip is in the socket. The bench is at rest afterwards."""
        if self._bench is None or self.kept or not self._bench.hooked_up:
            return
        bench = self._bench
        bench.rest()
        try:
            alive = find_part(self.unit.part).driver(bench).responds()
        except (ChipError, InvalidMeasurement):
            alive = False
        except MissingEquipment as lack:
            alive = True
            if not self._contact_unknown:
                self._warn(
                    f"this rack cannot tell whether the {self.unit.part} is in its socket: that {lack}"
                )
            self._contact_unknown = True
        if not alive:
            bench.verify()
            raise NoContact(
                f"the {self.unit.part} gives no sign of life: an empty socket, poor contact, or a dead chip"
            )
        bench.rest()

    def disconnect(self) -> None:
        """Drop the connections, and force the safe state through new ones."""
        if self._guard is not None:
            self._guard.acknowledge()
        bench, self._bench, self.kept = self._bench, None, False
        if bench is not None:
            bench.equipment.close()
        self.unconfirmed = make_safe(self.access)

    def describe(self) -> dict[str, Any]:
        """The journal's `rack` entry."""
        bench = self.bench()
        rack = bench.rack
        instruments: list[dict[str, Any]] = []
        if rack.adapter is not None:
            adapter = {"model": rack.adapter.model, "resource": rack.adapter.url, "calibration_due": None}
            instruments.append({"name": "adapter", "identity": bench.adapter.identity, **adapter})
        for name, instrument in bench.equipment.instruments.items():
            stated = rack.instruments[name].model_dump(
                mode="json", include={"model", "resource", "calibration_due"}
            )
            instruments.append({"name": name, "identity": instrument.identity, **stated})
        twins = any("SIMULATED" in str(instrument["identity"]).upper() for instrument in instruments)
        return {
            "type": "rack",
            "part": self.unit.part,
            "serial": self.unit.serial,
            "name": rack.name,
            "simulated": twins or self.simulation is not None or rack.simulator is not None,
            "board": bench.board.model_dump(mode="json"),
            "instruments": instruments,
        }

    def close(self) -> list[str]:
        """Leave the rack safe. Returns what the operator must see to."""
        self.disconnect()
        if self.unconfirmed:
            self.disconnect()
        self._stack.close()
        warnings = [
            f"{name} did not confirm that it is off: {error}" for name, error in self.unconfirmed.items()
        ]
        if self._by_hand != AMBIENT:
            warnings.append("return the chip to ambient: its temperature was set by hand")
        return warnings

    def _attend(self, job: Job, sink: Sink, moves: Moves) -> None:
        """Tell the bench who makes the moves by hand, and how far they have got."""
        operator, unit = self.access.operator, self.unit

        def note(move: dict[str, Any]) -> None:
            sink.append_lines(
                encode({"type": "move", "part": unit.part, "serial": unit.serial, **move}) + "\n"
            )
            if not (move["proven"] or move["complaint"] or self._warned):
                self._warned = True
                sink.warn(f"the {unit.part}'s driver cannot prove a hook-up, so each was taken on trust")

        simulated = operator.ask

        def ask(prompt: Prompt) -> str:
            if simulated is None or job.settings.rehearse:
                self._ask(prompt)
            return simulated(prompt) if simulated else ""

        operator.ask = ask if self.access.rack.manual_routes else None
        operator.last, operator.marks, operator.planned = moves
        operator.note = note
        if self.simulation is not None:
            self.simulation.operator.leave(moves.last or AS_BUILT)
            self.simulation.operator.slips = {number - 1: None for number in job.settings.wrong_moves}

    def _simulate(self, job: Job, stack: ExitStack) -> Access:
        from hil.sim.rack import SimulatedRack

        recipe = replace(job.recipes[self.unit.part], seed=self.unit.seed)
        self.simulation = stack.enter_context(SimulatedRack(recipe, like=job.rack_of(self.unit)))
        return self.simulation.access()

    def _guarded(self, rack: Rack, stack: ExitStack) -> Access:
        access = stack.enter_context(reach(rack))
        # A simulator that is gone is a bench fault like any other, not a guard that fails to start.
        access.clock.sleep(0)
        self._guard = Guard(rack, self._guard_log)
        access.transcript.before = self._check_guard
        stack.callback(self._dismiss_guard)
        return access

    def _check_guard(self) -> None:
        if self._guard is not None:
            self._guard.check()

    def _dismiss_guard(self) -> None:
        if self._guard is not None:
            self._guard.dismiss()
