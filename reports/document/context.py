"""What the tables of one part have in common: its notes, its searches and its commands."""

from __future__ import annotations

from functools import cached_property

from hil import Row
from hil.report import PartSummary, RowSummary, repeat_commands

from .search import worst_corners

_NAMED_CONDITIONS = 4


class PartContext:
    """Its notes are numbered on from `notes_before`, so that a number means one thing in a report."""

    def __init__(self, part: PartSummary, notes_before: int = 0) -> None:
        self.part = part
        rows = sorted((summary.row for summary in part.rows.values()), key=lambda row: row.is_house)
        texts = dict.fromkeys(text for row in rows for text in _paragraphs(row))
        self.notes = {text: number for number, text in enumerate(texts, start=notes_before + 1)}

    @cached_property
    def corners(self) -> dict[str, str]:
        """By row, the worst that a search found, in words."""
        return {id: f"{c.reading} at {_briefly(c.where)}" for id, c in worst_corners(self.part).items()}

    def note_numbers(self, row: Row) -> tuple[int, ...]:
        return tuple(sorted({self.notes[text] for text in _paragraphs(row)}))

    def commands_for(self, summary: RowSummary) -> dict[str, str]:
        """What repeats the test of a row's worst reading, if that failed the chip."""
        if not summary.worst:
            return {}
        serial, worst = summary.worst_first[0]
        for run, result in self.part.units[serial]:
            own = result.rows.get(summary.row.id)
            if own and run.rule.fails(worst.verdict) and any(m is worst for m in own.measurements):
                return repeat_commands(run, worst.test)
        return {}


def _briefly(where: str) -> str:
    conditions = where.split("; ")
    if len(conditions) <= _NAMED_CONDITIONS:
        return where
    return f"{'; '.join(conditions[:_NAMED_CONDITIONS])}; the section on the search has the rest"


def _paragraphs(row: Row) -> list[str]:
    return [text.strip() for text in row.note.split("\n") if text.strip()]
