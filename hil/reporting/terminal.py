"""The few lines that a terminal shows after a run."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import partial
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hil.journal.measurement import Measurement
from hil.reporting import wording
from hil.reporting.drift import drift_conclusion, new_failures
from hil.reporting.report import Report
from hil.reporting.spelling import spelled
from hil.spec.verdict import Verdict
from hil.text import count, listing
from hil.verdicts.assessment import Assessment
from hil.verdicts.coverage import NO_TEST, NOT_SELECTED
from hil.verdicts.summary import PartSummary, RowSummary, severity

if TYPE_CHECKING:
    from hil.analysis.drift import Drift

_TIGHTEST = 5
_MOST = 15
_FEW = 3
_LONGEST = 80
_STYLES = {
    "passed": "bold green",
    "failed": "bold red",
    "incomplete": "bold yellow",
    Verdict.PASS: "green",
    Verdict.FAIL: "bold red",
    Verdict.CONDITIONAL_FAIL: "red",
}


def print_summary(assessment: Assessment, console: Console) -> None:
    print_report(Report([assessment]), console)


def print_report(report: Report, console: Console) -> None:
    for part in [part for part in report.parts if _was_chosen(part)] or report.parts:
        console.print()
        console.print(_headline(part))
        _print_margins(part, console)
        for value, group in report.groups.get(part.part, {}).items():
            units = count(len(group.summary.units), "unit")
            console.print(Text(f"{report.group_by} {value}: {group.passed} of {units} passed"))
        for line in _problems(part):
            console.print(line)
    console.print()
    if report.drift:
        _print_drift(report.drift, console)
    for notice in [*report.notices, *filter(None, map(wording.ending, report.runs))]:
        console.print(Text(notice, "yellow"))
    if report.visits and not any(result.answered or result.failed for _, result in report.visits):
        console.print(Text(wording.NOTHING_MEASURED, "yellow"))
    status = Text(report.status.upper(), _STYLES[report.status])
    if report.simulated:
        status = Text.assemble(status, "  ", (wording.SIMULATED, "bold magenta"))
    console.print(status)


def _headline(part: PartSummary) -> Text:
    who = next(iter(part.units))
    if len(part.units) > 1:
        who = f"({Counter(part.statuses.values())['passed']} of {len(part.units)} units passed)"
    asked, tallies = _asked_for(part), []
    for whose, summaries in (
        ("datasheet row", [summary for summary in asked if not summary.row.is_house]),
        ("own row", [summary for summary in asked if summary.row.own]),
    ):
        tally = Counter(summary.verdict for summary in summaries)
        counts = ", ".join(f"{tally[v]} {wording.label(v).lower()}" for v in Verdict if tally[v])
        tallies += [f"{count(tally.total(), whose)}: {counts}"] if counts else []
    outcomes = Counter(t.outcome for _, r in part.visits for t in r.unit.tests.values() if t.attempts)
    tests = ", ".join(f"{count(n, 'test')} {wording.label(str(o)).lower()}" for o, n in outcomes.items())
    return Text.assemble(
        (f"{part.part.upper()} {who}", "bold"), f": {'; '.join(tallies) or tests or 'no results'}"
    )


def _was_chosen(part: PartSummary) -> bool:
    return any(test.selected for _, result in part.visits for test in result.unit.tests.values())


def _asked_for(part: PartSummary) -> list[RowSummary]:
    """Where only some tests were chosen, the rows of the others are of no interest."""
    tests = [test for _, result in part.visits for test in result.unit.tests.values()]
    rows = list(part.rows.values())
    if all(test.selected for test in tests) and sum(summary.reason == NO_TEST for summary in rows) <= _FEW:
        return rows
    chosen = {row for test in tests if test.selected for row in test.rows}
    return [s for s in rows if s.measurements or s.row.id in chosen or (s.row.own and s.reason == NO_TEST)]


def _print_margins(part: PartSummary, console: Console) -> None:
    worst = [(summary, *_worst(summary)) for summary in part.rows.values() if summary.worst_first]
    judged = [(summary, serial, m) for summary, serial, m in worst if m.margin is not None or _wrong(m)]
    judged.sort(key=lambda line: severity(line[2]))
    flagged = sum(measurement.verdict is not Verdict.PASS for *_, measurement in judged)
    # Among rows that pass, the datasheet's margins are the ones that matter.
    judged[flagged:] = sorted(judged[flagged:], key=lambda line: line[2].basis == "house")
    # Before the layout, since a sign that is spelled out is wider.
    fit = partial(spelled, encoding=console.encoding)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title in ("Row", "Worst reading", "Limit", "Margin", "Verdict"):
        table.add_column(title, overflow="fold")
    for summary, serial, m in judged[: min(_MOST, max(_TIGHTEST, flagged))]:
        row = summary.row
        where = ", ".join(
            filter(None, (serial if len(part.units) > 1 else "", wording.conditions(m.conditions)))
        )
        basis = "" if m.basis == "datasheet" else " (ours)" if m.basis == "house" else " (yours)"
        verb = _verb(m) if row.kind == "demand" else ""
        shown = wording.reading(m._replace(bound="") if verb else m, row.unit)
        table.add_row(
            Text(row.id),
            Text.assemble(fit(verb + shown[:_LONGEST]), (where and fit(f"\n{where}"), "dim")),
            Text(fit(wording.limit_of(m, row.unit)[:_LONGEST] + basis)),
            Text(fit(wording.margin(m, row.unit))),
            Text(wording.label(summary.verdict).lower(), _STYLES.get(summary.verdict, "yellow")),
        )
    if judged:
        console.print(table)
    if flagged > _MOST:
        console.print(Text(f"{flagged - _MOST} more rows did not pass; the report has them all."))


def _worst(summary: RowSummary) -> tuple[str, Measurement]:
    """A wider miss of our own limit must not hide that the datasheet's was missed too."""
    misses = (Verdict.FAIL, Verdict.CONDITIONAL_FAIL)
    firm = (pair for pair in summary.worst_first if pair[1].verdict in misses and pair[1].basis != "house")
    return next(firm, summary.worst_first[0])


