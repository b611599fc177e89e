"""The routes of the board, and the relays that make them."""

from hil.bench.equipment import Equipment
from hil.bench.roles import Switch
from hil.chip.board import Board
from hil.errors import MissingEquipment, unknown


class Relays:
    def __init__(self, equipment: Equipment, board: Board) -> None:
        self.made: frozenset[str] = frozenset()
        self._board = board
        self._card: Switch | None
        self._card, spec = next(equipment.of_role(Switch), (None, None))
        self._routes = spec.routes if spec else {}

    def require(self, route: str) -> None:
        if route not in self._board.routes:
            raise ValueError(unknown("route", route, self._board.routes))
        if route not in self._routes:
            raise MissingEquipment(f"needs {Switch.role} with the route {route}")

    def with_bus(self, bus: str, net: str | None) -> frozenset[str]:
        """The routes now made, with `net` alone on the "force" or "dmm" bus."""
        others = frozenset(route for route in self.made if not route.startswith(f"{bus}:"))
        return others if net is None else others | {f"{bus}:{net}"}

    def make(self, routes: frozenset[str]) -> None:
        if routes != self.made and self._card is not None:
            self._card.connect([relay for route in sorted(routes) for relay in self._routes[route]])
            self.made = routes
