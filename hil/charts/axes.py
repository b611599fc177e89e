"""Axes with round ticks, and a chart that places data on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import ceil, floor, log10
from typing import Any

from hil.charts.shapes import COLORS, Box, Cross, Dots, Drawing, Label, Line, Point
from hil.spec.units import scale_for

WIDTH, HEIGHT = 440, 260
_CHARACTER = 6.0
_LEGEND_ENTRIES = 16


class Axis:
    """An axis that covers `values`, or one with a place for each of `names`.

    It is logarithmic if `log` is set and all values are above zero.
    """

    def __init__(
        self,
        name: str,
        unit: str,
        values: Iterable[float],
        *,
        names: Sequence[str] = (),
        pad: float = 0.05,
        ticks: int = 8,
        log: bool = False,
    ) -> None:
        numbers = list(values) or [0.0]
        low, high = min(numbers), max(numbers)
        if high - low <= 1e-9 * abs(high):
            room = abs(high) * 0.01 or 1.0
            low, high = low - room, high + room
        self._names, self._most_ticks = list(names), ticks
        self._log = log and not names and 0 < 10 * low <= high
        self._divisor, shown = scale_for(low if self._log else max(abs(low), abs(high)), unit)
        self.title = f"{name} ({shown})" if name and shown else name or shown
        if names:
            self.low, self.high = -0.5, len(names) - 0.5
            self.ticks = [(float(i), text) for i, text in enumerate(names)][:: ceil(len(names) / ticks)]
            return
        if self._log:
            self.low, self.high = low / (high / low) ** pad, high * (high / low) ** pad
        else:
            self.low, self.high = low - (high - low) * pad, high + (high - low) * pad
        self.ticks = [(place, f"{place / self._divisor:.9g}") for place in self._places()]

    def fraction(self, value: float) -> float:
        """Return how far along the axis `value` lies, from 0 to 1."""
        if self._log:
            return log10(value / self.low) / log10(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def _places(self) -> list[float]:
        if self._log:
            decades = range(floor(log10(self.low)), ceil(log10(self.high)) + 1)
            places = (f * 10.0**d for d in decades for f in ((1, 2, 5) if len(decades) < 5 else (1,)))
            return [place for place in places if self.low <= place <= self.high]
        rough = (self.high - self.low) / self._most_ticks
        power = 10.0 ** floor(log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        first, last = ceil(self.low / step - 1e-9), floor(self.high / step + 1e-9)
        return [index * step for index in range(first, last + 1)]

    def _view(self) -> dict[str, Any]:
        divisor = 1 if self._names else self._divisor
        ends = [self.low / divisor, self.high / divisor]
        return {"ends": ends, "log": self._log, "names": self._names, "ticks": self._most_ticks}


class Chart:
    """Its methods take the values of its axes, and add to its `drawing`."""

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
        # A zoom needs room for longer figures.
        self.left = max(46, 12 + _CHARACTER * max((len(text) for _, text in y.ticks), default=0))
        self.right, self.top, self.bottom = size[0] - 14, 22.0, size[1] - 36
        frame = {"x": [self.left, self.right], "y": [self.bottom, self.top]}
        self.drawing.view = {"frame": frame, "x": x._view(), "y": y._view()}
        self._frame()
        self._legend(legend if len(legend) <= _LEGEND_ENTRIES else ())

    def place(self, x: float, y: float) -> Point:
        """Return the pixel at which these values lie."""
        return (
            self.left + self.x.fraction(x) * (self.right - self.left),
            self.bottom - self.y.fraction(y) * (self.bottom - self.top),
        )

    def line(
        self, data: Iterable[Point], color: str, width: float = 1.5, dash: tuple[float, ...] = ()
    ) -> None:
        """Join the points. `width` and the lengths in `dash` are in pixels."""
        self.drawing.data.append(Line([self.place(*point) for point in data], color, width, dash))

    def dots(self, data: Iterable[Point], color: str, size: float = 4.0) -> None:
        """Draw a dot, `size` pixels across, at each point."""
        self.drawing.data.append(Dots([self.place(*point) for point in data], color, size))

    def cross(self, x: float, y: float, arm: float = 3.5) -> None:
        """Mark a miss."""
        self.drawing.data.append(Cross(*self.place(x, y), arm=arm))

    def box(self, corner: Point, opposite: Point, color: str) -> None:
        """Fill a rectangle."""
        (x0, y0), (x1, y1) = self.place(*corner), self.place(*opposite)
        self.drawing.data.append(Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0), color))

    def tip(self, x: float, y: float, text: str) -> None:
        """Show `text` when the pointer comes near this point."""
        self.drawing.tips.append((*self.place(x, y), text))

    def level(self, y: float, text: str, color: str = COLORS.BAD) -> None:
        """Draw a dashed line across the chart."""
        height = self.place(self.x.low, y)[1]
        self.drawing.data += [
            Line([(self.left, height), (self.right, height)], color, 1.0, (5, 3)),
            Label(self.right - 3, height - 3, text, "end", color, 10, ("y", height)),
        ]

    def marker(self, x: float, text: str, color: str = COLORS.BAD, line: int = 0) -> None:
        """Draw a dashed line up the chart, with its label on the given line from the top."""
        at = self.place(x, self.y.low)[0]
        leftwards = at > (self.left + self.right) / 2
        y = self.top + 11 + 12 * line
        self.drawing.data += [
            Line([(at, self.top), (at, self.bottom)], color, 1.0, (5, 3)),
            Label(
                at + (-4 if leftwards else 4), y, text, "end" if leftwards else "start", color, 10, ("x", at)
            ),
        ]

    def offer_fit(self, values: Sequence[float]) -> bool:
        """Let one click zoom to `values` if they fill under half of the height. Return whether they do."""
        close = Axis("", "", values, pad=0.08)
        ends = [self.y.fraction(close.low), self.y.fraction(close.high)]
        if ends[1] - ends[0] < 0.5:
            self.drawing.view["fit"] = ends
        return "fit" in self.drawing.view

    def _frame(self) -> None:
        for value, text in self.x.ticks:
            x = self.place(value, self.y.low)[0]
            self.drawing.grid += [
                Line([(x, self.top), (x, self.bottom)], COLORS.GRID),
                Label(x, self.bottom + 14, text, "middle"),
            ]
        for value, text in self.y.ticks:
            y = self.place(self.x.low, value)[1]
            self.drawing.grid += [
                Line([(self.left, y), (self.right, y)], COLORS.GRID),
                Label(self.left - 6, y + 4, text, "end"),
            ]
        self.drawing.shapes += [
            Line([(self.left, self.top), (self.left, self.bottom), (self.right, self.bottom)], COLORS.MUTED),
            Label((self.left + self.right) / 2, self.bottom + 30, self.x.title, "middle", COLORS.INK),
            Label(4, 12, self.y.title, "start", COLORS.INK),
        ]

    def _legend(self, entries: Sequence[tuple[str, str]]) -> None:
        x = self.right
        for text, color in entries:
            width = 28 + _CHARACTER * len(text)
            if x + width > self.right + 14:
                x, self.drawing.height = self.left, self.drawing.height + 15
            y = self.drawing.height - 5
            self.drawing.shapes += [Box(x, y - 6, 12, 4, color), Label(x + 16, y, text)]
            x += width
