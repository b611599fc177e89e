"""The section on what changed since earlier runs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hil.report import count, drift_conclusion, new_failures, wording

from ..charts.statistics import trend
from .blocks import Block, Cell, Column, Figures, Line, Table, Text, line

if TYPE_CHECKING:
    from hil.analysis import Drift, Shift

_MOST_LINES = 200
_MOST_TRENDS = 12
_SOURCES = {
    "history": "noise of earlier runs",
    "sweep": "noise along the sweep",
    "uncertainty": "uncertainty",
}


def blocks(drift: Drift) -> list[Block]:
    found: list[Block] = [Text(drift_conclusion(drift))]
    if drift.unmatched:
        others = count(drift.unmatched, "reading")
        found.append(Text(f"Not compared, for want of an exact value on both sides: {others}.", "small"))
    if drift.new_failures:
        lines = [
            line(
                Cell(failure.what, f"{failure.part.upper()} {failure.serial}", strong=True),
                failure.now,
                failure.before,
            )
            for failure in new_failures(drift)[:_MOST_LINES]
        ]
        columns = [Column("Row or test", 2), Column("Now", 5), Column("Before", 2.5)]
        found += [Text("New failures", "heading"), Table(columns, lines, _cut(len(drift.new_failures)))]
    if drift.shifts:
        columns = [Column("Row", 2), Column("Conditions", 3)]
        titles = ("Before", "Now", "Shift", "Threshold", "Points moved")
        columns += [Column(title, 2 if title == "Threshold" else 1.4, numeric=True) for title in titles]
        caption = "Largest first, measured in thresholds. Each row shows the point that moved most. "
        table = Table(columns, [*map(_shift, drift.shifts[:_MOST_LINES])], caption + _cut(len(drift.shifts)))
        trends = Figures([trend(shift) for shift in drift.shifts[:_MOST_TRENDS]], across=3)
        found += [Text("Shifts", "heading"), table, trends]
    return found


def _shift(shift: Shift) -> Line:
    m, unit = shift.measurement, shift.unit
    return line(
        Cell(m.spec, f"{shift.part.upper()} {shift.serial}", strong=True),
        wording.conditions(m.conditions),
        Cell(
            wording.quantity(shift.before, unit, 5),
            f"mean of {len(shift.trend) - 1}" * (len(shift.trend) > 2),
        ),
        wording.quantity(m.value, unit, 5),
        Cell(
            wording.signed(shift.change, unit),
            wording.relative(shift.change, shift.before, unit),
            strong=True,
        ),
        Cell(wording.quantity(shift.threshold, unit, 2), f"from the {_SOURCES[shift.source]}"),
        f"{shift.points:,}",
    )


def _cut(total: int) -> str:
    return f"The first {_MOST_LINES} of {total:,}." if total > _MOST_LINES else ""
