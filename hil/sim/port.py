"""What the dies' bus ports share: the board's rails, lines that settle, and timing windows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import sqrt
from typing import ClassVar

from hil.sim.bus_flaws import BUS_CAPACITANCE
from hil.sim.circuit import Circuit
from hil.sim.shapes import Settling, Shape, Steady

ADAPTER_PULL_UP = 75e3
"""Inside the adapter, on each pin that it does not drive."""
LEAST_SWING = 0.3
"""With less between the rails, the board's comparators read a line as low."""


class BusPort:
    """A subclass decodes one bus."""

    rows: ClassVar[tuple[str, ...]]
    """The rows that its parameters are named by. The other side of a row limited on both is `ID.max`."""

    def __init__(self, circuit: Circuit, address: int) -> None:
        self.address = address
        self.aliases: set[int] = set()
        """Further addresses that a defect makes it answer."""
        self.on_event: Callable[[str], None] = lambda name: None
        self._circuit = circuit
        self._clock = circuit.clock
        self._defects = circuit.recipe.defects
        self._ignored = sum(1 << bit for bit in range(8) if f"address_bit_{bit}_ignored" in self._defects)
        self._spreads = circuit.spreads_for(circuit.recipe)
        self._plain = circuit.board.build == "plain"
        self._capacitance = circuit.recipe.size_of(BUS_CAPACITANCE)
        self._listening = False
        self._curves: dict[str, Shape] = {}
        self._true: dict[str, float] = {}
        self._read_from: dict[str, float] = {}
        self._sorted: dict[str, float] = {}
        self._read_parameters()

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        """The true value behind a reading of one of the port's rows."""
        self._read_parameters()
        other = f"{row}.max"
        return self._true.get(other if conditions.get("side") == "max" and other in self._true else row)

    def voltage(self, net: str) -> float:
        raise NotImplementedError

    def shape(self, net: str) -> Shape:
        curve = self._curves.get(net)
        return Steady(self.voltage(net)) if curve is None else curve

    def _read_parameters(self) -> None:
        true = self._circuit.true
        if true != self._read_from:
            self._read_from, self._sorted = dict(true), self._sort_sides(true)
        self._true.update(self._sorted)

    def _sort_sides(self, true: Mapping[str, float]) -> dict[str, float]:
        own = {}
        for row in self.rows:
            own[row] = true[row]
            if (other := f"{row}.max") in true:
                own[other] = true[other]
                least, most = self._spreads[row].mean, self._spreads[other].mean
                # A value set for such a row moves the side that it is nearer to.
                if true[row] > sqrt(least * most):
                    own[row], own[other] = least, true[row]
        return own

    def _rail(self, net: str, otherwise: float) -> float:
        """A rail follows the force channel while that is routed to it, and is dead while that is off."""
        if f"force:{net}" not in self._circuit.routes:
            return otherwise
        source = self._circuit.forcing(net)
        return source.level if source is not None and source.forces_voltage else 0.0

    def _harm(self, what: str) -> None:
        if what not in self._circuit.abuse:
            self._circuit.abuse.append(what)

    def _move(self, net: str, before: float, tau: float, delay: float = 0.0) -> None:
        """Show the scope that `net`, which was heading for `before`, has set off for its present voltage."""
        now = self._clock.time
        curve = self._curves.get(net)
        initial = before if curve is None else curve.at(now)
        self._curves[net] = Settling(now + delay, initial, self.voltage(net), tau)
        self._circuit.publish(net)

    def _matches(self, address: int) -> bool:
        return address in self.aliases or not (address ^ self.address) & ~self._ignored
