"""The opening page: what a reader who goes no further should know of each part."""

from __future__ import annotations

from collections import Counter

from hil import Row, Verdict
from hil.charts import MISSES, Drawing, share_of_margin
from hil.report import Measurement, PartSummary, Report, RowSummary, count, drift_conclusion, listing, wording

from ..charts.margins import percent
from .blocks import Cell, Column, Facts, Line, Overview, Table, line
from .checks import are_checks

_TIGHTEST = 5
_GAPS = (Verdict.PARTIAL, Verdict.NOT_MEASURED, Verdict.INVALID)


def overview(part: PartSummary, drawings: list[Drawing]) -> Overview:
    facts = [
        ("Failed", _failed(part)),
        ("Datasheet rows", _coverage(part)),
        ("Functional checks", _checks(part)),
    ]
    supplies = wording.supplies({m.conditions.get("vin") for _, r in part.visits for m in r.measurements})
    facts.append(("Tested at", "; ".join(filter(None, (wording.temperatures(part.temperatures), supplies)))))
    if len(part.units) > 1:
        facts.append(("Units", f"{Counter(part.statuses.values())['passed']} of {len(part.units)} passed"))
    columns = [Column("Tightest margins", 5.2), Column("Worst reading", 3.6, numeric=True)]
    columns += [
        Column("Limit", 2.8, numeric=True),
        Column("Margin", 1.4, numeric=True),
        Column("Verdict", 2.3),
    ]
    margins = Table(columns, [_margin_line(summary, m) for summary, m in _tightest(part)[:_TIGHTEST]])
    return Overview(part.part.upper(), _status(part), Facts([f for f in facts if f[1]]), margins, drawings)


def parts_table(parts: list[PartSummary]) -> Table:
    lines = [
        line(
            Cell(part.part.upper(), listing(part.units, 3), strong=True),
            Cell(verdict=_status(part)),
            _coverage(part),
            _failed(part) or "nothing",
            ", ".join(f"{summary.row.id}\xa0{percent(m)}" for summary, m in _tightest(part)[:2]),
        )
        for part in parts
    ]
    columns = [
        Column("Part", 1.5),
        Column("Verdict", 1.4),
        Column("Datasheet rows", 3.6),
        Column("Failed", 2.5),
    ]
    return Table([*columns, Column("Tightest margins", 3)], lines)


def conclusion(report: Report) -> str:
    tally = Counter(s.verdict for part in report.parts for s in part.rows.values() if not s.row.is_house)
    measured = tally.total() - sum(tally[verdict] for verdict in _GAPS)
    scope = " on every unit" if any(len(part.units) > 1 for part in report.parts) else ""
    partly = f", and {tally[Verdict.PARTIAL]} only in part" if tally[Verdict.PARTIAL] else ""
    sentences = [f"{measured} of {count(tally.total(), 'datasheet row')} measured{scope}{partly}."]
    failures = Counter(_kind(summary) for part in report.parts for summary in _failing(part))
    failures["functional check"] += sum(len(_failed_tests(part)) for part in report.parts)
    if any(failures.values()):
        sentences.append(f"Failed: {', '.join(_counted(n, kind) for kind, n in failures.items() if n)}.")
    elif report.status == "passed":
        sentences.append("No reading is outside its limit.")
    else:
        sentences.append(
            "Nothing failed, but testing is incomplete, so this report does not show compliance."
        )
    temperatures = {t for part in report.parts for t in part.temperatures}
    if len(temperatures) == 1:
        only = "ambient temperature" if None in temperatures else wording.temperatures(temperatures)
        sentences.append(f"Tested at {only} only.")
    statuses = [status for part in report.parts for status in part.statuses.values()]
    if len(statuses) > 1:
        sentences.append(f"{statuses.count('passed')} of {len(statuses)} units passed.")
    if report.drift:
        sentences.append(drift_conclusion(report.drift))
    return " ".join(sentences)


def _status(part: PartSummary) -> str:
    statuses = set(part.statuses.values())
    if "failed" in statuses:
        return "failed"
    ended = all(run.ending == "complete" for run, _ in part.visits)
    return "passed" if statuses == {"passed"} and ended else "incomplete"


def _failing(part: PartSummary) -> list[RowSummary]:
    rules = {run.rule for run, _ in part.visits}
    return [s for s in part.rows.values() if s.worst and any(rule.fails(s.verdict) for rule in rules)]


def _failed_tests(part: PartSummary) -> list[str]:
    names = (
        test.partition("[")[0].rpartition("::")[2] for _, test, a in part.faults if a.outcome == "failed"
    )
    return list(dict.fromkeys(names))


def _failed(part: PartSummary) -> str:
    return listing([*(summary.row.id for summary in _failing(part)), *_failed_tests(part)], 6)


def _kind(summary: RowSummary) -> str:
    assert summary.worst is not None
    return "functional check" if are_checks(summary) else wording.BASES[summary.worst.basis]


def _counted(number: int, kind: str) -> str:
    return f"{number} of our own limits" if kind == wording.BASES["house"] else count(number, kind)


def _coverage(part: PartSummary) -> str:
    tally = Counter(summary.verdict for summary in part.rows.values() if not summary.row.is_house)
    counts = (f"{tally[v]} {wording.label(v).lower()}" for v in reversed(Verdict) if tally[v])
    return f"{', '.join(counts)}, of {tally.total()}" if tally else ""


def _checks(part: PartSummary) -> str:
    verdicts = [m.verdict for s in part.rows.values() if are_checks(s) for m in s.measurements]
    judged = [verdict for verdict in verdicts if verdict is not Verdict.INFO]
    judged += [Verdict.FAIL] * len(_failed_tests(part))
    return f"{judged.count(Verdict.PASS):,} of {len(judged):,} passed" if judged else ""


def _tightest(part: PartSummary) -> list[tuple[RowSummary, Measurement]]:
    """What did not pass, and then the datasheet's and the user's limits before our own.

    A margin that is only known to be larger than some figure comes after those that are known.
    """
    worst = [(s, m) for s in part.rows.values() if (m := s.worst) and share_of_margin(m) is not None]

    def order(pair: tuple[RowSummary, Measurement]) -> tuple[bool, bool, bool, bool, float]:
        m = pair[1]
        passed = m.verdict is Verdict.PASS
        return (
            passed,
            m.verdict not in MISSES,
            m.basis == "house",
            passed and bool(m.bound),
            share_of_margin(m) or 0.0,
        )

    return sorted(worst, key=order)


def _margin_line(summary: RowSummary, m: Measurement) -> Line:
    row = summary.row
    reading, limit = wording.reading(m, row.unit), wording.limits(m.min, m.max, row.unit)
    if row.kind == "demand":
        reading, limit = _as_demand(row, m)
    whose = "" if m.basis == "datasheet" else wording.BASES[m.basis]
    name = Cell(row.name, " · ".join(filter(None, (row.id, wording.conditions(m.conditions)))), strong=True)
    return line(name, reading, Cell(limit, whose), percent(m), Cell(verdict=summary.verdict))


def _as_demand(row: Row, m: Measurement) -> tuple[str, str]:
    verb = "still works at" if m.bound and m.verdict not in MISSES else "stops at"
    limit = wording.quantity(m.min or m.max or 0, row.unit)
    return f"{verb} {wording.reading(m._replace(bound=''), row.unit)}", f"must work at {limit}"
