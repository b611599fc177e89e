"""Charts as plain shapes, which the reports and the lab's page draw."""

from hil.charts.axes import WIDTH, Axis, Chart
from hil.charts.markup import script, style, svg
from hil.charts.readings import (
    MISSES,
    draw_limits,
    has_number,
    is_check,
    limit_style,
    plot_readings,
    share_of_margin,
)
from hil.charts.shapes import COLORS, PALETTE, Box, Cross, Dots, Drawing, Label, Line, Shape

__all__ = [
    "COLORS",
    "MISSES",
    "PALETTE",
    "WIDTH",
    "Axis",
    "Box",
    "Chart",
    "Cross",
    "Dots",
    "Drawing",
    "Label",
    "Line",
    "Shape",
    "draw_limits",
    "has_number",
    "is_check",
    "limit_style",
    "plot_readings",
    "script",
    "share_of_margin",
    "style",
    "svg",
]
