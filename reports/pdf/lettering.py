"""Plain text as PDF paragraphs, in fonts that can show it."""

from __future__ import annotations

from functools import cache
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.platypus import Paragraph

from hil.charts import COLORS

from ..text import storable

REGULAR, BOLD = "Helvetica", "Helvetica-Bold"
_SPARE = "spare"
# The PDF's own fonts know the ohm sign, but not the Greek letter.
_SIGNS = str.maketrans({"\u03a9": "\u2126", "\u0394": "\u2206", "\u03bc": "\xb5", "\t": " ", "\r": ""})


@cache
def style(size: float, color: str = COLORS.INK, font: str = REGULAR, right: bool = False) -> ParagraphStyle:
    return ParagraphStyle(
        "text",
        fontName=font,
        fontSize=size,
        leading=size * 1.25,
        textColor=HexColor(color),
        alignment=2 if right else 0,
    )


def paragraph(
    text: str, size: float, color: str = COLORS.INK, font: str = REGULAR, right: bool = False
) -> Paragraph:
    markup = escape(storable(text).translate(_SIGNS)).replace("\n", "<br/>")
    if not markup.isascii():
        markup = "".join(map(_markup, markup))
    return Paragraph(markup, style(size, color, font, right))


def plain(text: str) -> str:
    """`text` for one line in the PDF's own fonts."""
    return "".join(c if _built_in(c) else ascii(c)[1:-1] for c in storable(text).translate(_SIGNS))


@cache
def _built_in(character: str) -> bool:
    font = pdfmetrics.getFont(REGULAR)
    return any(character.encode(f.encName, "ignore") for f in (font, *font.substitutionFonts))


@cache
def _markup(character: str) -> str:
    """A letter that no font has is spelled as its code, so that two serials never look alike."""
    if _built_in(character):
        return character
    return (
        f'<font name="{_SPARE}">{character}</font>'
        if ord(character) in _spare_letters()
        else plain(character)
    )


@cache
def _spare_letters() -> frozenset[int]:
    for name in ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf", "LiberationSans-Regular.ttf"):
        try:
            font = TTFont(_SPARE, name)
        except TTFError:
            continue
        pdfmetrics.registerFont(font)
        return frozenset(font.face.charToGlyph)
    return frozenset()
