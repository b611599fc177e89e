"""Axes with round ticks, and a chart that places data on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import ceil, floor, log10

from hil.report import scale_for

from .shapes import BAD, GRID, INK, MUTED, Box, Dots, Drawing, Label, Line, Point

WIDTH, HEIGHT = 560, 290
_CHARACTER = 6.0
_LEGEND_ENTRIES = 16


class Axis:
    """A linear axis that covers `values`, or one with a place for each of `names`."""

    def __init__(
        self,
        name: str,
        unit: str,
        values: Iterable[float],
        *,
        names: Sequence[str] = (),
        pad: float = 0.05,
        ticks: int = 8,
    ) -> None:
        numbers = list(values) or [0.0]
        low, high = min(numbers), max(numbers)
        if high - low <= 1e-9 * abs(high):
            room = abs(high) * 0.01 or 1.0
            low, high = low - room, high + room
        self.low, self.high = low - (high - low) * pad, high + (high - low) * pad
        divisor, shown = scale_for(max(abs(low), abs(high)), unit)
        self.title = f"{name} ({shown})" if name and shown else name or shown
        if names:
            self.low, self.high = -0.5, len(names) - 0.5
            self.ticks = [(float(i), text) for i, text in enumerate(names)][:: ceil(len(names) / ticks)]
            return
        rough = (self.high - self.low) / ticks
        power = 10.0 ** floor(log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        places = (index * step for index in range(ceil(self.low / step), floor(self.high / step) + 1))
        self.ticks = [(place, f"{place / divisor:.9g}") for place in places]

    def fraction(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


class Chart:
    def __init__(
        self,
        title: str,
        x: Axis,
        y: Axis,
        legend: Sequence[tuple[str, str]] = (),
        size: tuple[float, float] = (WIDTH, HEIGHT),
    ) -> None:
        """`legend` holds names and their colours."""
        self.x, self.y = x, y
        self.drawing = Drawing(*size, title)
        self.left = max(36, 12 + _CHARACTER * max((len(text) for _, text in y.ticks), default=0))
        self.right, self.top, self.bottom = size[0] - 14, 22.0, size[1] - 36
        self._frame()
        self._legend(legend if len(legend) <= _LEGEND_ENTRIES else ())

    def place(self, x: float, y: float) -> Point:
        return (
            self.left + self.x.fraction(x) * (self.right - self.left),
            self.bottom - self.y.fraction(y) * (self.bottom - self.top),
        )

    def line(
        self, data: Iterable[Point], color: str, width: float = 1.5, dash: tuple[float, ...] = ()
    ) -> None:
        self.drawing.shapes.append(Line([self.place(*point) for point in data], color, width, dash))

    def dots(self, data: Iterable[Point], color: str, size: float = 4.0) -> None:
        self.drawing.shapes.append(Dots([self.place(*point) for point in data], color, size))

    def box(self, corner: Point, opposite: Point, color: str) -> None:
        (x0, y0), (x1, y1) = self.place(*corner), self.place(*opposite)
        self.drawing.shapes.append(Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0), color))

    def tip(self, x: float, y: float, text: str) -> None:
        self.drawing.tips.append((*self.place(x, y), text))

    def level(self, y: float, text: str, color: str = BAD) -> None:
        """A dashed line across the chart."""
        height = self.place(self.x.low, y)[1]
        self.drawing.shapes += [
            Line([(self.left, height), (self.right, height)], color, 1.0, (5, 3)),
            Label(self.right - 3, height - 3, text, "end", color, 10),
        ]

    def marker(self, x: float, text: str, color: str = BAD, line: int = 0) -> None:
        """A dashed line up the chart, with its label on the given line from the top."""
        at = self.place(x, self.y.low)[0]
        leftwards = at > (self.left + self.right) / 2
        y = self.top + 11 + 12 * line
        self.drawing.shapes += [
            Line([(at, self.top), (at, self.bottom)], color, 1.0, (5, 3)),
            Label(at + (-4 if leftwards else 4), y, text, "end" if leftwards else "start", color, 10),
        ]

    def _frame(self) -> None:
        shapes = self.drawing.shapes
        for value, text in self.x.ticks:
            x = self.place(value, self.y.low)[0]
            shapes += [
                Line([(x, self.top), (x, self.bottom)], GRID),
                Label(x, self.bottom + 14, text, "middle"),
            ]
        for value, text in self.y.ticks:
            y = self.place(self.x.low, value)[1]
            shapes += [
                Line([(self.left, y), (self.right, y)], GRID),
                Label(self.left - 6, y + 4, text, "end"),
            ]
        shapes += [
            Line([(self.left, self.top), (self.left, self.bottom), (self.right, self.bottom)], MUTED),
            Label((self.left + self.right) / 2, self.bottom + 30, self.x.title, "middle", INK),
            Label(4, 12, self.y.title, "start", INK),
        ]

    def _legend(self, entries: Sequence[tuple[str, str]]) -> None:
        x = self.right
        for text, color in entries:
            width = 28 + _CHARACTER * len(text)
            if x + width > self.right:
                x, self.drawing.height = self.left, self.drawing.height + 15
            y = self.drawing.height - 5
            self.drawing.shapes += [Box(x, y - 6, 12, 4, color), Label(x + 16, y, text)]
            x += width
