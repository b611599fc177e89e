"""A unit's plots, sorted into those of the opening page, the datasheet's figures and the rest."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from hil.charts import Drawing, plot_readings
from hil.report import Entry, PartSummary, Plot, Run, severity, wording

from ..charts.captures import plot_shmoo, plot_trace
from ..charts.margins import margin_bars
from .blocks import Block, Figures, Text
from .entries import entries, shown_units

_OPENING = 3


class Plots:
    def __init__(self, part: PartSummary) -> None:
        self._part = part
        self._units = {serial: self._draw(serial) for serial in shown_units(part)}

    def opening(self) -> list[Drawing]:
        """Those that the part asks for. Others fill in where the rack could not take them."""
        serial, drawn = next(iter(self._units.items()))
        chosen = sorted(drawn, key=lambda pair: (not (pair[0] and pair[0].opening), not pair[0]))[:_OPENING]
        whose = f" · unit {serial}" if len(self._part.units) > 1 else ""
        return [replace(drawing, caption=drawing.caption + whose, close_up=None) for _, drawing in chosen]

    def typical(self) -> list[Block]:
        """The curves that the datasheet prints, in its order."""
        figures = sorted((plot for plot in self._part.datasheet.plots if plot.figure), key=_figure_number)
        serial, drawn = next(iter(self._units.items()))
        by_plot = {id(plot): drawing for plot, drawing in drawn}
        taken = [
            replace(by_plot[id(plot)], title=f"Figure {plot.figure}: {plot.title}")
            for plot in figures
            if id(plot) in by_plot
        ]
        remark = f"Measured on {serial}, to be laid beside the datasheet's figures of the same numbers."
        if lacking := [f"figure {plot.figure} ({plot.title})" for plot in figures if id(plot) not in by_plot]:
            remark += f" Not taken in this run, or at too few points: {', '.join(lacking)}."
        return [Text(remark, "small"), Figures(taken)] if taken else []

    def others(self) -> list[Block]:
        blocks: list[Block] = []
        for number, (serial, drawn) in enumerate(self._units.items()):
            drawings = [drawing for plot, drawing in drawn if number or not (plot and plot.figure)]
            if drawings and len(self._part.units) > 1:
                status, total = self._part.statuses[serial], len(self._part.units)
                blocks.append(Text(f"Unit {serial} ({status}), one of {total}", "heading"))
            blocks += [Figures(drawings)] if drawings else []
        return blocks

    def _draw(self, serial: str) -> list[tuple[Plot | None, Drawing]]:
        rows = {id: summary.row for id, summary in self._part.rows.items()}
        readings = [m for _, result in self._part.units[serial] for m in result.measurements]
        captures = self._captures(serial)
        drawn: list[tuple[Plot | None, Drawing]] = []
        for plot in self._part.datasheet.plots:
            if plot.capture:
                # Of several temperatures, the datasheet's is nearest to that of a room.
                fitting = [key for key in captures if key[0] == plot.capture]
                nearest = min(fitting, key=lambda key: abs(25 - (key[1] or 0)), default=None)
                drawing = captures.pop(nearest) if nearest else None
            elif plot.x:
                drawing = plot_readings(plot, rows, readings)
            else:
                judged = [m for m in readings if m.spec in plot.rows and m.margin is not None]
                worst = {m.spec: m for m in sorted(judged, key=severity, reverse=True)}
                drawing = margin_bars(plot.title, [(rows[id], worst[id]) for id in plot.rows if id in worst])
            drawn += [(plot, drawing)] if drawing else []
        return drawn + [(None, drawing) for drawing in captures.values()]

    def _captures(self, serial: str) -> dict[tuple[str, float | None, str, int], Drawing]:
        # A later run's capture replaces the same one of an earlier run, but none replaces one of its own run.
        latest: dict[tuple[str, float | None, str, int], tuple[Run, Entry]] = {}
        for kind in ("trace", "shmoo"):
            for run, result in self._part.units[serial]:
                seen: Counter[object] = Counter()
                for entry, temperature in entries([result], kind):
                    seen[key := (entry["title"], temperature, kind)] += 1
                    latest[*key, seen[key]] = run, entry
        drawings = {}
        for place, (run, entry) in latest.items():
            _, temperature, kind, number = place
            drawing = drawings[place] = plot_trace(entry) if kind == "trace" else plot_shmoo(entry)
            if temperature is not None and temperature in self._part.temperatures:
                drawing.caption += f" · {wording.condition('temperature', temperature)}"
            if number > 1:
                drawing.caption += f" · number {number} of this title"
            if raw := entry.get("raw"):
                drawing.caption += f" · all samples: {run.name}/{raw['file']}"
        return drawings


def _figure_number(plot: Plot) -> list[tuple[int, str]]:
    return [(int(digits or 0), rest) for digits, rest in re.findall(r"([0-9]{0,9})([^0-9]*)", plot.figure)]
