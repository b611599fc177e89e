"""Follows a CSV file's times, and finds the sample period behind them."""

from typing import NamedTuple

import numpy as np

from hil.captures.csv_layout import TimeBase
from hil.captures.periods import decades, even_fit, gaps, grid, last_digits, roundest
from hil.captures.source import LATEST
from hil.errors import InputError
from hil.signals.waveform import Samples

_KEPT = 8192
_NANOSECOND = 1e-9


class Sampling(NamedTuple):
    period: float
    inferred: bool = False
    """It comes from the spacing of the edges."""
    rounding: float = 0.0
    """How far the time between two lines may be off besides."""
    restored: tuple[float, float] | None = None
    """The first time and the step, where these are better than the file's rounded times."""


class TimeSteps:
    """How time advances from line to line."""

    def __init__(self, base: TimeBase) -> None:
        self._base, self._unit = base, abs(base.seconds or 1.0)
        self.count = self._repeats = 0
        self._shortest, self._longest = np.inf, 0.0
        self._tail = self._gaps = self._kept = np.zeros(0)
        self._stride = 1
        """`_kept` has the time of every so many lines."""

    def take(self, times: Samples) -> None:
        if not np.abs(times).max() < LATEST:
            raise InputError(f"the time {times[np.abs(times).argmax()]:g} s is out of range")
        joined = np.r_[self._tail[-1:], times]
        steps = np.diff(joined)
        if (steps < 0).any():
            at = int((steps < 0).argmax())
            raise InputError(
                f"time runs backwards, from {joined[at]:.9g} s to {joined[at + 1]:.9g} s; "
                "if it holds several acquisitions, save one"
            )
        self._repeats += int(np.count_nonzero(steps == 0))
        self._shortest = min(self._shortest, steps[steps > 0].min(initial=np.inf))
        self._longest = max(self._longest, steps.max(initial=0))
        # The first and last lines mark the ends of the exported range, which need not fall on samples.
        recent = np.r_[self._tail, times]
        inner = recent[int(len(self._tail) == self.count) : -1]
        if self._longest > 1.001 * self._shortest or not len(self._gaps):
            self._gaps = gaps((inner - recent[0]) / _NANOSECOND, self._gaps)
        self._kept = np.r_[self._kept, times[-self.count % self._stride :: self._stride]]
        while len(self._kept) > _KEPT:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._tail, self.count = recent[-4:], self.count + len(times)

    def sampling(self, stated: float, analog: bool) -> Sampling:
        """`stated` is the period that the user or the file gives, or 0."""
        if self.count < 2:
            raise InputError("holds only one sample")
        span = float(self._tail[-1] - self._kept[0])
        mean = span / (self.count - 1)
        confirmed = abs(mean - stated) < 0.01 * stated
        if self._base.seconds is None and min(self._shortest, mean) > 0.9e-3 and not confirmed:
            raise InputError(f"its time steps by {mean:g} but has no unit; give one, as in --time-unit us")
        even_steps = not self._repeats and self._longest < 1.001 * self._shortest
        # PWM at 50 % has even steps from change to change, at any sample rate.
        if even_steps and (analog or not self._base.per_change):
            error = 1e-10 * mean + (self._longest - self._shortest) / self.count**0.5
            return Sampling(max(float(f"{roundest(mean - error, mean + error):.9g}"), stated))
        even = Sampling(mean) if even_steps else self._even(mean, stated)
        if even and not self._base.per_change:
            return even
        if self._repeats > 0.4 * self.count:
            raise InputError("its times repeat unevenly, so they have too few digits; export it again")
        if analog:
            # Each edge of an analog line also has the uncertainty of the steps around it.
            return Sampling(max(float(np.median(np.diff(self._kept))) / self._stride, self._shortest, stated))
        if not self._base.per_change and self._longest < 3 * mean:
            return Sampling(max(self._longest, stated))
        changes = self._of_changes(stated)
        # A fast clock changes on every line of a file that has a line for each sample.
        return changes._replace(period=max(changes.period, even.period)) if even and not stated else changes

    def _even(self, mean: float, stated: float) -> Sampling | None:
        """The even steps that rounding has made uneven, if there are such."""
        times, unit = self._kept, self._unit
        numbers = np.arange(len(times), dtype=np.float64) * self._stride
        digit = np.full(len(times), self._base.last_digit * unit) if self._base.last_digit else self._digits()
        fit = even_fit(numbers, times, 0.5001 * digit + 2 * np.spacing(np.abs(times)))
        # Failing plain rounding, the scope may have cut digits off, or reckoned in single precision.
        single = min(2.4e-7 * np.abs(times).max(), mean)
        fit = fit or even_fit(numbers, times, digit + max(single, 0.02 * mean))
        if fit is None:
            return None
        if stated and fit.shortest <= stated <= fit.longest:
            step = stated
        elif fit.longest < 1.01 * fit.shortest:
            step = roundest(fit.shortest, fit.longest)
        elif self._repeats > 0.4 * self.count or not mean:
            raise InputError("its times have too few digits to show the sample rate; give it with --rate")
        else:
            return Sampling(max(fit.longest, stated), rounding=float(np.median(digit)))
        return Sampling(max(step, stated), restored=(fit.origin(step), step))

    def _digits(self) -> Samples:
        unit = self._unit
        return last_digits((self._kept - self._base.origin) / unit) * unit

    def _of_changes(self, stated: float) -> Sampling:
        unit = self._unit
        written = self._base.last_digit * unit
        if stated:
            return Sampling(max(stated, written))
        if not len(self._gaps):
            return Sampling(self._shortest, inferred=True)
        noise = 10 ** np.ceil(np.log10(4 * np.spacing(np.abs(self._tail).max())))
        period, digit = self._grid(self._gaps, max(written, noise))
        if not written:
            # Rounded to significant digits, each decade of times has a last digit of its own.
            times, digits = self._kept[1:-1], self._digits()[1:-1]
            powers = decades(times / unit)
            for own in (powers == power for power in np.unique(powers)):
                if np.count_nonzero(own) >= min(20, len(times)):
                    steps = (
                        gaps((times[own] - times[own][0]) / _NANOSECOND) if self._stride == 1 else self._gaps
                    )
                    period, digit = max((period, digit), self._grid(steps, max(digits[own][0], noise)))
        exact = abs(period / digit - round(period / digit)) < 1e-6
        return Sampling(period, inferred=True, rounding=0.0 if exact or digit < 0.05 * period else digit)

    @staticmethod
    def _grid(nanoseconds: Samples, digit: float) -> tuple[float, float]:
        digit = max(float(digit), _NANOSECOND)
        return float(f"{grid(nanoseconds * _NANOSECOND / digit) * digit:.12g}"), digit
