"""Finds where EasyScale frames begin, which nothing on the wire marks.

A pulse is a low time and the high time after it. A frame is twice eight bits and an end of stream.
"""

import numpy as np
from numpy.typing import ArrayLike

from hil.signals.edges import Indices, Line
from hil.signals.waveform import Samples

PULSES = 18
BITS = np.r_[0:8, 9:17]
LONGEST_PULSE = 1e-3
"""Beyond any bit, end of stream or acknowledge in the datasheets."""
SHUTDOWN = 2.5e-3
SHORTEST_SIGNAL = 100e-6
"""A shorter low time is taken neither for an acknowledge nor for an attempt at mode entry."""


class LinePulses:
    """A line's pulses, the last of them as far as the trace shows it."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.falls = falls = line.falls
        self._times = times = np.r_[line.times, line.end, line.end]
        self.low: Samples = times[falls + 1] - times[falls]
        self.high: Samples = times[falls + 2] - times[falls + 1]
        self._lead = times[0] - line.start if line.initial else times[1] - times[0]
        self.starts_off = not line.initial and times[0] - line.start > LONGEST_PULSE
        # A trace triggered on the first rise shows little of the low time before it.
        woken = self.starts_off or (not line.initial and self._lead > 30e-6)
        long_enough = (self.low > SHORTEST_SIGNAL) & (self.low < SHUTDOWN)
        self.after_waking = np.r_[woken, self.low > LONGEST_PULSE][:-1] & long_enough
        """The pulses that may be a mode entry."""

    def start(self, pulse: int) -> float:
        return float(self._times[self.falls[pulse]])

    def end(self, pulse: int) -> float:
        """Of its low time. Pulse -1 is the low time with which a trace may begin."""
        return float(self._times[self.falls[pulse] + 1 if pulse >= 0 else 0])

    def frames(self, address: int | None) -> Indices:
        """The first pulse of each frame, in the division into frames that leaves the least unexplained."""
        count = len(self.low) - PULSES + 1
        gains = (PULSES - self._costs(count, address)).tolist() if count > 0 else []
        best = [0.0] * (count + PULSES)
        for pulse in reversed(range(count)):
            best[pulse] = max(best[pulse + 1], gains[pulse] + best[pulse + PULSES])
        firsts, pulse = [], 0
        while pulse < count:
            if best[pulse] > best[pulse + 1]:
                firsts.append(pulse)
                pulse += PULSES - 1
            pulse += 1
        return np.array(firsts, dtype=np.intp)

    def _costs(self, count: int, address: int | None) -> Samples:
        """How unlike a frame the pulses from each one on are, where a stray pulse costs 1."""

        def total(values: ArrayLike, offsets: ArrayLike) -> Samples:
            each = np.asarray(values)
            return sum((each[offset : offset + count] for offset in np.asarray(offsets)), np.zeros(count))

        low, high = np.maximum(self.low, 1e-12), np.maximum(self.high, 1e-12)
        longer = np.maximum(low, high)
        oddness = 0.4 * (longer < 1.5 * np.minimum(low, high)) + 3 * (longer > 0.65e-3)
        cost = total(np.where(longer < SHUTDOWN, oddness, np.inf), BITS)
        cost += total(np.minimum(np.abs(np.diff(np.log(low + high))), 2) / 4, np.r_[0:7, 9:16])
        cost += 6 * self.after_waking[:count]
        cost[low[8 : 8 + count] >= SHUTDOWN] = np.inf
        # Pulses that are all alike are PWM.
        differs = np.abs(np.diff(low)) + np.abs(np.diff(high)) > 0.2 * (low + high)[1:]
        cost[total(differs, np.arange(16)) == 0] = np.inf
        # The line idles longer around a frame than between its bytes.
        inner = high[8 : 8 + count]
        for outer in (np.r_[self._lead, high][:count], high[PULSES - 1 :]):
            cost -= np.log(np.clip(outer / inner, 1, 8)) / 2
        if address is not None:
            bits = [(high > low)[n : n + count] == (address >> 7 - n & 1) for n in range(8)]
            cost -= 3 * np.all(bits, axis=0)
        return cost
