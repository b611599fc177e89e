"""Draws a sheet with schemdraw. Fragments flow across the page like words."""

from __future__ import annotations

from typing import Any

import schemdraw
from schemdraw import elements as elm

from .circuit import GND, Chain, Component, Device, Fragment, Sheet
from .components import ON_THE_CARD

_PAGE, _PART, _NODE, _GAP, _LINE = 31.0, 2.5, 0.9, 0.9, 2.3
_LETTER = 0.2
_NET = "#0b4f8f"
_PITCH = 0.7
_BOXES = ("ic", "switch")

_TWO_PINS: dict[str, Any] = {
    "resistor": elm.Resistor,
    "trimmer": elm.ResistorVar,
    "capacitor": elm.Capacitor,
    "inductor": elm.Inductor2,
    "diode": elm.Diode,
    "schottky": elm.Schottky,
    "zener": elm.Zener,
    "reference": elm.Zener,
    "led": elm.LED,
    "make": elm.Switch,
    "break": lambda: elm.Switch(nc=True),
}
# The symbol, and for each pin its anchor and the side of its label.
_FET = {"G": ("gate", "left"), "D": ("drain", "right"), "S": ("source", "right")}
_BIPOLAR = {"B": ("base", "left"), "C": ("collector", "right"), "E": ("emitter", "right")}
_AMPLIFIER = {"+": ("in2", "left"), "-": ("in1", "left"), "OUT": ("out", "right")}
_MORE_PINS: dict[str, tuple[Any, dict[str, tuple[str, str]]]] = {
    "nmos": (elm.NMos, _FET),
    "npn": (elm.BjtNpn, _BIPOLAR),
    "pnp": (elm.BjtPnp, _BIPOLAR),
    "amplifier": (elm.Opamp, _AMPLIFIER),
    "comparator": (elm.Opamp, _AMPLIFIER),
    "changeover": (elm.SwitchSpdt2, {"COM": ("a", "left"), "NC": ("b", "right"), "NO": ("c", "right")}),
}


def draw(sheet: Sheet) -> str:
    """The sheet as SVG."""
    page = schemdraw.Drawing(canvas="svg", show=False)
    page.config(margin=0.4, fontsize=11, lw=1.3, bgcolor="white")
    _words(page, 0, 0, sheet.title, size=19)
    _words(
        page,
        0,
        -0.9,
        "Nets of one name are joined. Contacts are at rest. This board has not been built.",
        grey=True,
    )
    y = -1.7
    for section in sheet.sections:
        page.add(elm.Line().at((0, y)).to((_PAGE, y)).color("#c5ccd6").linewidth(0.8))
        _words(page, 0, y - 0.6, section.title, size=14)
        y = _flow(page, list(section.fragments), y - 1.1)
        for line in section.note.splitlines():
            _words(page, 0, y - 0.2, line, grey=True)
            y -= 0.55
        y -= 0.3
    return str(page.get_imagedata("svg").decode())


def _flow(page: Any, fragments: list[Fragment], top: float) -> float:
    """Lay the fragments out in lines. Those after a tall one fill the room beside it. Returns the bottom."""
    x, tallest = 0.0, 0.0
    margin, beside_until = 0.0, top
    for fragment in fragments:
        width, height = _size(fragment)
        while x and x + width > _PAGE:
            top -= tallest or top - beside_until
            x, tallest = margin if top > beside_until + 0.01 else 0.0, 0.0
        if isinstance(fragment, Device):
            _device(page, fragment, x, top - height / 2)
        else:
            _chain(page, fragment, x, top - _LINE / 2)
        if not x and height > 1.8 * _LINE:
            margin, beside_until = width + _GAP, top - height
        else:
            tallest = max(tallest, height)
        x += width + _GAP
    return min(top - tallest, beside_until)


def _size(fragment: Fragment) -> tuple[float, float]:
    if not isinstance(fragment, Device):
        ends = sum(_tag_width(str(fragment[end])) for end in (0, -1))
        return ends + sum(_node_width(i) if isinstance(i, str) else _PART for i in fragment[1:-1]), _LINE
    left, right = _margins(fragment)
    if fragment.component.kind in _BOXES:
        return left + right + 5, max(len(fragment.pins), len(fragment.right)) * _PITCH + 1.8
    return left + right + 2.2, 2.4 if fragment.component.kind == "changeover" else 3.3


def _margins(device: Device) -> tuple[float, float]:
    if device.component.kind in _BOXES:
        sides = [list(device.pins.values()), list(device.right.values())]
    else:
        pins = _MORE_PINS[device.component.kind][1]
        sides = [
            [net for pin, net in device.pins.items() if pins[pin][1] == side] for side in ("left", "right")
        ]
    left, right = (max(map(_tag_width, nets)) for nets in sides)
    return left, right


def _tag_width(net: str) -> float:
    return 0.4 + _LETTER * len(net)


