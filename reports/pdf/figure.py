"""A drawing as PDF vectors."""

from __future__ import annotations

import warnings
from io import BytesIO

import PIL.Image
from reportlab.lib.colors import HexColor
from reportlab.platypus import Flowable, Image

from hil.charts import Box, Cross, Dots, Drawing, Label, Line, Shape

from .lettering import draw, paragraph

_MOST_PIXELS = 50_000_000
_SHARPNESS = 4


class Figure(Flowable):
    def __init__(self, drawing: Drawing, width: float) -> None:
        super().__init__()
        self.drawing, self.scale = drawing, width / drawing.width
        self.width, self.height = width, drawing.height * self.scale

    def draw(self) -> None:
        self.canv.scale(self.scale, self.scale)
        self.canv.setLineJoin(1)
        for shape in (*self.drawing.grid, *self.drawing.data, *self.drawing.shapes):
            self.canv.setFillColor(HexColor(shape.color))
            self.canv.setStrokeColor(HexColor(shape.color))
            self._draw(shape, self.drawing.height)

    def _draw(self, shape: Shape, top: float) -> None:
        canvas = self.canv
        match shape:
            case Line(points, _, width, dash) if points:
                canvas.setLineWidth(width)
                canvas.setDash(list(dash))
                path = canvas.beginPath()
                path.moveTo(points[0][0], top - points[0][1])
                for x, y in points[1:]:
                    path.lineTo(round(x, 1), round(top - y, 1))
                canvas.drawPath(path)
            case Dots(points, _, size):
                for x, y in points:
                    canvas.circle(x, top - y, size / 2, stroke=0, fill=1)
            case Cross(x, y, color, arm):
                for rise in (arm, -arm):
                    self._draw(Line([(x - arm, y - rise), (x + arm, y + rise)], color, 1.5), top)
            case Box(x, y, width, height, _):
                canvas.rect(x, top - y - height, width, height, stroke=0, fill=1)
            case Label(x, y, text, anchor, _, size):
                draw(canvas, x, top - y, text, size, {"start": 0, "middle": 0.5, "end": 1}[anchor])


def picture(content: bytes, width: float, height: float) -> Flowable:
    """A picture that fits into that size. One that cannot be read, or is a drawing, is only named."""
    try:
        with warnings.catch_warnings(action="ignore"), PIL.Image.open(BytesIO(content)) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise ValueError
            image.thumbnail((_SHARPNESS * width, _SHARPNESS * height))
            image.convert("RGBA").save(small := BytesIO(), "png")
            scale = min(1, width / image.width, height / image.height)
            return Image(BytesIO(small.getvalue()), image.width * scale, image.height * scale, hAlign="LEFT")
    except Exception:
        # Decoders raise all kinds of errors, and a bad picture must not cost the report.
        return paragraph("This picture cannot be printed. The run's folder has it.", 8)
