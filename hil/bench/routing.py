"""How a rack meets what a test needs: by a fixed lead, a relay or a person. Nothing here contacts it.

A need is one of these:

    force:NET    an SMU channel that can hold NET
    dmm:NET      a voltmeter on NET: a DMM, or an SMU channel that is idle
    scope:NET    a scope channel on NET
    ROUTE        a change to the board, such as open:DM1
    live:ROUTE   the same, made by a relay while the test runs
    board:NAME   something that not every build of the board has
    adapter, generator, thermal
    A|B          the first of these that the rack can meet
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from hil.bench.rack import Rack
from hil.bench.roles import Dmm, Generator, Scope, Smu, Switch, Thermal, find_driver
from hil.chip.board import Board
from hil.errors import MissingEquipment, unknown

HookUp = frozenset[str]
"""What a person has changed on the board: jumper routes, "smu:NET" and "dmm:NET" for the two loose leads."""

BUSES = {"force": ("force:", "smu:"), "dmm": ("dmm:",)}
"""For each channel that can go to any net, how the routes start that put it on one."""


def lead_net(hook_up: HookUp, lead: str) -> str | None:
    """The net that the "smu" or "dmm" lead is on."""
    return next((route[4:] for route in hook_up if route.startswith(f"{lead}:")), None)


class Way(NamedTuple):
    """How one need is met."""

    routes: frozenset[str] = frozenset()
    role: type | None = None
    target: str = ""
    """What the rack file says that the instrument's channel is wired to: a net, or one of `BUSES`."""


