"""The sections on a lot: yield, capability, outliers, distributions and coverage."""

from __future__ import annotations

from collections import Counter, defaultdict
from math import inf, isnan
from typing import Any

from hil.analysis import UNITS_FOR_CPK, UNITS_FOR_OUTLIERS, UNITS_TO_TRUST, Group, Lot, RowStatistics, Spread
from hil.report import Measurement, PartSummary, Report, RowSummary, count, listing, scale_for, wording

from ..charts.statistics import histogram, sweep
from .blocks import Block, Cell, Column, Facts, Figures, Line, Table, Text, line
from .checks import are_checks
from .rows import name_of

_MOST_OUTLIERS = 50
_GROUPS_ACROSS = 5


def sections(part: PartSummary, report: Report) -> dict[str, list[Block]]:
    lot, groups = report.lots[part.part], report.groups.get(part.part, {})
    several = len(part.units) > 1
    drawings = []
    for id, statistics in lot.rows.items():
        row = part.rows[id].row
        if are_checks(part.rows[id]):
            continue
        if statistics.corner.highest > statistics.corner.lowest:
            drawings.append(histogram(row, statistics))
        drawings += [sweep(row, name, spreads) for name, spreads in statistics.sweeps.items()]
    how = "Each row at its worst corner. In a sweep the line is the mean, and the bars are the extremes."
    return {
        "Yield": _yield(part) + _outliers(part, lot) if several else [],
        "Capability": _capability(part, lot),
        f"By {report.group_by}": _groups(part, report.group_by, groups) if groups else [],
        "Distributions and corners": [Text(how, "small"), Figures(drawings, across=3)] if drawings else [],
        "Coverage": [_coverage(part)],
    }


def _yield(part: PartSummary) -> list[Block]:
    tally, total = Counter(part.statuses.values()), len(part.units)
    facts = [("Yield", f"{tally['passed'] / total * 100:.1f} % ({tally['passed']} of {total} units passed)")]
    facts += [
        ("Failed", str(tally["failed"])),
        ("Incomplete, not counted as passed", str(tally["incomplete"])),
    ]
    failing: dict[str, dict[str, None]] = defaultdict(dict)
    for run, result in part.visits:
        for id in (id for id, row in result.rows.items() if run.rule.fails(row.verdict)):
            failing[id][result.unit.serial] = None
    for serial, test, attempt in part.faults:
        if attempt.outcome == "failed":
            failing[test][serial] = None
    lines = [
        line(
            name_of(part.rows[id].row) if id in part.rows else Cell(id, "functional test", strong=True),
            str(len(serials)),
            f"{len(serials) / total * 100:.1f} %",
            listing(serials, 12),
        )
        for id, serials in sorted(failing.items(), key=lambda item: -len(item[1]))
    ]
    columns = [Column("Row", 3), Column("Units failed", numeric=True), Column("Share", numeric=True)]
    table = Table([*columns, Column("Serials", 6)], lines, "The rows that fail most.")
    return [Facts(facts), table] if lines else [Facts(facts)]


def _outliers(part: PartSummary, lot: Lot) -> list[Block]:
    if len(part.units) < UNITS_FOR_OUTLIERS:
        return [Text(f"Too few units to look for outliers: that takes {UNITS_FOR_OUTLIERS}.", "small")]
    if not lot.outliers:
        return [Text("No unit is an outlier.", "small")]
    lines = []
    for serial, m, median, sigmas in lot.outliers[:_MOST_OUTLIERS]:
        unit = part.rows[m.spec].row.unit
        figures = wording.reading(m, unit), wording.quantity(median, unit, 4), _number(sigmas)
        name = name_of(part.rows[m.spec].row)
        lines.append(line(serial, name, wording.conditions(m.conditions), *figures, Cell(verdict=m.verdict)))
    columns = [
        Column("Unit", 1.5),
        Column("Row", 3),
        Column("Conditions", 3),
        Column("Reading", 2, numeric=True),
    ]
    columns += [
        Column("Median", 1.3, numeric=True),
        Column("Deviations away", 1.2, numeric=True),
        Column("Verdict", 2),
    ]
    caption = (
        f"Units far from the rest, inside the limits or not: {len(lines)} of {len(lot.outliers)} findings."
    )
    return [Text("Outliers", "heading"), Table(columns, lines, caption)]


def _capability(part: PartSummary, lot: Lot) -> list[Block]:
    units = len(part.units)
    if units == 1:
        return [Text("Too few units for statistics: all of these runs are of one unit.")]
    caption = (
        "Across units at one point, the row's worst corner; a sweep is never pooled. Cpk assumes a normal "
        "distribution, and its interval is at 95 % confidence. The deviation includes measurement noise."
    )
    columns = [Column("Parameter", 3.2), Column("Worst corner", 3), Column("Units", 0.8, numeric=True)]
    columns += [Column(title, 1.25, numeric=True) for title in ("Mean", "Deviation", "Lowest", "Highest")]
    columns += [Column("Unit", 0.7), Column("Limits", 2.2), Column("Cpk", 1.9, numeric=True)]
    lines = [
        _capability_line(summary, lot.rows.get(id))
        for id, summary in part.rows.items()
        if summary.measurements and not are_checks(summary)
    ]
    blocks: list[Block] = [Table(columns, lines, caption)]
    if units < UNITS_TO_TRUST:
        need = (
            f"Cpk takes {UNITS_FOR_CPK}" if units < UNITS_FOR_CPK else f"a sound Cpk takes {UNITS_TO_TRUST}"
        )
        blocks.insert(
            0, Text(f"Too few units: there are {units}, and {need}. These figures are only indicative.")
        )
    return blocks


