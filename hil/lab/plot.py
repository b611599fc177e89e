"""A quick look at a sweep, in a notebook or a browser, with the reports' own charts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from html import escape
from itertools import cycle
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil import charts
from hil.errors import InputError, unknown
from hil.lab.sweep import column
from hil.spec import units

if TYPE_CHECKING:
    import pandas as pd

_SIZE = (640, 380)
_FONT = "svg.chart { font: 11px system-ui, sans-serif; background: #fff; }"


class SweepPlot:
    """What `plot` returns. A notebook shows it as it is."""

    def __init__(self, drawing: charts.Drawing) -> None:
        self._drawing = drawing
        self._path: Path | None = None

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write an .html page with tips and zoom, or an .svg picture. Raises `InputError` if it cannot."""
        path = Path(file)
        forms = {".html": self._page, ".htm": self._page, ".svg": self._svg}
        if path.suffix.lower() not in forms:
            raise InputError(f"{path}: a plot is saved as .html or .svg")
        try:
            path.write_text(forms[path.suffix.lower()](), encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        self._path = path.absolute()

    def __repr__(self) -> str:
        place = self._path.as_uri() if self._path else 'call .save("plot.html") to see it'
        return f"<{self._drawing.title}: {place}>"

    def _repr_svg_(self) -> str:
        return self._svg()

    def _svg(self) -> str:
        drawing = self._drawing
        inner = str(charts.svg(drawing)).replace("<svg ", f'<svg y="24" height="{drawing.height:g}" ', 1)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" class="chart" width="{drawing.width:g}" '
            f'height="{drawing.height + 24:g}"><style>{escape(charts.style() + _FONT, quote=False)}</style>'
            f'<text x="4" y="16" font-size="13">{escape(drawing.title)}</text>{inner}</svg>'
        )

    def _page(self) -> str:
        title = escape(self._drawing.title)
        return (
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>'
            f"body {{ font: 15px system-ui, sans-serif; max-width: 900px; margin: 2em auto; }}"
            f"{charts.style()}{_FONT}</style><figure><figcaption>{title}</figcaption>"
            f"{charts.svg(self._drawing)}</figure><script>{charts.script()}</script></html>"
        )


def plot(
    table: pd.DataFrame,
    file: str | os.PathLike[str] | None = None,
    *,
    x: str | None = None,
    y: str | Sequence[str] | None = None,
) -> SweepPlot:
    """Plot the table of a sweep, and save it as `file` (.html or .svg) if that is given.

    `x` is the numeric condition with the most points unless you name a column, and `y` the first result.
    Each combination of the other conditions is a line. Raises `InputError` if there is nothing to plot.
    """
    conditions = [name for name in table.attrs.get("conditions", ()) if name in table]
    numeric = [str(name) for name in table.select_dtypes(["number", "bool"])]
    x = x or max(
        (name for name in conditions or numeric[:1] if name in numeric), key=_count(table), default=""
    )
    results = [name for name in numeric if name not in (x, *conditions)]
    ys = [y] if isinstance(y, str) else list(y or results[:1])
    for name in (x, *ys):
        if name and name not in numeric:
            raise InputError(unknown("column of numbers", name, numeric))
    unit_of: dict[str, str] = table.attrs.get("units", {})
    if len({unit_of.get(name, "") for name in ys}) > 1:
        raise InputError(f"{' and '.join(ys)} have different units, so they need a plot each")
    others = [name for name in conditions if name != x and table[name].nunique() > 1]
    # With a result on the x axis, as for a curve of current against voltage, one condition runs along it.
    if x not in conditions and others:
        others.remove(max(others, key=_count(table)))
    lines = _lines(table, x, ys, others) if x else {}
    if not lines:
        raise InputError("the table has no two columns of numbers to plot")
    points = [point for line in lines.values() for point in line]
    x_unit, y_unit = unit_of.get(x, ""), unit_of.get(ys[0], "")
    simulated = "SIMULATED" if table.attrs.get("simulated") else ""
    words = (simulated, table.attrs.get("part"), f"{', '.join(ys)} against {x}")
    colors = dict(zip(lines, cycle(charts.PALETTE)))
    chart = charts.Chart(
        " ".join(filter(None, words)),
        charts.Axis(x, x_unit, (point[0] for point in points)),
        charts.Axis(", ".join(ys), y_unit, (point[1] for point in points)),
        list(colors.items()) if len(lines) > 1 else (),
        _SIZE,
    )
    for label, line in lines.items():
        chart.line((point[:2] for point in line), colors[label])
        chart.dots((point[:2] for point in line), colors[label])
        for across, up, uncertainty in line:
            doubt = f" ± {units.show(uncertainty, y_unit, 2)}" if uncertainty > 0 else ""
            tip = f"{units.show(up, y_unit)}{doubt} at {x} {units.show(across, x_unit)}\n{label}"
            chart.tip(across, up, tip.strip())
    picture = SweepPlot(chart.drawing)
    if file is not None:
        picture.save(file)
    return picture


def _count(table: pd.DataFrame) -> Any:
    return lambda name: table[name].nunique()


def _lines(
    table: pd.DataFrame, x: str, ys: Sequence[str], others: Sequence[str]
) -> dict[str, list[tuple[float, float, float]]]:
    """By its label, each line's x, y and uncertainty in the order of the sweep."""
    lines: dict[str, list[tuple[float, float, float]]] = {}
    for name in ys:
        for row in table.to_dict("records"):
            label = ", ".join([*([name] if len(ys) > 1 else []), *(f"{key} {row[key]}" for key in others)])
            if isfinite(row[x]) and isfinite(row[name]):
                uncertainty = row.get(column(name, "uncertainty"), 0.0)
                lines.setdefault(label, []).append((float(row[x]), float(row[name]), uncertainty))
    return lines