class Routing:
    def __init__(self, rack: Rack) -> None:
        self.rack = rack
        self.board: Board = rack.board_settings()
        self._roles = [(find_driver(spec.model), spec) for spec in rack.instruments.values()]
        self._ways: dict[str, Way] = {}
        self.relayed = frozenset(route for spec in rack.instruments.values() for route in spec.routes)
        """The routes that the relay card makes."""
        self.by_hand = frozenset(self._within_reach()) - self.relayed
        """The routes that a person makes."""
        self.fixed_leads = tuple(net for net in self.targets(Smu) if net not in ("VIN", "force"))
        """The nets that have an SMU channel of their own."""
        unmade = {route for net in self.fixed_leads for route in self.board.isolation.get(net, ())}
        self.fixed = frozenset(
            route for route in unmade - self.relayed - self.by_hand if self.board.jumpers[route].may_stay
        )
        """The routes that stay made for the whole run, since a fixed lead needs them and nobody is there."""

    @property
    def has_loose_or_fixed_leads(self) -> bool:
        """Whether a person has put, or will put, an SMU's or a DMM's lead straight on a net."""
        return bool(self.by_hand or self.fixed_leads or set(self.targets(Dmm)) - {"dmm"})

    def targets(self, role: type) -> list[str]:
        """What the channels of the instruments of `role` are wired to."""
        specs = (spec for driver, spec in self._roles if issubclass(driver, role))
        return [target for spec in specs for target in spec.wiring.values()]

    def has_role(self, role: type) -> bool:
        return any(issubclass(driver, role) for driver, _ in self._roles)

    def way(self, need: str) -> Way:
        """Raises `MissingEquipment` if the rack has none, and `ValueError` if `need` is misspelt."""
        if need not in self._ways:
            if reason := self.board.lacks(need):
                raise MissingEquipment(reason)
            self._ways[need] = self._find(need)
        return self._ways[need]

    def ways(self, needs: Collection[str]) -> list[Way]:
        """The way of each of the needs of one test. It may force one net after another."""
        ways = [self.way(need) for need in needs]
        on_bus = [need.split(":") for need, way in zip(needs, ways, strict=True) if way.target == "force"]
        forced = [net for kind, net in on_bus if kind == "force"]
        for _, net in on_bus:
            if forced and net not in forced:
                raise MissingEquipment(f"needs a DMM for {net}, since the SMU has to hold {forced[0]}")
        return ways

    def hook_up(self, needs: Collection[str]) -> HookUp:
        """What a person must have done before a test with these needs starts."""
        routes = frozenset(route for way in self.ways(needs) for route in way.routes) & self.by_hand
        for lead in ("smu:", "dmm:"):
            if len(nets := sorted(route[4:] for route in routes if route.startswith(lead))) > 1:
                raise MissingEquipment(f"needs {Switch.role}, to reach {' and '.join(nets)} in one test")
        return routes

    def choose(self, needs: Iterable[str], ideally: Iterable[str]) -> tuple[str, ...]:
        """`needs`, and all of `ideally` if the rack can meet those too. Raises `MissingEquipment`."""
        needs = [self._first_met(need) for need in needs]
        chosen = tuple(dict.fromkeys((*needs, *ideally)))
        try:
            self.hook_up(chosen)
        except MissingEquipment:
            chosen = tuple(needs)
            self.hook_up(chosen)
        return chosen

    def _first_met(self, need: str) -> str:
        *better, last = need.split("|")
        for alternative in better:
            with suppress(MissingEquipment):
                self.way(alternative)
                return alternative
        return last

    def _within_reach(self) -> Iterator[str]:
        if not self.rack.manual_routes:
            return
        yield from self.board.jumpers
        for lead, role, bus in (("smu", Smu, "force"), ("dmm", Dmm, "dmm")):
            if bus in self.targets(role):
                yield from (f"{lead}:{net}" for net in self.board.lead_points)

    def _find(self, need: str) -> Way:
        kind, _, net = need.partition(":")
        if kind in ("force", "dmm", "scope") and net not in self.board.nets:
            raise ValueError(unknown("route", need, (f"{kind}:{known}" for known in self.board.nets)))
        if kind == "force":
            return self._source(net)
        if kind == "dmm":
            return self._voltmeter(net)
        if kind == "scope":
            return self._wired(Scope, net)
        if kind == "live":
            self._check_route(net)
            if net not in self.relayed:
                raise MissingEquipment(f"needs {Switch.role} with the route {net}")
        elif need == "adapter":
            if self.rack.adapter is None:
                raise MissingEquipment("needs an FTDI adapter")
        elif need == "thermal":
            if not self.has_role(Thermal):
                raise MissingEquipment(f"needs {Thermal.role}")
        elif kind != "board":
            self._check_route(need)
            if need == "generator":
                self._wired(Generator, self.board.generator_net or "the board")
            return Way(self._made(need))
        return Way()

    def _source(self, net: str) -> Way:
        route, isolation = f"force:{net}", self.board.isolation.get(net, ())
        if net == "VIN" or net not in self.board.ratings:
            raise ValueError(f"{net} cannot be forced on this board")
        if net in self.fixed_leads:
            return Way(self._made(*isolation), Smu, net)
        if "force" in self.targets(Smu):
            if route in self.relayed:
                return Way(frozenset({route}), Smu, "force")
            if f"smu:{net}" in self.by_hand:
                return Way(self._made(*isolation) | {f"smu:{net}"}, Smu, "force")
        raise self._no_lead("an SMU channel", route)

    def _voltmeter(self, net: str) -> Way:
        """The best meter that takes no move by hand, or else the best that does."""
        route, dmms, smus = f"dmm:{net}", self.targets(Dmm), self.targets(Smu)
        if net in dmms:
            return Way(frozenset(), Dmm, net)
        if "dmm" in dmms and route in self.relayed:
            return Way(frozenset({route}), Dmm, "dmm")
        # With its LED taken off for good, a sink's voltage says nothing about the circuit.
        if net in smus and self.fixed.isdisjoint(self.board.isolation.get(net, ())):
            return Way(frozenset(), Smu, net)
        if "force" in smus and f"force:{net}" in self.relayed and net not in self.board.isolation:
            return Way(frozenset({f"force:{net}"}), Smu, "force")
        if route in self.by_hand:
            return Way(frozenset({route}), Dmm, "dmm")
        if f"smu:{net}" in self.by_hand:
            return Way(frozenset({f"smu:{net}"}), Smu, "force")
        raise self._no_lead("a voltmeter", route)

    def _wired(self, role: Any, net: str) -> Way:
        if net not in self.targets(role):
            raise MissingEquipment(f"needs {role.role} with a channel on {net}")
        return Way(frozenset(), role, net)

    def _made(self, *routes: str) -> frozenset[str]:
        """Those of `routes` that have to be made, since they are not always."""
        for route in routes:
            if route not in self.relayed | self.by_hand | self.fixed:
                raise MissingEquipment(f"needs {self._means(route in self.board.jumpers, route)}")
        return frozenset(routes) - self.fixed

    def _check_route(self, route: str) -> None:
        if route not in self.board.routes and route not in self.board.jumpers:
            raise ValueError(unknown("route", route, (*self.board.routes, *self.board.jumpers)))

    def _no_lead(self, what: str, route: str) -> MissingEquipment:
        net = route.partition(":")[2]
        if net in self.board.lead_points:
            return MissingEquipment(f"needs {what} on {net}")
        return MissingEquipment(f"needs {self._means(False, route)}")

    def _means(self, by_hand: bool, route: str) -> str:
        if by_hand:
            return f"the route {route}, by a relay or by hand with manual_routes"
        if self.board.build == "relay":
            return f"a relay for the route {route}"
        return f"the relay board, for the route {route}"
