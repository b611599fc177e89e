"""A measured value with its uncertainty, and arithmetic that carries both."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import ceil, floor, hypot, nan, sqrt
from numbers import Real
from typing import Any

from hil.errors import Inconclusive, InvalidMeasurement
from hil.spec import units
from hil.spec.units import LARGEST

# A data sheet's ±a, or a search's half-width, is a rectangular distribution: U = 2a/√3 at k = 2.
RECTANGULAR = 2 / sqrt(3)
UNNAMED = "other"
_OPPOSITE = {"<": ">", ">": "<"}
_NO_TERMS: Mapping[str, float] = {}
_PRODUCTS = {("V", "A"): "W", ("A", "V"): "W", ("A", "Ω"): "V", ("Ω", "A"): "V"}
_QUOTIENTS = {("V", "A"): "Ω", ("V", "Ω"): "A", ("A", "V"): "S", ("W", "V"): "A", ("W", "A"): "V"}


class _Blameless(str):
    """Why a reading is inconclusive. As a `str`, it passes through any formula that keeps `invalid`."""


class Reading:
    """A value in SI base units with its expanded uncertainty (k = 2).

    Operators treat their operands as independent, and a plain number as exact. An invalid operand gives an
    invalid result. A reading compares, rounds and takes a format such as `.3f` as its value does; comparing
    an invalid one, or `float()` of it, raises `InvalidMeasurement`.

    `terms` names parts of the uncertainty, which add in quadrature; see `budget`. `unit` is for printing, and
    is "" where it is not known, as after scaling by a plain number.
    `bound` is "<" or ">" when a search ran out of reach: the true value lies beyond this one.
    Operators keep it. `searched` marks the result of a search, which moves in steps from run to run.
    """

    __slots__ = ("bound", "invalid", "searched", "terms", "uncertainty", "unit", "value")

    def __init__(
        self,
        value: float,
        uncertainty: float = 0.0,
        *,
        invalid: str = "",
        bound: str = "",
        searched: bool = False,
        unit: str = "",
        terms: Mapping[str, float] = _NO_TERMS,
    ) -> None:
        if not invalid and not (-LARGEST < value < LARGEST and -LARGEST < uncertainty < LARGEST):
            invalid = "not a finite number"
        if invalid:
            value = uncertainty = nan
            terms = _NO_TERMS
        elif uncertainty < 0:
            raise ValueError(f"an uncertainty cannot be negative: {uncertainty}")
        if bound and bound not in _OPPOSITE:
            raise ValueError(f"a bound is '<' or '>', not {bound!r}")
        self.value = float(value)
        self.uncertainty = float(uncertainty)
        self.invalid = invalid
        self.bound = bound
        self.searched = searched
        self.unit = unit
        self.terms = terms

    @classmethod
    def of(cls, value: float, terms: Mapping[str, float], unit: str = "") -> Reading:
        """Make a reading whose uncertainty consists of independent `terms`, each a name and its U."""
        return cls(value, hypot(*terms.values()), unit=unit, terms=terms)

    @classmethod
    def within(cls, value: float, limit: float, term: str = "", unit: str = "") -> Reading:
        """A value known only to lie within ±`limit`, as with a tolerance. `term` names that in the budget."""
        size = abs(limit) * RECTANGULAR
        return cls(value, size, unit=unit, terms={term: size} if term else _NO_TERMS)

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
        """Whether it has no number through nobody's fault."""
        return isinstance(self.invalid, _Blameless)

    @classmethod
    def between(cls, one: Reading, other: Reading) -> Reading:
        """A threshold that lies somewhere between two stimuli from the same source."""
        middle = cls.mean((one, other)).plus_within("search step", (one.value - other.value) / 2)
        middle.searched = True
        return middle

    @classmethod
    def total(cls, readings: Iterable[Reading]) -> Reading:
        """The sum of readings from one instrument, whose errors add up instead of averaging out."""
        parts = list(readings)
        uncertainty = sum(part.uncertainty for part in parts)
        terms: dict[str, float] = {}
        if any(part.terms for part in parts):
            for name, size in (term for part in parts for term in part.budget.items()):
                terms[name] = terms.get(name, 0.0) + size
            # Where the parts' budgets differ in shape, the sums of their terms fall short of the whole.
            scale = uncertainty / (hypot(*terms.values()) or 1)
            terms = {name: size * scale for name, size in terms.items() if name != UNNAMED}
        return cls(
            sum(part.value for part in parts),
            uncertainty,
            invalid=next((part.invalid for part in parts if part.invalid), ""),
            searched=any(part.searched for part in parts),
            unit=parts[0].unit if len({part.unit for part in parts}) == 1 else "",
            terms=terms,
        )

    @classmethod
    def mean(cls, readings: Iterable[Reading]) -> Reading:
        """The mean of readings from one instrument."""
        parts = list(readings)
        total = cls.total(parts)
        return (total / len(parts)).in_unit(total.unit)

    @property
    def budget(self) -> dict[str, float]:
        """Each term's share of U, largest first. They add in quadrature to U; what has no name is "other"."""
        return budget(self.uncertainty, self.terms)

    def plus(self, term: str, uncertainty: float) -> Reading:
        """Add the independent `term`, whose expanded uncertainty is in this reading's unit."""
        terms = {**self.terms, term: hypot(self.terms.get(term, 0.0), uncertainty)}
        return self._but(hypot(self.uncertainty, uncertainty), self.unit, terms)

    def plus_within(self, term: str, limit: float) -> Reading:
        """Add the independent `term`, an error known only to lie within ±`limit`."""
        return self.plus(term, limit * RECTANGULAR)

    def named(self, term: str) -> Reading:
        """Call `term` whatever of the uncertainty has no name yet."""
        terms = self.budget
        terms[term] = hypot(terms.pop(UNNAMED, 0.0), terms.get(term, 0.0))
        return self._but(self.uncertainty, self.unit, terms)

    def in_unit(self, unit: str) -> Reading:
        """Say which base unit the value is in. Nothing is converted."""
        return self._but(self.uncertainty, unit, self.terms)

    def error_from(self, nominal: Reading | float) -> Reading:
        """The deviation from `nominal`, in percent."""
        return ((self / nominal - 1) * 100).in_unit("%")

    def beyond(self, bound: str) -> Reading:
        """This reading as a bound: the true value is "<" or ">" it."""
        return Reading(
            self.value, self.uncertainty, invalid=self.invalid, bound=bound, searched=True,
            unit=self.unit, terms=self.terms,
        )  # fmt: skip

    def __add__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        return self._with(other, self.value + other.value, 1, 1, _common(self.unit, other.unit))

    def __sub__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        return self._with(other, self.value - other.value, 1, -1, _common(self.unit, other.unit))

    def __rsub__(self, other: float) -> Reading:
        return -self + other

    def __mul__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        unit = _PRODUCTS.get((self.unit, other.unit), "")
        return self._with(other, self.value * other.value, other.value, self.value, unit)

    def __truediv__(self, other: Reading | float) -> Reading:
        other = _exact(other)
        if abs(other.value) <= other.uncertainty:
            return Reading.failed(self.invalid or "divided by a value that cannot be told from zero")
        ratio, unit = self.value / other.value, _QUOTIENTS.get((self.unit, other.unit), "")
        return self._with(other, ratio, 1 / other.value, -ratio / other.value, unit)

    def __rtruediv__(self, other: float) -> Reading:
        return Reading(other) / self

    def __pow__(self, exponent: float) -> Reading:
        if (self.value < 0 and exponent % 1) or (exponent < 1 and abs(self.value) <= self.uncertainty):
            return Reading.failed(f"{self} has no power of {exponent:g}")
        return self._with(_ZERO, self.value**exponent, exponent * self.value ** (exponent - 1), 0, "")

    def __neg__(self) -> Reading:
        return self._with(_ZERO, -self.value, -1, 0, self.unit)

    def __pos__(self) -> Reading:
        return self

    def __abs__(self) -> Reading:
        return -self if self.value < 0 else self

    __radd__ = __add__
    __rmul__ = __mul__

    def __float__(self) -> float:
        if self.invalid:
            raise (Inconclusive if self.is_inconclusive else InvalidMeasurement)(self.invalid)
        return self.value

    def __int__(self) -> int:
        return int(float(self))

    __trunc__ = __int__

    def __floor__(self) -> int:
        return floor(float(self))

    def __ceil__(self) -> int:
        return ceil(float(self))

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __eq__(self, other: Any) -> Any:
        if other is None or isinstance(other, str):
            return NotImplemented
        # Anything else may know how to compare with a number, as `pytest.approx` does.
        return float(self) == (float(other) if isinstance(other, Reading) else other)

    def __hash__(self) -> int:
        return hash(self.value)

    def __lt__(self, other: Reading | float) -> bool:
        return float(self) < float(other)

    def __le__(self, other: Reading | float) -> bool:
        return float(self) <= float(other)

    def __gt__(self, other: Reading | float) -> bool:
        return float(self) > float(other)

    def __ge__(self, other: Reading | float) -> bool:
        return float(self) >= float(other)

    def __format__(self, spec: str) -> str:
        """A format that only pads takes the whole text; any other takes the bare value."""
        if not spec or spec.lstrip("<>^").isdigit() or spec.endswith("s"):
            return format(str(self), spec)
        return format(self.value, spec)

    def __str__(self) -> str:
        if self.invalid:
            return f"no reading: {self.invalid}"
        return f"{self.bound} {units.show_within(self.value, self.uncertainty, self.unit)}".strip()

    def __repr__(self) -> str:
        if self.invalid:
            return f"Reading.{'inconclusive' if self.is_inconclusive else 'failed'}({self.invalid!r})"
        if self.unit:
            return f"Reading({self})"
        return f"Reading({self.bound}{self.value:.6g}, {self.uncertainty:.2g})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """For IPython and notebooks."""
        printer.text(str(self))

    def _but(self, uncertainty: float, unit: str, terms: Mapping[str, float]) -> Reading:
        return Reading(
            self.value, uncertainty, invalid=self.invalid, bound=self.bound, searched=self.searched,
            unit=unit, terms=terms,
        )  # fmt: skip

    def _with(self, other: Reading, value: float, own_slope: float, other_slope: float, unit: str) -> Reading:
        """A result that changes with each operand at the given slope."""
        invalid, bound = self.invalid or other.invalid, ""
        if self.bound or other.bound:
            pairs = ((self.bound, own_slope), (other.bound, other_slope))
            sides = {side if slope >= 0 else _OPPOSITE[side] for side, slope in pairs if side}
            bound = sides.pop()
            if sides:
                invalid = invalid or "it follows from two thresholds that are both out of reach"
        terms = self.terms
        if other.terms or (terms and abs(own_slope) != 1):
            terms = {name: abs(size * own_slope) for name, size in terms.items()}
            for name, size in other.terms.items():
                terms[name] = hypot(terms.get(name, 0.0), size * other_slope)
        uncertainty = hypot(self.uncertainty * own_slope, other.uncertainty * other_slope)
        searched = self.searched or other.searched
        return Reading(
            value, uncertainty, invalid=invalid, bound=bound, searched=searched, unit=unit, terms=terms
        )


# `pytest.approx` and its like take only what says that it is a number.
Real.register(Reading)
_ZERO = Reading(0)


def budget(uncertainty: float, terms: Mapping[str, float]) -> dict[str, float]:
    """List the `terms` that are not zero, largest first, with the rest of `uncertainty` as "other"."""
    named = {name: abs(size) for name, size in terms.items() if size and name != UNNAMED}
    share = hypot(*named.values()) / uncertainty if uncertainty > 0 else 1.0
    # The journal keeps six digits of each term.
    if share < 0.99999:
        named[UNNAMED] = uncertainty * sqrt(1 - share**2)
    return dict(sorted(named.items(), key=lambda term: -term[1]))


def _exact(operand: Reading | float) -> Reading:
    return operand if isinstance(operand, Reading) else Reading(operand)


def _common(one: str, other: str) -> str:
    return "" if one and other and one != other else one or other
