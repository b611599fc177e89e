"""The rack time that one fuzz test or search may take."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from hil.clock import Clock

SEARCH_SHARE = 0.5
"""Of the time. Shrinking may go on to `SHRINK_SHARE`, and the rest is for the replays."""
SHRINK_SHARE = 0.9
_BETWEEN_SIGNS = 20.0
_TRIES_TO_SHRINK = 300
"""The shares are of no more time than so many of the slowest tries take, so a long night is not wasted."""


class Share(NamedTuple):
    """The rack time of a test, and the most sequences or points that it tries."""

    seconds: float
    tries: int
    alive: Callable[[], None] = lambda: None
    """Called now and then between tries."""


class Allowance:
    def __init__(self, clock: Clock, share: Share) -> None:
        self._clock, self._seconds, self._alive = clock, share.seconds, share.alive
        self._next_sign = 0.0
        self._start = clock.now()
        self._longest = 0.0

    @property
    def spent(self) -> float:
        return self._clock.now() - self._start

    def fits(self, share: float) -> bool:
        """Whether one more try, as slow as the slowest so far, ends within `share` of the time."""
        reserve = (1 - share) * min(self._seconds, _TRIES_TO_SHRINK * self._longest)
        return self.spent + self._longest <= self._seconds - reserve

    @contextmanager
    def one_try(self) -> Iterator[None]:
        began = self.spent
        if began >= self._next_sign:
            self._next_sign = began + _BETWEEN_SIGNS
            self._alive()
        try:
            yield
        finally:
            self._longest = max(self._longest, self.spent - began)
