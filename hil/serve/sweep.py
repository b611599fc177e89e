"""Plots a sweep that nobody has described: its axes follow from the conditions that vary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise

from hil.charts import Drawing, has_number, plot_readings
from hil.journal.run import Measurement
from hil.spec.datasheet import Plot
from hil.spec.row import Row

_COUNT = "reading"
_RECENT = 12


def plot_sweep(rows: Mapping[str, Row], newest: Iterable[Measurement]) -> Drawing | None:
    """Draw the row that most of the last few readings belong to, so that rows read in turn do not flicker."""
    valid = [m for m in newest if has_number(m)]
    if not valid:
        return None
    recent, totals = {m.spec for m in valid[-_RECENT:]}, Counter(m.spec for m in valid)
    row = rows[min(recent, key=lambda id: (rows[id].is_house, -totals[id] // _RECENT, id))]
    readings = [m for m in valid if m.spec == row.id]
    changes = Counter(
        name
        for one, other in pairwise(readings)
        for name, value in other.conditions.items()
        if one.conditions.get(name) != value
    )
    everywhere = [name for name in changes if all(m.conditions.get(name) is not None for m in readings)]
    if everywhere:
        # Numbers make a better axis than names, and the finest sweep the best.
        x = max(everywhere, key=lambda name: _fitness([m.conditions[name] for m in readings]))
    else:
        x = _COUNT
        # A few are named, since an axis of numbers would have ticks between them.
        label = str if len(readings) < _RECENT else int
        readings = [
            m._replace(conditions=m.conditions | {x: label(n)}) for n, m in enumerate(readings, start=1)
        ]
    # A condition that changes with each reading would make a series of each.
    series = [name for name in changes if name != x and 2 * _distinct(readings, name) <= len(readings)]
    return plot_readings(Plot(title=row.name, rows=[row.id], x=x, series=series), rows, readings)


def _fitness(values: list[object]) -> tuple[bool, int]:
    return all(isinstance(value, int | float) for value in values), len(set(values))


def _distinct(readings: list[Measurement], name: str) -> int:
    return len({m.conditions.get(name) for m in readings})
