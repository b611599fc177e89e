"""Readings against their limits, without an axis of conditions."""

from __future__ import annotations

from hil.charts import COLORS, MISSES, Axis, Box, Drawing, Line
from hil.report import Measurement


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
    drawing.shapes += [Box(left, 2, right - left, 10, COLORS.PALE_GOOD), Line([(0, 7), (72, 7)], "#c5ccd6")]
    drawing.shapes += [Line([(x(limit), 0), (x(limit), 14)], COLORS.MUTED, 1.2) for limit in limits]
    color = COLORS.BAD if any(m.verdict in MISSES for m in readings) else COLORS.INK
    drawing.shapes.append(Box(x(min(values)) - 1.5, 4, x(max(values)) - x(min(values)) + 3, 6, color))
    return drawing
