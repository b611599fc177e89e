"""The ordinary bench against the relay rack, and against every single wrong move.

python -m benchmarks.basic_rack [PART]...
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hil.bench.bench import Bench
from hil.bench.moves import Operator
from hil.bench.rack import load_rack
from hil.bench.routing import HookUp
from hil.chip.part import find_part
from hil.journal.run import Measurement, load_run
from hil.prompts import Prompt
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil.verdicts.assessment import assess
from hil.wiring.survey import moves, survey

EXAMPLES = Path(__file__).parents[1] / "examples"
PARTS = ("tps60251", "tps60255", "tps61160", "tps61161")


class _AskedAgain(Exception):
    pass


def figures(parts: tuple[str, ...] = PARTS) -> Iterator[str]:
    for part in parts:
        yield from _agreement(part)
        yield from _wrong_moves(part)


def _readings(*options: str) -> dict[tuple[str, str], Measurement]:
    """Those of the datasheet's rows in a smoke run, by row and conditions."""
    with TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "hil",
            "run",
            *options,
            "--plan=smoke",
            "--realism=typical",
            "--seed=3",
        ]
        subprocess.run([*command, "--no-reports", "--out", folder], check=True, capture_output=True)
        (unit,) = assess(load_run(folder)).units
    return {
        (m.spec, str(sorted(item for item in m.conditions.items() if item[0] != "temperature"))): m
        for result in unit.rows.values()
        if not result.row.is_house
        for m in result.measurements
        if m.value == m.value
    }


def _agreement(part: str) -> Iterator[str]:
    basic, relay = _readings("--rack", str(EXAMPLES / f"basic-{part}.toml"), "--simulate"), _readings(part)
    pairs = [
        (m, relay[key]) for key, m in basic.items() if key in relay and not (m.bound or relay[key].bound)
    ]
    apart = [(a, b) for a, b in pairs if abs(a.value - b.value) > a.uncertainty + b.uncertainty]
    rows, paired = {m.spec for m in basic.values()}, {a.spec for a, _ in pairs}
    agree = len(pairs) - len(apart)
    yield f"{part}: {len(rows)} rows; {agree} of {len(pairs)} readings agree with the relay rack"
    if rows - paired:
        yield f"  bounds, or at other conditions: {', '.join(sorted(rows - paired))}"
    for a, b in apart:
        yield f"  {a.spec} {a.conditions}: {a.value:g} ± {a.uncertainty:g} against {b.value:g}"


def _wrong_moves(part: str) -> Iterator[str]:
    path = EXAMPLES / f"basic-{part}.toml"
    recipe = DieRecipe(part, find_part(part).datasheet().revision, seed=3, realism="typical")
    planned, tried, faults = moves(survey(path, "standard"))[1:], 0, []
    with SimulatedRack(recipe, like=load_rack(path)) as rack:
        for number, move in enumerate(planned, start=1):
            for made, slip in rack.operator.mistakes(move.before, move.after).items():
                tried += 1
                if not _is_caught(rack, move.before, move.after, made):
                    faults.append(f"  move {number}, {slip}: not caught")
                faults += (f"  move {number}, {slip}: {harm}" for harm in rack.circuit.abuse)
                rack.circuit.abuse.clear()
    yield f"{part}: {len(planned)} moves; {len(faults)} of {tried} wrong ones are missed or do harm"
    yield from faults


def _is_caught(rack: SimulatedRack, before: HookUp, wanted: HookUp, made: HookUp) -> bool:
    asked: list[Prompt] = []

    def ask(prompt: Prompt) -> str:
        if asked:
            raise _AskedAgain
        asked.append(prompt)
        rack.operator.leave(made)
        return ""

    bench = Bench(replace(rack.access(), operator=Operator(ask, last=before)), rack.recipe.part)
    with closing(bench.equipment), suppress(_AskedAgain):
        bench.reset()
        bench.arrange([route.replace("smu:", "dmm:") for route in wanted])
        return False
    return True


if __name__ == "__main__":
    for line in figures(tuple(sys.argv[1:]) or PARTS):
        print(line, flush=True)
