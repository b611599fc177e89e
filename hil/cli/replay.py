"""`hil replay`: a run of one saved sequence or point alone."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import tomli_w

from hil import plugins
from hil.bench.bench import AMBIENT
from hil.chip.part import Part, find_part
from hil.cli.run import run_options, settings_of
from hil.errors import ExitCode, InputError
from hil.fuzz.saved import Die, Saved, read_operations, read_saved
from hil.running.launch import launch
from hil.running.plan import FORMAT, load_plan
from hil.running.settings import Settings

_OUTCOMES: dict[int, str] = {ExitCode.PASSED: "passes", ExitCode.PART_FAILED: "fails"}


@click.command("replay")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--good-die", is_flag=True, help="Simulation: leave out the file's defects and set values.")
@run_options(("racks", "simulate", "out", "serials", "seed", "values", "defects", "wait", "no_reports"))
def command(file: Path, good_die: bool, **options: Any) -> int:
    """Run a saved sequence or point again, at the temperature at which it failed.

    Without --rack, or with --simulate, it runs on the simulated die that the file names; --seed, --set and
    --defect replace the file's. Exits 1 if the chip still fails, and 0 if it does not.
    """
    saved, settings = read_saved(file), settings_of(options)
    try:
        part = find_part(saved.part)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if not saved.search:
        _check_operations(file, part)
    if settings.simulates:
        if saved.die is None:
            click.echo("The file names no simulated die. To try the chip itself, add --rack.", err=True)
        die = saved.die or Die(realism="typical")
        good = die.model_copy(update={"part": None, "values": {}, "defects": []})
        settings = _on_die(settings, good if good_die else die)
    elif good_die:
        raise InputError("--good-die shapes a simulated rack, so with --rack it needs --simulate")
    with TemporaryDirectory() as folder:
        settings = replace(
            settings,
            parts=[part.name],
            revision=saved.revision or None,
            plan=str(_write_plan(Path(folder), saved)),
            replay=str(file.absolute()),
        )
        code = launch(settings, ["-m", "optional"])
    if code not in _OUTCOMES:
        click.echo("The replay gave no answer about the chip.")
        return code
    click.echo(f"The chip {_OUTCOMES[code]} {'at that point' if saved.search else 'the sequence'}.")
    return code


def _check_operations(file: Path, part: Part) -> None:
    """Before a rack is contacted, if the suite keeps its machine in the usual place."""
    module = f"{plugins.find('hil.suites', part.name, 'suite').module}.fuzz_machine"
    if find_spec(module):
        read_operations(file, import_module(module).Machine, part)


def _on_die(settings: Settings, die: Die) -> Settings:
    return replace(
        settings,
        die=die.part,
        seed=die.seed if settings.seed is None else settings.seed,
        values=settings.values or [f"{row}={value!r}" for row, value in die.values.items()],
        defects=settings.defects or die.defects,
        realism=die.realism,
        flaws=[f"{name}={size!r}" for name, size in die.flaws.items()],
    )


def _write_plan(folder: Path, saved: Saved) -> Path:
    celsius = AMBIENT if saved.temperature is None else saved.temperature
    soak = 0 if celsius == AMBIENT else load_plan("nightly").soak
    path = folder / "replay.toml"
    include = ["search" if saved.search else "fuzz"]
    plan = {"format": FORMAT, "temperatures": [celsius], "soak": soak, "include": include}
    path.write_text(tomli_w.dumps(plan), encoding="utf-8")
    return path
