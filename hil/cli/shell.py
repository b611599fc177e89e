"""`hil shell`: a Python prompt on a rack."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hil.cli.run import GroupedHelp, run_options, settings_of
from hil.errors import ExitCode, InputError
from hil.lab.connection import SETTINGS, Lab
from hil.lab.shell import interact

_FIRST_PART = "tps60251"


@click.command("shell", cls=GroupedHelp)
@click.argument("part", required=False)
@click.option("--rack", metavar="FILE", help="The rack file. Without one the rack is simulated.")
@click.option("--plain", is_flag=True, help="Use Python's own prompt, even if IPython is installed.")
@run_options(SETTINGS)
def command(part: str | None, rack: str | None, plain: bool, **options: Any) -> ExitCode:
    """Open a Python prompt with `bench` and `dut` ready. Leaving it turns everything off.

    Give the PART to simulate, or a rack file. Lines may be piped in; the first error then ends it with
    exit code 4.
    """
    if part is not None and Path(part).suffix.lower() == ".toml":
        if rack is not None:
            raise InputError("give one rack file only")
        part, rack = None, part
    if part is None and rack is None:
        part = _FIRST_PART
        click.echo(
            f"Simulating the {part}. `hil parts` lists the others, and --rack FILE opens your own rack."
        )
    settings = replace(settings_of(options), parts=[part] if part else [], racks=[rack] if rack else [])
    with Lab(settings) as lab:
        return ExitCode.PASSED if interact(lab, plain) else ExitCode.BAD_INPUT