def _verb(measurement: Measurement) -> str:
    """A search for the point of failure can run out of reach at either end."""
    if not measurement.bound:
        return "stops at "
    return "works to " if (measurement.margin or 0) >= 0 else "fails even at "


def _wrong(measurement: Measurement) -> bool:
    """Whether a result in words is not as expected."""
    return bool(measurement.shown) and measurement.verdict is Verdict.FAIL


def _print_drift(drift: Drift, console: Console) -> None:
    console.print(Text(drift_conclusion(drift), "bold red" if drift.found else "green"))
    for failure in new_failures(drift)[:_TIGHTEST]:
        console.print(Text(f"  {failure.serial} {failure.what} now fails: {failure.now}"))
    for shift in drift.shifts[:_TIGHTEST]:
        m, relative = shift.measurement, wording.relative(shift.change, shift.before, shift.unit)
        size = wording.signed(shift.change, shift.unit) + (f" ({relative})" if relative else "")
        where = f" at {wording.conditions(m.conditions)}" if m.conditions else ""
        console.print(Text(f"  {shift.serial} {m.spec} moved {size}{where}"))


def _problems(part: PartSummary) -> list[Text]:
    lines = []
    for serial, test, attempt in part.faults[:_MOST]:
        message = attempt.message.strip().partition("\n")[0]
        lines.append(Text(f"{wording.label(attempt.outcome)}: {test} on {serial}: {message}", "red"))
    gaps: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for summary in (asked := _asked_for(part)):
        if summary.reason:
            gaps[summary.verdict, summary.reason].append(summary.row.id)
    for (verdict, reason), ids in gaps.items():
        lines.append(Text(f"{wording.label(verdict)}: {listing(ids, len(ids))}: {reason}", "yellow"))
    lines += [Text(f"Missing: {text}", "yellow") for text in part.missing if not text.endswith(NOT_SELECTED)]
    if others := len(part.rows) - len(asked):
        lines.append(
            Text(f"Not measured: {count(others, 'other row')}, which no selected test records", "dim")
        )
    else:
        lines += [Text(f"Missing: {text}", "yellow") for text in part.missing if text.endswith(NOT_SELECTED)]
    return lines
