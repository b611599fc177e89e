"""Rows against nights."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup, escape

from hil.nights.changes import Change
from hil.nights.digest import Cell, Heading, Night, Visit
from hil.reporting import wording
from hil.serve.lab import Job, Lab, in_order
from hil.text import listing

# A pass is a bar that grows with its margin, so that no colour is needed to read it.
BARS = ((0.1, "m0", "▁"), (0.25, "m1", "▃"), (0.5, "m2", "▅"), (float("inf"), "m3", "▇"))
SIGNS = {
    "fail": "✗",
    "conditional_fail": "×",
    "conditional_pass": "!",
    "invalid": "?",
    "partial": "◐",
    "not_measured": "–",
    "pass": "✓",
    "info": "•",
}
_GAPS = ("not_measured", "invalid", "partial")
_SAME_NIGHT = 18 * 3600
_MOST_TIPS = 12_000
_LONGEST_STRETCH = 7


class Filter(NamedTuple):
    """An empty one lets everything through."""

    part: str = ""
    unit: str = ""
    rack: str = ""

    def takes(self, visit: Visit) -> bool:
        return all(want in ("", has) for want, has in zip(self, visit[:3], strict=True))


class Column(NamedTuple):
    job: Job
    night: Night
    visit: Visit


class Line(NamedTuple):
    id: str
    heading: Heading
    cells: Markup


class Table(NamedTuple):
    part: str
    columns: list[Column]
    lines: list[Line]

    @property
    def units(self) -> list[str]:
        return list(dict.fromkeys(column.visit.serial for column in self.columns))


class Finding(NamedTuple):
    job: Job
    change: Change
    is_row: bool


class News(NamedTuple):
    """What the latest night brought."""

    runs: list[tuple[Job, Night]]
    failures: list[Finding]
    drift: list[Finding]
    still: list[Finding]
    gaps: list[str]
    """Rows that the night before had, and this one lacks."""
    remarks: list[str]
    pending: bool


def columns(jobs: dict[str, Job], wanted: Filter) -> list[Column]:
    """Oldest first."""
    return [Column(job, night, v) for job, night in in_order(jobs) for v in night.visits if wanted.takes(v)]


def choices(jobs: dict[str, Job]) -> dict[str, list[str]]:
    """What each filter can be set to."""
    visits = [column.visit for column in columns(jobs, Filter())]
    fields = {"part": "part", "unit": "serial", "rack": "rack"}
    return {name: sorted({getattr(v, field) for v in visits} - {""}) for name, field in fields.items()}


def tables(shown: list[Column]) -> list[Table]:
    """One for each part, with the newest night first."""
    by_part: dict[str, list[Column]] = defaultdict(list)
    for column in reversed(shown):
        by_part[column.visit.part].append(column)
    tips = sum(len(column.visit.cells) for column in shown) <= _MOST_TIPS
    return [Table(part, own, list(_lines(own, tips))) for part, own in sorted(by_part.items())]


def mark(cell: Cell) -> tuple[str, str]:
    """A cell's class and its sign."""
    if cell.verdict == "pass" and cell.share is not None:
        return next(((name, bar) for below, name, bar in BARS if cell.share < below), BARS[-1][1:])
    return (cell.verdict, SIGNS[cell.verdict]) if cell.verdict in SIGNS else ("invalid", "?")


def margin(cell: Cell) -> str:
    return "" if cell.share is None else f"{cell.share * 100:+.0f} %"


def news(lab: Lab, chosen: list[Column]) -> News:
    latest = [column for column in chosen if chosen[-1].night.order - column.night.order < _SAME_NIGHT]
    runs = list({column.job.folder.id: (column.job, column.night) for column in reversed(latest)}.values())
    compared = {job.folder.id: lab.changes(job) for job, _ in runs}
    result = News(runs, [], [], [], [], [], None in compared.values())
    result.remarks.extend(
        f"{job.folder.name} was not compared: {why}"
        for job, _ in runs
        if isinstance(why := compared[job.folder.id], str)
    )
    # A short run after a long one must not hide what the long one found.
    told: set[tuple[bool, str, str, str]] = set()
    for job, night, visit in reversed(latest):
        found = compared[job.folder.id]
        own = [c for c in found if c[1:3] == visit[:2]] if isinstance(found, list) else []
        for change in own:
            if (key := (night.simulated, *visit[:2], change.what)) not in told:
                told.add(key)
                kind = result.failures if change.kind == "failure" else result.drift
                kind.append(Finding(job, change, change.what in visit.cells))
    newest = {(column.night.simulated, *column.visit[:2]): column for column in latest}
    for who, (job, _, visit) in newest.items():
        history = [column for column in chosen if (column.night.simulated, *column.visit[:2]) == who]
        if lost := _no_longer_measured(history):
            result.gaps.append(f"{visit.part.upper()} {visit.serial}: {listing(lost, 12)}")
        for what, text in visit.failures.items():
            if not any(finding.change[1:4] == (*who[1:], what) for finding in result.failures):
                change = Change("failure", visit.part, visit.serial, what, text, _since(what, history))
                result.still.append(Finding(job, change, what in visit.cells))
    return result


def _no_longer_measured(history: list[Column]) -> list[str]:
    if len(history) < 2:
        return []
    before, now = (column.visit.cells for column in history[-2:])
    return [
        id
        for id, cell in before.items()
        if cell.verdict not in _GAPS and (id not in now or now[id].verdict in _GAPS)
    ]


def _since(what: str, history: list[Column]) -> str:
    since = history[-1].night
    for _, night, visit in reversed(history):
        cell = visit.cells.get(what)
        if what in visit.failures:
            since = night
        elif cell is None or cell.verdict not in _GAPS:
            break
    return f"failing since {since.started[:10]}"


def _lines(own: list[Column], tips: bool) -> Iterator[Line]:
    headings: dict[str, Heading] = {}
    for column in own:
        headings |= {id: heading for id, heading in column.visit.headings.items() if id not in headings}
    for id, heading in sorted(headings.items(), key=lambda item: not item[1].from_datasheet):
        cells = [column.visit.cells.get(id) for column in own]
        yield Line(id, heading, Markup("".join(map(_cell, cells) if tips else _stretches(cells))))


def _cell(cell: Cell | None) -> str:
    if cell is None:
        return "<td></td>"
    name, sign = mark(cell)
    words = wording.label(cell.verdict) + (f", margin {margin(cell)}" if cell.share is not None else "")
    return f'<td class="{name}" title="{escape(words)}&#10;{escape(cell.text)}">{sign}</td>'


def _stretches(cells: list[Cell | None]) -> Iterator[str]:
    """Nights that look alike share a cell: a browser takes seconds over the hundred thousand of a year."""
    for (name, sign), alike in groupby(mark(cell) if cell else ("", "") for cell in cells):
        nights = len(list(alike))
        for first in range(0, nights, _LONGEST_STRETCH):
            yield f'<td class="{name}" colspan="{min(_LONGEST_STRETCH, nights - first)}">{sign}</td>'