def _node_width(net: str) -> float:
    return max(_NODE, _LETTER * len(net))


def _chain(page: Any, chain: Chain, x: float, y: float) -> None:
    x += _tag_width(str(chain[0]))
    _tag(page, (x, y), str(chain[0]), "left")
    for item in chain[1:-1]:
        if isinstance(item, str):
            width = _node_width(item)
            page.add(elm.Line().at((x, y)).to((x + width, y)))
            page.add(elm.Dot().at((x + width / 2, y)))
            page.add(_label().at((x + width / 2, y + 0.3)).label(item, color=_NET))
            x += width
        else:
            _component(page, item, x, y)
            x += _PART
    if chain[-1] == GND:
        page.add(elm.Ground().at((x, y)).theta(0))
    else:
        _tag(page, (x, y), str(chain[-1]), "right")


def _component(page: Any, part: Component, x: float, y: float) -> None:
    if part.kind == "jumper":
        _jumper(page, x, y, fitted=part.value == "fitted")
    else:
        symbol = _TWO_PINS[part.kind]().endpoints((x, y), (x + _PART, y))
        page.add(symbol.reverse() if part.reverse else symbol)
    above, below = _captions(part)
    shift = -0.75 if part.kind == "led" else 0.0
    page.add(_label().at((x + _PART / 2 + shift, y + 0.62)).label(above))
    page.add(_label().at((x + _PART / 2, y - 0.66)).label(below, fontsize=10))


def _jumper(page: Any, x: float, y: float, fitted: bool) -> None:
    left, right = x + _PART / 2 - 0.35, x + _PART / 2 + 0.35
    page.add(elm.Line().at((x, y)).to((left, y)))
    page.add(elm.Line().at((right, y)).to((x + _PART, y)))
    if fitted:
        page.add(elm.Line().at((left, y)).to((right, y)).linewidth(7))
    for pin in (left, right):
        page.add(elm.Dot(open=True, radius=0.13).at((pin, y)))


def _captions(part: Component) -> tuple[str, str]:
    if part.kind in ("make", "break", "changeover"):
        return part.route, "card" if part.order == ON_THE_CARD else "on board"
    return part.ref, part.value


def _device(page: Any, device: Device, x: float, y: float) -> None:
    part, x = device.component, x + _margins(device)[0]
    if part.kind in _BOXES:
        _ic(page, device, x, y)
        return
    kind, pins = _MORE_PINS[part.kind]
    probe = kind()
    box = probe.get_bbox()
    flip = part.kind == "nmos" and probe.anchors["gate"][0] > probe.anchors["drain"][0]
    symbol = page.add(
        (kind().reverse() if flip else kind()).theta(0).at((x - box.xmin, y - (box.ymin + box.ymax) / 2))
    )
    for pin, net in device.pins.items():
        _tag(page, symbol.absanchors[pins[pin][0]], net, pins[pin][1])
    above, below = _captions(part)
    if part.kind == "changeover":
        page.add(_label().at((x + 0.3, y + 0.85)).label(above))
        page.add(_label().at((x + 0.3, y - 0.85)).label(below, fontsize=10))
    else:
        page.add(_label().at((x + 1.1, y + 1.35)).label(f"{above} {below}"))


def _ic(page: Any, device: Device, x: float, y: float) -> None:
    height = max(len(device.pins), len(device.right)) * _PITCH + 0.3
    top = y + height / 2 - 0.2
    page.add(elm.Rect((0, 0), (4, -height)).at((x + 0.5, top)).theta(0))
    page.add(_label().at((x + 2.5, top + 0.3)).label(" ".join(_captions(device.component))))
    for pins, side, edge, out in (
        (device.pins, "left", x + 0.5, -0.5),
        (device.right, "right", x + 4.5, 0.5),
    ):
        for n, (pin, net) in enumerate(pins.items()):
            level = top - 0.5 - n * _PITCH
            page.add(elm.Line().at((edge, level)).to((edge + out, level)))
            page.add(_label().at((edge - out / 3, level)).label(pin, halign=side, ofst=0, fontsize=10))
            _tag(page, (edge + out, level), net, side)


def _tag(page: Any, at: Any, net: str, side: str) -> None:
    page.add(elm.Dot(open=True).at(at))
    shift, align = (-0.2, "right") if side == "left" else (0.2, "left")
    page.add(_label().at((at[0] + shift, at[1])).label(net, halign=align, ofst=0, color=_NET))


def _words(page: Any, x: float, y: float, words: str, size: float = 11, grey: bool = False) -> None:
    colour = "#5b6675" if grey else "black"
    page.add(_label().at((x, y)).label(words, halign="left", ofst=0, fontsize=size, color=colour))


def _label() -> Any:
    """A label would otherwise turn with the element before it."""
    return elm.Label().theta(0)
