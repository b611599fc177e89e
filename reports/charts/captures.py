"""Scope traces, shmoo plots and the waveforms of counterexamples."""

from __future__ import annotations

from itertools import cycle, groupby, pairwise
from math import floor, log10

from hil.charts import COLORS, PALETTE, WIDTH, Axis, Chart, Drawing
from hil.report import Entry, wording

quantity = wording.quantity
Point = tuple[float, float]

_COLUMNS = 400
_TIPS = 120
_MOST_EDGES = 4000


def plot_trace(trace: Entry) -> Drawing:
    marks, units = trace["marks"], {net: trace["units"].get(net, "V") for net in trace["channels"]}
    curves = {
        net: _stretches(samples, *trace["timebases"][net]) for net, samples in trace["channels"].items()
    }
    unit = "V" if "V" in units.values() else next(iter(units.values()), "V")
    peaks = {
        net: max((abs(v) for part in curve for _, v in part), default=0) for net, curve in curves.items()
    }
    # A mark's level belongs to no channel in particular, so it keeps those of its unit on one scale.
    fixed = {net for net in curves if units[net] == unit and any("volts" in mark for mark in marks)}
    largest = max((peak for net, peak in peaks.items() if units[net] == unit), default=0)
    gains = {
        net: 1 if net in fixed else _gain(peak, largest, units[net] == unit) for net, peak in peaks.items()
    }
    points = [(time, v * gains[net]) for net, curve in curves.items() for part in curve for time, v in part]
    x = Axis("time", "s", [t for t, _ in points] + [m["time"] for m in marks if "time" in m], pad=0)
    levels = [v for _, v in points] + [m["volts"] for m in marks if "volts" in m]
    colors = list(zip(curves, cycle(PALETTE)))

    def legend(net: str) -> str:
        if units[net] != unit:
            return f"{net}, {quantity(1 / gains[net], units[net])} per {unit}"
        return f"{net} × {gains[net]:g}" if gains[net] != 1 else net if curves[net] else f"{net}: no samples"

    y = Axis({"V": "voltage", "A": "current"}.get(unit, ""), unit, levels, pad=0.1)
    chart = Chart(trace["title"], x, y, [(legend(net), color) for net, color in colors])
    for net, color in colors:
        for part in curves[net]:
            drawn = [(time, value * gains[net]) for time, value in part]
            chart.line(drawn * 2 if len(drawn) == 1 else drawn, color, 1.2)
        whole = [point for part in curves[net] for point in part]
        for time, value in whole[:: len(whole) // _TIPS + 1]:
            text = f"{net} {quantity(value, units[net], 4)} at {quantity(time, 's', 4)}"
            chart.tip(time, value * gains[net], text)
    for index, mark in enumerate(marks):
        if "time" in mark:
            chart.marker(mark["time"], mark["label"], COLORS.INK, index % 4)
        else:
            chart.level(mark["volts"], mark["label"], COLORS.MUTED)
    chart.drawing.caption = " · ".join(filter(None, ("Trace", ", ".join(trace["rows"]))))
    return chart.drawing


def plot_shmoo(shmoo: Entry) -> Drawing:
    across, up = shmoo["x"], shmoo["y"]
    columns, rows = _cells(across["values"]), _cells(up["values"])
    marks = shmoo.get("marks", [])

    def axis(name: str, cells: dict[float, Point]) -> Axis:
        marked = [mark["value"] for mark in marks if mark["axis"] == name]
        edges = [edge for cell in cells.values() for edge in cell]
        return Axis(shmoo[name]["name"], shmoo[name]["unit"], edges + marked, pad=0.01)

    chart = Chart(shmoo["title"], axis("x", columns), axis("y", rows))
    for y, outcomes in zip(up["values"], shmoo["passed"], strict=False):
        for x, passed in zip(across["values"], outcomes, strict=False):
            (left, right), (bottom, top) = columns[x], rows[y]
            chart.box((left, bottom), (right, top), COLORS.PALE_GOOD if passed else COLORS.PALE_BAD)
            if passed:
                chart.dots([(x, y)], COLORS.GOOD, 3)
            else:
                chart.cross(x, y, 2.2)
            where = f"{across['name']} {quantity(x, across['unit'])}, {up['name']} {quantity(y, up['unit'])}"
            chart.tip(x, y, f"{'works' if passed else 'fails'} at {where}")
    for index, mark in enumerate(marks):
        if mark["axis"] == "x":
            chart.marker(mark["value"], mark["label"], COLORS.INK, index % 4)
        else:
            chart.level(mark["value"], mark["label"], COLORS.INK)
    chart.drawing.caption = "Shmoo · a dot where the chip works, × where it does not"
    return chart.drawing


def plot_waveform(title: str, waveform: Entry) -> Drawing:
    lines = dict(reversed(waveform["lines"].items()))
    duration = waveform["duration"]
    x, y = Axis("time", "s", [0, duration], pad=0), Axis("", "", (), names=list(lines))
    chart = Chart(title, x, y, size=(2 * WIDTH, 64 + 44 * max(1, len(lines))))
    remarks = ["Pauses between transfers are shortened; the VCD file has the real times."] * waveform.get(
        "shortened", False
    )
    if any(len(line["times"]) > _MOST_EDGES for line in lines.values()):
        remarks.append(f"Only the first {_MOST_EDGES} edges of a line are drawn.")
    chart.drawing.caption = " ".join(remarks)
    for lane, ((name, line), color) in enumerate(zip(lines.items(), cycle(PALETTE))):
        offset, times = 0.3 if line["initial"] else -0.3, line["times"][:_MOST_EDGES]
        points = [(0.0, lane + offset)]
        for index, time in enumerate(times):
            points += [(time, lane + offset), (time, lane - offset)]
            offset = -offset
            if index < _TIPS:
                chart.tip(
                    time,
                    lane,
                    f"{name} {'rises' if offset > 0 else 'falls'} at {quantity(time, 's')}",
                )
        if len(times) == len(line["times"]):
            points.append((duration, lane + offset))
        chart.line(points, color, 1.2)
    return chart.drawing


def _gain(peak: float, largest: float, same_unit: bool) -> float:
    """Magnifies a channel that would be a flat line beside the others, and fits one of another unit in."""
    if same_unit:
        return next((gain for gain in (100, 50, 20, 10) if 0 < peak * gain <= largest), 1)
    return 10.0 ** floor(log10(largest) - log10(peak)) if peak > 1e-100 and largest > 1e-100 else 1


def _stretches(samples: list[float | None], start: float, interval: float) -> list[list[Point]]:
    """A channel's line, broken wherever it has no sample."""
    stretches, first = [], 0
    for _, group in groupby(samples, lambda sample: sample is None):
        run = list(group)
        if values := [sample for sample in run if sample is not None]:
            stretches.append([(start + (first + index) * interval, v) for index, v in _envelope(values)])
        first += len(run)
    return stretches


def _envelope(samples: list[float]) -> list[tuple[int, float]]:
    """The lowest and highest sample of each column, so that no glitch is thinned away."""
    width = len(samples) // _COLUMNS
    if width < 3:
        return list(enumerate(samples))
    kept = set()
    for first in range(0, len(samples), width):
        column = samples[first : first + width]
        kept |= {first + column.index(min(column)), first + column.index(max(column))}
    return [(index, samples[index]) for index in sorted(kept)]


def _cells(values: list[float]) -> dict[float, Point]:
    """Each value's cell reaches halfway to its neighbours."""
    ordered = sorted(set(values))
    if len(ordered) < 2:
        return {value: (value - (abs(value) or 1) / 20, value + (abs(value) or 1) / 20) for value in ordered}
    middles = [(one + other) / 2 for one, other in pairwise(ordered)]
    edges = [2 * ordered[0] - middles[0], *middles, 2 * ordered[-1] - middles[-1]]
    return dict(zip(ordered, pairwise(edges), strict=True))
