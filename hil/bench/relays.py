"""The routes that the relay card makes."""

from hil.bench.equipment import Equipment
from hil.bench.roles import Switch


class Relays:
    def __init__(self, equipment: Equipment) -> None:
        self.made: frozenset[str] = frozenset()
        self.moving = False
        """Whether a change was begun and never ended."""
        self._card: Switch | None
        self._card, spec = next(equipment.of_role(Switch), (None, None))
        self._routes = spec.routes if spec else {}

    def make(self, routes: frozenset[str]) -> None:
        if routes != self.made and self._card is not None:
            self.moving = True
            self._card.connect([relay for route in sorted(routes) for relay in self._routes[route]])
            self.made, self.moving = routes, False
