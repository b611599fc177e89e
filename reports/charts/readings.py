"""Plots of judged readings, with their limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import cycle
from typing import Any

from hil import Row, Verdict
from hil.report import Measurement, Plot, UnitResult, wording

from .axes import Axis, Chart
from .shapes import BAD, INK, MUTED, PALE_GOOD, PALETTE, Box, Drawing, Line

MISSES = (Verdict.FAIL, Verdict.CONDITIONAL_FAIL)
_MOST_TIPS = 1500
_DASHES = {"solid": (), "dashed": (6, 3), "dotted": (1.5, 2.5), "dash-dotted": (7, 2, 1.5, 2)}


def plot_readings(plot: Plot, results: Iterable[UnitResult]) -> Drawing | None:
    """One of the datasheet's plots for one unit, or None if it has no readings for it."""
    found = [result.rows[id] for result in results for id in plot.rows if id in result.rows]
    readings = [
        m for r in found for m in r.measurements if m.value == m.value and _belongs(m.conditions, plot)
    ]
    if not readings:
        return None
    rows = {result.row.id: result.row for result in found}
    row = rows[readings[0].spec]
    series: dict[tuple[str, str], list[Measurement]] = defaultdict(list)
    for m in readings:
        series[_series_key(m, plot)].append(m)
    # Series differ in colour and temperatures in dashes, unless colour has nothing else to tell.
    colors = dict(zip(dict.fromkeys(name or heat for name, heat in series), cycle(PALETTE)))
    dashes = dict(zip(dict.fromkeys(heat for name, heat in series if name), cycle(_DASHES)))

    x, position = _x_axis(plot.x, [m.conditions[plot.x] for m in readings])
    # The axis spans the uncertainty too, so that noise never looks like a curve.
    extent = [m.value + side * m.uncertainty for m in readings for side in (-1, 1)]
    extent += [limit for m in readings for limit in (m.min, m.max) if limit is not None]
    y = Axis(row.name if len(rows) == 1 else "", row.unit, extent, pad=0.08)
    chart = Chart(plot.title, x, y, list(colors.items()) if len(colors) > 1 else ())
    placed = [(position[m.conditions[plot.x]], m) for m in readings]
    draw_limits(chart, placed, row)
    for (name, heat), members in series.items():
        points = [(position[m.conditions[plot.x]], m.value) for m in members]
        # Several readings at one place are a scatter, not a curve.
        if len({x for x, _ in points}) == len(points):
            chart.line(sorted(points), colors[name or heat], dash=_DASHES[dashes.get(heat, "solid")])
        chart.dots(points, colors[name or heat], 3 if len(points) > 20 else 5)
    _annotate(chart, placed, row)

    heats = dict.fromkeys(heat for _, heat in series)
    styles = (
        f"{heat or 'ambient'} {dashes[heat]}" if len(dashes) > 1 and heat in dashes else heat
        for heat in heats
    )
    missed = "× marks a miss" if any(m.verdict in MISSES for m in readings) else ""
    remarks = ", ".join(rows), wording.conditions(plot.where), ", ".join(styles), missed
    chart.drawing.caption = " · ".join(filter(None, remarks))
    return chart.drawing


def _annotate(chart: Chart, placed: list[tuple[float, Measurement]], row: Row) -> None:
    stride = len(placed) // _MOST_TIPS + 1
    for index, (x, m) in enumerate(placed):
        if m.verdict in MISSES:
            chart.drawing.cross(*chart.place(x, m.value))
        if m.verdict in MISSES or index % stride == 0:
            chart.tip(
                x, m.value, f"{m.spec} {wording.reading(m, row.unit)}\n{wording.conditions(m.conditions)}"
            )


def gauge(readings: list[Measurement], low: float | None, high: float | None) -> Drawing:
    """Where the readings lie in the band between two limits, or against one."""
    values = [m.value for m in readings]
    limits = [limit for limit in (low, high) if limit is not None]
    # A lone limit is seen against zero, or every margin would look the same.
    reach = [0.0, limits[0] * 1.3] if len(limits) == 1 else []
    axis = Axis("", "", [min(values), max(values), *limits, *reach], pad=0.08)
    drawing = Drawing(72, 14)

    def x(value: float) -> float:
        return axis.fraction(value) * drawing.width

    left, right = 0 if low is None else x(low), drawing.width if high is None else x(high)
    drawing.shapes += [Box(left, 2, right - left, 10, PALE_GOOD), Line([(0, 7), (72, 7)], "#c5ccd6")]
    drawing.shapes += [Line([(x(limit), 0), (x(limit), 14)], MUTED, 1.2) for limit in limits]
    color = BAD if any(m.verdict in MISSES for m in readings) else INK
    drawing.shapes.append(Box(x(min(values)) - 1.5, 4, x(max(values)) - x(min(values)) + 3, 6, color))
    return drawing


def _belongs(conditions: dict[str, Any], plot: Plot) -> bool:
    return conditions.get(plot.x) is not None and all(conditions.get(k) == v for k, v in plot.where.items())


def _series_key(m: Measurement, plot: Plot) -> tuple[str, str]:
    """The name of a reading's series, and of its temperature."""
    named = wording.conditions(
        {name: m.conditions.get(name) for name in plot.series if name != "temperature"}
    )
    heat = None if plot.x == "temperature" else m.conditions.get("temperature")
    return f"{m.spec} {named}".strip() if len(plot.rows) > 1 else named, wording.conditions(
        {"temperature": heat}
    )


def _x_axis(name: str, values: list[Any]) -> tuple[Axis, dict[Any, float]]:
    title, distinct = wording.condition_name(name), list(dict.fromkeys(values))
    if all(isinstance(value, int | float) for value in distinct):
        return Axis(title, wording.condition_unit(name), distinct, pad=0.03), {v: v for v in distinct}
    axis = Axis(title, "", (), names=[str(value) for value in distinct])
    return axis, {value: float(index) for index, value in enumerate(distinct)}


def limit_style(row: Row, basis: str, side: str, limit: float) -> tuple[str, str]:
    """The label and colour of a limit. A demand's is named as the datasheet names it."""
    if row.kind == "demand":
        side = "min" if side == "max" else "max"
    return f"{basis} {side} {wording.quantity(limit, row.unit)}", MUTED if basis == "house" else BAD


def draw_limits(chart: Chart, placed: list[tuple[float, Measurement]], row: Row) -> None:
    """A limit is drawn only across the places where it applied."""
    everywhere = {x for x, _ in placed}
    spans: dict[tuple[str, str, float], set[float]] = defaultdict(set)
    for x, m in placed:
        for side, limit in (("min", m.min), ("max", m.max)):
            if limit is not None:
                spans[m.basis, side, limit].add(x)
    reach = (chart.x.high - chart.x.low) * 0.012
    for (basis, side, limit), places in spans.items():
        text, color = limit_style(row, basis, side, limit)
        if len(places) > len(everywhere) / 2:
            chart.level(limit, text, color)
        else:
            for x in places:
                chart.line([(x - reach, limit), (x + reach, limit)], color, 2)
