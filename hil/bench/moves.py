"""Moves by hand: what the operator is asked, and the proof that it was done."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from hil.bench.picture import picture
from hil.bench.routing import HookUp, lead_net
from hil.chip.board import Board
from hil.errors import BenchFault, InputError, InvalidMeasurement
from hil.prompts import Ask, Prompt

__all__ = ["AS_BUILT", "Hands", "Marks", "Operator", "lead_net", "state", "steps"]

Marks = dict[str, list[float]]
"""What a chip's driver has noted about this unit, by which it can tell like pins apart."""

AS_BUILT: HookUp = frozenset()
"""Every jumper as the datasheet's circuit has it, and no loose lead on the board."""

_TRIES = 3
_LEADS = {"smu": "the SMU's loose lead", "dmm": "the DMM's lead"}


@dataclass
class Operator:
    """The person at a rack, and what is known of their moves. It outlives a connection to the rack."""

    ask: Ask | None = None
    last: HookUp | None = AS_BUILT
    """How the board was left. None if a move could not be proven."""
    marks: Marks = field(default_factory=dict)
    planned: int = 0
    """The moves that the run expects."""
    done: int = 0
    hopeless: dict[HookUp, str] = field(default_factory=dict)
    note: Callable[[dict[str, Any]], None] = lambda move: None
    """Takes the fields of the journal's `move` entry."""


class Hands:
    """Has each hook-up made and proven. `prove` returns what is wrong, or None if it cannot tell."""

    def __init__(self, board: Board, operator: Operator, prove: Callable[[], str | None]) -> None:
        self.made = AS_BUILT
        """What the bench takes to be made, which is not yet so unless `proven`."""
        self.proven = False
        self._board = board
        self._operator = operator
        self._prove = prove

    def make(self, hook_up: HookUp) -> None:
        """The board must be off. Raises `InvalidMeasurement` if the move stays wrong."""
        operator = self._operator
        if hook_up in operator.hopeless:
            raise InvalidMeasurement(operator.hopeless[hook_up])
        before, complaint = operator.last, ""
        # The board may be as it was left, but only a proof says so.
        if before == hook_up and not (complaint := self._try(hook_up, asked=False)):
            return
        if operator.ask is None:
            raise BenchFault(f"the board is not wired as the rack file says: {complaint}")
        if before != hook_up:
            operator.done += 1
        for _ in range(_TRIES):
            self.proven = False
            text = self._request(None if complaint else before, hook_up, complaint)
            drawn = picture(self._board, hook_up, before or AS_BUILT)
            operator.ask(Prompt("move", text, hook_up=tuple(sorted(hook_up)), picture=drawn))
            if not (complaint := self._try(hook_up, asked=True)):
                return
        wanted = "; ".join(state(self._board, hook_up))
        operator.hopeless[hook_up] = f"the hook-up ({wanted}) could not be proven: {complaint}"
        raise InvalidMeasurement(operator.hopeless[hook_up])

    def _try(self, hook_up: HookUp, asked: bool) -> str:
        operator = self._operator
        # The proof itself powers the board, gently.
        self.made, self.proven, operator.last = hook_up, True, None
        complaint: str | None = "the proof did not finish"
        try:
            complaint = self._prove() if self._is_described() else None
        finally:
            self.proven = not complaint
            if self.proven:
                operator.last = hook_up
            operator.note(
                {
                    "hook_up": sorted(hook_up),
                    "asked": asked,
                    "proven": complaint == "",
                    "complaint": complaint or "",
                    "marks": operator.marks,
                }
            )
        return complaint or ""

    def _is_described(self) -> bool:
        """A proof talks to the chip, which it cannot while `hil scan` is still looking for the address."""
        try:
            self._board.check_complete()
        except InputError:
            return False
        return True

    def _request(self, before: HookUp | None, after: HookUp, complaint: str) -> str:
        operator, board = self._operator, self._board
        if complaint:
            opening = f"The board is not hooked up as it should be: {complaint}"
        elif not operator.planned:
            opening = f"Move {operator.done}"
        elif operator.done <= operator.planned:
            opening = f"Move {operator.done} of {operator.planned}"
        else:
            opening = f"Move {operator.done}, which the plan did not foresee"
        if before is None:
            return f"{opening}. The board is off. Make it so: {'; '.join(state(board, after))}"
        actions = [action[0].upper() + action[1:] for action in steps(board, before, after)]
        return ". ".join((opening, "The board is off", *actions))


def steps(board: Board, before: HookUp, after: HookUp) -> Iterator[str]:
    """Say what a person does to get from one hook-up to another, in order."""
    leads = {name: (lead_net(before, lead), lead_net(after, lead)) for lead, name in _LEADS.items()}
    for name, (old, new) in leads.items():
        if old is not None and old != new:
            yield f"take {name} off {old}"
    for routes, made in ((before - after, False), (after - before, True)):
        for route, jumper in board.jumpers.items():
            if route in routes:
                yield f"{'fit' if jumper.fitted == made else 'pull'} {jumper.label} ({jumper.place})"
    for name, (old, new) in leads.items():
        if new is not None and old != new:
            yield f"put {name} on {_place(board, new)}"


def state(board: Board, hook_up: HookUp) -> Iterator[str]:
    """Say how the whole board is in a hook-up."""
    jumpers = board.jumpers.items()
    if fitted := [jumper.label for route, jumper in jumpers if jumper.fitted == (route in hook_up)]:
        yield f"{', '.join(fitted)} fitted"
    if pulled := [jumper.label for route, jumper in jumpers if jumper.fitted != (route in hook_up)]:
        yield f"{', '.join(pulled)} pulled"
    nets = {name: net for lead, name in _LEADS.items() if (net := lead_net(hook_up, lead))}
    yield from (f"{name} on {_place(board, net)}" for name, net in nets.items())
    if not nets:
        yield "no loose lead on the board"


def _place(board: Board, net: str) -> str:
    place = board.lead_points.get(net)
    return f"{net} ({place})" if place else net
