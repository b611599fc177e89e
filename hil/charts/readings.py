"""Plots of judged readings, with their limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import cycle
from math import isfinite
from typing import Any

from hil.charts.axes import Axis, Chart
from hil.charts.shapes import COLORS, PALETTE, Drawing
from hil.journal.run import Measurement
from hil.reporting import wording
from hil.spec.datasheet import Plot
from hil.spec.row import Row
from hil.spec.verdict import Verdict

MISSES = (Verdict.FAIL, Verdict.CONDITIONAL_FAIL)
_MOST_TIPS = 1500
_LONGEST_NAME, _LETTERS_ACROSS = 14, 60
_AMBIENT = 25
_FLAT = 0.15
_WHOSE = {"house": "our", "user": "user's"}
_DASHES = {"solid": (), "dashed": (6, 3), "dotted": (1.5, 2.5), "dash-dotted": (7, 2, 1.5, 2)}


def plot_readings(plot: Plot, rows: Mapping[str, Row], measurements: Iterable[Measurement]) -> Drawing | None:
    """Draw those of one unit's `measurements` that belong in `plot`. Return None if there are none.

    One of the datasheet's figures takes readings at two places at least.
    """
    readings = [m for m in measurements if m.spec in plot.rows and has_number(m) and _belongs(m, plot)]
    is_curve = len({m.conditions[plot.x] for m in readings}) > 1
    if not readings or (plot.figure and not is_curve):
        return None
    # The axis spans the uncertainty too, so that noise never looks like a curve.
    extent = [m.value + side * m.uncertainty for m in readings for side in (-1, 1)]
    limits = [limit for m in readings for limit in (m.min, m.max) if limit is not None]
    chart = _chart(plot, rows, readings, extent + (plot.y_range or limits))
    values = [m.value for m in readings]
    if (
        chart.offer_fit(values)
        and is_curve
        and max(values) - min(values) < _FLAT * (chart.y.high - chart.y.low)
    ):
        chart.drawing.close_up = _chart(
            replace(plot, title=f"{plot.title}, close up", y_range=[]), rows, readings, values
        ).drawing
    return chart.drawing


def has_number(m: Measurement) -> bool:
    """Tell whether a reading has a place on an axis."""
    return isfinite(m.value) and not m.shown


def is_check(m: Measurement, row: Row) -> bool:
    """Tell whether a result is no quantity: a yes or no, a code, a text, or a count that must be zero."""
    counts_faults = not row.unit and m.min is None and m.max == 0 and not m.uncertainty > 0
    return bool(m.shown) or (counts_faults and row.kind != "demand")


def share_of_margin(m: Measurement) -> float | None:
    """Return a reading's margin as a fraction of half its band, or of its lone limit. None if it has none."""
    scale = (m.max - m.min) / 2 if m.min is not None and m.max is not None else abs(m.min or m.max or 0)
    share = m.margin / scale if m.margin is not None and scale else None
    return share if share is not None and isfinite(share) else None


def _chart(plot: Plot, rows: Mapping[str, Row], readings: list[Measurement], extent: list[float]) -> Chart:
    row, ids = rows[readings[0].spec], list(dict.fromkeys(m.spec for m in readings))
    series: dict[tuple[str, str], list[Measurement]] = defaultdict(list)
    for m in readings:
        series[_series_key(m, plot)].append(m)
    # Series differ in colour and temperatures in dashes, unless colour has nothing else to tell.
    colors = dict(zip(dict.fromkeys(name or heat for name, heat in series), cycle(PALETTE)))
    dashes = dict(zip(dict.fromkeys(heat for name, heat in series if name), cycle(_DASHES)))

    x, position = _x_axis(plot, [m.conditions[plot.x] for m in readings])
    as_printed = plot.y_range == [min(extent), max(extent)]
    name = row.name if len(ids) == 1 and row.name != plot.title and len(row.name) < _LETTERS_ACROSS else ""
    y = Axis(name, row.unit, extent, pad=0 if as_printed else 0.08)
    chart = Chart(plot.title, x, y, list(colors.items()) if len(colors) > 1 else ())
    placed = [(position[m.conditions[plot.x]], m) for m in readings]
    marks = "a short bar is a limit that holds only there" if draw_limits(chart, placed, row) else ""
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
    fixed = {name: value for name, value in plot.where.items() if name != "temperature"}
    remarks = ", ".join(ids), wording.conditions(fixed), ", ".join(styles), missed, marks
    chart.drawing.caption = " · ".join(filter(None, remarks))
    return chart


