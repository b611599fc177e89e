"""Whether other instruments, and another connection, give the standard rack's verdicts."""

import io
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from hil.bench.rack import save_rack
from hil.chip.part import find_part, part_names
from hil.journal.run import load_run
from hil.running.launch import launch
from hil.running.settings import Settings
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil.sim.serving import RackServer
from hil.verdicts.assessment import assess

RACKS = (
    ["keithley-2600", "tektronix-mso"],
    ["keithley-2450", "keithley-2400", "rigol-ds1000z"],
    ["rigol-dp800", "keysight-34465a", "keysight-34465a"],
    ["rigol-dp800"],
)


def verdicts(settings: Settings) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        launch(replace(settings, out=folder, no_reports=True))
        units = assess(load_run(folder)).units
    return {
        f"{unit.unit.part} {id}": str(row.verdict.value) for unit in units for id, row in unit.rows.items()
    }


def over_vxi11(part: str, plan: str) -> dict[str, str]:
    recipe = DieRecipe(part, find_part(part).datasheet().revision, realism="typical")
    with (
        SimulatedRack(recipe, transport="vxi11") as simulated,
        RackServer(simulated) as server,
        tempfile.TemporaryDirectory() as folder,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        save_rack(server.rack, path := Path(folder, "rack.toml"))
        try:
            return verdicts(Settings(racks=[str(path)], plan=plan))
        finally:
            server.shutdown()


def figures(plan: str = "smoke") -> Iterator[str]:
    standard = verdicts(Settings(parts=part_names(), plan=plan))

    def compared(name: str, found: dict[str, str]) -> str:
        others = [f"{row} {verdict}" for row, verdict in found.items() if verdict != standard[row]]
        return f"{name}: {len(found) - len(others)} of {len(found)} rows alike; {', '.join(others)}".rstrip(
            "; "
        )

    for models in RACKS:
        yield compared(" ".join(models), verdicts(Settings(parts=part_names(), plan=plan, models=models)))
    yield compared("VXI-11", over_vxi11("tps60251", plan))


if __name__ == "__main__":
    for line in figures(*sys.argv[1:]):
        print(line, flush=True)
