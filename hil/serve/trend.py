"""One row, night after night."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import cycle

from hil.charts import COLORS, MISSES, PALETTE, Axis, Chart, Drawing
from hil.nights.digest import Cell, Heading
from hil.reporting import wording
from hil.serve.grid import Column, margin

_SIZE = (480, 250)
Placed = list[tuple[int, Column, Cell]]


def plots(id: str, heading: Heading, columns: list[Column]) -> list[Drawing]:
    """The readings against their limits, and the margin. The `columns` come oldest first."""
    dates = {column.job.folder.id: column.night.started[5:10] for column in columns}
    places = {run: place for place, run in enumerate(dates)}
    placed = [(places[c.job.folder.id], c, c.visit.cells[id]) for c in columns]
    x = Axis("night", "", (), names=list(dates.values()), ticks=7)
    drawings = []
    if measured := [one for one in placed if one[2].lowest is not None]:
        drawings.append(_readings(x, heading, measured))
    if judged := [one for one in placed if one[2].share is not None]:
        drawings.append(_margins(x, judged))
    return drawings


def _readings(x: Axis, heading: Heading, placed: Placed) -> Drawing:
    values = [value for _, _, cell in placed for value in _ends(cell)]
    reach = [value + side * c.uncertainty for _, _, c in placed for value in _ends(c) for side in (-1, 1)]
    newest = placed[-1][2]
    # The chip must stop working below what its host may use as a minimum.
    sides = ("max", "min") if heading.demand else ("min", "max")
    limits = [(side, at) for side, at in zip(sides, (newest.min, newest.max), strict=True) if at is not None]
    y = Axis("", heading.unit, reach + [at for _, at in limits], pad=0.08)
    chart = _chart("Where it stops working" if heading.demand else "Readings", x, y, placed, _ends)
    for side, at in limits:
        chart.level(at, f"{side} {wording.quantity(at, heading.unit)}")
    chart.offer_fit(values)
    spread = any(cell.lowest != cell.highest for _, _, cell in placed)
    chart.drawing.caption = "The lowest and the highest of each night" if spread else "One for each night"
    return chart.drawing


def _margins(x: Axis, placed: Placed) -> Drawing:
    def percent(cell: Cell) -> list[float]:
        return [100 * (cell.share or 0.0)]

    values = [percent(cell)[0] for _, _, cell in placed]
    chart = _chart("Margin", x, Axis("", "%", [0, *values], pad=0.08), placed, percent)
    chart.level(0, "limit")
    chart.offer_fit(values)
    chart.drawing.caption = "The worst reading's, as a share of half the band or of a lone limit"
    return chart.drawing


def _chart(title: str, x: Axis, y: Axis, placed: Placed, values: Callable[[Cell], list[float]]) -> Chart:
    units: dict[str, Placed] = defaultdict(list)
    for one in placed:
        units[one[1].visit.serial + (" (simulated)" if one[1].night.simulated else "")].append(one)
    few = len(units) <= len(PALETTE)
    colors = dict(zip(units, cycle(PALETTE if few else [COLORS.MUTED])))
    chart = Chart(title, x, y, list(colors.items()) if few and len(units) > 1 else (), _SIZE)
    for unit, own in units.items():
        for end in range(len(values(own[0][2]))):
            points = [(place, values(cell)[end]) for place, _, cell in own]
            chart.line(points, colors[unit])
            chart.dots(points, colors[unit], 5 if len(placed) < 100 else 2.5)
        for place, column, cell in own:
            for value in _marked(cell, values(cell)):
                chart.cross(place, value)
            verdict = f"{wording.label(cell.verdict)} {margin(cell)}"
            tip = f"{column.night.started[:10]}, {unit}\n{cell.text}\n{verdict}"
            for value in set(values(cell)):
                chart.tip(place, value, tip)
    return chart


def _ends(cell: Cell) -> list[float]:
    return [cell.lowest or 0.0, cell.highest or 0.0]


def _marked(cell: Cell, values: list[float]) -> list[float]:
    """Those of a night's `values` that missed."""
    if cell.verdict not in MISSES:
        return []
    outside = [
        v
        for v in values
        if (cell.min is not None and v < cell.min) or (cell.max is not None and v > cell.max)
    ]
    return values if len(values) == 1 else outside
