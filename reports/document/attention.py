"""What failed, and what is missing."""

from __future__ import annotations

from collections import defaultdict

from hil import Verdict
from hil.report import RANK, PartSummary, wording

from . import evidence
from .blocks import Block, Cell, Column, Line, Table, Text
from .context import PartContext
from .rows import FLAGGED, row_tables


def blocks(context: PartContext) -> list[Block]:
    part = context.part
    flagged = [s for s in part.rows.values() if s.worst and s.worst.verdict in FLAGGED]
    flagged.sort(key=lambda summary: (RANK[summary.verdict], summary.row.is_house))
    tables = row_tables(flagged, context, repeated=True)
    return [*tables, *evidence.faults(part), *evidence.counterexamples(part), *_missing(part)]


def _missing(part: PartSummary) -> list[Block]:
    """Rows that lack the same for the same reason share a line."""
    alike: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for id, summary in part.rows.items():
        if summary.missing or summary.verdict is Verdict.INVALID:
            alike[summary.verdict, summary.reason].append(id)
    lines = [
        Line([Cell(", ".join(ids), strong=True), Cell(reason), Cell(verdict=verdict)], verdict)
        for (verdict, reason), ids in sorted(alike.items(), key=lambda item: RANK[item[0][0]])
    ]
    lines += [Line([Cell("No row"), Cell(text), Cell(verdict=Verdict.NOT_MEASURED)]) for text in part.missing]
    columns = [Column("Rows", 4), Column("What is missing, and why", 12), Column("Verdict", 2.15)]
    caption = (
        f"The plan asked for this, and the run does not have it. {wording.label(Verdict.PARTIAL)} means that "
        "the readings which it does have passed."
    )
    return [Text("What is missing", "heading"), Table(columns, lines, caption)] if lines else []
