"""The verdicts as JSON, for scripts."""

from __future__ import annotations

import json
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.report import PartSummary, Report, RowResult, RowSummary, Run, UnitResult, drift_as_json, wording

if TYPE_CHECKING:
    from hil.analysis import Group

FORMAT = 1


def write(report: Report, path: Path) -> None:
    summary: dict[str, Any] = {
        "format": FORMAT,
        "status": report.status,
        "simulated": report.simulated,
        "notices": [wording.SIMULATED, *report.notices] if report.simulated else report.notices,
        "rack_seconds": sum(run.rack_seconds for run in report.runs),
        "operator_moves": sum(run.operator_moves for run in report.runs),
        "runs": [_run(run) for run in report.runs],
        "parts": {part.part: _rows(part, house=False) for part in report.parts},
        "house": {part.part: _rows(part, house=True) for part in report.parts},
        "faults": [
            {"part": part.part, "serial": serial, "test": test, "outcome": a.outcome, "message": a.message}
            for part in report.parts
            for serial, test, a in part.faults
        ],
        "units": [_unit(run, result) for run, result in report.visits],
    }
    if report.group_by:
        summary["group_by"] = report.group_by
        summary["groups"] = {
            part: {value: _group(group) for value, group in groups.items()}
            for part, groups in report.groups.items()
        }
    if report.drift:
        summary["drift"] = drift_as_json(report.drift)
    path.write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def _run(run: Run) -> dict[str, Any]:
    names = ("started", "finished", "ending", "message", "simulated", "software", "rule", "settings")
    return {"name": run.name} | {name: getattr(run, name) for name in names}


def _verdict(result: RowResult | RowSummary) -> dict[str, Any]:
    entry: dict[str, Any] = {"verdict": result.verdict}
    if result.reason:
        entry["reason"] = result.reason
    if result.excused:
        entry["excused"] = True
    if result.missing:
        entry["missing"] = [missing._asdict() for missing in result.missing]
    return entry


def _rows(part: PartSummary, house: bool) -> dict[str, Any]:
    return {id: _row(summary) for id, summary in part.rows.items() if summary.row.is_house == house}


def _row(summary: RowSummary) -> dict[str, Any]:
    entry: dict[str, Any] = _verdict(summary) | {
        "unit": summary.row.unit,
        "readings": len(summary.measurements),
    }
    if summary.worst_first:
        serial, m = summary.worst_first[0]
        valid = m.value == m.value
        entry["worst"] = {
            "serial": serial,
            "value": m.value if valid else None,
            "uncertainty": m.uncertainty if valid else None,
            **{name: getattr(m, name) for name in ("bound", "min", "max", "basis", "margin", "conditions")},
        }
        extras = {"budget": m.budget, "text": m.shown, "expected": m.expected}
        entry["worst"] |= {name: extra for name, extra in extras.items() if extra}
    return entry


def _group(group: Group) -> dict[str, Any]:
    rows = {}
    for id, statistics in group.lot.rows.items():
        figures = {name: getattr(statistics.corner, name) for name in ("units", "mean", "deviation", "cpk")}
        rows[id] = {name: figure if isfinite(figure) else None for name, figure in figures.items()}
        rows[id]["conditions"] = statistics.corner.sample.conditions
    return {"units": group.summary.statuses, "passed": group.passed, "rows": rows}


def _unit(run: Run, result: UnitResult) -> dict[str, Any]:
    return {
        "part": result.unit.part,
        "serial": result.unit.serial,
        "revision": result.unit.datasheet.revision,
        "run": run.name,
        "status": result.status,
        "metadata": result.unit.metadata,
        "missing": result.missing,
        "attachments": [
            {"test": test.id} | {name: entry[name] for name in ("title", "file", "sha256")}
            for test in result.unit.tests.values()
            for attempt in test.attempts[-1:]
            for entry in attempt.figures
            if entry["type"] == "attachment"
        ],
        "rows": {id: _verdict(row) for id, row in result.rows.items()},
    }
