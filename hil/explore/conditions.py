"""The conditions that a search may choose, each cut into bands for the map of where it has been."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from math import log
from typing import Any

from hil.errors import InputError, unknown
from hil.spec.units import show

Point = Mapping[str, Any]
"""A value for each condition, by name. One that does not apply at the point has its simplest value."""


@dataclass(frozen=True)
class Condition(ABC):
    """`name` is its key in a `Point`, and `label` is what people call it."""

    name: str
    label: str
    _: KW_ONLY
    when: Mapping[str, Collection[Any]] = field(default_factory=dict, hash=False)
    """It applies only while each of these earlier `OneOf`s has one of the listed options."""

    @property
    @abstractmethod
    def plain(self) -> Any:
        """The value that a miss is simplified towards."""

    @property
    @abstractmethod
    def band_names(self) -> list[str]:
        """The bands in words, in their order."""

    @abstractmethod
    def band_of(self, value: Any) -> int:
        """The number of the band that holds `value`."""

    @abstractmethod
    def within(self, band: int, share: float) -> Any:
        """The value that lies `share` of the way through `band`."""

    @abstractmethod
    def shown(self, value: Any) -> str:
        """`value` in words, with its unit."""

    @abstractmethod
    def check(self, value: Any) -> None:
        """Raise `InputError` unless `value` is one that the search could have chosen."""

    def weight(self, band: int) -> float:
        """How often `band` is visited, against the others."""
        return 1.0

    def applies(self, point: Point) -> bool:
        """Tell whether this condition has a meaning at `point`."""
        return all(point[name] in options for name, options in self.when.items())


@dataclass(frozen=True)
class OneOf(Condition):
    """One of `options`, which are numbers, text or yes and no. The first is the simplest."""

    options: Sequence[Any]
    weights: Mapping[Any, float] = field(default_factory=dict, hash=False)
    """An option with a weight of 2 is visited twice as often as one that is not named."""

    @property
    def plain(self) -> Any:
        return self.options[0]

    @property
    def band_names(self) -> list[str]:
        return [self.shown(option) for option in self.options]

    def band_of(self, value: Any) -> int:
        return self.options.index(value)

    def within(self, band: int, share: float) -> Any:
        return self.options[band]

    def shown(self, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return str(value)

    def check(self, value: Any) -> None:
        if not any(type(value) is type(option) and value == option for option in self.options):
            raise InputError(unknown(self.name, str(value), map(str, self.options)))

    def weight(self, band: int) -> float:
        return self.weights.get(self.options[band], 1.0)


@dataclass(frozen=True)
class Span(Condition):
    """A number from `low` to `high` in `unit`, and a whole one if both ends are `int`."""

    low: float
    high: float
    unit: str = ""
    _: KW_ONLY
    simplest: float | None = None
    """`low`, unless given."""
    bands: int = 10
    logarithmic: bool = False
    weights: Sequence[float] = ()
    """How often each band is visited, from the lowest. Without them all are visited alike."""

    def __post_init__(self) -> None:
        if not self.low < self.high or (self.logarithmic and self.low <= 0) or self.bands < 1:
            raise ValueError(f"{self.name}: {self.low} to {self.high} cannot be cut into {self.bands} bands")
        if self.weights and (len(self.weights) != self._count or min(self.weights) <= 0):
            raise ValueError(f"{self.name}: each of its {self._count} bands needs a weight above zero")
        self.check(self.plain)

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def plain(self) -> float:
        return self.low if self.simplest is None else self.simplest

    @property
    def band_names(self) -> list[str]:
        ends = ((self.within(band, 0), self.within(band, 1)) for band in range(self._count))
        return [" to ".join(dict.fromkeys(map(self.shown, pair))) for pair in ends]

    def band_of(self, value: float) -> int:
        if self.whole:
            return int((value - self.low) * self._count // (self.high - self.low + 1))
        return min(self._count - 1, int(self.share_of(value) * self._count + 1e-9))

    def within(self, band: int, share: float) -> float:
        if not self.whole:
            return self.at((band + share) / self._count)
        codes = [code for code in range(int(self.low), int(self.high) + 1) if self.band_of(code) == band]
        return codes[min(len(codes) - 1, int(share * len(codes)))]

    def share_of(self, value: float) -> float:
        """How far `value` lies from `low` to `high`, from 0 to 1."""
        if self.logarithmic:
            return log(value / self.low) / log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def at(self, share: float) -> float:
        """The inverse of `share_of`, to the three figures that a person would set."""
        low, high = self.low, self.high
        value: float = low * (high / low) ** share if self.logarithmic else low + share * (high - low)
        return min(high, max(low, round(value) if self.whole else float(f"{value:.3g}")))

    def shown(self, value: float) -> str:
        return str(value) if self.whole and not self.unit else show(value, self.unit, 3)

    def check(self, value: Any) -> None:
        if type(value) not in ((int,) if self.whole else (int, float)) or not self.low <= value <= self.high:
            number = "a whole number" if self.whole else "a number"
            raise InputError(f"{self.name}: {value!r} is not {number} from {self.low:g} to {self.high:g}")

    def weight(self, band: int) -> float:
        return self.weights[band] if self.weights else 1.0

    @property
    def _count(self) -> int:
        return min(self.bands, int(self.high - self.low) + 1) if self.whole else self.bands


def completed(conditions: Sequence[Condition], values: Point) -> dict[str, Any]:
    """The point with these `values`, and the simplest for the rest and for what does not apply."""
    point: dict[str, Any] = {}
    for condition in conditions:
        given = condition.name in values and condition.applies(point)
        point[condition.name] = values[condition.name] if given else condition.plain
    return point


def in_words(conditions: Sequence[Condition], point: Point) -> list[str]:
    return [f"{each.label}: {each.shown(point[each.name])}" for each in conditions if each.applies(point)]
