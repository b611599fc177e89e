"""A train of pulses as samples for one gapless command, and what the wire made of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, cycle
from math import ceil, gcd, isfinite
from operator import mul

from hil.buses.mpsse import TICK
from hil.spec.reading import Reading

_USUAL_TICKS = 30
_LAG = 0.8e-6
"""How long after an edge the line may still read back as before it."""
_THRESHOLDS = 50e-9
"""The limit on how much the chip's input lags behind the one that reads the line back."""
_LOW = re.compile("0+")


def pack(samples: str) -> bytes:
    return int(samples, 2).to_bytes(len(samples) // 8, "big")


def unpack(data: bytes) -> str:
    return f"{int.from_bytes(data, 'big'):0{8 * len(data)}b}"


class Train:
    """`durations` of alternate levels, the first high, then `tail` seconds or more at the final level."""

    def __init__(
        self, durations: Sequence[float], end_high: bool, tail: float, room: int, fine: bool
    ) -> None:
        """It has at most `room` samples: as many as fit if `fine`, else enough to keep the timing exact."""
        if not all(map(isfinite, durations)) or min(durations, default=0) < 0:
            raise ValueError("a pulse needs a finite length that is not negative")
        # A frame has dozens of pulses, but few lengths.
        ticks_of = {seconds: round(seconds / TICK) for seconds in set(durations)}
        lengths = [ticks_of[seconds] for seconds in durations]
        # Rounding adds a sample to each pulse at worst, and filling the last byte adds seven.
        spare = room - len(lengths) - 8
        if spare < 1:
            raise ValueError(f"{len(lengths)} pulses are more than the adapter's buffer holds")
        finest = max(1, ceil((sum(lengths) + tail / TICK) / spare))
        self.ticks = finest if fine else _exact_period(gcd(*ticks_of.values()), finest)
        self.period = self.ticks * TICK
        count_of = {n: max(1, round(n / self.ticks)) if n else 0 for n in ticks_of.values()}
        self.counts = [count_of[n] for n in lengths]
        body = "".join(map(mul, cycle("10"), self.counts))
        padding = ceil(tail / self.period)
        self.samples = body + "01"[end_high] * (padding + -(len(body) + padding) % 8)


def _exact_period(common: int, finest: int) -> int:
    """A divisor of `common` that is near the usual period, if one is as long as `finest`."""
    for ticks in chain(range(_USUAL_TICKS, finest - 1, -1), range(finest, 4 * finest)):
        if common % ticks == 0:
            return ticks
    return finest


@dataclass(frozen=True)
class Echo:
    """The line as read back during a train, and in the more coarsely sampled window after it."""

    train: Train
    seen: str
    window: str
    window_period: float

    def differences(self) -> tuple[int, int]:
        """Masks of the samples that were wrongly high and wrongly low, once each edge had had its time."""
        sent, seen = int(self.train.samples, 2), int(self.seen, 2)
        edges = sent ^ sent >> 1 | 1 << len(self.seen) - 1
        wrong = sent ^ seen
        for delay in range(round(_LAG / self.train.period)):
            wrong &= ~(edges >> delay)
        return wrong & seen, wrong & sent

    def holds(self, wrongly_low: int) -> list[tuple[float, float]]:
        """The start and end of each low stretch that the host did not make, or not alone."""
        period, size = self.train.period, len(self.seen)
        wrong = f"{wrongly_low:0{size}b}"
        first = self.seen.rfind("1", 0, wrong.find("1")) + 1 if wrongly_low else size
        found = [
            (run.start() * period, run.end() * period)
            for run in _LOW.finditer(self.seen, first)
            if "1" in wrong[run.start() : run.end()]
        ]
        for run in _LOW.finditer(self.window):
            start, end = (size * period + index * self.window_period for index in run.span())
            if found and found[-1][1] == start:
                start = found.pop()[0]
            found.append((start, end))
        return found

    def start_of(self, index: int) -> float:
        """When the host began pulse `index`."""
        return sum(self.train.counts[:index]) * self.train.period

    def width(self, index: int) -> Reading:
        """The length of pulse `index` at the chip.

        The chip sees a slow rise after the host lets go and before the read-back does, whose threshold is
        the higher. So the length lies between that sent and that read back.
        """
        counts = self.train.counts
        index = range(len(counts))[index]
        level, other = ("1", "0") if index % 2 == 0 else ("0", "1")
        due = sum(counts[:index])
        start = self.seen.find(level, due, due + counts[index])
        if start < 0 and counts[index] * self.train.period > _LAG:
            return Reading.failed("the pulse did not reach the wire")
        end = self.seen.find(other, start) if start >= 0 else start
        seen = (len(self.seen) if end < 0 <= start else end) - start
        lengths = seen * self.train.period, counts[index] * self.train.period
        width = Reading.within(sum(lengths) / 2, abs(lengths[0] - lengths[1]) / 2 + self.limit)
        return width.beyond(">") if end < 0 <= start else width

    @property
    def lag(self) -> float:
        """How long the line took to read back high after the host had let go of it."""
        counts = self.train.counts
        longest = max(range(2, len(counts), 2), key=counts.__getitem__, default=0)
        due = sum(counts[:longest])
        return max(0, self.seen.find("1", due, due + counts[longest]) - due) * self.train.period

    @property
    def limit(self) -> float:
        """The limit on the error of a time. The host's edges fall midway between two samples."""
        return self.train.period / 2 + _THRESHOLDS
