"""What a rack cannot measure, or not well enough, as a smoke run on its simulation shows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from hil import plugins
from hil.bench.rack import Rack
from hil.chip.part import find_part
from hil.doctor.findings import Finding
from hil.journal.run import Measurement, load_run
from hil.running.estimate import has_forcer
from hil.running.launch import launch
from hil.running.settings import Settings
from hil.spec import units
from hil.spec.row import Row
from hil.spec.verdict import Verdict
from hil.verdicts.assessment import RowResult, assess


def row_findings(path: Path, rack: Rack) -> Iterator[Finding]:
    part = find_part(rack.part).name
    if part not in plugins.installed("hil.suites"):
        yield Finding("unchecked", "every row", f"no suite is installed for the {part}")
        return
    with TemporaryDirectory(prefix="hil-doctor-") as folder, redirect_stdout(StringIO()):
        launch(Settings(racks=[str(path)], plan="smoke", out=folder, simulate=True, no_reports=True))
        (unit,) = assess(load_run(folder)).units
    findings = [finding for result in unit.rows.values() for finding in _row(result)]
    flagged = {finding.subject for finding in findings}
    sound = sum(bool(result.measurements) for id, result in unit.rows.items() if id not in flagged)
    yield Finding("ok", f"{sound} of {len(unit.rows)} rows", "measured well enough")
    yield from findings
    if not has_forcer(rack) and not rack.manual_temperature:
        yield Finding("note", "every row", "at ambient only, without a forcer or manual_temperature")


def _row(result: RowResult) -> Iterator[Finding]:
    row = result.row
    if result.verdict in (Verdict.NOT_MEASURED, Verdict.INVALID):
        if row.excuse and row.excuse == result.reason:
            yield Finding("note", row.id, "not part of a smoke run on any rack")
        else:
            yield Finding("note", row.id, f"cannot be measured: {result.reason}")
        return
    if result.reason:
        yield Finding("note", row.id, result.reason)
    shares = [(m.uncertainty / width, m) for m in result.measurements if (width := _tolerance(row, m))]
    share, worst = max(shares, key=lambda pair: pair[0], default=(0.0, None))
    if worst is not None and share > 0.25:
        uncertainty = units.show(worst.uncertainty, row.unit, 2)
        yield Finding(
            "note", row.id, f"uncertain by {uncertainty}, which is {share * 100:.0f} % of the tolerance"
        )


def _tolerance(row: Row, measurement: Measurement) -> float:
    """Half the span of two limits. For one, the row's own, or else its distance from the typical or zero."""
    limits = [limit for limit in (measurement.min, measurement.max) if limit is not None]
    if len(limits) == 1:
        return row.tolerance or abs(limits[0] - (row.typ or 0.0))
    return (limits[1] - limits[0]) / 2 if limits else 0.0
