"""Drift in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from hil.reporting import wording
from hil.text import count, listing

if TYPE_CHECKING:
    from hil.analysis.drift import Drift


class WordedFailure(NamedTuple):
    part: str
    serial: str
    what: str
    now: str
    before: str


def drift_conclusion(drift: Drift) -> str:
    """Say in one sentence whether anything moved."""
    scope = f"{count(drift.compared, 'reading')} compared with {listing(drift.earlier_runs, 3)}"
    if not drift.found:
        return f"No drift: {scope}."
    failures = count(len(drift.new_failures), "new failure")
    return f"Drift: {failures} and {count(len(drift.shifts), 'shifted row')}; {scope}."


def new_failures(drift: Drift) -> list[WordedFailure]:
    """Word each new failure as it is now and as it was before."""
    worded = []
    for part, serial, what, now, before, unit in drift.new_failures:
        if not isinstance(now, str):
            now = wording.judged(now, unit)
        if not isinstance(before, str):
            before = f"{wording.reading(before, unit)}: {wording.label(before.verdict).lower()}"
        worded.append(WordedFailure(part, serial, what, now, before))
    return worded


def drift_as_json(drift: Drift) -> dict[str, Any]:
    """Give the `drift` key of a summary."""
    shifts = [
        {"spec": shift.measurement.spec, "conditions": shift.measurement.conditions}
        | {name: getattr(shift, name) for name in ("part", "serial", "before", "change", "threshold")}
        for shift in drift.shifts
    ]
    failures = [failure._asdict() for failure in new_failures(drift)]
    return {"compared": drift.compared, "new_failures": failures, "shifts": shifts}
