"""The table that is shaped like the datasheet's."""

from __future__ import annotations

from hil import Row, Verdict
from hil.charts import MISSES, has_number
from hil.report import Measurement, RowSummary, count, describe, scale_for, severity, wording

from ..charts.margins import gauge
from .blocks import Cell, Column, Line, Table, line
from .budget import terms
from .checks import answers_cell, are_checks
from .context import PartContext

FLAGGED = (*MISSES, Verdict.CONDITIONAL_PASS)
_DETAILS = 12
_FLAGGED = (Verdict.FAIL, Verdict.CONDITIONAL_FAIL, Verdict.CONDITIONAL_PASS)
_COLUMNS = [
    Column("Parameter", 3.4),
    Column("Conditions", 3.0),
    *(Column(title, 0.9 if title == "Typ" else 1.15, numeric=True) for title in ("Min", "Typ", "Max")),
    Column("Measured", 2.3, numeric=True),
    Column("± U", 1.35, numeric=True),
    Column("Margin", 2.15, numeric=True),
    Column("Unit", 0.75),
    Column("", 1.1),
    Column("Verdict", 2.3),
]
_CHECK_COLUMNS = [Column("Subject", 4), Column("Checks", 12), Column("Verdict", 2.15)]
_DETAIL_COLUMNS = [
    Column("Unit", 1.2),
    Column("Conditions", 4),
    *(Column(title, 2, numeric=True) for title in ("Reading", "Judged against", "Margin")),
    Column("Verdict", 1.9),
]


def row_tables(
    summaries: list[RowSummary], context: PartContext, caption: str = "", repeated: bool = False
) -> list[Table]:
    """The quantities and then the checks. `repeated` rows have no groups, and no link leads to them."""
    quantities, checks = Table(_COLUMNS, []), Table(_CHECK_COLUMNS, [])
    for summary in summaries:
        builder, row = _RowLine(summary, context), summary.row
        table, entry = (checks, builder.as_checks()) if are_checks(summary) else (quantities, builder.build())
        if repeated:
            entry.commands = context.commands_for(summary)
        else:
            entry.group, entry.anchor = row.group, f"row-{context.part.part}-{row.id}"
        table.lines.append(entry)
    tables = [table for table in (quantities, checks) if table.lines]
    for table in tables[:1]:
        table.caption = caption
    return tables


def name_of(row: Row) -> Cell:
    return Cell(row.name, f"{row.id} · not in the datasheet" if row.is_house else row.id, strong=True)


