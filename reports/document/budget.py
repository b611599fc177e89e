"""Where each row's uncertainty comes from."""

from __future__ import annotations

from hil.report import Measurement, PartSummary, wording

from .blocks import Block, Cell, Column, Table, line


def terms(m: Measurement, unit: str) -> str:
    """Such as "meter 12 µA (80 %), hum 6 µA (20 %)". Empty if no term has a name."""
    if not m.uncertainty > 0:
        return ""
    return ", ".join(
        f"{name} {wording.quantity(size, unit, 2)} ({(size / m.uncertainty) ** 2 * 100:.0f} %)"
        for name, size in m.budget.items()
    )


def budgets(part: PartSummary) -> list[Block]:
    lines = []
    for summary in part.rows.values():
        m, row = summary.worst, summary.row
        if m and (budget := terms(m, row.unit)):
            reading = Cell(wording.reading(m, row.unit), wording.conditions(m.conditions))
            lines.append(line(Cell(row.name, row.id, strong=True), reading, budget))
    caption = (
        "For each row's worst reading. Terms are expanded (k = 2) and add up as squares; "
        "the percentage is a term's share of that sum."
    )
    columns = [Column("Parameter", 3), Column("Reading", 3), Column("Terms, the largest first", 7)]
    return [Table(columns, lines, caption)] if lines else []
