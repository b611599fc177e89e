"""The verdicts as JSON, for scripts."""

import json
from pathlib import Path
from typing import Any

from hil.report import PartSummary, Report, RowResult, RowSummary, Run, UnitResult, drift_as_json, wording

FORMAT = 1


def write(report: Report, path: Path) -> None:
    summary = {
        "format": FORMAT,
        "status": report.status,
        "simulated": report.simulated,
        "notices": [wording.SIMULATED] * report.simulated + report.notices,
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
    entry = _verdict(summary) | {"unit": summary.row.unit, "readings": len(summary.measurements)}
    if summary.worst_first:
        serial, m = summary.worst_first[0]
        valid = m.value == m.value
        entry["worst"] = {
            "serial": serial,
            "value": m.value if valid else None,
            "uncertainty": m.uncertainty if valid else None,
            **{name: getattr(m, name) for name in ("bound", "min", "max", "basis", "margin", "conditions")},
        }
    return entry


def _unit(run: Run, result: UnitResult) -> dict[str, Any]:
    return {
        "part": result.unit.part,
        "serial": result.unit.serial,
        "revision": result.unit.datasheet.revision,
        "run": run.name,
        "status": result.status,
        "missing": result.missing,
        "rows": {id: _verdict(row) for id, row in result.rows.items()},
    }
