"""The map of where a search has been."""

from __future__ import annotations

from collections.abc import Iterator

from hil.charts import COLORS, WIDTH, Box, Drawing, Label
from hil.report import Entry

_MOST_LINES, _LINE = 30, 13
_LEFT, _TOP, _LETTER = 170, 30, 5.4
# Red and crosses are kept for misses.
_TONIGHT, _EARLIER, _NEVER = "#9cc7f0", "#e3edf8", "#fdeec8"


def plot_visits(title: str, visited: Entry) -> Iterator[Drawing]:
    """A long map comes in several pieces, each of which fits a page."""
    columns, rows = visited["columns"], visited["rows"]
    width = (WIDTH - _LEFT) / max(1, len(columns))
    pieces = -(-len(rows) // _MOST_LINES)
    for piece in range(pieces):
        own = rows[len(rows) * piece // pieces : len(rows) * (piece + 1) // pieces]
        drawing = Drawing(WIDTH, _TOP + _LINE * len(own), title + (", continued" if piece else ""))
        drawing.caption = "Visits in this run; a dot: only in earlier runs; empty: never visited"
        drawing.shapes.append(
            Label(
                _LEFT - 6, _TOP - 5, _cut(f"{visited['across']}, from and to", _LEFT), "end", COLORS.INK, 10
            )
        )
        for index, name in enumerate(columns):
            middle = _LEFT + (index + 0.5) * width
            for y, text in zip((_TOP - 16, _TOP - 5), _two_lines(name), strict=True):
                drawing.shapes.append(Label(middle, y, _cut(text, width + _LETTER), "middle", size=9))
        for number, row in enumerate(own):
            top, name = _TOP + number * _LINE, f"{row['condition']}: {row['band']}"
            band = _cut(row["band"], _LEFT * 0.7)
            label = f"{_cut(row['condition'], _LEFT - _LETTER * (len(band) + 2))}: {band}"
            drawing.shapes.append(Label(_LEFT - 6, top + 10, label, "end", size=9))
            for index, (column, now, before) in enumerate(
                zip(columns, row["tonight"], row["earlier"], strict=False)
            ):
                left, middle = _LEFT + index * width, _LEFT + (index + 0.5) * width
                color = _TONIGHT if now else _EARLIER if before else _NEVER
                drawing.data.append(Box(left, top, width - 1, _LINE - 1, color))
                if now or before:
                    drawing.shapes.append(Label(middle, top + 9.5, str(now or "•"), "middle", COLORS.INK, 9))
                where = f"{visited['across']} {column}, {name}"
                drawing.tips.append((middle, top + 6, f"{where}\n{now} in this run, {before} earlier"))
        yield drawing


def _two_lines(band: str) -> tuple[str, str]:
    low, to, high = band.partition(" to ")
    return (low, high) if to else ("", band)


def _cut(text: str, width: float) -> str:
    letters = max(2, int(width / _LETTER))
    return text if len(text) <= letters else f"{text[: letters - 1]}…"
