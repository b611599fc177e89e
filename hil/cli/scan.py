"""`hil scan`: the EasyScale addresses that a chip acknowledges."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import click

from hil.bench.bench import Bench
from hil.bench.equipment import Access
from hil.bench.rack import load_rack
from hil.bench.safe_state import make_safe
from hil.buses.easyscale import data_byte
from hil.chip.part import find_part
from hil.errors import BenchFault, ExitCode, InputError
from hil.parts.tps6116x import driver as tps6116x
from hil.parts.tps60255 import driver as tps60255
from hil.running.claim import claimed

_VIN = 3.6


def _wake_pump(bench: Bench) -> int:
    tps60255.Driver(bench).enable()
    return data_byte(tps60255.GC_AND_MODE, tps60255.MODE_BITS["shutdown"] << 3, rfa=True)


def _wake_boost(bench: Bench) -> int:
    tps6116x.Driver(bench).start_easyscale()
    return data_byte(0, 0, rfa=True)


# Each brings its chip to where it takes frames, and returns a data byte that turns every LED off.
_WAKE = {"tps60255": _wake_pump, "tps61160": _wake_boost, "tps61161": _wake_boost}


@click.command("scan")
@click.argument("part", required=False)
@click.option("--rack", "path", type=click.Path(path_type=Path), metavar="FILE", help="[default: simulated]")
def command(part: str | None, path: Path | None) -> ExitCode:
    """Ask all 256 EasyScale addresses for an acknowledge, with a data byte that turns the LEDs off.

    PART is the rack file's, or else tps60255.
    """
    rack = load_rack(path) if path else None
    chip = find_part(part or (rack.part if rack else "tps60255"))
    if chip.name not in _WAKE:
        raise InputError(f"cannot scan a {chip.name}; the parts with EasyScale are {', '.join(_WAKE)}")
    if rack and not rack.fits(chip):
        raise InputError(f"{path}: the board is for a {rack.part}, so a {chip.name} does not fit")
    with claimed(rack, f"the rack {path}") if rack else _simulated(chip.name) as access:
        found = _scan(access, chip.name)
    if rack is None or rack.simulator:
        click.echo("SIMULATED: this says nothing about a real chip.")
    if not found:
        raise BenchFault(
            f"no address was acknowledged; check the socket, ENA, and that it holds a {chip.name}"
        )
    click.echo(f"The {chip.name} acknowledges {', '.join(f'0x{address:02X}' for address in found)}.")
    if len(found) > 1:
        click.echo("A good chip has one address only.")
        return ExitCode.PART_FAILED
    if "address" in chip.board.model_fields:
        click.echo(f"Put this under [board] in the rack file:\naddress = 0x{found[0]:02X}")
    return ExitCode.PASSED


def _scan(access: Access, part: str) -> list[int]:
    _force_safe(access)
    try:
        bench = Bench(access, part)
        with closing(bench.equipment):
            bench.reset()
            bench.power(_VIN)
            data = _WAKE[part](bench)
            found = [
                address for address in range(256) if bench.adapter.easyscale.send(address, data).acknowledged
            ]
            bench.verify()
            return found
    finally:
        _force_safe(access)


def _force_safe(access: Access) -> None:
    for name, error in make_safe(access).items():
        raise BenchFault(f"{name} did not confirm that it is off: {error}")


@contextmanager
def _simulated(part: str) -> Iterator[Access]:
    from hil.sim.die import DieRecipe
    from hil.sim.rack import SimulatedRack

    with SimulatedRack(DieRecipe(part)) as simulated:
        yield simulated.access()
