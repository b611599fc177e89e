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


class Answer(NamedTuple):
    answer: str
    verdict: str
    question: str


class Cell(NamedTuple):
    text: str = ""
    under: str = ""
    """A second line, in small print."""
    verdict: str = ""
    """A verdict or status, shown in place of `text`."""
    drawing: Drawing | None = None
    strong: bool = False
    tip: str = ""
    refers: tuple[int, ...] = ()
    """The numbers of the notes on it."""
    answers: tuple[Answer, ...] = ()
    """A list, shown in place of `text`."""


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
    commands: dict[str, str] = field(default_factory=dict)
    """What repeats its failure, by shell."""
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
class Notes:
    notes: dict[int, str]


class Picture(NamedTuple):
    title: str
    caption: str
    media_type: str
    content: bytes


@dataclass
class Pictures:
    pictures: list[Picture]


class File(NamedTuple):
    title: str
    name: str
    remark: str
    content: bytes | None
    """That of a file which is small enough to travel inside the page."""


@dataclass
class Files:
    files: list[File]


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


Block = Table | Text | Steps | Notes | Pictures | Files | Facts | Figures | Signatures


@dataclass
class Section:
    title: str
    blocks: list[Block]
    part: str = ""


@dataclass
class Overview:
    """A part at a glance."""

    part: str
    status: str
    facts: Facts
    margins: Table
    drawings: list[Drawing]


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
    parts: Table | None
    """A line for each part, if there are several."""
    overviews: list[Overview]
    sections: list[Section]


def line(*cells: str | Cell) -> Line:
    return Line([Cell(cell) if isinstance(cell, str) else cell for cell in cells])
