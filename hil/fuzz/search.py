"""Hypothesis makes up sequences, and simplifies the first that fails."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from random import Random

from hypothesis import Phase
from hypothesis import strategies as st

from hil.fuzz.allowance import SEARCH_SHARE, SHRINK_SHARE
from hil.fuzz.drawing import FRESH, Stop, one_round, rounds
from hil.fuzz.machine import Move, Operations, Option
from hil.fuzz.trials import Failure, Trials

LENGTH = 24
_FEW = 3


def search(trials: Trials, seed: str, examples: int) -> Failure | None:
    """The shortest failure found in `examples` sequences, or in as many as the budget allows."""
    hunt = _Hunt(trials, trials.sequences + examples)
    strategy, random = sequences(trials.machine.moves()), Random(seed)
    with rounds():
        while hunt.failure is None and hunt.novel:
            hunt.novel = False
            # Rack time is better spent on fresh sequences than on variations.
            one_round(strategy, hunt.fails, random, FRESH, Phase.shrink)
    if hunt.error is not None:
        raise hunt.error
    return hunt.failure and prune(trials, hunt.failure)


def prune(trials: Trials, failure: Failure) -> Failure:
    """Delete runs of operations, then single ones, for as long as the chip still fails."""
    size = max(1, len(failure.operations) // 2)
    while size:
        before = len(failure.operations)
        for start in reversed(range(0, before, size)):
            if start < len(failure.operations) and trials.time.fits(SHRINK_SHARE):
                failure = (
                    trials.run(failure.operations[:start] + failure.operations[start + size :]) or failure
                )
        if size > 1 or len(failure.operations) == before:
            size //= 2
    return failure


def sequences(moves: list[Move]) -> st.SearchStrategy[Operations]:
    """Each sequence draws on a few of the moves, so that those few meet often and in every order."""
    staples = [move for move in moves if move.staple]
    others = [move for move in moves if not move.staple]

    @st.composite
    def sequence(draw: st.DrawFn) -> Operations:
        chosen = [_pick(draw, others) for _ in range(_FEW)] if others else []
        weighted = [move for move in staples + chosen for _ in range(move.weight)]
        # A slot of its own for each operation lets shrinking empty one without disturbing the rest.
        slot = _slot([None, *weighted])
        return tuple(operation for _ in range(LENGTH) for operation in draw(slot))

    return sequence()


@st.composite
def _slot(draw: st.DrawFn, moves: list[Move | None]) -> Operations:
    move = _pick(draw, moves)
    return (move.make(partial(_pick, draw)),) if move else ()


def _pick(draw: st.DrawFn, options: Sequence[Option]) -> Option:
    return options[draw(st.integers(0, len(options) - 1))]


class _Hunt:
    """Answers the same for the same sequence, so an intermittent failure is not thrown out as flaky."""

    def __init__(self, trials: Trials, last_example: int) -> None:
        self.failure: Failure | None = None
        self.error: Exception | None = None
        self.novel = True
        self._trials = trials
        self._last_example = last_example
        self._known: dict[bytes, bool] = {}
        """By a digest of each sequence, since a night has tens of thousands."""

    def fails(self, operations: Operations) -> bool:
        key = sha256(repr(operations).encode()).digest()
        if key not in self._known:
            self.novel = True
            try:
                self._known[key] = (self._shrink if self.failure else self._explore)(operations)
            except Exception as error:
                self.error = error
                raise Stop from None
        return self._known[key]

    def _explore(self, operations: Operations) -> bool:
        if self._trials.sequences >= self._last_example or not self._trials.time.fits(SEARCH_SHARE):
            raise Stop
        # Hypothesis begins with the empty sequence, with which every other begins too.
        if not operations:
            return False
        if failure := self._trials.run(operations):
            self.failure = prune(self._trials, failure)
        return failure is not None

    def _shrink(self, operations: Operations) -> bool:
        assert self.failure is not None
        # What is longer than the pruned failure is not worth rack time: lead Hypothesis down to that one.
        if len(operations) > len(self.failure.operations):
            remaining = iter(operations)
            return all(operation in remaining for operation in self.failure.operations)
        if not self._trials.time.fits(SHRINK_SHARE):
            raise Stop
        failure = self._trials.run(operations)
        self.failure = failure or self.failure
        return failure is not None
