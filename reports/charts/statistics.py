"""Plots across units and nights."""

from __future__ import annotations

from collections import defaultdict
from math import ceil, sqrt
from typing import TYPE_CHECKING

from hil import Row
from hil.charts import COLORS, PALETTE, Axis, Chart, Drawing, draw_limits, limit_style
from hil.report import Measurement, count, listing, wording

if TYPE_CHECKING:
    from hil.analysis import RowStatistics, Shift, Spread

_SMALL = (380, 210)
_PALE = "#9cc3e6"


def histogram(row: Row, statistics: RowStatistics) -> Drawing:
    corner, values = statistics.corner, statistics.values
    limits = _limits(corner.sample)
    x = Axis("", row.unit, [corner.lowest, corner.highest, *limits.values()], pad=0.1, ticks=7)
    width = max((corner.highest - corner.lowest) / ceil(sqrt(len(values)) + 1), (x.high - x.low) / 70)
    bins = defaultdict(list)
    for serial, value in values.items():
        bins[round((value - corner.lowest) / width)].append(serial)
    tallest = max(map(len, bins.values()))
    y = Axis("units", "", [0, max(4, tallest * 1.25)], pad=0, ticks=4)
    chart = Chart(f"{row.id}: distribution", x, y, size=_SMALL)
    for index, serials in bins.items():
        middle = corner.lowest + index * width
        left, right = max(x.low, middle - 0.46 * width), min(x.high, middle + 0.46 * width)
        chart.box((left, 0), (right, len(serials)), PALETTE[0])
        near = wording.quantity(middle, row.unit, 4)
        chart.tip(middle, len(serials) / 2, f"near {near}: {listing(serials)}")
    for index, (side, limit) in enumerate(limits.items()):
        chart.marker(limit, *limit_style(row, corner.sample.basis, side, limit), line=index)
    chart.drawing.caption = wording.conditions(corner.sample.conditions) or row.name
    return chart.drawing


def sweep(row: Row, name: str, spreads: list[Spread]) -> Drawing:
    """The units' mean and extremes against the condition `name`."""
    places = [spread.sample.conditions[name] for spread in spreads]
    extent = [v for s in spreads for v in (s.lowest, s.highest, *_limits(s.sample).values())]
    title = wording.condition_name(name)
    x = Axis(title, wording.condition_unit(name), places, ticks=7)
    chart = Chart(f"{row.id} against {title}", x, Axis("", row.unit, extent, pad=0.12, ticks=5), size=_SMALL)
    for place, spread in zip(places, spreads, strict=True):
        chart.line([(place, spread.lowest), (place, spread.highest)], _PALE, 5)
        mean, lowest, highest = (
            wording.quantity(v, row.unit, 5) for v in (spread.mean, spread.lowest, spread.highest)
        )
        where = f"{wording.condition(name, place)}, {count(spread.units, 'unit')}"
        chart.tip(place, spread.mean, f"{where}\nmean {mean}, from {lowest} to {highest}")
    means = [(place, spread.mean) for place, spread in zip(places, spreads, strict=True)]
    chart.line(means, PALETTE[0])
    chart.dots(means, PALETTE[0], 5)
    draw_limits(chart, [(place, spread.sample) for place, spread in zip(places, spreads, strict=True)], row)
    rest = {key: value for key, value in spreads[0].sample.conditions.items() if key != name}
    chart.drawing.caption = wording.conditions(rest) or row.name
    return chart.drawing


def trend(shift: Shift) -> Drawing:
    m, values = shift.measurement, [value for _, value in shift.trend]
    band = shift.before - shift.threshold, shift.before + shift.threshold
    x = Axis("run", "", (), names=[run.started[5:10] for run, _ in shift.trend], ticks=6)
    y = Axis("", shift.unit, [*values, *band], pad=0.12, ticks=5)
    chart = Chart(f"{m.spec} of {shift.serial}", x, y, size=_SMALL)
    for edge, text in zip(band, ("", "threshold"), strict=True):
        chart.level(edge, text, COLORS.MUTED)
    chart.line(enumerate(values), PALETTE[0])
    chart.dots(enumerate(values[:-1]), PALETTE[0], 5)
    chart.cross(len(values) - 1, values[-1])
    for index, (run, value) in enumerate(shift.trend):
        chart.tip(index, value, f"{run.name}: {wording.quantity(value, shift.unit)}")
    chart.drawing.caption = wording.conditions(m.conditions) or shift.part.upper()
    return chart.drawing


def _limits(m: Measurement) -> dict[str, float]:
    return {side: limit for side, limit in (("min", m.min), ("max", m.max)) if limit is not None}
