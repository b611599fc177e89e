"""The table that is shaped like the datasheet's."""

from __future__ import annotations

from collections.abc import Iterable

from hil import Row, Verdict
from hil.report import Measurement, RowSummary, count, describe, scale_for, wording

from ..charts.margins import gauge
from .blocks import Cell, Column, Line, Table, line

_DETAILS = 12
_FLAGGED = (Verdict.FAIL, Verdict.CONDITIONAL_FAIL, Verdict.CONDITIONAL_PASS)
_COLUMNS = [
    Column("Parameter", 3.4),
    Column("Conditions", 3.2),
    *(Column(title, 0.9 if title == "Typ" else 1.15, numeric=True) for title in ("Min", "Typ", "Max")),
    Column("Measured", 2.1, numeric=True),
    Column("± U", 1.0, numeric=True),
    Column("Margin", 1.15, numeric=True),
    Column("Unit", 0.7),
    Column("", 1.25),
    Column("Verdict", 2.15),
]
_DETAIL_COLUMNS = [
    Column("Unit", 1.2),
    Column("Conditions", 4),
    *(Column(title, 2, numeric=True) for title in ("Reading", "Judged against", "Margin")),
    Column("Verdict", 1.9),
]


def row_table(summaries: Iterable[RowSummary], caption: str = "", part: str = "") -> Table:
    """Only the table that names its `part` has groups, and is where links to its rows lead."""
    lines = []
    for summary in summaries:
        lines.append(entry := _RowLine(summary).build())
        entry.group, entry.anchor = (entry.group, f"row-{part}-{summary.row.id}") if part else ("", "")
    return Table(_COLUMNS, lines, caption)


