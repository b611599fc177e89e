"""Virtual time, shared by the whole simulated rack."""

import heapq
import threading
from collections.abc import Callable
from itertools import count
from math import inf


class Timer:
    __slots__ = ("action",)

    def __init__(self, action: Callable[[], None] | None) -> None:
        self.action = action

    def cancel(self) -> None:
        self.action = None


_IDLE = Timer(None)


class VirtualClock:
    """Time moves only when something takes time. Whoever touches the simulation holds `lock`."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.time = 0.0
        self._timers: list[tuple[float, int, Timer]] = []
        self._order = count()

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        with self.lock:
            self.advance_to(self.time + seconds)

    def advance_to(self, time: float) -> None:
        """Run the timers that are due by `time`, in order. The caller holds `lock`."""
        timers = self._timers
        while timers and timers[0][0] <= time:
            due, _, timer = heapq.heappop(timers)
            if timer.action is not None:
                if due > self.time:
                    self.time = due
                timer.action()
        if time > self.time:
            self.time = time

    def next_due(self) -> float:
        return self._timers[0][0] if self._timers else inf

    def after(self, seconds: float, action: Callable[[], None]) -> Timer:
        timer = Timer(action)
        heapq.heappush(self._timers, (self.time + seconds, next(self._order), timer))
        return timer

    def mark(self, time: float) -> None:
        """Make `next_due` tell of a change at `time` that needs no action."""
        heapq.heappush(self._timers, (time, next(self._order), _IDLE))
