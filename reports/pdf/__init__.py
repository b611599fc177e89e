"""The report as a PDF for sign-off."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from reportlab.lib.colors import HexColor, white
from reportlab.lib.pagesizes import A4, landscape
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, HRFlowable, SimpleDocTemplate, Spacer

from hil.charts import COLORS
from hil.report import Report

from ..document import build
from ..document.blocks import Document, Figures, Pictures, Section, Signatures
from .flowables import AMBER, flow, grid, overview, short, verdict
from .lettering import BOLD, REGULAR, draw, paragraph

_PAGE_WIDTH, _PAGE_HEIGHT = landscape(A4)
_MARGIN, _FRAME_PADDING = 30, 6
_WIDTH = _PAGE_WIDTH - 2 * (_MARGIN + _FRAME_PADDING)
# What a heading needs below it, so that it does not end a page.
_ROOM: dict[type, int] = {Figures: 270, Pictures: 340, Signatures: 190}


def write(report: Report, path: Path) -> None:
    document = build(report)
    story = _head(document)
    for section in document.sections:
        story += _section(section)
    margins: dict[str, Any] = dict.fromkeys(
        ("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN
    )
    title = "SIMULATED: " * bool(document.simulated) + document.title
    template = SimpleDocTemplate(
        str(path), pagesize=landscape(A4), title=title, author="", creator="hil", **margins
    )
    decorate = partial(_decorate, document)
    template.build(story, onFirstPage=decorate, onLaterPages=decorate, canvasmaker=_CountingCanvas)


class _CountingCanvas(Canvas):
    """Fills in the number of pages, which every footer refers to, once it is known."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm("pages")
        self.setFont(REGULAR, 7)
        self.setFillColor(HexColor(COLORS.MUTED))
        self.drawString(_PAGE_WIDTH - _MARGIN - 24, 18, f" of {pages}")
        self.endForm()
        super().save()


class _Bookmark(Flowable):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.title = title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self.title, 0, 0)
        self.canv.addOutlineEntry(self.title, self.title)


def _decorate(document: Document, canvas: Canvas, _: Any) -> None:
    canvas.saveState()
    if document.simulated:
        canvas.setFillColor(HexColor("#5b2a9d"))
        canvas.rect(_MARGIN + _FRAME_PADDING, _PAGE_HEIGHT - 29, _WIDTH, 15, stroke=0, fill=1)
        canvas.setFillColor(white)
        canvas.setFont(BOLD, 9)
        canvas.drawCentredString(_PAGE_WIDTH / 2, _PAGE_HEIGHT - 24.5, document.simulated)
    canvas.setFillColor(HexColor(COLORS.MUTED))
    canvas.setFont(REGULAR, 7)
    identity = " · ".join([document.title, *(text[:80] for _, text in document.facts.facts[:2])])
    draw(canvas, _MARGIN + _FRAME_PADDING, 18, f"{identity} · {document.status.upper()}", 7)
    canvas.drawRightString(_PAGE_WIDTH - _MARGIN - 24, 18, f"Page {canvas.getPageNumber()}")
    canvas.doForm("pages")
    canvas.restoreState()


def _head(document: Document) -> list[Flowable]:
    title = [
        paragraph(short(document.title, 60), 20, font=BOLD),
        paragraph(short(document.subtitle, 200), 10, COLORS.MUTED),
    ]
    status = verdict(document.status, 20, right=True, upper=True)
    story = [grid([[title, status]], [_WIDTH - 180, 180], ("LEFTPADDING", (0, 0), (0, 0), 0)), Spacer(0, 6)]
    story.append(paragraph(document.conclusion, 10))
    for notice in document.notices:
        story += [Spacer(0, 4), paragraph(notice, 9, AMBER, BOLD)]
    story.append(Spacer(0, 6))
    if document.parts is None:
        story += [flowable for part in document.overviews for flowable in overview(part, _WIDTH)]
        return [*story, *flow(document.facts, _WIDTH), CondPageBreak(_PAGE_HEIGHT / 1.5)]
    story += [*flow(document.parts, _WIDTH), Spacer(0, 8), *flow(document.facts, _WIDTH)]
    for part in document.overviews:
        heading = [
            [paragraph(short(part.part, 20), 13, font=BOLD), verdict(part.status, 13, right=True, upper=True)]
        ]
        story += [CondPageBreak(315), Spacer(0, 10), _Bookmark(part.part), grid(heading, [_WIDTH / 2] * 2)]
        story += overview(part, _WIDTH)
    return [*story, CondPageBreak(_PAGE_HEIGHT / 1.5)]


def _section(section: Section) -> list[Flowable]:
    title = f"{section.part} {section.title}".strip()
    room = max(_ROOM.get(type(block), 130) for block in section.blocks[:2])
    story = [
        CondPageBreak(room),
        Spacer(0, 12),
        _Bookmark(title),
        paragraph(title, 13, font=BOLD),
    ]
    story.append(HRFlowable("100%", 1, color=HexColor(COLORS.INK), spaceBefore=2, spaceAfter=5))
    for block in section.blocks:
        story += [*flow(block, _WIDTH), Spacer(0, 5)]
    return story
