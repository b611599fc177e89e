"""`hil sim`: a simulated rack as a process of its own."""

from __future__ import annotations

import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click

from hil.bench.rack import load_rack, save_rack
from hil.chip.part import find_part
from hil.cli.run import run_options, settings_of
from hil.errors import InputError
from hil.running.dies import recipes
from hil.sim.rack import SimulatedRack
from hil.sim.scpi.server import Transport
from hil.sim.serving import RackServer


@click.command("sim")
@click.argument("part")
@click.option(
    "--rack-out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="Where to write the rack file, once the rack is serving.",
)
@click.option(
    "--transport",
    type=click.Choice(get_args(Transport)),
    default="socket",
    help="How the instruments are reached: a raw socket (the default), VXI-11, or a serial pseudo-terminal.",
)
@run_options(("seed", "revision", "values", "defects", "models", "without", "realism", "flaws", "mains"))
def command(part: str, rack_out: Path, transport: Transport, **options: Any) -> None:
    """Serve a simulated rack on loopback until interrupted.

    Use it with `hil run --rack FILE`, or with any VISA client.
    """
    settings, chip = settings_of(options), find_part(part)
    _check_replaceable(rack_out)
    recipe = recipes(settings, {chip.name: chip.datasheet(settings.revision)})[chip.name]
    recipe = replace(recipe, seed=settings.seed or 0)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with (
        SimulatedRack(recipe, settings.models, settings.without, transport=transport) as simulated,
        RackServer(simulated) as server,
        suppress(KeyboardInterrupt),
    ):
        save_rack(server.rack, rack_out)
        click.echo(f"Serving a SIMULATED {chip.name} rack, described in {rack_out}. Ctrl-C stops it.")
        server.serve_forever()


def _check_replaceable(path: Path) -> None:
    if path.exists() and (path.stat().st_size or not path.is_file()):
        with suppress(InputError):
            if path.is_file() and load_rack(path).simulator is not None:
                return
        raise InputError(f"--rack-out: {path} exists and is not from `hil sim`, so it is left as it is")
