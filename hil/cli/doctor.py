"""`hil doctor`: checks a rack before a night is spent on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import click

from hil.bench.equipment import Access
from hil.bench.rack import Rack, load_rack
from hil.chip.part import find_part
from hil.doctor.examination import calibration, examine
from hil.doctor.findings import Finding, conclusion, section
from hil.doctor.rows import row_findings
from hil.errors import ExitCode
from hil.running.claim import claimed


@click.command("doctor")
@click.option(
    "--rack", "path", type=click.Path(path_type=Path), required=True, metavar="FILE", help="The rack file."
)
@click.option("--simulate", is_flag=True, help="Check a simulation of the rack file, and contact nothing.")
@click.option("--no-rows", is_flag=True, help="Do not work out which rows the rack can measure.")
def command(path: Path, simulate: bool, no_rows: bool) -> ExitCode:
    """Check a rack against its rack file, and say how to cure each problem.

    The wiring is proven at under half a volt before the chip gets a working supply.
    Exit codes: 0 no problem found, 3 problems, 4 a bad rack file.
    """
    rack = load_rack(path)
    found: list[Finding] = []

    def show(title: str, findings: Iterable[Finding]) -> None:
        found.extend(findings := list(findings))
        for line in section(title, findings):
            click.echo(line)

    if simulate or rack.simulator:
        click.echo("SIMULATED: this says nothing about a real rack.")
    with _simulated(rack) if simulate else claimed(rack, f"the rack {path}") as access:
        for title, findings in examine(access):
            show(title, findings)
    show("Calibration", calibration(rack, date.today()))
    if not find_part(rack.part).has_die:
        why = f"the {rack.part} has no simulated die to try the suite on"
        show("Rows", [] if no_rows else [Finding("unchecked", "every row", why)])
    elif not no_rows:
        show("Rows, from a smoke run on a simulation of the rack file", row_findings(path, rack))
    click.echo(conclusion(found))
    return ExitCode.BENCH_FAULT if any(finding.status == "problem" for finding in found) else ExitCode.PASSED


@contextmanager
def _simulated(rack: Rack) -> Iterator[Access]:
    from hil.sim.die import DieRecipe
    from hil.sim.rack import SimulatedRack

    part = find_part(rack.part)
    with SimulatedRack(DieRecipe(part.name, part.datasheet().revision), like=rack) as simulated:
        yield simulated.access()
