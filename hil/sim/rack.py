"""A whole simulated rack: one circuit, a virtual FTDI, and a SCPI server for each instrument."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from random import Random

from hil.bench.bench import Bench
from hil.bench.equipment import Access
from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.moves import Operator
from hil.bench.rack import Rack
from hil.bench.roles import Smu, find_driver
from hil.bench.routing import Routing
from hil.bench.scpi.driver import VisaInstrument
from hil.buses.spec import AdapterSpec
from hil.chip.part import find_part
from hil.errors import InputError, unknown
from hil.sim import ftdi, generated, scpi
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.layout import standard_rack, with_stand_ins
from hil.sim.operator import WRONG_MOVE, SimulatedOperator
from hil.sim.realism import MAINS
from hil.sim.scpi.server import Transport
from hil.sim.scpi.visa import backend_for
from hil.transcript import Transcript

EMPTY_SOCKET = "empty_socket"


class SimulatedRack:
    """Serves from construction until `close`. `like` gives the models and wiring of a rack file."""

    def __init__(
        self,
        recipe: DieRecipe,
        models: Sequence[str] = (),
        without: Collection[str] = (),
        like: Rack | None = None,
        transport: Transport = "socket",
    ) -> None:
        part = find_part(recipe.part)
        layout = with_stand_ins(like) if like else standard_rack(recipe.part, models, without)
        layout = layout.model_copy(update={"board": {**part.board.simulated_settings, **layout.board}})
        self.recipe, self._transport = recipe, transport
        # A rack file that does not state the mains could stand anywhere.
        mains = recipe.flaws.get(MAINS.name) or layout.mains or recipe.random("mains").choice((50, 60))
        recipe = replace(recipe, flaws={**recipe.flaws, MAINS.name: mains})
        layout = layout.model_copy(update={"mains": layout.mains and round(mains)})
        self.clock = VirtualClock()
        self.circuit = generated.circuit_for(part, recipe)(self.clock, layout.board_settings(), recipe)
        routing = Routing(layout)
        if routing.fixed_leads:
            self.circuit.fix(routing.fixed_leads, routing.fixed, "force" in routing.targets(Smu))
        self.operator = SimulatedOperator(self.circuit, routing, Random(f"{recipe.seed}/operator"))
        adapter = layout.adapter or AdapterSpec(url="")
        # A rack's errors are its own, so they do not follow the part in its socket.
        self._randoms = {name: Random(f"{recipe.seed}/{name}") for name in ("adapter", *layout.instruments)}
        self.ftdi = ftdi.VirtualFtdi(self.circuit, adapter.model, self._randoms["adapter"])
        self.twins = {
            name: scpi.find_twin(spec.model)(self.circuit, spec, self._randoms[name])
            for name, spec in layout.instruments.items()
        }
        for twin in self.twins.values():
            twin.join(self.twins.values())
        self.servers = {name: scpi.ScpiServer(twin, transport) for name, twin in self.twins.items()}
        instruments = {
            name: _served(spec, self.servers[name].resource, transport)
            for name, spec in layout.instruments.items()
        }
        served = layout.adapter and adapter.model_copy(update={"url": self.ftdi.url})
        self.rack = layout.model_copy(
            update={"adapter": served, "instruments": instruments, "simulator": None, "visa_library": "@py"}
        )

    def access(self, transcript: Transcript | None = None) -> Access:
        visa = backend_for(*self.servers.values()) if self._transport == "socket" else None
        transcript, operator = transcript or Transcript(self.clock), Operator(self.operator.answer)
        return Access(self.rack, self.clock, transcript, self.ftdi.backend, visa, operator)

    @contextmanager
    def bench(self) -> Iterator[Bench]:
        bench = Bench(self.access(), self.recipe.part)
        try:
            bench.reset()
            yield bench
            bench.rest()
        finally:
            bench.equipment.close()

    def draw_noise(self, label: str) -> None:
        """Restart the noise from `label`, so that a test reads the same whatever ran before it."""
        for name, random in self._randoms.items():
            random.seed(f"{self.recipe.seed}/{name}/{label}")

    def inject(self, device: str, fault: str, after: int = 0) -> None:
        """Make an instrument, "adapter", "board" or "operator" err, `after` so many messages, ms or moves."""
        with self.clock.lock:
            if device == "adapter":
                self.ftdi.inject(fault, after)
            elif device in self.servers:
                self.servers[device].inject(fault, after)
            elif (device, fault) == ("board", EMPTY_SOCKET):
                self.clock.after(after * 1e-3, partial(self.seat_chip, False))
            elif (device, fault) == ("operator", WRONG_MOVE):
                self.operator.slips[self.operator.moves + after] = None
            else:
                raise InputError(unknown("device", device, ["adapter", "board", "operator", *self.servers]))

    def seat_chip(self, seated: bool) -> None:
        """Put the chip into its socket, or take it out."""
        with self.clock.lock:
            self.circuit.present = seated
            self.circuit.warm_to(self.circuit.temperature)

    def outputs_on(self) -> list[str]:
        """The instruments that drive the board now."""
        with self.clock.lock:
            return [name for name, twin in self.twins.items() if twin.outputs_on()]

    def close(self) -> None:
        for server in self.servers.values():
            server.close()

    def __enter__(self) -> SimulatedRack:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _served(spec: InstrumentSpec, resource: str, transport: Transport) -> InstrumentSpec:
    """The table of an instrument at its simulated address. It keeps the pace that the real address needs."""
    driver = find_driver(spec.model)
    changes: dict[str, object] = {"resource": resource}
    if issubclass(driver, VisaInstrument) and driver.pacing(spec):
        changes["pacing"] = driver.pacing(spec)
    if transport != "serial":
        changes |= {"read_termination": None, "write_termination": None}
    return spec.model_copy(update=changes)
