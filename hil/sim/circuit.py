"""The die on its board, as the simulated instruments and the virtual FTDI meet it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from math import inf
from typing import ClassVar, NamedTuple

from hil.bench.moves import lead_net
from hil.chip.board import Board
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Parameters, Spread
from hil.sim.realism import Flaw
from hil.sim.shapes import Shape, Steady, Timeline

_HARMLESS_VOLTS = 0.1


class Source(NamedTuple):
    """An SMU channel that is on: it forces `level` in V or A, and `limit` is its compliance."""

    forces_voltage: bool
    level: float
    limit: float

    @property
    def listens(self) -> bool:
        """Whether it forces no current but its own offset, and so is a voltmeter."""
        return not self.forces_voltage and abs(self.level) < 5e-9


class Terminal(NamedTuple):
    """What an SMU channel meets. Positive current flows into the board."""

    volts: float
    amps: float
    at_compliance: bool = False


class Pulses(NamedTuple):
    """A generator's output into a high impedance. It is steady at `high` if `frequency` is 0."""

    low: float
    high: float
    frequency: float = 0.0
    duty: float = 1.0


class Circuit(ABC):
    """A subclass models one chip family. All calls come with the clock's lock held."""

    spreads: ClassVar[Mapping[str, Spread]]
    """The die's own parameters. One that a row measures directly is named by that row's ID."""
    defects: ClassVar[Mapping[str, str]] = {}
    """The logic defects that a recipe may name, each with its description."""
    sequence_defects: ClassVar[Collection[str]] = ()
    """Those of `defects` that take several operations to show, and so need the fuzzer."""
    hot_defects: ClassVar[Mapping[str, str]] = {}
    """Further defects, which show only at the highest temperature."""
    flaws: ClassVar[Collection[Flaw]] = ()
    """Those of the board. `recipe.size_of` gives their sizes."""

    def __init__(self, clock: VirtualClock, board: Board, recipe: DieRecipe) -> None:
        self.clock = clock
        self.board = board
        self.recipe = recipe
        self.true = Parameters(recipe, self.spreads_for(recipe))
        self.temperature = 25.0
        self.sources: dict[str, Source] = {}
        """By their target: "VIN", "force", or the net of a further channel that is wired straight to it."""
        self.leads: dict[str, str] = {}
        """The net of each target whose lead is straight on it, with no relay between."""
        self.routes: frozenset[str] = frozenset()
        """What relays and jumpers make, and "force:NET" for a lead on a net that is isolated for it."""
        self._relayed: frozenset[str] = frozenset()
        self._relayed_nets: dict[str, str] = {}
        self._jumpered: frozenset[str] = frozenset()
        self._fixed: frozenset[str] = frozenset()
        self._aliases: dict[str, str] = {}
        self.probes: dict[str, float] = {}
        """The resistance of the scope's probe on each net that has one."""
        self.generator: Pulses | None = None
        self.present = True
        """False while the socket is empty."""
        self.abuse: list[str] = []
        """Everything done so far that would harm a real chip or relay."""
        self.watchers: dict[str, list[Timeline]] = {}

    @classmethod
    def spreads_for(cls, recipe: DieRecipe) -> Mapping[str, Spread]:
        """The parameters of the recipe's part and revision."""
        return cls.spreads

    @classmethod
    def settable(cls, recipe: DieRecipe) -> set[str]:
        """The row IDs whose true value a recipe can fix."""
        return set(cls.spreads_for(recipe))

    @abstractmethod
    def react(self) -> None:
        """Follow a change of the sources, routes, generator or temperature."""

    @abstractmethod
    def terminal(self, target: str) -> Terminal:
        """The mean voltage and current now at a target of `sources`, such as "VIN" or "force"."""

    @abstractmethod
    def voltage(self, net: str) -> float:
        """The mean voltage of `net` now."""

    def drive_pins(self, low: int, high: int) -> None:  # noqa: B027
        """The adapter now drives these of its pins low and high, and floats the rest. Bit 0 is AD0."""

    def sense_pins(self) -> int:
        """The levels that the board now puts on the adapter's floating pins."""
        return 0

    def shape(self, net: str) -> Shape:
        """The voltage of `net` from now until the next `publish`."""
        return Steady(self.voltage(net))

    def carries_current(self, route: str) -> bool:
        """Whether the relays of `route` would make or break a current if they moved now."""
        return route.startswith("force:") and "force" in self.sources and not self.sources["force"].listens

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        """The true value behind a reading of `row` at the present temperature, if the model knows it."""
        return self.true.get(row)

    def apply(self, target: str, source: Source | None) -> None:
        """An SMU channel changed; None means that its output is off."""
        target = self._aliases.get(target, target)
        if source is None:
            self.sources.pop(target, None)
        else:
            self.sources[target] = source
        self._changed()

    def meet(self, target: str) -> Terminal:
        """What the SMU channel that is on, and wired to `target`, meets now."""
        target = self._aliases.get(target, target)
        source, net = self.sources[target], self.net_on(target)
        if not source.listens:
            return self.terminal(target)
        volts = self.voltage(net) if net else 0.0
        return Terminal(min(volts, source.limit), source.level, volts > source.limit)

    def fix(self, nets: Sequence[str], routes: frozenset[str], has_force_bus: bool) -> None:
        """Wire an SMU channel straight to each of `nets`, and make `routes` for good."""
        # A die that knows one second channel only then works with a fixed lead too.
        self._aliases = {nets[0]: "force"} if nets and not has_force_bus else {}
        self.leads = {self._aliases.get(net, net): net for net in nets}
        self._fixed = routes
        self._rewire()

    def hook_up(self, routes: frozenset[str]) -> None:
        """A person has left the jumpers and the loose leads like this."""
        if self.sources or (self.generator is not None and self.generator.high > _HARMLESS_VOLTS):
            self.abuse.append("a lead or a jumper was moved with an output on")
        for lead, bus in (("smu", "force"), ("dmm", "dmm")):
            if bus not in self._aliases.values():
                self.leads.pop(bus, None)
                if net := lead_net(routes, lead):
                    self.leads[bus] = net
        self._jumpered = frozenset(route for route in routes if route in self.board.jumpers)
        self._rewire()

    def switch(self, routes: frozenset[str]) -> None:
        """The relay card now makes `routes`."""
        moved = routes ^ self._relayed
        hot = {route for route in moved if self.carries_current(route)}
        self._relayed = routes
        self._relayed_nets = {bus: net for bus, _, net in (route.partition(":") for route in routes)}
        self._rewire()
        hot |= {route for route in moved if self.carries_current(route)}
        self.abuse += [f"{route} was switched hot" for route in sorted(hot)]
        for bus in ("force", "dmm"):
            if sum(route.startswith(f"{bus}:") for route in routes) + (bus in self.leads) > 1:
                self.abuse.append(f"two nets were shorted through the {bus} bus")

    def generate(self, pulses: Pulses | None) -> None:
        """The generator changed; None means that its output is off."""
        self.generator = pulses
        self._changed()

    def warm_to(self, celsius: float) -> None:
        """The die is now at this temperature."""
        self.temperature = celsius
        self.true.warm_to(celsius)
        self._changed()

    def net_on(self, bus: str) -> str | None:
        """The net that a channel reaches, by what the rack file wires it to: a net, "force" or "dmm"."""
        if bus not in ("force", "dmm"):
            return bus
        return self._relayed_nets.get(bus) or self.leads.get(bus)

    def forcing(self, net: str) -> Source | None:
        """The SMU channel that drives `net`, if one does. A voltmeter drives nothing."""
        for target, source in self.sources.items():
            if target != "VIN" and not source.listens and self.net_on(target) == net:
                return source
        return None

    def watch(self, net: str) -> Timeline:
        """Start to keep the history of `net`. None is kept of a net that nobody watches."""
        timeline = Timeline(self.shape(net))
        self.watchers.setdefault(net, []).append(timeline)
        return timeline

    def unwatch(self, net: str, timeline: Timeline) -> None:
        """Stop adding to a history that `watch` gave."""
        self.watchers[net].remove(timeline)
        if not self.watchers[net]:
            del self.watchers[net]

    def publish(self, *nets: str) -> None:
        """Tell the watchers that `nets` may have a new shape; without names, that any net may."""
        for net in nets or self.watchers:
            for timeline in self.watchers.get(net, ()):
                timeline.add(self.clock.time, self.shape(net))

    def _rewire(self) -> None:
        made = self._relayed | self._jumpered | self._fixed
        nets = (net for target, net in self.leads.items() if target != "dmm")
        isolated = (net for net in nets if made.issuperset(self.board.isolation.get(net, ())))
        self.routes = made.union(f"force:{net}" for net in isolated)
        self._changed()

    def _changed(self) -> None:
        self.react()
        if self.watchers:
            self.publish()
        for target, source in self.sources.items():
            if source.listens:
                continue
            net = self.net_on(target)
            lowest, highest = self.board.ratings.get(net or "", (-inf, inf))
            volts = source.level if source.forces_voltage else self.terminal(target).volts
            if not lowest <= volts <= highest:
                self.abuse.append(f"{volts:g} V on {net}")
