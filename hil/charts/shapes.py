"""A drawing, in pixels from its top left corner."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Point = tuple[float, float]


class COLORS:
    """The reports' colours, as CSS hex codes."""

    INK, MUTED, GRID = "#1c2430", "#5b6675", "#e3e7ec"
    BAD, GOOD, DOUBTFUL = "#b3261e", "#1b6e3c", "#7a4d00"
    PALE_GOOD, PALE_BAD = "#d9efe0", "#f6d5d2"


# Red is kept for limits and misses.
PALETTE = ("#0b63b6", "#e08a00", "#14907a", "#8a4fbf", "#56b4e9", "#7a5c2e", "#cc79a7", "#4d5866")


class Line(NamedTuple):
    """Straight pieces through `points`."""

    points: list[Point]
    color: str
    width: float = 1.0
    dash: tuple[float, ...] = ()


class Dots(NamedTuple):
    """Filled circles, `size` across."""

    points: list[Point]
    color: str
    size: float = 4.0


class Cross(NamedTuple):
    """An ×, which marks a miss."""

    x: float
    y: float
    color: str = COLORS.BAD
    arm: float = 3.5


class Box(NamedTuple):
    """A filled rectangle, from its top left corner."""

    x: float
    y: float
    width: float
    height: float
    color: str


class Label(NamedTuple):
    """One line of text, with `y` at its baseline."""

    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    color: str = COLORS.MUTED
    size: float = 11.0
    follows: tuple[Literal["x", "y"], float] | None = None
    """The axis and the place of the line that it names, with which it moves in a zoom."""


Shape = Line | Dots | Cross | Box | Label


@dataclass
class Drawing:
    """Its layers are drawn in the order of its fields."""

    width: float
    height: float
    title: str = ""
    caption: str = ""
    grid: list[Shape] = field(default_factory=list)
    """The ticks and their lines, which a zoom draws anew."""
    data: list[Shape] = field(default_factory=list)
    """What a zoom moves."""
    shapes: list[Shape] = field(default_factory=list)
    tips: list[tuple[float, float, str]] = field(default_factory=list)
    """What to show when the pointer is near each place."""
    view: dict[str, Any] = field(default_factory=dict)
    """The frame and the axes, for `charts.js`. Without them it cannot be zoomed."""
    close_up: Drawing | None = None
    """The same without its limits, if they squeeze the readings flat. It is for paper, which has no zoom."""