class _RowLine:
    """All figures of a line share one prefix, as in a datasheet."""

    def __init__(self, summary: RowSummary) -> None:
        self.summary, self.row = summary, summary.row
        self.valid = [m for m in summary.measurements if m.value == m.value]
        printed = [abs(x) for x in (self.row.typ, *self.row.in_effect[:2]) if x]
        size = printed[0] if printed else max((abs(m.value) for m in self.valid), default=0)
        self.divisor, self.unit = scale_for(size, self.row.unit)

    def build(self) -> Line:
        row, summary = self.row, self.summary
        # A count of faults has no margin to speak of.
        counted = not row.unit and all(m.max == 0 == m.uncertainty for m in self.valid)
        cells = [
            Cell(row.name, row.id + " · house check" * row.is_house, strong=True, tip=row.source),
            Cell(row.conditions, _covered(self.valid)),
            self._limit(row.min, row.user_min, row.house_min),
            self._limit(row.typ, row.user_typ, None),
            self._limit(row.max, row.user_max, row.house_max),
            self._measured(),
            Cell() if counted else self._uncertainty(),
            Cell() if counted else self._margin(),
            Cell(self.unit),
            Cell() if counted else self._gauge(),
            Cell(verdict=summary.verdict, under=self._basis()),
        ]
        return Line(cells, summary.verdict, row.group, self._notes(), self._details())

    def _figure(self, value: float, uncertainty: float = 0.0) -> str:
        return wording.figure(value / self.divisor, uncertainty / self.divisor)

    def _limit(self, printed: float | None, user: float | None, house: float | None) -> Cell:
        """Only the datasheet's figure stands without a label."""
        if self.row.min is not None or self.row.max is not None:
            house = None
        figures = [(name, x) for name, x in (("user", user), ("house", house)) if x is not None]
        if self.row.is_house and printed is not None:
            figures, printed = [*figures, ("house", printed)], None
        under = "\n".join(f"{name} {self._figure(value)}" for name, value in figures)
        return Cell("" if printed is None else self._figure(printed), under)

    def _range(self, readings: list[Measurement]) -> str:
        ends = min(readings, key=lambda m: m.value), max(readings, key=lambda m: m.value)
        # Ends of a like size get the same digits.
        alike = abs(ends[1].value - ends[0].value) < abs(ends[0].value)
        shared = max(m.uncertainty for m in ends) * alike
        texts = (f"{m.bound} {self._figure(m.value, shared or m.uncertainty)}".strip() for m in ends)
        return " to ".join(dict.fromkeys(text.replace(" ", "\xa0") for text in texts))

    def _measured(self) -> Cell:
        if not self.valid:
            return Cell("–")
        worst = self.summary.worst
        tip = f"Worst: {wording.judged(worst, self.row.unit)}" if worst else ""
        if self.row.kind == "demand":
            sides: dict[str, list[Measurement]] = {}
            for m in self.valid:
                sides.setdefault(str(m.conditions.get("side", "")), []).append(m)
            bounds = {bool(m.bound) for m in self.valid}
            under = "still worked there" if bounds == {True} else "where it stops working"
            return Cell("\n".join(map(self._range, sides.values())), under, strong=True, tip=tip)
        under = count(len(self.valid), "reading") if len(self.valid) > 1 else ""
        typical = self.row.typ if self.row.user_typ is None else self.row.user_typ
        if self.row.kind == "typical" and typical:
            furthest = max((m.value - typical for m in self.valid), key=abs)
            under = f"{'up to ' * (len(self.valid) > 1)}{furthest / abs(typical) * 100:+.1f} % from typ"
        return Cell(self._range(self.valid), under, strong=True, tip=tip)

    def _uncertainty(self) -> Cell:
        """That of the reading which decides the verdict, or else the largest."""
        worst = self.summary.worst
        if not self.valid or not worst:
            return Cell()
        largest = max(m.uncertainty for m in self.valid)
        shown = largest if worst.margin is None else worst.uncertainty
        return Cell(self._figure(shown, shown), tip=f"Largest in this row: {self._figure(largest, largest)}")

    def _margin(self) -> Cell:
        worst = self.summary.worst
        if not worst or worst.margin is None:
            return Cell()
        size = self._figure(worst.margin, max(worst.uncertainty, abs(worst.margin) / 100))
        text = f"{wording.margin_bound(worst)}{'+' * (worst.margin > 0)}{size}".replace(" ", "\xa0")
        return Cell(text, tip=wording.conditions(worst.conditions))

    def _gauge(self) -> Cell:
        worst = self.summary.worst
        if not worst or worst.margin is None:
            return Cell()
        alike = [m for m in self.valid if m.min == worst.min and m.max == worst.max]
        return Cell(drawing=gauge(alike, worst.min, worst.max))

    def _basis(self) -> str:
        worst = self.summary.worst
        if not worst or worst.margin is None or worst.basis == "datasheet":
            return ""
        return wording.BASES[worst.basis]

    def _notes(self) -> list[str]:
        summary, row, notes = self.summary, self.row, []
        if summary.reason:
            units = {serial for serial, _ in summary.results}
            lacking = {serial for serial, result in summary.results if result.verdict is summary.verdict}
            some = f" on {len(lacking)} of {len(units)} units" * (lacking != units)
            notes.append(f"{wording.label(summary.verdict)}{some}: {summary.reason}")
        if summary.worst and summary.worst.verdict in _FLAGGED:
            serial, worst = summary.worst_first[0]
            alike = sum(m.verdict is worst.verdict for m in summary.measurements)
            share = f"{alike:,} of {count(len(summary.measurements), 'reading')}"
            notes.append(f"Worst, on {serial}: {wording.judged(worst, row.unit)} ({share}).")
        if unjudged := _outside_temperatures(row, self.valid):
            notes.append(
                f"Specified {row.temperature_span}: {count(unjudged, 'reading')} shown but not judged."
            )
        for case in row.user_cases:
            notes.append(
                f"User's limit at {describe(case)}: {wording.limits(case['min'], case['max'], row.unit)}."
            )
        if untried := row.untried_cases(m.conditions for m in self.valid):
            notes.append(f"No reading was taken at {'; '.join(untried)}.")
        if row.loosened:
            notes.append("The user's limit is looser than the datasheet's.")
        if row.note:
            notes.append(f"Our ruling: {row.note}" if not row.is_house else row.note)
        return notes

    def _details(self) -> Table | None:
        pairs, unit = self.summary.worst_first, self.row.unit
        if not pairs:
            return None
        lines = [
            line(
                serial,
                Cell(wording.conditions(m.conditions), m.test),
                Cell(wording.reading(m, unit), m.note if m.value == m.value else ""),
                Cell(wording.limits(m.min, m.max, unit), "" if m.margin is None else wording.BASES[m.basis]),
                wording.margin(m, unit),
                Cell(verdict=m.verdict),
            )
            for serial, m in pairs[:_DETAILS]
        ]
        total = count(len(pairs), "reading")
        return Table(
            _DETAIL_COLUMNS, lines, f"The worst {_DETAILS} of {total}" if pairs[_DETAILS:] else total
        )


def _covered(readings: list[Measurement]) -> str:
    """The supplies and channels that the readings cover."""
    supplies = wording.supplies({m.conditions.get("vin") for m in readings})
    channels = list({m.conditions.get("channel") for m in readings} - {None})
    which = f"{len(channels)}\xa0channels" if len(channels) > 1 else "".join(map(str, channels))
    return "tested: " + ", ".join(filter(None, (supplies, which))) if supplies or which else ""


def _outside_temperatures(row: Row, readings: list[Measurement]) -> int:
    if not row.has_limits:
        return 0
    return sum(
        m.verdict is Verdict.INFO and not row.holds_at(m.conditions.get("temperature")) for m in readings
    )
