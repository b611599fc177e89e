"""The levels that the host drove and read back during a sequence."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from hil.clock import Clock

Level = tuple[str, bool, float]
"""A line, the level that it takes, and the seconds until the next change."""

_PAUSES = 0.25
_SHORTEST_PAUSE = 20e-6


class _Burst(NamedTuple):
    start: float
    levels: Iterable[Level]


class Sketch:
    """A line is low until it is first mentioned."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._bursts: list[_Burst] = []

    def level(self, line: str, high: bool) -> None:
        self.burst(self._clock.now(), [(line, high, 0.0)])

    def burst(self, start: float, levels: Iterable[Level]) -> None:
        """Changes that began at the clock's time `start`. A generator runs only if the sketch is shown."""
        self._bursts.append(_Burst(start, levels))

    def waveform(self) -> dict[str, Any]:
        """For the report, where the pauses between transfers would leave no room to see the bits."""
        busy = sum(seconds for burst in self._unrolled() for _, _, seconds in burst.levels)
        pause = max(_SHORTEST_PAUSE, _PAUSES * busy / max(1, len(self._bursts)))
        lines, duration = self._edges(pause)
        return {
            "duration": duration,
            "shortened": True,
            "lines": {name: {"initial": False, "times": times} for name, times in lines.items()},
        }

    def write_vcd(self, path: Path) -> None:
        """With the pauses as the clock saw them."""
        from hil.signals.edges import Line
        from hil.signals.vcd import write_vcd

        lines, duration = self._edges(None)
        write_vcd(path, {name: Line.from_times(False, times, end=duration) for name, times in lines.items()})

    def _unrolled(self) -> list[_Burst]:
        self._bursts = [_Burst(start, list(levels)) for start, levels in self._bursts]
        return self._bursts

    def _edges(self, pause: float | None) -> tuple[dict[str, list[float]], float]:
        lines: dict[str, list[float]] = {}
        now = 0.0
        for start, levels in self._unrolled():
            if pause is None:
                now = max(now + 1e-6, start - self._bursts[0].start)
            else:
                now += pause
            for name, high, seconds in levels:
                times = lines.setdefault(name, [])
                if high != len(times) % 2:
                    times.append(round(now, 9))
                now += seconds
        return lines, now + (pause or _SHORTEST_PAUSE)