class _RowLine:
    """All figures of a line share one prefix, as in a datasheet."""

    def __init__(self, summary: RowSummary, context: PartContext) -> None:
        self.summary, self.row, self.context = summary, summary.row, context
        self.valid = [m for m in summary.measurements if has_number(m)]
        self.worst = summary.worst
        # A reading that the printed limits do not apply to would look like an error beside them.
        self.beside = [m for m in self.valid if self._answers_the_row(m)] or self.valid
        if self.worst and len(self.beside) < len(self.valid):
            if self.worst.verdict in FLAGGED:
                self.beside = [*self.beside, self.worst]
            else:
                self.worst = next(
                    m for _, m in summary.worst_first if has_number(m) and self._answers_the_row(m)
                )
        printed = [abs(x) for x in (self.row.typ, *self.row.in_effect[:2]) if x]
        size = printed[0] if printed else max((abs(m.value) for m in self.valid), default=0)
        self.divisor, self.unit = scale_for(size, self.row.unit)

    def build(self) -> Line:
        row, summary = self.row, self.summary
        cells = [
            self._name(),
            Cell(row.conditions, _covered(self.beside)),
            self._limit(row.min, row.user_min, row.house_min, "min"),
            self._limit(row.typ, row.user_typ, None),
            self._limit(row.max, row.user_max, row.house_max, "max"),
            self._measured(),
            self._uncertainty(),
            self._margin(),
            Cell(self.unit),
            self._gauge(),
            Cell(verdict=summary.verdict, under=self._basis()),
        ]
        return Line(cells, summary.verdict, notes=self._misses() + self._notes(), details=self._details())

    def as_checks(self) -> Line:
        verdict = self.summary.verdict
        cells = [self._name(), answers_cell(self.summary), Cell(verdict=verdict)]
        return Line(cells, verdict, notes=self._notes())

    def _answers_the_row(self, m: Measurement) -> bool:
        return m.margin is not None and (m.basis == "user" or self.row.is_tabled(m.conditions))

    def _name(self) -> Cell:
        return name_of(self.row)._replace(tip=self.row.source, refers=self.context.note_numbers(self.row))

    def _figure(self, value: float, uncertainty: float = 0.0) -> str:
        return wording.figure(value / self.divisor, uncertainty / self.divisor)

    def _limit(self, printed: float | None, user: float | None, ours: float | None, side: str = "") -> Cell:
        """Only the datasheet's figure stands without a label."""
        row, worst = self.row, self.worst
        if row.min is not None or row.max is not None:
            # Outside the datasheet's conditions the limit is ours.
            outside = side and worst and worst.basis == "house" and not row.is_house
            ours = ours if outside else None
        if row.own:
            user, ours, printed = next((x for x in (user, printed, ours) if x is not None), None), None, None
        elif row.is_house and printed is not None:
            ours, printed = printed, None
        if side and worst and worst.basis == "user" and row.kind != "demand":
            # A limit may hold for some conditions only, or have been worked out during the run.
            applied = getattr(worst, side)
            user = user if applied in (printed, None) else applied
        figures = [(name, x) for name, x in (("user", user), ("ours", ours)) if x is not None]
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
        worst = self.worst
        tip = f"Worst: {wording.judged(worst, self.row.unit)}" if worst else ""
        if sides := self._sides():
            return Cell("\n".join(map(self._at_the_limit, sides)), strong=True, tip=tip)
        if self.row.kind == "demand":
            bounds = {bool(m.bound) for m in self.valid}
            return Cell(
                self._range(self.valid), "still works there" if all(bounds) else "fails there", tip=tip
            )
        under = count(len(self.beside), "reading") if len(self.beside) > 1 else ""
        typical = self.row.typ if self.row.user_typ is None else self.row.user_typ
        if self.row.kind == "typical" and typical:
            furthest = max((m.value - typical for m in self.beside), key=abs)
            under = f"{'up to ' * (len(self.beside) > 1)}{furthest / abs(typical) * 100:+.1f} % from typ"
        return Cell(self._range(self.beside), under, strong=True, tip=tip)

    def _sides(self) -> list[Measurement]:
        """For a limit on the host, the worst judged reading at its minimum and at its maximum."""
        if self.row.kind != "demand":
            return []
        judged = [m for m in self.beside if m.margin is not None]
        worst = {m.max is None: m for m in sorted(judged, key=severity, reverse=True)}
        return [worst[side] for side in sorted(worst)]

    def _at_the_limit(self, m: Measurement) -> str:
        limit = m.min if m.max is None else m.max
        assert limit is not None
        verb = "fails" if m.verdict in MISSES else "works"
        return f"{verb}\xa0at\xa0{self._figure(limit)}"

    def _point_of_failure(self, m: Measurement) -> str:
        at = self._figure(m.value, m.uncertainty)
        if m.verdict in MISSES:
            return f"already fails at {at}"
        return f"still works at {at}" if m.bound else f"fails only at {at}"

    def _uncertainty(self) -> Cell:
        """That of the reading which decides the verdict, or else the largest."""
        worst = self.worst
        if not self.valid or not worst or not has_number(worst):
            return Cell()
        largest = max(m.uncertainty for m in self.valid)
        shown = largest if worst.margin is None else worst.uncertainty
        return Cell(self._figure(shown, shown), tip=f"Largest in this row: {self._figure(largest, largest)}")

    def _margin(self) -> Cell:
        worst = self.worst
        if not worst or worst.margin is None:
            return Cell()
        size = self._figure(worst.margin, max(worst.uncertainty, abs(worst.margin) / 100))
        text = f"{wording.margin_bound(worst)}{'+' * (worst.margin > 0)}{size}".replace(" ", "\xa0")
        under = "\n".join(map(self._point_of_failure, self._sides()))
        return Cell(text, under, tip=wording.conditions(worst.conditions))

    def _gauge(self) -> Cell:
        worst = self.worst
        if not worst or worst.margin is None:
            return Cell()
        alike = [m for m in self.valid if m.min == worst.min and m.max == worst.max]
        return Cell(drawing=gauge(alike, worst.min, worst.max))

    def _basis(self) -> str:
        worst = self.worst
        if not worst or worst.margin is None or worst.basis == "datasheet":
            return ""
        return wording.BASES[worst.basis]

    def _misses(self) -> list[str]:
        summary, unit = self.summary, self.row.unit
        if not summary.worst or summary.worst.verdict not in FLAGGED:
            return []
        serial, worst = summary.worst_first[0]
        alike = sum(m.verdict is worst.verdict for m in summary.measurements)
        share = f"{alike:,} of {count(len(summary.measurements), 'reading')}"
        text = wording.judged(worst, unit)
        if self.row.kind == "demand":
            where = f", with {wording.conditions(worst.conditions)}" if worst.conditions else ""
            text = f"it stops working at {wording.reading(worst, unit)}{where}"
        return [f"Worst, on {serial}: {text} ({share})."]

    def _notes(self) -> list[str]:
        summary, row, notes = self.summary, self.row, []
        if summary.reason:
            units = {serial for serial, _ in summary.results}
            lacking = {serial for serial, result in summary.results if result.verdict is summary.verdict}
            some = f" on {len(lacking)} of {len(units)} units" * (lacking != units)
            notes.append(f"{wording.label(summary.verdict)}{some}: {summary.reason}")
        if corner := self.context.corners.get(row.id):
            notes.append(f"Worst corner that the search found: {corner}.")
        if others := [m for m in self.valid if m.margin is not None and not self._answers_the_row(m)]:
            worst = min(others, key=severity)
            limit = wording.limits(worst.min, worst.max, row.unit)
            if row.kind == "demand":
                limit = f"working at {wording.quantity(worst.min or worst.max or 0, row.unit)}"
            notes.append(
                f"Outside the datasheet's conditions: {count(len(others), 'reading')}, "
                f"{self._range(others)} {self.unit}, against our limit of {limit}."
            )
        if unjudged := _outside_temperatures(row, self.valid):
            notes.append(
                f"Specified {row.temperature_span}: {count(len(unjudged), 'reading')} outside that "
                f"({self._range(unjudged)} {self.unit}) not judged."
            )
        for case in row.user_cases:
            notes.append(
                f"User's limit at {describe(case)}: {wording.limits(case['min'], case['max'], row.unit)}."
            )
        if untried := row.untried_cases(m.conditions for m in self.valid):
            notes.append(f"No reading was taken at {'; '.join(untried)}.")
        if row.loosened:
            notes.append("The user's limit is looser than the datasheet's.")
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
                Cell(wording.limit_of(m, unit), "" if m.margin is None else wording.BASES[m.basis]),
                wording.margin(m, unit),
                Cell(verdict=m.verdict),
            )
            for serial, m in pairs[:_DETAILS]
        ]
        total = count(len(pairs), "reading")
        caption = f"The worst {_DETAILS} of {total}." if pairs[_DETAILS:] else f"{total}."
        if budget := terms(pairs[0][1], unit):
            caption += f" The first one's uncertainty comes from: {budget}."
        return Table(_DETAIL_COLUMNS, lines, caption)


def _covered(readings: list[Measurement]) -> str:
    """The supplies and channels that the readings cover."""
    supplies = wording.supplies({m.conditions.get("vin") for m in readings})
    channels = list({m.conditions.get("channel") for m in readings} - {None})
    which = f"{len(channels)}\xa0channels" if len(channels) > 1 else "".join(map(str, channels))
    return "tested: " + ", ".join(filter(None, (supplies, which))) if supplies or which else ""


def _outside_temperatures(row: Row, readings: list[Measurement]) -> list[Measurement]:
    unjudged = [m for m in readings if m.verdict is Verdict.INFO] if row.has_limits else []
    return [m for m in unjudged if not row.holds_at(m.conditions.get("temperature"))]
