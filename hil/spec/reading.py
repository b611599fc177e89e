"""A measured value with its uncertainty, and arithmetic that carries both."""

from __future__ import annotations

from collections.abc import Iterable
from math import hypot, isfinite, nan, sqrt

from hil.errors import Inconclusive, InvalidMeasurement

# A data sheet's ±a, or a search's half-width, is a rectangular distribution: U = 2a/√3 at k = 2.
RECTANGULAR = 2 / sqrt(3)
_OPPOSITE = {"<": ">", ">": "<"}


class _Blameless(str):
    """The reason of an inconclusive reading. As a `str` it passes through every formula."""


class Reading:
    """A value in SI base units with its expanded uncertainty (k = 2).

    Operators treat their operands as independent, and a plain number as exact. An invalid operand gives an
    invalid result. Comparing an invalid reading, or `float()` of one, raises `InvalidMeasurement`.

    `bound` is "<" or ">" when a search ran out of reach: the true value lies beyond this one.
    Operators keep it. `searched` marks the result of a search, which moves in steps from run to run.
    """

    __slots__ = ("bound", "invalid", "searched", "uncertainty", "value")

    def __init__(
        self,
        value: float,
        uncertainty: float = 0.0,
        *,
        invalid: str = "",
        bound: str = "",
        searched: bool = False,
    ) -> None:
        if not invalid and not (isfinite(value) and isfinite(uncertainty)):
            invalid = "not a finite number"
        if invalid:
            value = uncertainty = nan
        elif uncertainty < 0:
            raise ValueError(f"an uncertainty cannot be negative: {uncertainty}")
        self.value = float(value)
        self.uncertainty = float(uncertainty)
        self.invalid = invalid
        self.bound = bound
        self.searched = searched

    @classmethod
    def within(cls, value: float, limit: float) -> Reading:
        """A value known only to lie within ±`limit`, as with an accuracy figure or a tolerance."""
        return cls(value, abs(limit) * RECTANGULAR)

    @classmethod
    def failed(cls, why: str) -> Reading:
        """The result of a measurement that gave no number."""
        return cls(nan, invalid=why)

    @classmethod
    def inconclusive(cls, why: str) -> Reading:
        """Make the result of a method that has no sound number here, through nobody's fault.

        Recorded, it leaves a gap in its row. `float()` of it raises `Inconclusive`.
        """
        return cls(nan, invalid=_Blameless(why or "inconclusive"))

    @property
    def is_inconclusive(self) -> bool:
        return isinstance(self.invalid, _Blameless)

    @classmethod
    def between(cls, one: Reading, other: Reading) -> Reading:
        """A threshold that lies somewhere between two stimuli from the same source."""
        step = cls(0, abs(one.value - other.value) / 2 * RECTANGULAR, searched=True)
        return cls.mean((one, other)) + step

    @classmethod
    def total(cls, readings: Iterable[Reading]) -> Reading:
        """The sum of readings from one instrument, whose errors add up instead of averaging out."""
        terms = list(readings)
        invalid = next((term.invalid for term in terms if term.invalid), "")
        value, uncertainty = sum(t.value for t in terms), sum(t.uncertainty for t in terms)
        return cls(value, uncertainty, invalid=invalid, searched=any(t.searched for t in terms))

    @classmethod
    def mean(cls, readings: Iterable[Reading]) -> Reading:
        """The mean of readings from one instrument."""
        terms = list(readings)
        return cls.total(terms) / len(terms)

    def error_from(self, nominal: Reading | float) -> Reading:
        """The deviation from `nominal`, in percent."""
        return (self / nominal - 1) * 100

    def beyond(self, bound: str) -> Reading:
        """This reading as a bound: the true value is "<" or ">" it."""
        return Reading(self.value, self.uncertainty, invalid=self.invalid, bound=bound, searched=True)

    def __add__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        return self._with(other, self.value + other.value, 1, 1)

    def __sub__(self, other: Reading | float) -> Reading:
        return self + -other

    def __rsub__(self, other: float) -> Reading:
        return -self + other

    def __mul__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        return self._with(other, self.value * other.value, other.value, self.value)

    def __truediv__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        if abs(other.value) <= other.uncertainty:
            return Reading.failed(self.invalid or "divided by a value that cannot be told from zero")
        ratio = self.value / other.value
        return self._with(other, ratio, 1 / other.value, -ratio / other.value)

    def __rtruediv__(self, other: float) -> Reading:
        return Reading(other) / self

    def __neg__(self) -> Reading:
        return self * -1

    def __abs__(self) -> Reading:
        return -self if self.value < 0 else self

    __radd__ = __add__
    __rmul__ = __mul__

    def __float__(self) -> float:
        if self.invalid:
            raise (Inconclusive if self.is_inconclusive else InvalidMeasurement)(self.invalid)
        return self.value

    def __lt__(self, other: Reading | float) -> bool:
        return float(self) < float(other)

    def __gt__(self, other: Reading | float) -> bool:
        return float(self) > float(other)

    def __repr__(self) -> str:
        if self.invalid:
            return f"Reading.failed({self.invalid!r})"
        return f"Reading({self.bound}{self.value:.6g}, {self.uncertainty:.2g})"

    def _with(self, other: Reading, value: float, own_slope: float, other_slope: float) -> Reading:
        """A result that changes with each operand at the given slope."""
        invalid, bound = self.invalid or other.invalid, ""
        if self.bound or other.bound:
            pairs = ((self.bound, own_slope), (other.bound, other_slope))
            sides = {side if slope >= 0 else _OPPOSITE[side] for side, slope in pairs if side}
            bound = sides.pop()
            if sides:
                invalid = invalid or "it follows from two thresholds that are both out of reach"
        uncertainty = hypot(self.uncertainty * own_slope, other.uncertainty * other_slope)
        searched = self.searched or other.searched
        return Reading(value, uncertainty, invalid=invalid, bound=bound, searched=searched)


def _exact(operand: Reading | float) -> Reading:
    return operand if isinstance(operand, Reading) else Reading(operand)
