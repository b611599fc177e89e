"""One row of a datasheet's table, and the limits that a reading of it must meet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hil.spec import units
from hil.spec.sheet_cases import Case, applies, describe
from hil.spec.verdict import CONDITIONAL, Verdict, judge

Basis = Literal["datasheet", "house", "user"]
Kind = Literal["output", "demand", "typical"]


class Limits(NamedTuple):
    """What a reading is judged against, and whose figures those are."""

    low: float | None
    high: float | None
    basis: Basis

    def narrowed(self, low: float | None, high: float | None) -> Limits:
        """Add limits that a test states. They cannot loosen these."""
        low = max((limit for limit in (self.low, low) if limit is not None), default=None)
        high = min((limit for limit in (self.high, high) if limit is not None), default=None)
        return self if (low, high) == self[:2] else Limits(low, high, "user")


@dataclass(frozen=True, kw_only=True)
class Row:
    """A line of the datasheet's table. `min`, `typ` and `max` are as printed, in the base `unit`.

    An "output" is compared with its limits. A "demand" is what the chip asks of its host: its reading is the
    stimulus at which the chip stops working, which must lie outside the range that the host may use. A
    "typical" row has no datasheet limit, so only the house band or a user's limit can fail it.
    """

    id: str
    name: str
    unit: str
    kind: Kind = "output"
    min: float | None = None
    typ: float | None = None
    max: float | None = None
    conditions: str = ""
    group: str = ""
    source: str = ""
    """The datasheet's section. Empty for a house row, which is a check of our own."""
    note: str = ""
    """Our ruling where the datasheet is garbled, silent or contradicts itself."""
    temperatures: tuple[float, float] = (-40.0, 85.0)
    house_min: float | None = None
    house_max: float | None = None
    user_min: float | None = None
    user_typ: float | None = None
    user_max: float | None = None
    user_cases: list[Case] = field(default_factory=list, hash=False)
    """The user's limits that hold only at some conditions."""
    excuse: str = ""
    """Why an ordinary run leaves this row unmeasured."""
    tolerance: float | None = None
    """The room that a lone limit leaves, where that is not the limit's own size, as for 0 s or 93 %."""
    tabled: dict[str, Any] = field(default_factory=dict, hash=False)
    """The datasheet's conditions, each a value or two ends. Outside them the limit is ours."""
    own: bool = False
    """The user added it, from a test or a limit sheet."""

    @property
    def has_limits(self) -> bool:
        """Whether a minimum or a maximum is in effect."""
        return self.in_effect[:2] != (None, None)

    @property
    def has_users_limits(self) -> bool:
        """Whether a limit sheet gives it one."""
        return self.user_min is not None or self.user_max is not None or bool(self.user_cases)

    @property
    def temperature_span(self) -> str:
        """Where the limits hold, such as "at 25 °C" or "from 0 to 40 °C"."""
        coldest, hottest = self.temperatures
        return f"at {coldest:g} °C" if coldest == hottest else f"from {coldest:g} to {hottest:g} °C"

    @property
    def is_house(self) -> bool:
        """Whether the datasheet has no such row."""
        return not self.source

    @property
    def in_effect(self) -> Limits:
        """The minimum and maximum as a table would print them: the user's, else TI's, else ours."""
        low, high, basis = self.min, self.max, "datasheet"
        if (
            low is None
            and high is None
            and (self.is_house or (self.house_min, self.house_max) != (None, None))
        ):
            low, high, basis = self.house_min, self.house_max, "house"
        if self.user_min is None and self.user_max is None:
            return Limits(low, high, "user" if self.own else "house" if basis == "house" else "datasheet")
        low = low if self.user_min is None else self.user_min
        return Limits(low, high if self.user_max is None else self.user_max, "user")

    @property
    def loosened(self) -> bool:
        """Whether a user's limit passes a chip that the datasheet's would fail."""
        if self.own:
            return False
        # A wider range for the host asks more of the chip.
        sign = -1 if self.kind == "demand" else 1
        pairs = [(self.user_min, self.user_max), *((case["min"], case["max"]) for case in self.user_cases)]
        return any(
            (low is not None and self.min is not None and sign * low < sign * self.min)
            or (high is not None and self.max is not None and sign * high > sign * self.max)
            for low, high in pairs
        )

    def holds_at(self, temperature: object) -> bool:
        """Tell whether the limits apply at `temperature` in °C. They do at an uncontrolled ambient, None."""
        coldest, hottest = self.temperatures
        return not isinstance(temperature, int | float) or coldest <= temperature <= hottest

    def is_tabled(self, conditions: Mapping[str, object]) -> bool:
        """Tell whether none of `conditions` lies outside those at which the datasheet gives its limits."""
        for name, wanted in self.tabled.items():
            if (actual := conditions.get(name)) is None:
                continue
            low, high = wanted if isinstance(wanted, list | tuple) else (wanted, wanted)
            if isinstance(actual, int | float) and not isinstance(low, str):
                if not low - 1e-6 * abs(low) <= actual <= high + 1e-6 * abs(high):
                    return False
            elif actual not in (low, high):
                return False
        return True

    def judge(
        self, value: float, uncertainty: float, low: float | None, high: float | None, bound: str = ""
    ) -> tuple[Verdict, str]:
        """Give the verdict on a number, and the reason if that says nothing about the chip."""
        verdict = judge(value, uncertainty, low, high, bound)
        if verdict in CONDITIONAL and (note := self.too_coarse(uncertainty, low, high)):
            return Verdict.NOT_MEASURED, note
        return verdict, "the search ended before it reached the limit" if verdict is Verdict.INVALID else ""

    def too_coarse(self, uncertainty: float, low: float | None, high: float | None) -> str:
        """Say why a reading whose uncertainty reaches across a limit decides nothing, or "" if it does.

        It decides if the uncertainty is at most half the tolerance: half the band, or a lone limit's size.
        """
        if low is not None and high is not None:
            tolerance = (high - low) / 2
        else:
            tolerance = self.tolerance or abs(low or high or 0)
        # A lone limit of zero gives no measure of what is coarse.
        if not tolerance or uncertainty <= tolerance / 2:
            return ""
        have, need = (units.show(figure, self.unit, 2) for figure in (uncertainty, tolerance / 2))
        return f"too coarse to decide: ± {have}, where the limit needs ± {need} or finer"

    def untried_cases(self, readings: Iterable[Mapping[str, object]]) -> list[str]:
        """In words, the conditions of the user's limits that none of these readings' conditions meet."""
        taken = list(readings) if self.user_cases else []
        return [describe(case) for case in self.user_cases if not any(applies(case, at) for at in taken)]

    def limits(
        self, side: object = None, temperature: object = None, conditions: Mapping[str, object] | None = None
    ) -> Limits:
        """The limits on a reading. A demand needs the `side` probed, "min" or "max", if it has both.

        Outside the row's temperatures there are none. Of the user's limits for the reading's `conditions`,
        the strictest holds. Outside the `tabled` conditions the limit is ours: the house's, or else the same.
        """
        low, high, basis = self.in_effect
        if self.tabled and conditions and not self.is_tabled(conditions):
            if self.user_min is None and self.house_min is not None:
                low = self.house_min
            if self.user_max is None and self.house_max is not None:
                high = self.house_max
            basis = "user" if basis == "user" else "house"
        if self.user_cases:
            at = {"temperature": temperature, **(conditions or {})}
            if cases := [case for case in self.user_cases if applies(case, at)]:
                inner, outer = (min, max) if self.kind == "demand" else (max, min)
                low = inner((case["min"] for case in cases if case["min"] is not None), default=low)
                high = outer((case["max"] for case in cases if case["max"] is not None), default=high)
                basis = "user"
        if not self.holds_at(temperature):
            return Limits(None, None, basis)
        if self.kind != "demand":
            return Limits(low, high, basis)
        if side is None and (low is None or high is None):
            side = "max" if low is None else "min"
        if side == "min":
            return Limits(None, low, basis)
        if side == "max":
            return Limits(high, None, basis)
        raise ValueError(f"{self.id} limits the host on both sides: record it with side='min' or side='max'")
