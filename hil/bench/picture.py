"""The board's jumpers and loose leads in a hook-up, as SVG."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from hil.bench.routing import HookUp, lead_net
from hil.chip.board import Board, Jumper

INK, MUTED, MARK, BOARD = "#1c2430", "#5b6675", "#b3261e", "#eaf4ec"
ROW = 26
_WIDTH, _EDGE, _PINS = 420, 92, 178
_LEADS = {"smu": ("SMU", 16), "dmm": ("DMM", 56)}


def document(width: float, height: float, title: str, shapes: list[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" width="{width:g}" '
        f'role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">'
        f'<title>{escape(title)}</title><rect width="100%" height="100%" fill="#fff"/>{"".join(shapes)}</svg>'
    )


def text(x: float, y: float, words: str, style: str = "") -> str:
    """`y` is the middle of the line."""
    return f'<text x="{x:g}" y="{y + 4.5:g}" {style}>{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, fill: str) -> str:
    place = f'x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}"'
    return f'<rect {place} rx="6" fill="{fill}" stroke="{INK}"/>'


def dot(x: float, y: float, fill: str = "#fff") -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="4.5" fill="{fill}" stroke="{INK}"/>'


def wire(path: str, colour: str = INK, width: float = 1.5, dashed: bool = False) -> str:
    dashes = ' stroke-dasharray="5 4"' if dashed else ""
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}"{dashes}/>'


def picture(board: Board, hook_up: HookUp, before: HookUp | None = None) -> str:
    """What differs from `before` is bold, red and named, and the lead's old place is dashed."""
    rows = list(_rows(board))
    before = hook_up if before is None else before
    top, height = 62, 62 + ROW * len(rows)
    places = {net: top + ROW * n for n, (net, _, _) in enumerate(rows) if net}
    shapes = [
        box(_EDGE, 8, _WIDTH - _EDGE - 6, height - 14, BOARD),
        text(_EDGE + 12, 28, "Point", f'fill="{MUTED}"'),
        text(_PINS - 6, 28, "Jumper", f'fill="{MUTED}"'),
    ]
    for lead, (name, x) in _LEADS.items():
        new, old = lead_net(hook_up, lead), lead_net(before, lead)
        if new or old or lead == "smu":
            shapes += [box(x - 12, 8, 38, 26, "#f4f6f9"), text(x + 7, 21, name, 'text-anchor="middle"')]
        if old in places and old != new:
            shapes.append(wire(f"M{x + 12} 34V{places[old]}H{_EDGE}", MUTED, dashed=True))
        if new in places:
            y, (colour, width) = places[new], (MARK, 4) if new != old else (INK, 2)
            shapes.append(wire(f"M{x + 2} 34V{y}H{_EDGE - 14}", colour, width))
            shapes.append(f'<path d="M{_EDGE - 17} {y - 7}l13 7l-13 7z" fill="{colour}"/>')
    led = {lead_net(hook_up, lead) for lead in _LEADS}
    moved = led - {lead_net(before, lead) for lead in _LEADS}
    for n, (net, route, jumper) in enumerate(rows):
        y = top + ROW * n
        if net:
            style = f'font-weight="bold" fill="{MARK}"' if net in moved else ""
            shapes += [dot(_EDGE, y, INK if net in led else "#fff"), text(_EDGE + 12, y, net, style)]
        if jumper is not None:
            shapes += _jumper(y, jumper, route in hook_up, changed=route in hook_up ^ before)
        elif net:
            shapes.append(text(_PINS - 6, y, board.lead_points[net], f'font-size="11.5" fill="{MUTED}"'))
    return document(_WIDTH, height, "The jumpers and loose leads of the board", shapes)


def _rows(board: Board) -> Iterator[tuple[str, str, Jumper | None]]:
    """Each test point beside the jumper that is its own, and then the other jumpers."""
    left = dict(board.jumpers)
    for net in board.lead_points:
        route = f"open:{net}"
        yield net, route, left.pop(route, None)
    yield from (("", route, jumper) for route, jumper in left.items())


def _jumper(y: float, jumper: Jumper, made: bool, changed: bool) -> list[str]:
    fitted, colour = jumper.fitted == made, MARK if changed else INK
    cap = f'<rect x="{_PINS - 7}" y="{y - 7}" width="30" height="14" rx="3" fill="{colour}"/>'
    pins = (
        f'<rect x="{x - 3}" y="{y - 3}" width="6" height="6" fill="{"#fff" if fitted else colour}"/>'
        for x in (_PINS, _PINS + 16)
    )
    if changed:
        words = text(
            _PINS + 32,
            y,
            f"◀ {'FIT' if fitted else 'PULL'} {jumper.label}",
            f'font-weight="bold" fill="{MARK}"',
        )
    else:
        place = jumper.place if len(jumper.place) < 28 else f"{jumper.place[:26]}…"
        words = text(_PINS + 32, y, f"{jumper.label}: {place}", 'font-size="11.5"')
    return [*([cap] if fitted else []), *pins, words]
