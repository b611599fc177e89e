"""`hil wiring`: how to hook a rack up."""

from __future__ import annotations

from pathlib import Path

import click

from hil.bench.rack import load_rack
from hil.errors import ExitCode, InputError
from hil.text import count, listing
from hil.wiring.page import WiringPage
from hil.wiring.survey import survey

_FILE = click.Path(path_type=Path)


@click.command("wiring")
@click.option("--rack", "path", type=_FILE, required=True, metavar="FILE", help="The rack file.")
@click.option(
    "--plan", default="standard", metavar="NAME|FILE", help="Whose moves to list.  [default: standard]"
)
@click.option("--out", type=_FILE, metavar="FILE", help="The page.  [default: RACK-wiring.html, here]")
def command(path: Path, plan: str, out: Path | None) -> ExitCode:
    """Write a page that shows how to hook a rack up. Nothing is contacted.

    It has a diagram, every lead, the moves by hand in order, the rows that the rack measures, and what
    would measure more. Exit codes: 0 written, 4 a bad rack file.
    """
    rack = load_rack(path)
    name = f"{path.stem}-wiring.html"
    out = out / name if out and out.is_dir() else out or Path(name)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {out} is neither a folder nor the name of an .html file")
    page = WiringPage(rack, survey(path, plan), Path(plan).stem)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(page.html(), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    click.echo(f"{rack.name} measures {page.summary}, with {count(len(page.moves), 'move')} by hand.")
    if page.additions:
        cheapest = page.additions[0]
        click.echo(f"To measure more ({listing([*cheapest.gained, *cheapest.completed])}): {cheapest.what}.")
    click.echo(f"Page: {out}")
    return ExitCode.PASSED
