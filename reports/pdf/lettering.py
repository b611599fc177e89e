"""Plain text in a PDF, in fonts that can show it.

A letter comes from the PDF's own fonts, else from a font of this computer, which is embedded. Chinese,
Japanese and Korean fall back on fonts that the viewer supplies.
"""

from __future__ import annotations

import logging
import os
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph

from hil.charts import COLORS

from ..text import storable

REGULAR, BOLD = "Helvetica", "Helvetica-Bold"
FONT_VARIABLE = "HIL_PDF_FONT"
# The PDF's own fonts know the ohm sign, but not the Greek letter.
_SIGNS = str.maketrans({"\u03a9": "\u2126", "\u0394": "\u2206", "\u03bc": "\xb5", "\t": " ", "\r": ""})
_FONT_FILES = (
    *("DejaVuSans.ttf", "arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf", "NotoSans-Regular.ttf"),
    *("Arial Unicode.ttf", "msyh.ttc", "simsun.ttc", "msgothic.ttc", "malgun.ttf"),
    *("DroidSansFallbackFull.ttf", "wqy-microhei.ttc", "wqy-zenhei.ttc", "NanumGothic.ttf", "Vera.ttf"),
)
_FONT_FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"),
    *("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts", "$WINDIR/Fonts"),
)
# Each with an encoding that holds the same letters.
_VIEWERS_FONTS = {"STSong-Light": "gbk", "HeiseiKakuGo-W5": "shift_jis", "HYGothic-Medium": "cp949"}
_FIRST_CJK = "\u2e80"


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
    markup = "".join(
        f'<font name="{name}">{escape(piece)}</font>' if name else escape(piece)
        for name, piece in _runs(text)
    )
    return Paragraph(markup.replace("\n", "<br/>"), style(size, color, font, right))


def draw(canvas: Canvas, x: float, y: float, text: str, size: float, share: float = 0.0) -> None:
    """Draw one line, with `share` of its width to the left of `x`."""
    runs = [(name or REGULAR, piece) for name, piece in _runs(text.replace("\n", " "))]
    x -= share * sum(canvas.stringWidth(piece, name, size) for name, piece in runs)
    for name, piece in runs:
        canvas.setFont(name, size)
        canvas.drawString(x, y, piece)
        x += canvas.stringWidth(piece, name, size)
    canvas.setFont(REGULAR, size)


def _runs(text: str) -> list[tuple[str, str]]:
    """Split `text` by font. A letter that no font has is spelled as its code, so that no two look alike."""
    text = storable(text).translate(_SIGNS)
    if text.isascii():
        return [("", text)]
    runs = [(name, "".join(letters)) for name, letters in groupby(text, _font_of)]
    return [("", ascii(piece)[1:-1]) if name is None else (name, piece) for name, piece in runs]


@cache
def _font_of(character: str) -> str | None:
    """The name of a font that has it, which is "" for the PDF's own."""
    own = pdfmetrics.getFont(REGULAR)
    if character.isascii() or any(
        character.encode(f.encName, "ignore") for f in (own, *own.substitutionFonts)
    ):
        return ""
    for path in _font_files():
        if ord(character) in _letters(path):
            return path.stem
    for name, encoding in _VIEWERS_FONTS.items():
        if character >= _FIRST_CJK and character.encode(encoding, "ignore"):
            _leave_to_viewer(name)
            return name
    return None


@cache
def _leave_to_viewer(font: str) -> None:
    pdfmetrics.registerFont(UnicodeCIDFont(font))
    logging.getLogger(__name__).warning(
        "The PDF has East Asian letters that no font here has, and a viewer without one shows them blank. "
        "To embed a font, name its TrueType file in %s.",
        FONT_VARIABLE,
    )


@cache
def _font_files() -> list[Path]:
    folders = [Path(os.path.expandvars(folder)).expanduser() for folder in _FONT_FOLDERS]
    for package, inside in (("matplotlib", "mpl-data/fonts"), ("reportlab", "fonts")):
        if (spec := find_spec(package)) and spec.origin:
            folders.append(Path(spec.origin).parent / inside)
    found = {path.name: path for folder in reversed(folders) for path in folder.rglob("*.tt[fc]")}
    chosen = [Path(name) for name in os.environ.get(FONT_VARIABLE, "").split(os.pathsep) if name]
    return chosen + [found[name] for name in _FONT_FILES if name in found]


@cache
def _letters(path: Path) -> frozenset[int]:
    with suppress(TTFError, OSError):
        font = TTFont(path.stem, str(path))
        pdfmetrics.registerFont(font)
        return frozenset(code for code, glyph in font.face.charToGlyph.items() if glyph)
    return frozenset()
