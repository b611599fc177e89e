"""A simulated person at the rack, who moves leads and jumpers and can get it wrong."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random

from hil.bench.moves import AS_BUILT, lead_net
from hil.bench.routing import HookUp, Routing
from hil.prompts import Prompt
from hil.sim.circuit import Circuit

WRONG_MOVE = "wrong_move"


class SimulatedOperator:
    def __init__(self, circuit: Circuit, routing: Routing, random: Random) -> None:
        self.made = AS_BUILT
        self.moves = 0
        self.slips: dict[int, HookUp | None] = {}
        """By the number of moves before it: what is made in place of a request. None draws a mistake."""
        self._circuit = circuit
        self._routing = routing
        self._random = random

    def answer(self, prompt: Prompt) -> str:
        self.move(prompt.hook_up)
        return ""

    def move(self, routes: Iterable[str]) -> None:
        """Do as asked, unless this move is to go wrong."""
        made = frozenset(routes)
        if self.moves in self.slips:
            slip = self.slips[self.moves]
            made = self._random.choice(list(self.mistakes(self.made, made))) if slip is None else slip
        self.moves += 1
        self.leave(made)

    def leave(self, hook_up: HookUp) -> None:
        """Put the board into a hook-up, as someone may have left it."""
        with self._circuit.clock.lock:
            self.made = hook_up
            self._circuit.hook_up(hook_up)

    def mistakes(self, before: HookUp, wanted: HookUp) -> dict[HookUp, str]:
        """Every hook-up that one slip makes of a move, with the slip in words."""
        by_hand, board = self._routing.by_hand, self._routing.board
        jumpers = [route for route in board.jumpers if route in by_hand]
        found = {before: "did nothing"}
        for route in jumpers:
            found.setdefault(wanted ^ {route}, f"left {board.jumpers[route].label} wrong")
            for meant in (other for other in jumpers if other in before ^ wanted and other != route):
                slip = f"took {board.jumpers[route].label} for {board.jumpers[meant].label}"
                found.setdefault(wanted ^ {route, meant}, slip)
        for lead in ("smu", "dmm"):
            net = lead_net(wanted, lead)
            without = wanted - {f"{lead}:{net}"}
            found.setdefault(without, f"left the {lead} lead off")
            for other in (other for other in board.lead_points if f"{lead}:{other}" in by_hand):
                found.setdefault(without | {f"{lead}:{other}"}, f"put the {lead} lead on {other}")
                own, theirs = (set(board.isolation.get(name or "", ())) for name in (net, other))
                if own and theirs and own <= wanted:
                    found.setdefault(without - own | theirs | {f"{lead}:{other}"}, f"took {other} for {net}")
        found.pop(wanted, None)
        return found
