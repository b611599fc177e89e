"""Which routes are to be made, as a test asks for one thing after another."""

from hil.bench.routing import BUSES, Way
from hil.chip.board import Board


class WantedRoutes:
    def __init__(self, board: Board, standing: frozenset[str] = frozenset()) -> None:
        self.standing = standing
        """Those that stay until the test says otherwise."""
        self._board = board
        self._by_channel: dict[tuple[object, str], frozenset[str]] = {}

    @property
    def all(self) -> frozenset[str]:
        return self.standing.union(*self._by_channel.values())

    def use(self, way: Way) -> None:
        """Put a channel on a net, which takes it off the last one."""
        self._by_channel[way.role, way.target] = way.routes
        for route in self.standing - way.routes:
            if route.startswith(BUSES.get(way.target, ())):
                isolation = self._board.isolation.get(route[4:], ()) if route.startswith("smu:") else ()
                self.standing -= {route, *isolation}
        # A relay that was closed ahead of the test goes with its channel, and so opens on `drop`.
        self.standing -= {route for route in way.routes if route.startswith("force:")}

    def drop(self, role: object) -> None:
        """Forget what the channels of `role` were used for."""
        self._by_channel = {key: routes for key, routes in self._by_channel.items() if key[0] is not role}