def _capability_line(summary: RowSummary, statistics: RowStatistics | None) -> Line:
    row = summary.row
    if statistics is None:
        return Line(
            [name_of(summary.row), Cell("only bounds or invalid readings"), *[Cell()] * 8], summary.verdict
        )
    corner, m = statistics.corner, statistics.corner.sample
    divisor, unit = scale_for(max(abs(corner.lowest), abs(corner.highest)), row.unit)
    precision = (m.uncertainty if isnan(corner.deviation) else corner.deviation) / divisor
    figures = (corner.mean, corner.deviation, corner.lowest, corner.highest)
    limited = (m.min, m.max) != (None, None)
    if isnan(corner.cpk):
        cpk = Cell(
            "–",
            "no limit" if not limited else "too few units" if corner.units < UNITS_FOR_CPK else "no spread",
        )
    else:
        cpk = Cell(
            _number(corner.cpk), f"{_number(corner.cpk_low)} to {_number(corner.cpk_high)}", strong=True
        )
    entry = line(
        name_of(summary.row),
        Cell(wording.conditions(m.conditions), f"of {statistics.points:,} points" * (statistics.points > 1)),
        str(corner.units),
        *(wording.figure(value / divisor, precision) for value in figures),
        unit,
        Cell(wording.limits(m.min, m.max, row.unit), wording.BASES[m.basis] * limited),
        cpk,
    )
    if bounds := sum(bool(m.bound) for m in summary.measurements):
        entry.notes.append(f"Left out: {count(bounds, 'bound')}, where the search ran out of reach.")
    entry.verdict = summary.verdict
    return entry


def _groups(part: PartSummary, name: str, groups: dict[str, Group]) -> list[Block]:
    """Every group is taken at the same point of a row, or their figures could not be compared."""
    lines = []
    for value, group in groups.items():
        units = group.summary.units
        failed = [serial for serial, status in group.summary.statuses.items() if status == "failed"]
        share = f"{group.passed / len(units) * 100:.1f} %"
        lines.append(
            line(Cell(value, strong=True), str(len(units)), str(group.passed), share, listing(failed, 12))
        )
    numbers = [Column(title, numeric=True) for title in ("Units", "Passed", "Yield")]
    blocks: list[Block] = [Table([Column(name, 2), *numbers, Column("Failed", 6)], lines)]
    corners: dict[str, Measurement] = {}
    for id, summary in part.rows.items():
        own = [g.lot.rows[id].corner for g in groups.values() if id in g.lot.rows and not are_checks(summary)]
        if own:
            corners[id] = min(own, key=lambda c: [inf if isnan(x) else x for x in (c.cpk, c.margin)]).sample
    at_corner = {
        (value, s.sample.spec): s
        for value, group in groups.items()
        for s in group.lot.spreads
        if s.sample.spec in corners and s.sample.conditions == corners[s.sample.spec].conditions
    }
    caption = "Mean ± standard deviation, and Cpk, at the worst corner of any group."
    values = list(groups)
    for shown in (values[first : first + _GROUPS_ACROSS] for first in range(0, len(values), _GROUPS_ACROSS)):
        lines = []
        for id, m in corners.items():
            row = part.rows[id].row
            cells = [_group_cell(at_corner.get((value, id)), row.unit) for value in shown]
            lines.append(line(name_of(row), wording.conditions(m.conditions), *cells))
        columns = [Column(f"{name} {value}"[:40], 2, numeric=True) for value in shown]
        blocks.append(Table([Column("Parameter", 3), Column("Conditions", 3), *columns], lines, caption))
    return blocks


def _group_cell(spread: Spread | None, unit: str) -> Cell:
    if spread is None:
        return Cell("–")
    divisor, shown = scale_for(spread.mean, unit)
    deviation = spread.deviation / divisor
    text = wording.figure(
        spread.mean / divisor, spread.sample.uncertainty / divisor if isnan(deviation) else deviation
    )
    text += "" if isnan(deviation) else f" ± {wording.figure(deviation, deviation)}"
    return Cell(f"{text} {shown}".strip(), "" if isnan(spread.cpk) else f"Cpk {_number(spread.cpk)}")


def _coverage(part: PartSummary) -> Table:
    lines = []
    for summary in part.rows.values():
        serials: dict[Any, set[str]] = defaultdict(set)
        supplies: dict[Any, set[Any]] = defaultdict(set)
        for serial, result in summary.results:
            valid = (m.conditions for m in result.measurements if m.usable)
            for temperature, vin in {(at.get("temperature"), at.get("vin")) for at in valid}:
                serials[temperature].add(serial)
                supplies[temperature].add(vin)
        cells = [
            Cell(f"{len(serials[t])} of {len(part.units)}", wording.supplies(supplies[t]))
            if serials[t]
            else Cell("none")
            for t in part.temperatures
        ]
        lines.append(Line([name_of(summary.row), *cells], summary.verdict))
    columns = [Column("Parameter", 1.5), *(Column(wording.temperatures([t])) for t in part.temperatures)]
    return Table(columns, lines, "Units with a valid reading at each temperature, and the supplies covered.")


def _number(value: float) -> str:
    return "∞" if value == inf else f"{value:.{0 if abs(value) >= 100 else 2}f}"
