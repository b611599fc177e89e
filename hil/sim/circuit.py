"""The die on its board, as the simulated instruments and the virtual FTDI meet it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar, NamedTuple

from hil.chip.board import Board
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Parameters, Spread
from hil.sim.realism import Flaw
from hil.sim.shapes import Shape, Steady, Timeline


class Source(NamedTuple):
    """An SMU channel that is on: it forces `level` in V or A, and `limit` is its compliance."""

    forces_voltage: bool
    level: float
    limit: float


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
        """By what they are wired to: "VIN" or "force"."""
        self.routes: frozenset[str] = frozenset()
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
        """The mean voltage and current now at "VIN" or the "force" bus, whose source is on."""

    @abstractmethod
    def voltage(self, net: str) -> float:
        """The mean voltage of `net` now."""

    @abstractmethod
    def drive_pins(self, low: int, high: int) -> None:
        """The adapter now drives these of its pins low and high, and floats the rest. Bit 0 is AD0."""

    @abstractmethod
    def sense_pins(self) -> int:
        """The levels that the board now puts on the adapter's floating pins."""

    def shape(self, net: str) -> Shape:
        """The voltage of `net` from now until the next `publish`."""
        return Steady(self.voltage(net))

    def carries_current(self, route: str) -> bool:
        """Whether the relays of `route` would make or break a current if they moved now."""
        return route.startswith("force:") and "force" in self.sources

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        """The true value behind a reading of `row` at the present temperature, if the model knows it."""
        return self.true.get(row)

    def apply(self, target: str, source: Source | None) -> None:
        """An SMU channel changed; None means that its output is off."""
        if source is None:
            self.sources.pop(target, None)
        else:
            self.sources[target] = source
        self._changed()

    def switch(self, routes: frozenset[str]) -> None:
        moved = routes ^ self.routes
        hot = {route for route in moved if self.carries_current(route)}
        self.routes = routes
        self._changed()
        hot |= {route for route in moved if self.carries_current(route)}
        self.abuse += [f"{route} was switched hot" for route in sorted(hot)]
        for bus in ("force", "dmm"):
            if sum(route.startswith(f"{bus}:") for route in routes) > 1:
                self.abuse.append(f"two nets were shorted through the {bus} bus")

    def generate(self, pulses: Pulses | None) -> None:
        self.generator = pulses
        self._changed()

    def warm_to(self, celsius: float) -> None:
        self.temperature = celsius
        self.true.warm_to(celsius)
        self._changed()

    def net_on(self, bus: str) -> str | None:
        """The net that the relays join to the "force" or "dmm" bus."""
        prefix = f"{bus}:"
        return next((route[len(prefix) :] for route in self.routes if route.startswith(prefix)), None)

    def forcing(self, net: str) -> Source | None:
        """The force channel, if it is on and reaches `net`."""
        return self.sources.get("force") if f"force:{net}" in self.routes else None

    def watch(self, net: str) -> Timeline:
        """Start to keep the history of `net`. None is kept of a net that nobody watches."""
        timeline = Timeline(self.shape(net))
        self.watchers.setdefault(net, []).append(timeline)
        return timeline

    def unwatch(self, net: str, timeline: Timeline) -> None:
        self.watchers[net].remove(timeline)
        if not self.watchers[net]:
            del self.watchers[net]

    def publish(self, *nets: str) -> None:
        """Tell the watchers that `nets` may have a new shape; without names, that any net may."""
        for net in nets or self.watchers:
            for timeline in self.watchers.get(net, ()):
                timeline.add(self.clock.time, self.shape(net))

    def _changed(self) -> None:
        self.react()
        self.publish()
        for target, source in self.sources.items():
            net = self.net_on("force") if target == "force" else target
            lowest, highest = self.board.ratings.get(net or "", (-float("inf"), float("inf")))
            volts = source.level if source.forces_voltage else self.terminal(target).volts
            if not lowest <= volts <= highest:
                self.abuse.append(f"{volts:g} V on {net}")
