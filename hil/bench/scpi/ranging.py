"""Choosing the range and the integration time that a reading needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from hil.bench.scpi.accuracy import OVERLOAD, Range, Ranges
from hil.spec.reading import Reading

MAINS_CYCLE = 0.02
_HEADROOM = 1.03


@dataclass
class Ranging:
    """One measurement. The instrument's own auto-range is slower, and does not say which range it used."""

    table: Ranges
    usable: Sequence[Range]
    take: Callable[[Range, float], Reading]
    """Reads once, on a range and over a number of mains cycles."""
    delay: Callable[[Range], float]
    """The seconds that it costs to use a range."""
    within: float | None
    _from_above: bool = field(default=False, init=False)

    def measure(self, expect: float | None, *, from_above: bool = False) -> Reading:
        """With `from_above`, a range is used only once a higher one has shown that the value fits it."""
        self._from_above = from_above
        if expect is None:
            return self._search(0.0)
        choice = self._choose(abs(expect))
        if from_above and choice[0] is not self.usable[-1]:
            reading = self._search(abs(expect))
            return self._search(0.0) if self._can_do_better(reading, choice) else reading
        reading = self.take(*choice)
        if reading is OVERLOAD:
            self.usable = [higher for higher in self.usable if higher.full_scale > choice[0].full_scale]
            return self._search(0.0) if self.usable else reading
        return self._search(0.0) if self._can_do_better(reading, choice) else reading

    def _can_do_better(self, reading: Reading, choice: tuple[Range, float]) -> bool:
        if reading.invalid or self.within is None or reading.uncertainty <= self.within:
            return False
        return self._choose(max(0.0, abs(reading.value) - reading.uncertainty) / _HEADROOM) != choice

    def _search(self, least: float) -> Reading:
        """Step down from the highest range in quick looks."""
        on, quickest = self.usable[-1], min(self.table.noise)
        most = least
        while len(self.usable) > 1:
            look = self.take(on, quickest)
            if look.invalid or (self.within is not None and look.uncertainty <= self.within):
                return look
            # A look's uncertainty is headroom enough.
            most = max(least, (abs(look.value) + look.uncertainty) / _HEADROOM)
            lower = self._fitting(most)[0]
            settled = self._choose(most) == self._choose(
                max(least, (abs(look.value) - look.uncertainty) / _HEADROOM)
            )
            if settled or lower.full_scale >= on.full_scale:
                break
            on = lower
        choice = self._choose(most)
        reading = self.take(*choice)
        if reading is OVERLOAD and choice[0] is not self.usable[-1]:
            return self.take(self.usable[-1], 1.0)
        return reading

    def _fitting(self, size: float) -> Sequence[Range]:
        needed = size * _HEADROOM / (1.0 if self._from_above else self.table.over)
        return [on for on in self.usable if needed <= on.full_scale] or self.usable[-1:]

    def _choose(self, size: float) -> tuple[Range, float]:
        """The quickest way to meet `within`, or else the best range over one mains cycle."""
        fitting = self._fitting(size)
        best, least_time = (fitting[0], 1.0), float("inf")
        if self.within is None:
            return best
        for on in fitting:
            if on.limit(size) > self.within:
                continue
            for cycles in self.table.noise:
                if self.table.uncertainty(size, on, cycles) <= self.within:
                    time = cycles * MAINS_CYCLE + self.delay(on)
                    if time < least_time:
                        best, least_time = (on, cycles), time
                    break
        return best
