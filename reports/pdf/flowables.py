"""The document's blocks as things that flow down a page."""

from __future__ import annotations

from typing import Any

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.platypus import CondPageBreak, Flowable, Spacer

from hil.charts import COLORS, Drawing
from hil.report import wording

from ..document.blocks import (
    SIGNS,
    Block,
    Cell,
    Facts,
    Figures,
    Files,
    Line,
    Notes,
    Overview,
    Pictures,
    Signatures,
    Steps,
    Table,
    Text,
)
from .figure import Figure, picture
from .lettering import BOLD, REGULAR, paragraph

WASH, AMBER = "#f1f4f8", "#7a4d00"
_COLORS = {"✓": COLORS.GOOD, "✗": COLORS.BAD, "!": AMBER}
_PAD = 3
_TALLEST = 340
_LONGEST_COMMAND = 1500
_FACTS_ACROSS = 5
_BASE: list[Any] = [
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    *((f"{side}PADDING", (0, 0), (-1, -1), _PAD) for side in ("LEFT", "RIGHT")),
    *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
]


def verdict(name: str, size: float, right: bool = False, upper: bool = False) -> Flowable:
    text = f"{SIGNS[name]} {name.upper() if upper else wording.label(name)}"
    return paragraph(text, size, _COLORS.get(SIGNS[name], COLORS.MUTED), BOLD, right)


def grid(rows: list[list[Any]], widths: list[float], *commands: Any, header: int = 0) -> Flowable:
    """In a table with a `header`, a row that is taller than a page is split."""
    return platypus.Table(rows, widths, style=[*_BASE, *commands], repeatRows=header, splitInRow=header)


def flow(block: Block, width: float) -> list[Flowable]:
    match block:
        case Table():
            caption = [paragraph(block.caption, 7.5, COLORS.MUTED), Spacer(0, 3)] if block.caption else []
            return [CondPageBreak(70), *caption, _table(block, width)]
        case Text(text, "heading"):
            return [CondPageBreak(120), Spacer(0, 4), paragraph(text, 10, font=BOLD)]
        case Text(text, kind):
            font = "Courier" if kind == "code" else REGULAR
            return [paragraph(text, 9) if kind == "plain" else paragraph(text, 7.5, COLORS.MUTED, font)]
        case Steps(steps):
            return [paragraph(f"{number}. {step}", 8) for number, step in enumerate(steps, start=1)]
        case Facts(facts):
            cells: list[list[Flowable]] = [
                [paragraph(short(name, 30), 7, COLORS.MUTED), paragraph(short(text), 8.5)]
                for name, text in facts
            ]
            across = min(_FACTS_ACROSS, len(cells))
            return (
                _rows(cells, across, width, ("BACKGROUND", (0, 0), (-1, -1), HexColor(WASH))) if cells else []
            )
        case Notes(notes):
            return [paragraph(f"({number}) {text}", 8) for number, text in notes.items()]
        case Files(files):
            return [paragraph(f"{file.title}: {file.remark}", 8) for file in files]
        case Pictures(pictures):
            cells = [_titled(p.title, p.caption, picture(p.content, width / 2 - 12, 300)) for p in pictures]
            return _rows(cells, 2, width)
        case Figures(drawings, across):
            # Paper has no zoom, so a flat line is followed by its close-up.
            return _figures([d for one in drawings for d in (one, one.close_up) if d], across, width)
        case Signatures(roles):
            rows = [[paragraph(role, 9, font=BOLD) for role in roles]]
            rows += [
                [paragraph(name, 7, COLORS.MUTED) for _ in roles] for name in ("Name", "Signature", "Date")
            ]
            # Empty columns part the lines.
            spaced = [[cell for item in row for cell in (item, "")] for row in rows]
            lines = [
                ("LINEABOVE", (2 * i, 1), (2 * i, -1), 0.5, HexColor(COLORS.INK)) for i in range(len(roles))
            ]
            room = ("BOTTOMPADDING", (0, 0), (-1, -2), 24)
            return [grid(spaced, [width / len(roles) - 24, 24] * len(roles), *lines, room)]


def overview(part: Overview, width: float) -> list[Flowable]:
    facts = [
        flowable
        for name, text in part.facts.facts
        for flowable in (paragraph(name, 7, COLORS.MUTED), paragraph(short(text, 60), 8.5), Spacer(0, 2))
    ]
    left = width * 0.27
    # It sits inside a cell, which no page can split.
    lines = [
        Line([cell._replace(text=short(cell.text, 25), under=short(cell.under, 25)) for cell in line.cells])
        for line in part.margins.lines
    ]
    margins = _table(Table(part.margins.columns, lines), width - left - 16) if lines else ""
    wash = ("BACKGROUND", (0, 0), (0, 0), HexColor(WASH))
    glance = grid([[facts, "", margins]], [left, 10, width - left - 10], wash)
    return [glance, Spacer(0, 4), *_figures(part.drawings, 3, width)]


