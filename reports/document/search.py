"""What the searches over conditions found, and where they have been."""

from __future__ import annotations

from typing import NamedTuple

from hil import Verdict
from hil.report import Measurement, PartSummary, count, wording

from ..charts.visits import plot_visits
from .blocks import Block, Cell, Column, Figures, Table, Text, line
from .entries import entries, shown_units


class Corner(NamedTuple):
    margin: float
    reading: str
    limits: Cell
    where: str


def worst_corners(part: PartSummary) -> dict[str, Corner]:
    """By row, over all units and temperatures, with the least margin first."""
    found: list[tuple[str, Corner]] = []
    for _, result in part.visits:
        for entry, temperature in entries([result], "search"):
            for worst in (worst for worst in entry["worst"] if worst["row"] in part.rows):
                unit, figures = (
                    part.rows[worst["row"]].row.unit,
                    ("value", "uncertainty", "min", "max", "basis"),
                )
                value, uncertainty, low, high, basis = (worst[key] for key in figures)
                m = Measurement(
                    "", value, uncertainty, low, high, basis, Verdict.INFO, {}, "", worst.get("bound", "")
                )
                serial = result.unit.serial if len(part.units) > 1 else ""
                where = "; ".join(
                    filter(None, (worst["where"], wording.conditions({"temperature": temperature}), serial))
                )
                limits = Cell(wording.limits(low, high, unit), wording.BASES[basis])
                found.append((worst["row"], Corner(worst["margin"], wording.reading(m, unit), limits, where)))
    corners: dict[str, Corner] = {}
    for id, corner in sorted(found, key=lambda pair: pair[1].margin):
        corners.setdefault(id, corner)
    return corners


def blocks(part: PartSummary) -> list[Block]:
    lines = [
        line(
            Cell(part.rows[id].row.name, id, strong=True),
            c.reading,
            c.limits,
            f"{c.margin * 100:+.0f} %",
            c.where,
        )
        for id, c in worst_corners(part).items()
    ]
    columns = [
        Column("Parameter", 3),
        Column("Worst reading", 2, numeric=True),
        Column("Limits", 2, numeric=True),
    ]
    columns += [Column("Tolerance left", 1.2, numeric=True), Column("Where", 8)]
    caption = "The search draws conditions at random, and moves towards each row's least margin."
    found: list[Block] = [Table(columns, lines, caption)] if lines else []
    for serial in shown_units(part)[:1]:
        searches = entries((result for _, result in part.units[serial]), "search")
        for (title, temperature), entry in {(e["title"], t): e for e, t in searches}.items():
            name = ", ".join(filter(None, (title, wording.conditions({"temperature": temperature}))))
            pairs = entry["pairs"]
            summary = (
                f"{count(entry['points'], 'point')} on {serial}. Each condition's range is cut into bands. "
                f"Of the {pairs['all']:,} pairs of bands, {pairs['tonight']:,} were visited in this run "
                f"and {pairs['all'] - pairs['ever']:,} have never been."
            )
            found += [Text(name, "heading"), Text(summary, "small")]
            found.append(Figures(list(plot_visits("Where the search has been", entry["map"])), across=3))
    return found
