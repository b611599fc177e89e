"""Readings as one flat table, for CSV, XLSX and pandas."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hil.journal.run import Run
from hil.verdicts.assessment import UnitResult

LEADING = (
    *("part", "serial", "spec", "value", "unit", "uncertainty"),
    *("min", "typ", "max", "basis", "verdict", "test"),
)
USUAL_CONDITIONS = ("channel", "vin", "step", "temperature")
TRAILING = ("bound", "note", "revision", "run", "run_status", "simulated")


@dataclass(frozen=True)
class ReadingTable:
    visits: list[tuple[Run, UnitResult]]

    @cached_property
    def conditions(self) -> list[str]:
        names: set[str] = set()
        for _, result in self.visits:
            names.update(*(measurement.conditions for measurement in result.measurements))
        return [*USUAL_CONDITIONS, *sorted(names.difference(USUAL_CONDITIONS))]

    @property
    def columns(self) -> list[str]:
        taken = LEADING + TRAILING
        return [*LEADING, *(f"condition_{c}" if c in taken else c for c in self.conditions), *TRAILING]

    def rows(self, marks: tuple[Any, Any] = (False, True)) -> Iterator[tuple[Any, ...]]:
        """A row per reading, with None for what is absent. `marks` say "real" and "simulated"."""
        names = self.conditions
        for run, result in self.visits:
            unit, rows = result.unit, result.unit.datasheet.rows
            origin = (unit.datasheet.revision, run.name, run.ending, marks[run.simulated])
            for m in result.measurements:
                row, valid = rows[m.spec], m.value == m.value
                yield (
                    unit.part,
                    unit.serial,
                    m.spec,
                    m.value if valid else None,
                    row.unit,
                    m.uncertainty if valid else None,
                    m.min,
                    row.typ if row.user_typ is None else row.user_typ,
                    m.max,
                    m.basis,
                    str(m.verdict),
                    m.test,
                    *map(m.conditions.get, names),
                    m.bound,
                    m.note,
                    *origin,
                )
