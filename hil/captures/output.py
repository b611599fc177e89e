"""The findings on a capture as text and as JSON."""

from typing import Any

from hil.captures.checks import Check
from hil.captures.findings import Findings
from hil.spec.units import show
from hil.spec.verdict import Verdict
from hil.text import columns

FORMAT = 1


def as_json(found: Findings) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "bus": found.bus,
        "part": found.part.name if found.part else None,
        "channels": found.capture.names,
        "sample_period": found.capture.period,
        **found.fields,
        "timing": {check.id: _check_json(check) for check in found.checks},
        "faults": found.faults,
        "warnings": found.warnings,
        "notes": found.notes,
    }


def _check_json(check: Check) -> dict[str, Any]:
    entry = {"verdict": check.verdict, "unit": check.unit, "min": check.low, "max": check.high}
    if check.series is None or check.worst is None:
        return entry | {"value": None, "uncertainty": None, "at": None, "count": 0, "reason": check.reason}
    return entry | {
        "value": check.worst.reading.value,
        "uncertainty": check.worst.reading.uncertainty,
        "at": check.worst.at,
        "count": len(check.series),
        "lowest": check.series.lowest.reading.value,
        "highest": check.series.highest.reading.value,
    }


def heading(found: Findings) -> str:
    bus = {"i2c": "I2C", "easyscale": "EasyScale", "pwm": "PWM"}[found.bus]
    names = " and ".join(map(repr, found.capture.names))
    return f"{bus} on {names}, sampled every {show(found.capture.period, 's')}"


def frame_lines(found: Findings) -> list[str]:
    return columns([(show(item.start, "s", 7), item.text) for item in found.items], right={0}) or [
        "No frames."
    ]


def timing_lines(found: Findings) -> list[str]:
    """The timing table, then the notes and the outcome."""
    header = [
        "Row",
        "Worst",
        "±",
        "At",
        "Count",
        *(["Min", "Max", "Verdict"] if found.part else ["Lowest", "Highest"]),
    ]
    rows = [_timing_row(check, judged=found.part is not None) for check in found.checks]
    table = [*columns([header, *rows], right=range(1, 7)), ""] if rows else []
    warnings = [f"Warning: {warning}" for warning in found.warnings]
    return [*table, *found.notes, *warnings, *found.faults, _outcome(found)]


def _timing_row(check: Check, judged: bool) -> list[str]:
    cells, ends = ["", "", "", ""], [check.low, check.high]
    if check.series and check.worst:
        reading, at = check.worst
        cells = [show(reading.value, check.unit), show(reading.uncertainty, check.unit, 2), show(at, "s", 7)]
        cells.append(f"{len(check.series):,}")
        if not judged:
            ends = [check.series.lowest.reading.value, check.series.highest.reading.value]
    cells += ["" if end is None else show(end, check.unit) for end in ends]
    verdict = check.verdict.replace("_", " ") + (f": {check.reason}" if check.reason else "")
    return [check.id, *cells, *([verdict] if judged else [])]


def _outcome(found: Findings) -> str:
    if found.part is None:
        return "Nothing was judged; --part checks the timing against a datasheet."
    if found.empty:
        return "Nothing was judged."
    outcome = [f"{'FAILS' if found.failed else 'No breach of'} the {found.part.name} datasheet."]
    for verdict, words in (
        (Verdict.FAIL, "Outside its limits"),
        (Verdict.CONDITIONAL_FAIL, "Outside, but by less than the uncertainty"),
        (Verdict.CONDITIONAL_PASS, "Too close to call on this capture"),
        (Verdict.NOT_MEASURED, "Not measured"),
    ):
        if ids := [check.id for check in found.checks if check.verdict is verdict]:
            outcome.append(f"{words}: {', '.join(ids)}.")
    if found.warnings:
        outcome.append("See the warnings above.")
    return " ".join(outcome)