def _figures(drawings: list[Drawing], across: int, width: float) -> list[Flowable]:
    size = min(width / across - 12, width * 0.42 if across > 1 else width)
    cells = [
        _titled(d.title, d.caption, Figure(d, min(size, _TALLEST * d.width / d.height))) for d in drawings
    ]
    return _rows(cells, across, width) if cells else []


def _titled(title: str, caption: str, content: Flowable) -> list[Flowable]:
    above = [paragraph(short(title, 60), 8.5, font=BOLD), paragraph(short(caption, 110), 7, COLORS.MUTED)]
    return [*above, content, Spacer(0, 4)]


def _rows(cells: list[list[Any]], across: int, width: float, *commands: Any) -> list[Flowable]:
    padded: list[Any] = [*cells, *[""] * (-len(cells) % across)]
    rows = [padded[first : first + across] for first in range(0, len(padded), across)]
    return [grid(rows, [width / across] * across, *commands)]


def _table(table: Table, width: float) -> Flowable:
    total = sum(column.width for column in table.columns)
    widths = [width * column.width / total for column in table.columns]
    rows: list[list[Any]] = [
        [paragraph(short(c.title, 20), 7, COLORS.MUTED, BOLD, c.numeric) for c in table.columns]
    ]
    commands: list[Any] = [("LINEBELOW", (0, 0), (-1, 0), 0.6, HexColor(COLORS.MUTED))]

    spanning = set()

    def across(content: Flowable) -> None:
        spanning.add(len(rows))
        commands.append(("SPAN", (0, len(rows)), (-1, len(rows))))
        rows.append([content, *[""] * (len(widths) - 1)])

    group = ""
    for line in table.lines:
        first = len(rows)
        if line.group and line.group != group:
            commands.append(("BACKGROUND", (0, first), (-1, first), HexColor(WASH)))
            across(paragraph(short(line.group.upper()), 7, font=BOLD))
        group = line.group
        cells = zip(line.cells, table.columns, widths, strict=True)
        rows.append([_cell(cell, column.numeric, room) for cell, column, room in cells])
        if line.notes:
            across(paragraph("\n".join(short(note, width) for note in line.notes), 6.8, COLORS.MUTED))
        for shell, command in line.commands.items():
            # Half a command is worse than none.
            text = command if len(command) < _LONGEST_COMMAND else "see the HTML report"
            across(paragraph(f"To repeat it{f' in {shell}' if shell else ''}: {text}", 6.8))
        last = len(rows) - 1
        commands.append(("LINEBELOW", (0, last), (-1, last), 0.4, HexColor(COLORS.GRID)))
        if (
            last > first
            and sum(_height(rows[n], widths, n in spanning) for n in range(first, last + 1)) < _TALLEST
        ):
            commands.append(("NOSPLIT", (0, first), (-1, last)))
    return grid(rows, widths, *commands, header=1)


def _height(row: list[Any], widths: list[float], spans: bool) -> float:
    cells = [([row[0]], sum(widths))] if spans else zip(row, widths, strict=True)
    return max(sum(one.wrap(width - 2 * _PAD, _TALLEST)[1] for one in cell) for cell, width in cells)


def _cell(cell: Cell, right: bool, width: float) -> list[Flowable]:
    content: list[Flowable] = []
    if cell.verdict:
        content.append(verdict(cell.verdict, 7.5))
    elif cell.drawing:
        content.append(Figure(cell.drawing, min(48, width - 2 * _PAD)))
    elif cell.answers:
        for answer, judged, question in cell.answers:
            text = " ".join(f"{SIGNS[judged]} {answer}: {question}".removesuffix(": ").split())
            color = COLORS.INK if SIGNS[judged] == "✓" else _COLORS.get(SIGNS[judged], COLORS.MUTED)
            content.append(paragraph(short(text, width / 2.5), 7.5, color))
    elif cell.text:
        text = short(cell.text, width) + "".join(f" ({number})" for number in cell.refers)
        content.append(paragraph(text, 7.5, COLORS.INK, BOLD if cell.strong else REGULAR, right))
    if cell.under:
        content.append(paragraph(short(cell.under, width), 6.5, COLORS.MUTED, right=right))
    return content


def short(text: str, width: float = 150) -> str:
    """A cell cannot run over a page's end."""
    kept = "\n".join(text[: int(width * 3)].split("\n")[: 12 if width > 100 else 4])
    return kept if kept == text else kept + " …"
