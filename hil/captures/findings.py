"""What a capture holds, in the same shape for every bus."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from hil.captures.checks import Check
from hil.captures.source import CaptureFile
from hil.chip.part import Part
from hil.spec import units
from hil.spec.datasheet import Datasheet
from hil.spec.verdict import Rule

_MOST_ALIKE = 3


@dataclass(frozen=True)
class Item:
    """A frame or an event."""

    start: float
    end: float
    text: str
    labels: list[tuple[float, str]] = field(default_factory=list)


@dataclass
class Findings:
    bus: str
    capture: CaptureFile
    part: Part | None
    datasheet: Datasheet | None
    items: list[Item] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    """The bus's own part of the JSON output."""
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Breaches of the protocol that no timing row covers."""
    warnings: list[str] = field(default_factory=list)
    """What is no breach, but works on some chips only or is seldom meant."""
    empty: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.faults) or any(Rule.GUARDED.fails(check.verdict) for check in self.checks)

    def meaning(self, address: int, data: bytes) -> str:
        """What the part makes of `data`, if it is sent to the part's address."""
        if self.part is None or not data or self.part.driver.address not in (None, address):
            return ""
        return str(self.part.driver.describe(data))


def moment(time: float) -> str:
    """A place on the capture."""
    return units.show(time, "s", 7)


def first_few(sentences: list[str]) -> list[str]:
    """A few of many sentences of one kind, and how many are left."""
    more = len(sentences) - _MOST_ALIKE
    if more < 2:
        return sentences
    return [*sentences[: _MOST_ALIKE - 1], f"{sentences[_MOST_ALIKE - 1]} There are {more:,} more like it."]
