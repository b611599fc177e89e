"""What a report is made of. All text is plain: each renderer escapes it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hil.charts import Drawing

# A verdict or status is told by its sign and its word; colour only repeats them.
SIGNS = {
    **dict.fromkeys(("pass", "passed"), "✓"),
    **dict.fromkeys(("fail", "failed", "conditional_fail"), "✗"),
    **dict.fromkeys(("conditional_pass", "invalid", "partial", "incomplete"), "!"),
    "not_measured": "–",
    "info": "•",
}


class Cell(NamedTuple):
    text: str = ""
    under: str = ""
    """A second line, in small print."""
    verdict: str = ""
    """A verdict or status, shown in place of `text`."""
    drawing: Drawing | None = None
    strong: bool = False
    tip: str = ""


class Column(NamedTuple):
    title: str
    width: float = 1.0
    """Relative to the other columns."""
    numeric: bool = False


@dataclass
class Line:
    cells: list[Cell]
    verdict: str = ""
    """Lines with a verdict answer to the page's filter."""
    group: str = ""
    notes: list[str] = field(default_factory=list)
    details: Table | None = None
    """Unfolds on the page; not printed."""
    anchor: str = ""
    """The name by which a link finds it on the page."""


@dataclass
class Table:
    columns: list[Column]
    lines: list[Line]
    caption: str = ""


@dataclass
class Text:
    text: str
    style: Literal["plain", "small", "heading", "code"] = "plain"


@dataclass
class Steps:
    steps: list[str]


@dataclass
class Facts:
    facts: list[tuple[str, str]]


@dataclass
class Figures:
    drawings: list[Drawing]
    across: int = 2


@dataclass
class Signatures:
    roles: list[str]


Block = Table | Text | Steps | Facts | Figures | Signatures


@dataclass
class Section:
    title: str
    blocks: list[Block]
    part: str = ""


@dataclass
class Document:
    title: str
    subtitle: str
    status: str
    conclusion: str
    simulated: str
    """The warning, if any reading was simulated."""
    notices: list[str]
    facts: Facts
    tally: list[tuple[str, int]]
    """Datasheet rows by verdict."""
    sections: list[Section]


def line(*cells: str | Cell) -> Line:
    return Line([Cell(cell) if isinstance(cell, str) else cell for cell in cells])
