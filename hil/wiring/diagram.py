"""The whole rack as SVG: each lead is a straight line from its instrument to the board."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from hil.bench.picture import BOARD, INK, MARK, MUTED, ROW, box, document, dot, text, wire
from hil.wiring.leads import GROUND, Wire

_WIDTH, _DEVICE, _BOARD = 940, 300, 380


def diagram(leads: Sequence[Wire], board_title: str) -> str:
    shapes, y = [], 40.0
    for (device, model), own in groupby(leads, key=lambda lead: (lead.device, lead.model)):
        rows = list(own)
        height = max(2, len(rows)) * ROW + 8
        shapes += [
            box(8, y, _DEVICE - 8, height, "#f4f6f9"),
            text(18, y + 17, _short(device, 15), 'font-weight="bold"'),
            text(18, y + 35, _short(model, 22), f'font-size="11.5" fill="{MUTED}"'),
        ]
        for n, lead in enumerate(rows):
            shapes += _lead(lead, y + 4 + ROW * (n + 0.5))
        y += height + 12
    board = [
        box(_BOARD, 8, _WIDTH - _BOARD - 8, y - 20, BOARD),
        text(_BOARD + 14, 26, board_title, 'font-weight="bold"'),
    ]
    return document(_WIDTH, y, "The leads of the rack", [*board, *shapes])


def _lead(lead: Wire, y: float) -> list[str]:
    colour = MARK if lead.moves else MUTED if lead.to == GROUND else INK
    ends_free = lead.moves or lead.to == "nothing"
    end = _BOARD - 26 if ends_free else _BOARD
    return [
        wire(f"M{_DEVICE} {y:g}H{end}", colour, 3 if lead.moves else 1.5, dashed=ends_free),
        dot(_DEVICE, y),
        dot(end, y, colour),
        text(_DEVICE - 12, y, lead.terminal, 'text-anchor="end"'),
        text(_BOARD + 14, y, lead.to, f'font-weight="bold" fill="{colour}"'),
        text(_BOARD + 108, y, _short(lead.how, 74), f'font-size="11.5" fill="{MUTED}"'),
    ]


def _short(words: str, most: int) -> str:
    """The table has them whole."""
    return words if len(words) <= most else f"{words[: most - 1]}…"
