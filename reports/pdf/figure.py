"""A drawing as PDF vectors."""

from __future__ import annotations

from reportlab.lib.colors import HexColor
from reportlab.platypus import Flowable

from hil.charts import Box, Cross, Dots, Drawing, Label, Line, Shape

from .lettering import REGULAR, plain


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
                canvas.setFont(REGULAR, size)
                share = {"start": 0, "middle": 0.5, "end": 1}[anchor]
                canvas.drawString(x - share * canvas.stringWidth(plain(text)), top - y, plain(text))
