"""`hil doctor`: checks a rack before a night is spent on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from hil.bench.equipment import Access
from hil.bench.rack import Rack, load_rack, save_rack
from hil.chip.part import find_part
from hil.doctor.examination import calibration, examine
from hil.doctor.findings import Finding, conclusion, section
from hil.doctor.first_contact import first_contact
from hil.doctor.recording import Recorder, load_recording
from hil.doctor.rows import row_findings
from hil.errors import ExitCode, InputError
from hil.running.claim import claimed
from hil.sim.layout import require_twins, stand_ins, with_stand_ins

_FILE = click.Path(path_type=Path)


class _Sheet:
    """Prints the findings as they come."""

    def __init__(self) -> None:
        self.sections: dict[str, list[Finding]] = {}

    def show(self, title: str, findings: Iterable[Finding]) -> None:
        self.sections[title] = list(findings)
        for line in section(title, self.sections[title]):
            click.echo(line)

    def conclude(self) -> ExitCode:
        found = [finding for findings in self.sections.values() for finding in findings]
        click.echo(conclusion(found))
        return ExitCode.BENCH_FAULT if any(one.status == "problem" for one in found) else ExitCode.PASSED


@click.command("doctor")
@click.option("--rack", "path", type=_FILE, metavar="FILE", help="The rack file.")
@click.option("--simulate", is_flag=True, help="Check a simulation of the rack file, and contact nothing.")
@click.option("--no-rows", is_flag=True, help="Do not work out which rows the rack can measure.")
@click.option(
    "--first-contact",
    "contact",
    type=_FILE,
    metavar="FILE",
    help="With the socket empty, try every command of each driver instead, and save a transcript here.",
)
@click.option(
    "--replay", type=_FILE, metavar="FILE", help="List where the simulator differs from such a transcript."
)
def command(
    path: Path | None, simulate: bool, no_rows: bool, contact: Path | None, replay: Path | None
) -> ExitCode:
    """Check a rack against its rack file, and say how to cure each problem.

    The wiring is proven at under half a volt before the chip gets a working supply.
    Exit codes: 0 no problem found, 3 problems, 4 a bad rack file.
    """
    sheet = _Sheet()
    if replay is not None:
        if path or simulate or contact:
            raise InputError("--replay takes no other option: the transcript says what the rack had")
        _replay(sheet, replay)
        return sheet.conclude()
    if path is None:
        raise click.UsageError("Missing option '--rack'.")
    rack = load_rack(path)
    if simulate:
        require_twins(rack)
    if simulate or rack.simulator:
        click.echo("SIMULATED: this says nothing about a real rack.")
    reached = _simulated(rack) if simulate else claimed(rack, f"the rack {path}")
    if contact is not None:
        _first_contact(sheet, reached, contact)
        return sheet.conclude()
    with reached as access:
        for title, findings in examine(access):
            sheet.show(title, findings)
    sheet.show("Calibration", calibration(rack, date.today()))
    if not no_rows:
        sheet.show("Rows, from a smoke run on a simulation of the rack file", _rows(path, rack))
    return sheet.conclude()


def _rows(path: Path, rack: Rack) -> Iterator[Finding]:
    if not find_part(rack.part).has_die:
        yield Finding("unchecked", "every row", f"the {rack.part} has no simulated die to try the suite on")
        return
    for name, model in stand_ins(rack).items():
        yield Finding("note", name, f"it has no twin, so a {model} stands in, with that one's accuracy")
    with TemporaryDirectory(prefix="hil-doctor-") as folder:
        if stand_ins(rack):
            rack, path = with_stand_ins(rack), Path(folder, "rack.toml")
            save_rack(rack, path)
        yield from row_findings(path, rack)


def _first_contact(sheet: _Sheet, reached: AbstractContextManager[Access], out: Path) -> None:
    if out.exists():
        try:
            load_recording(out)
        except InputError:
            raise InputError(
                f"--first-contact: {out} exists and is no transcript, so it is left alone"
            ) from None
    if not out.parent.is_dir():
        raise InputError(f"--first-contact: there is no folder {out.parent}")
    with reached as access:
        recorder = Recorder(access.clock)
        recorder.before = access.transcript.before
        try:
            for name, findings in first_contact(replace(access, transcript=recorder)):
                sheet.show(name, findings)
        finally:
            recorder.save(out, access.rack, sheet.sections)
    click.echo(f"The transcript, without serial numbers or addresses: {out}")


def _replay(sheet: _Sheet, path: Path) -> None:
    from hil.doctor.replay import replay

    for title, findings in replay(load_recording(path)):
        sheet.show(title, findings)


@contextmanager
def _simulated(rack: Rack) -> Iterator[Access]:
    from hil.sim.die import DieRecipe
    from hil.sim.rack import SimulatedRack

    part = find_part(rack.part)
    with SimulatedRack(DieRecipe(part.name, part.datasheet().revision), like=rack) as simulated:
        yield simulated.access()
