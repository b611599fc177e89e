"""A workbook with the verdicts, every reading, and the lot and drift figures, as real numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, count, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from hil.report import PartSummary, ReadingTable, Report, drift_conclusion, new_failures, wording

from .document.provenance import key_facts
from .text import storable

if TYPE_CHECKING:
    from hil.analysis import Lot

_MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_WIDE = {"name": 36, "conditions": 40, "test": 44, "reason": 44, "ruling": 60, "item": 26, "content": 110}
_WIDE |= {"spec": 20, "verdict": 17, "serial": 14, "now": 70, "before": 16}
_ROWS = (
    "part spec name conditions unit datasheet_min datasheet_typ datasheet_max house_min house_max user_min "
    "user_typ user_max readings lowest highest margin verdict reason ruling"
)
_LOT = (
    "part spec conditions unit min max basis units mean deviation lowest highest margin cpk cpk_low cpk_high"
)
_BUDGETS = "part serial spec conditions unit value uncertainty term size"
_SHIFTS = "part serial spec conditions unit before value shift threshold threshold_from points_moved"

Rows = Iterator[Sequence[Any]]


def write(report: Report, path: Path) -> None:
    book, readings = Workbook(write_only=True), ReadingTable(report.visits)
    sheets: list[tuple[str, list[str], Iterable[Sequence[Any]]]] = [
        ("Rows", _ROWS.split(), _rows(report)),
        ("Budgets", _BUDGETS.split(), _budgets(report)),
        ("Lot", _LOT.split(), _lot(report)),
        ("Groups", [report.group_by, *_LOT.split()], _groups(report)),
    ]
    if drift := report.drift:
        sheets.append(("New failures", ["part", "serial", "spec", "now", "before"], new_failures(drift)))
        sheets.append(("Shifts", _SHIFTS.split(), _shifts(report)))
    mark = "SIMULATED" if report.simulated else "no"
    with path.open("wb") as file:
        _add(book, "Summary", ["item", "content"], _summary(report))
        _add(book, "Readings", readings.columns, readings.rows(("no", "SIMULATED")))
        for title, columns, rows in sheets:
            _add(book, title, [*columns, "simulated"], ((*row, mark) for row in rows))
        book.save(file)


def _add(book: Workbook, title: str, columns: list[str], rows: Iterable[Sequence[Any]]) -> None:
    """No rows make no sheet, and more than a sheet holds make several."""
    rest, clean = iter(rows), cache(storable)
    for number in count(1):
        if (first := next(rest, None)) is None:
            return
        sheet = book.create_sheet(title if number == 1 else f"{title} {number}")
        sheet.freeze_panes = "A2"
        for index, name in enumerate(columns, start=1):
            sheet.column_dimensions[get_column_letter(index)].width = _WIDE.get(name, max(12, len(name) + 4))
        header = [_text(sheet, clean(name)) for name in columns]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        length = 1
        for row in islice(chain([first], rest), _MOST_ROWS):
            cells = [
                (clean(x)[:_LONGEST_TEXT] or None) if isinstance(x, str) else x if x == x else None
                for x in row
            ]
            sheet.append([_text(sheet, x) if isinstance(x, str) and x[0] in "=#" else x for x in cells])
            length += 1
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{length}"


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text even if it looks like a formula or an error code."""
    cell = WriteOnlyCell(sheet, text[:_LONGEST_TEXT])
    cell.data_type = "s"
    return cell


def _summary(report: Report) -> Rows:
    if report.simulated:
        yield "SIMULATED", wording.SIMULATED
    yield "Status", report.status
    yield from (("Notice", notice) for notice in report.notices)
    yield from ((run.name, wording.ending(run)) for run in report.runs if wording.ending(run))
    if report.drift:
        yield "Drift", drift_conclusion(report.drift)
    yield from key_facts(report).facts
    for part in report.parts:
        yield part.part.upper(), f"{part.datasheet.title}, revision {part.datasheet.revision}"
        for serial, status in part.statuses.items():
            yield f"Unit {serial}", status
            facts = {fact: None for _, result in part.units[serial] for fact in result.unit.metadata.items()}
            yield from ((f"Unit {serial}, {name}", value) for name, value in facts)
        for value, group in report.groups.get(part.part, {}).items():
            yield f"{report.group_by} {value}", f"{group.passed} of {len(group.summary.units)} passed"
        yield from (("Incomplete", text) for text in part.missing)
        yield from ((f"Fault on {serial}", f"{test}: {a.message}") for serial, test, a in part.faults)


def _rows(report: Report) -> Rows:
    for part in report.parts:
        for id, summary in part.rows.items():
            row, values = summary.row, [m.value for m in summary.measurements if m.value == m.value]
            printed, house = (row.min, row.typ, row.max), (row.house_min, row.house_max)
            if row.is_house:
                printed, house = (
                    (None,) * 3,
                    house if (row.min, row.max) == (None, None) else (row.min, row.max),
                )
            yield (
                *(part.part, id, row.name, row.conditions, row.unit, *printed, *house),
                *(row.user_min, row.user_typ, row.user_max, len(summary.measurements)),
                *(
                    min(values, default=None),
                    max(values, default=None),
                    summary.worst and summary.worst.margin,
                ),
                *(str(summary.verdict), summary.reason, row.note),
            )


def _budgets(report: Report) -> Rows:
    """Those of each row's worst reading."""
    for part in report.parts:
        for summary in part.rows.values():
            for serial, m in summary.worst_first[:1]:
                where = part.part, serial, m.spec, wording.conditions(m.conditions), summary.row.unit
                yield from ((*where, m.value, m.uncertainty, *term) for term in m.budget.items())


def _lot(report: Report) -> Rows:
    for part in report.parts:
        yield from _spreads(part, report.lots[part.part]) if part.part in report.lots else ()


def _groups(report: Report) -> Rows:
    for groups in report.groups.values():
        for value, group in groups.items():
            yield from ((value, *line) for line in _spreads(group.summary, group.lot))


def _spreads(part: PartSummary, lot: Lot) -> Rows:
    for m, *figures in lot.spreads:
        unit = part.rows[m.spec].row.unit
        yield part.part, m.spec, wording.conditions(m.conditions), unit, m.min, m.max, m.basis, *figures


def _shifts(report: Report) -> Rows:
    for shift in report.drift.shifts if report.drift else ():
        m = shift.measurement
        where = shift.part, shift.serial, m.spec, wording.conditions(m.conditions), shift.unit
        yield *where, shift.before, m.value, shift.change, shift.threshold, shift.source, shift.points
