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
_COVERAGE = ("row_verdict", "unit_status", "unit_missing")
_IN_WORDS = ("result_text", "expected_text")
# `hil.load_runs` adds these.
_IN_FRAMES = ("margin", "started")


@dataclass(frozen=True)
class ReadingTable:
    """The columns and lines of `measurements.csv`."""

    visits: list[tuple[Run, UnitResult]]

    @cached_property
    def conditions(self) -> list[str]:
        names: set[str] = set()
        for _, result in self.visits:
            names.update(*(measurement.conditions for measurement in result.measurements))
        return [*USUAL_CONDITIONS, *sorted(names.difference(USUAL_CONDITIONS))]

    @cached_property
    def metadata(self) -> list[str]:
        return sorted({name for _, result in self.visits for name in result.unit.facts})

    @property
    def columns(self) -> list[str]:
        """A condition or metadata whose name is taken gets a prefix."""
        last = (*TRAILING, *_COVERAGE, *_IN_WORDS)
        columns = [*LEADING]
        for name in self.conditions:
            columns.append(_free(name, "condition_", [*columns, *last]))
        columns += last
        for name in self.metadata:
            columns.append(_free(name, "meta_", [*columns, *_IN_FRAMES]))
        return columns

    def rows(self, marks: tuple[Any, Any] = (False, True)) -> Iterator[tuple[Any, ...]]:
        """A row per reading, with None for what is absent. `marks` say "real" and "simulated"."""
        names = self.conditions
        for run, result in self.visits:
            unit, rows, status = result.unit, result.unit.datasheet.rows, result.status
            origin = (unit.datasheet.revision, run.name, run.ending, marks[run.simulated])
            facts = [unit.metadata.get(name) for name in self.metadata]
            verdicts = {id: str(row.verdict) for id, row in result.rows.items()}
            # Said once for each unit, since a row without readings has no line of its own.
            missing = "; ".join(result.all_missing)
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
                    verdicts[m.spec],
                    status,
                    missing,
                    m.shown,
                    m.expected,
                    *facts,
                )
                missing = ""


def _free(name: str, prefix: str, taken: list[str]) -> str:
    while name in taken:
        name = prefix + name
    return name
