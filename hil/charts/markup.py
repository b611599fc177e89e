"""A drawing as inline SVG, and what a page needs to show its tips and zoom it."""

import json
from collections.abc import Iterable
from importlib.resources import files

from markupsafe import Markup, escape

from hil.charts.shapes import Box, Cross, Dots, Drawing, Label, Line, Shape

# Dots on the frame's edge stay whole.
_BLEED = 4


def script() -> str:
    """Return the JavaScript that gives each drawing inside a `<figure>` its tips and its zoom."""
    return files(__package__).joinpath("charts.js").read_text(encoding="utf-8")


def style() -> str:
    """Return the CSS that the drawings and their script need."""
    return files(__package__).joinpath("charts.css").read_text(encoding="utf-8")


def svg(drawing: Drawing) -> Markup:
    """Return the drawing as an `<svg>` element, with all text escaped."""
    attributes = f'role="img" aria-label="{escape(drawing.title)}"' if drawing.title else 'aria-hidden="true"'
    view = drawing.view
    # A zoom magnifies the rounding too.
    digits = 4 if "fit" in view and view["fit"][1] - view["fit"][0] < 0.05 else 2
    if drawing.tips:
        tips = [(round(x, digits), round(y, digits), text) for x, y, text in drawing.tips]
        attributes += f' data-tips="{_json(tips)}"'
    body = _elements(drawing.data, digits)
    if view:
        attributes += f' data-view="{_json(view)}"'
        (left, right), (bottom, top) = view["frame"]["x"], view["frame"]["y"]
        window = left - _BLEED, top - _BLEED, right - left + 2 * _BLEED, bottom - top + 2 * _BLEED
        place = 'x="{0:g}" y="{1:g}" width="{2:g}" height="{3:g}" viewBox="{0:g} {1:g} {2:g} {3:g}"'
        body = f'<svg class="data" {place.format(*window)}>{body}</svg>'
    grid = f'<g class="grid">{_elements(drawing.grid, 1)}</g>' if drawing.grid else ""
    size = f'viewBox="0 0 {drawing.width:g} {drawing.height:g}"'
    return Markup(f'<svg class="chart" {size} {attributes}>{grid}{body}{_elements(drawing.shapes, 1)}</svg>')


def _json(value: object) -> str:
    return escape(json.dumps(value, ensure_ascii=False, separators=(",", ":")))


def _elements(shapes: Iterable[Shape], digits: int) -> str:
    return "".join(_element(shape, f".{digits}f") for shape in shapes)


def _element(shape: Shape, f: str) -> str:
    match shape:
        case Line(points, color, width, dash):
            path = " ".join([f"{x:{f}},{y:{f}}" for x, y in points])
            dashes = f' stroke-dasharray="{" ".join(map(str, dash))}"' if dash else ""
            return f'<polyline points="{path}" stroke="{color}" stroke-width="{width:g}"{dashes}/>'
        case Dots(points, color, size):
            path = "".join([f"M{x:{f}},{y:{f}}h0" for x, y in points])
            return f'<path d="{path}" stroke="{color}" stroke-width="{size:g}"/>'
        case Cross(x, y, color, arm):
            arms = f"m{-arm:g} {-arm:g}l{2 * arm:g} {2 * arm:g}m0 {-2 * arm:g}l{-2 * arm:g} {2 * arm:g}"
            return f'<path d="M{x:{f}},{y:{f}}{arms}" stroke="{color}" stroke-width="1.5"/>'
        case Box(x, y, width, height, color):
            return f'<rect x="{x:{f}}" y="{y:{f}}" width="{width:{f}}" height="{height:{f}}" fill="{color}"/>'
        case Label(x, y, text, anchor, color, size, follows):
            style = f'text-anchor="{anchor}" fill="{color}" font-size="{size:g}"'
            if follows:
                style += f' data-{follows[0]}="{follows[1]:{f}}"'
            return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>'
