"""What a test has to say about one point of a row: a reading, or why there is none."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import nan
from typing import Any, Literal, NamedTuple, get_args

from hil.journal.file import Entry
from hil.spec.reading import budget
from hil.spec.row import Basis, Row
from hil.spec.verdict import CONDITIONAL, Verdict, margin

_BASES: dict[str, Basis] = {basis: basis for basis in get_args(Basis)}
_NO_TERMS: Mapping[str, float] = {}
_VERDICTS = {verdict.value: verdict for verdict in Verdict}


class Measurement(NamedTuple):
    """A judged reading. Where it has no number, `value` and `uncertainty` are NaN.

    `note` says why a reading is `invalid` or `not_measured`.
    """

    spec: str
    value: float
    uncertainty: float
    min: float | None
    max: float | None
    basis: Basis
    verdict: Verdict
    conditions: dict[str, Any]
    test: str
    bound: str = ""
    note: str = ""
    searched: bool = False
    """It comes from a search, so it moves in steps."""
    terms: Mapping[str, float] = _NO_TERMS
    shown: str = ""
    """The result in words, if it is yes or no, a register or text. Text has no `value`."""
    expected: str = ""
    """What such a result had to be."""
    as_expected: bool = True
    stated: tuple[float | None, float | None] = (None, None)
    """The limits that its test worked out, which `min` and `max` take in."""

    @property
    def budget(self) -> dict[str, float]:
        """Each term's share of U, largest first; "other" has no name. Empty if no term has one."""
        return budget(self.uncertainty, self.terms) if self.terms else {}

    @property
    def usable(self) -> bool:
        """Whether it says something about the chip."""
        return self.verdict is not Verdict.INVALID and self.verdict is not Verdict.NOT_MEASURED

    @property
    def margin(self) -> float | None:
        """The distance inside the nearest limit, in the row's unit: negative outside, None without one."""
        return margin(self.value, self.min, self.max) if self.usable and not self.shown else None


class Gap(NamedTuple):
    """Something that a run was asked for and does not have.

    Its `cause` is "means" if the rack, the plan or the method could not give it, "selection" if the user left
    its test out, and "breakdown" if something went wrong.
    """

    conditions: dict[str, Any]
    reason: str
    cause: Literal["means", "selection", "breakdown"] = "means"


def read_measurement(entry: Entry, row: Row, conditions: dict[str, Any], test: str) -> Measurement:
    value, low, high = entry["value"], entry["min"], entry["max"]
    m = Measurement(
        row.id,
        nan if value is None else float(value),
        nan if value is None else float(entry["uncertainty"]),
        None if low is None else float(low),
        None if high is None else float(high),
        _BASES[entry["basis"]],
        _VERDICTS[entry["verdict"]],
        conditions,
        test,
        str(entry.get("bound", "")),
        str(entry.get("note", "")),
        entry.get("searched", False),
        entry.get("terms", _NO_TERMS),
        entry.get("shown", ""),
        entry.get("expected", ""),
        entry.get("as_expected", True),
        tuple(entry.get("stated", (None, None))),
    )
    # Format 1 gave a verdict however coarse the reading was.
    if m.verdict in CONDITIONAL and (note := row.too_coarse(m.uncertainty, m.min, m.max)):
        return m._replace(verdict=Verdict.NOT_MEASURED, note=note)
    return m


def unpacked(entry: Entry) -> Iterator[Entry]:
    """Give a `readings` entry as one `reading` entry for each of its points."""
    swept = entry["swept"]
    columns = entry["values"], entry["uncertainties"], entry["verdicts"], *swept.values()
    for value, uncertainty, verdict, *points in zip(*columns, strict=True):
        conditions = entry["conditions"] | dict(zip(swept, points, strict=True))
        yield entry | {
            "type": "reading",
            "value": value,
            "uncertainty": uncertainty,
            "verdict": verdict,
            "conditions": conditions,
        }
