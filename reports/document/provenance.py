"""Which units were tested, when, on what, and how to read the result."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from hil import Verdict
from hil.report import PartSummary, Report, Run, count, listing, wording

from .blocks import Block, Cell, Column, Facts, Table, Text, line

_SETTINGS = {
    "operator": "Operator",
    "note": "Note",
    "limits": "Limits file",
    "values": "Values forced on the die",
    "defects": "Defects put into the die",
    "die": "Die in the socket",
    "realism": "Simulated bench",
    "flaws": "Flaws put into the bench",
}
_VERDICTS = {
    Verdict.PASS: "Inside the limit by at least the uncertainty.",
    Verdict.CONDITIONAL_PASS: "Inside the limit, but by less than the uncertainty.",
    Verdict.CONDITIONAL_FAIL: "Outside the limit, but by no more than the uncertainty.",
    Verdict.FAIL: "Outside the limit by more than the uncertainty.",
    Verdict.INFO: "Measured; there is no limit.",
    Verdict.INVALID: "No usable number: an overload, compliance, no trigger, or a search that fell short.",
    Verdict.NOT_MEASURED: "Not measured, not to the end, or too coarsely to decide. This is never a pass.",
    Verdict.PARTIAL: "Its readings pass, but do not cover all that the plan asked for. This is not a pass.",
}
_TERMS = [
    ("Measured", "The lowest and highest reading, over all conditions and units."),
    ("± U", "The expanded uncertainty (k = 2) of the reading that decides the verdict."),
    ("Margin", "That reading's distance inside its limit; negative outside. The bar beside it shows the "
     "readings against the allowed band."),
    ("ours, user", "A figure labelled ours is a limit that we set where the datasheet has none; one labelled "
     "user comes from a limits file or a test. Only figures without a label are the manufacturer's. A user's "
     "limit replaces the one above it."),
    ("works at, fails at", "Input levels and bus timing are limits on what drives the chip. Each is pushed "
     "until the chip stops working. It passes if that happens only beyond the limit, and the distance is its "
     "margin."),
    ("< and >", "The rack could go no further. The true value lies beyond."),
    ("Margin in %", "A share of half the allowed band, or of the limit if there is only one."),
]  # fmt: skip


def key_facts(report: Report) -> Facts:
    runs = report.runs
    facts = [
        ("Unit" + "s" * (len(report.visits) > 1), "; ".join(_units(part, report) for part in report.parts)),
        ("Tested", " to ".join(dict.fromkeys(moment(run.started) for run in (runs[0], runs[-1])))),
        ("Temperatures", _distinct((wording.temperatures(part.temperatures) for part in report.parts), "; ")),
        ("Rack", _distinct(result.unit.rack.get("name") for _, result in report.visits)),
        ("Plan", _distinct(run.settings.get("plan") for run in runs)),
        ("Seed", _distinct(run.settings.get("seed") for run in runs)),
        ("Decision rule", _distinct(f"ILAC-G8, {run.rule}" for run in runs)),
        ("Software", _distinct(run.software for run in runs)),
        *((name, _distinct(run.settings.get(key) for run in runs)) for key, name in _SETTINGS.items()),
        *((name, _distinct(values)) for name, values in _metadata(report).items()),
    ]
    return Facts([(name, text) for name, text in facts if text])


def _metadata(report: Report) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for _, result in report.visits:
        for name, value in result.unit.metadata.items():
            values.setdefault(name, []).append(value)
    return values


def units(part: PartSummary) -> list[Block]:
    lines = []
    for serial, visits in part.units.items():
        flagged = {
            id: None
            for run, result in visits
            for id, row in result.rows.items()
            if run.rule.fails(row.verdict) or row.verdict is Verdict.INVALID
        }
        runs = listing((run.name for run, _ in visits), 3)
        readings = f"{sum(len(result.measurements) for _, result in visits):,}"
        status = Cell(verdict=part.statuses[serial])
        facts = {name: value for _, result in visits for name, value in result.unit.metadata.items()}
        about = ", ".join(f"{name} {value}" for name, value in facts.items())
        lines.append(line(Cell(serial, about, strong=True), runs, readings, listing(flagged), status))
    columns = [Column("Serial", 2), Column("Runs", 3), Column("Readings", 1, numeric=True)]
    return [Table([*columns, Column("Failed or invalid rows", 4), Column("Status", 1.3)], lines)]


def equipment(report: Report) -> list[Block]:
    instruments: dict[tuple[str, ...], str] = {}
    twins: dict[str, str] = {}
    boards: dict[tuple[str, str], None] = {}
    for run, result in report.visits:
        rack = result.unit.rack
        for entry in rack.get("instruments", []):
            keys = ("name", "model", "identity", "resource", "calibration_due")
            shown = {key: _text(entry.get(key)) for key in keys}
            if rack.get("simulated"):
                # Each unit has a twin of its own, whose port and serial say nothing.
                shown["resource"] = "simulated"
                shown["identity"] = twins.setdefault(shown["model"], shown["identity"])
            overdue = "" < shown["calibration_due"] < run.started[:10]
            key = tuple(shown.values())
            instruments[key] = instruments.get(key) or "OVERDUE at the time of the run" * overdue
        if rack.get("board"):
            boards[f"{result.unit.part.upper()} board", _text(rack["board"])] = None
    lines = [
        line(Cell(name, strong=True), model, identity, resource, Cell(due or "not stated", overdue))
        for (name, model, identity, resource, due), overdue in instruments.items()
    ]
    columns = [Column("Instrument"), Column("Model", 1.5), Column("Identity", 4), Column("Resource", 2.5)]
    blocks: list[Block] = [Text("No instrument was reached.")]
    if lines:
        blocks = [Table([*columns, Column("Calibration due", 1.5)], lines)]
    return [*blocks, Facts(list(boards)), _runs(report)]


def method(report: Report) -> list[Block]:
    rules = [Text(rule.description) for rule in dict.fromkeys(run.rule for run in report.runs)]
    lines = [line(Cell(verdict=verdict), text) for verdict, text in _VERDICTS.items()]
    lines += [line(Cell(term, strong=True), text) for term, text in _TERMS]
    return [*rules, Table([Column("Term", 1), Column("Meaning", 6)], lines)]


def moment(iso: str) -> str:
    """An ISO time to the minute, with its offset."""
    offset = iso[-6:] if iso[-6:-5] in ("+", "-") and len(iso) > 19 else ""
    return f"{iso[:16].replace('T', ' ')} {'UTC' + offset.replace('+00:00', '') if offset else ''}".strip()


def _runs(report: Report) -> Table:
    lines = [
        line(
            Cell(run.name, "SIMULATED" * run.simulated, strong=True),
            moment(run.started),
            _text(run.settings.get("plan")),
            _text(run.settings.get("seed")),
            _duration(run),
            run.software,
            Cell(verdict=assessment.status, under=wording.ending(run)),
        )
        for assessment, run in zip(report.assessments, report.runs, strict=True)
    ]
    columns = [Column("Run", 2.5), Column("Started", 2), Column("Plan"), Column("Seed", numeric=True)]
    return Table(
        [*columns, Column("Rack time", numeric=True), Column("Software", 2), Column("Status", 2)], lines
    )


def _duration(run: Run) -> str:
    minutes, seconds = divmod(round(run.rack_seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _units(part: PartSummary, report: Report) -> str:
    names = listing(part.units) if len(part.units) <= 3 else count(len(part.units), "unit")
    return f"{part.part.upper()} {names}" if len(report.parts) > 1 else names


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_text(item)}" for key, item in value.items() if item is not None)
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else f"{value:.9g}" if isinstance(value, float) else str(value)


def _distinct(values: Iterable[Any], separator: str = ", ") -> str:
    texts = list(dict.fromkeys(filter(None, map(_text, values))))
    return separator.join(texts) if len(texts) <= 4 else listing(texts, 4)
