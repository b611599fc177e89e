"""The `earlier` fixture: readings of other tests, from which a test works out a row of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import isclose
from typing import Any, NamedTuple

from hil.errors import MissingEquipment
from hil.reporting import wording
from hil.spec.reading import Reading


class Kept(NamedTuple):
    row: str
    conditions: dict[str, Any]
    reading: Reading


class Earlier:
    """What finished tests have recorded of this unit at this temperature, in the rows that a test `uses`."""

    def __init__(self, rows: Sequence[str], kept: Sequence[Kept], lacking: Mapping[str, str]) -> None:
        self._kept: dict[str, list[Kept]] = {row: [] for row in rows}
        for one in (one for one in kept if one.row in self._kept):
            self._kept[one.row].append(one)
        self._lacking = lacking

    def __call__(self, row: str, /, **conditions: Any) -> Reading:
        """Give the last reading of `row` with these conditions, or raise `MissingEquipment`."""
        return self._matching(row, conditions)[-1].reading

    def values(self, row: str, name: str, /, **conditions: Any) -> list[Any]:
        """List the values of the condition `name` among those readings, or raise `MissingEquipment`."""
        found = self._matching(row, conditions)
        return list(dict.fromkeys(kept.conditions[name] for kept in found if name in kept.conditions))

    def _matching(self, row: str, conditions: Mapping[str, Any]) -> list[Kept]:
        if row not in self._kept:
            raise ValueError(f'name {row} in the test\'s marker: @pytest.mark.uses("{row}")')
        found = self._kept[row]
        for name, at in conditions.items():
            found = [kept for kept in found if _same(kept.conditions.get(name), at)]
        if not found:
            where = f" at {wording.conditions(conditions)}" if conditions else ""
            raise MissingEquipment(self._lacking.get(row) or f"needs a reading of {row}{where}")
        return found


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, int | float):
        return isclose(one, other)
    return bool(one == other)
