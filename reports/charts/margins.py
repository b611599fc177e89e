"""Readings against their limits, without an axis of conditions."""

from __future__ import annotations

from hil import Row
from hil.charts import COLORS, MISSES, PALETTE, Axis, Box, Chart, Drawing, Label, Line, share_of_margin
from hil.report import Measurement, wording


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


def percent(m: Measurement) -> str:
    """A reading's margin as a share of what its limits allow."""
    share = share_of_margin(m)
    if share is None:
        return ""
    return f"{wording.margin_bound(m)}{share * 100:+.{1 if abs(share) < 0.1 else 0}f} %".replace(" ", "\xa0")


def margin_bars(title: str, worst: list[tuple[Row, Measurement]]) -> Drawing | None:
    """A bar for each row, as long as the margin of its worst reading. None if no row has a margin."""
    bars = [(row, m, 100 * share) for row, m in reversed(worst) if (share := share_of_margin(m)) is not None]
    if not bars:
        return None
    # One huge margin must not hide the small ones, which matter. The right end is room for the figures.
    lengths = [max(-100.0, min(100.0, share)) for _, _, share in bars]
    x = Axis(
        "margin",
        "%",
        [min(0, *lengths), max(10, *lengths) + 0.3 * (max(10, *lengths) - min(0, *lengths))],
        pad=0.02,
    )
    chart = Chart(title, x, Axis("", "", (), names=[row.id[:16] for row, _, _ in bars], ticks=24))
    for place, ((row, m, _), length) in enumerate(zip(bars, lengths, strict=True)):
        color = COLORS.BAD if m.verdict in MISSES else PALETTE[0] if m.verdict == "pass" else COLORS.DOUBTFUL
        chart.box((0, place - 0.3), (length, place + 0.3), color)
        left, middle = chart.place(max(length, 0), place)
        chart.drawing.shapes.append(Label(left + 4, middle + 4, percent(m), color=COLORS.INK, size=10))
        chart.tip(length / 2, place, f"{row.name}\n{wording.judged(m, row.unit)}")
    chart.marker(0, "")
    chart.drawing.view = {}
    chart.drawing.caption = "Each row's least margin; the dashed line is its limit"
    return chart.drawing