def _annotate(chart: Chart, placed: list[tuple[float, Measurement]], row: Row) -> None:
    stride = len(placed) // _MOST_TIPS + 1
    for index, (x, m) in enumerate(placed):
        if m.verdict in MISSES:
            chart.cross(x, m.value)
        if m.verdict in MISSES or index % stride == 0:
            chart.tip(
                x, m.value, f"{m.spec} {wording.reading(m, row.unit)}\n{wording.conditions(m.conditions)}"
            )


def _belongs(m: Measurement, plot: Plot) -> bool:
    at = {"temperature": _AMBIENT, **m.conditions}
    return m.conditions.get(plot.x) is not None and all(at.get(k) == v for k, v in plot.where.items())


def _series_key(m: Measurement, plot: Plot) -> tuple[str, str]:
    """The name of a reading's series, and of its temperature."""
    named = wording.conditions(
        {name: m.conditions.get(name) for name in plot.series if name != "temperature"}
    )
    heat = None if plot.x == "temperature" else m.conditions.get("temperature")
    return f"{m.spec} {named}".strip() if len(plot.rows) > 1 else named, wording.conditions(
        {"temperature": heat}
    )


def _x_axis(plot: Plot, values: list[Any]) -> tuple[Axis, dict[Any, float]]:
    title, distinct = wording.condition_name(plot.x), list(dict.fromkeys(values))
    if all(isinstance(value, int | float) for value in distinct):
        unit, pad = plot.x_unit or wording.condition_unit(plot.x), 0 if plot.x_range else 0.03
        return Axis(title, unit, distinct + plot.x_range, pad=pad, log=plot.x_log), {v: v for v in distinct}
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in map(str, distinct)
    ]
    axis = Axis(
        title, "", (), names=names, ticks=max(2, min(8, _LETTERS_ACROSS // (max(map(len, names)) + 1)))
    )
    return axis, {value: float(index) for index, value in enumerate(distinct)}


def limit_style(row: Row, basis: str, side: str, limit: float) -> tuple[str, str]:
    """Return the label and colour of a limit. A demand's is named as the datasheet names it."""
    if row.kind == "demand":
        side = "min" if side == "max" else "max"
    return (
        f"{_WHOSE.get(basis, basis)} {side} {wording.quantity(limit, row.unit)}",
        COLORS.MUTED if basis == "house" else COLORS.BAD,
    )


def draw_limits(chart: Chart, placed: list[tuple[float, Measurement]], row: Row) -> bool:
    """Draw each limit on the axis across the places where it applied. Return whether one had only a few."""
    everywhere = {x for x, _ in placed}
    spans: dict[tuple[str, str, float], set[float]] = defaultdict(set)
    for x, m in placed:
        for side, limit in (("min", m.min), ("max", m.max)):
            if limit is not None and chart.y.low <= limit <= chart.y.high:
                spans[m.basis, side, limit].add(x)
    reach = (chart.x.high - chart.x.low) * 0.012
    for (basis, side, limit), places in spans.items():
        text, color = limit_style(row, basis, side, limit)
        if len(places) > len(everywhere) / 2:
            chart.level(limit, text, color)
        else:
            for x in places:
                chart.line([(x - reach, limit), (x + reach, limit)], color, 2)
    return any(len(places) <= len(everywhere) / 2 for places in spans.values())
