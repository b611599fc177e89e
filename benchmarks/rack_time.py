"""Rack time, as the simulator's timing model gives it: against a plain script, and against its floor."""

import io
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, redirect_stdout
from functools import cache
from pathlib import Path
from types import FrameType
from typing import NamedTuple
from unittest.mock import patch

from hil.chip.part import part_names
from hil.journal.run import Measurement, Run, load_run
from hil.running.launch import launch
from hil.running.plan import load_plan
from hil.running.settings import Settings
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

from .plain_script import PlainScript, Results

FLOOR = ("integration", "settling", "relays")
_DWELL = 0.1
"""A wait this long that a suite asks for watches a state, and settles nothing."""
_RIGHT = 0.1
"""The share of a row's tolerance by which the script may differ from us, beyond our uncertainty."""
# Time goes to the innermost caller that is listed, by the end of its file's path and its function.
_SPENDERS = (
    ("sim/ftdi/engine.py", "", "USB and bus"),
    ("sim/scpi/smu.py", "measure", "integration"),
    ("keysight_34465a/twin.py", "_sample", "integration"),
    ("keysight_daq970a/twin.py", "_move", "relays"),
    ("sim/scpi/smu.py", "changed", "range and output changes"),
    ("sim/scpi/scope.py", "", "scope"),
    ("sim/scpi/twin.py", "_reset", "resets"),
    ("sim/scpi/twin.py", "execute", "SCPI messages"),
    ("scpi/smu_channel.py", "", "settling"),
    ("keysight_34465a/driver.py", "", "settling"),
    ("bench/force.py", "", "settling"),
    ("bench/supply.py", "", "settling"),
    ("bench/settling.py", "", "settling"),
    ("bench/bench.py", "wait", "a wait"),
    ("bench/bench.py", "heat", "settling"),
    ("bench/bench.py", "capture", "scope"),
    ("buses/link.py", "", "USB and bus"),
    ("buses/easyscale.py", "", "USB and bus"),
)


class Comparison(NamedTuple):
    ours_seconds: float
    script_seconds: float
    wait: float
    """The script's, after each change."""
    error: float
    """Its largest difference from our readings beyond their uncertainty, as a share of the tolerance."""


def figures() -> Iterator[str]:
    run, spent = breakdown()
    for least, script_is in ((10e-3, "a plain script"), (1e-3, "one with its waits tuned")):
        comparisons = against_script(run, least)
        ours, script = (sum(comparison[index] for comparison in comparisons.values()) for index in (0, 1))
        yield f"rack time against {script_is}: {ours:.1f} s against {script:.1f} s, {script / ours:.1f}x"
        for name, (ours, script, wait, error) in comparisons.items():
            yield (
                f"  {name}: {ours:.1f} s against {script:.1f} s, {script / ours:.1f}x; with waits of "
                f"{wait * 1e3:g} ms it is {'right' if error <= _RIGHT else 'WRONG'}, "
                f"off by {error:.2f} of the tolerance"
            )
    dwell, floor = spent.pop("dwell", 0.0), sum(spent[purpose] for purpose in FLOOR)
    yield (
        f"standard plan, four parts: {spent.total():.0f} s of rack time without {dwell:.0f} s of dwell, "
        f"{spent.total() / floor:.2f}x its floor of {floor:.0f} s; the aim is 1.3x"
    )
    yield "  " + ", ".join(f"{purpose} {seconds:.1f} s" for purpose, seconds in spent.most_common())


def against_script(run: Run, least: float) -> dict[str, Comparison]:
    """The script meets the die and the bench of `run`, and waits longer than `least` only if it must."""
    sweeps = load_plan("standard").sweeps["tps60251"]
    sections = {
        "current sweep": ("test_steps[", lambda s: s.current_sweep(sweeps["step_vin"], sweeps["step"])),
        "gear threshold": ("test_vth_gu[", lambda s: s.gear_threshold(sweeps["gear_step"])),
        "UVLO": ("test_vuvlo", PlainScript.uvlo),
    }
    unit = next(unit for unit in run.units if unit.part == "tps60251")
    comparisons = {}
    for name, (prefix, measure) in sections.items():
        tests = [test for id, test in unit.tests.items() if f"::{prefix}" in id]
        ours = [m for test in tests for m in test.measurements(run.rule)]
        for wait in (least, 3 * least, 10 * least):
            recipe = DieRecipe("tps60251", "C", realism="typical")
            with SimulatedRack(recipe) as rack, closing(PlainScript(rack, wait)) as script:
                started = rack.clock.now()
                error = _largest_error(measure(script), ours)
                seconds = rack.clock.now() - started
            comparisons[name] = Comparison(
                sum(t.attempts[-1].rack_seconds for t in tests), seconds, wait, error
            )
            if error <= _RIGHT:
                break
    return comparisons


def _largest_error(results: Results, ours: list[Measurement]) -> float:
    errors, unmatched = [0.0], set(results)
    for m in ours:
        at = m.conditions.get("channel"), m.conditions.get("vin"), m.conditions.get("step")
        for point in {
            (m.spec, *at),
            (m.spec, at[0], None, at[2]),
            (m.spec, None, None, None),
        } & results.keys():
            unmatched.discard(point)
            tolerance = 0.1 * abs(m.value) if m.min is None or m.max is None else (m.max - m.min) / 2
            errors.append((abs(results[point] - m.value) - m.uncertainty) / tolerance)
    assert not unmatched, f"the suite no longer measures {unmatched.pop()}"
    return max(errors)


def breakdown() -> tuple[Run, Counter[str]]:
    """The standard plan of all parts, and its rack seconds by what they are spent on."""
    spent: Counter[str] = Counter()
    advance = VirtualClock.advance_to

    def metered(clock: VirtualClock, time: float) -> None:
        if (seconds := time - clock.time) > 0:
            spent[_purpose(sys._getframe(1), seconds)] += seconds
        advance(clock, time)

    with (
        patch.object(VirtualClock, "advance_to", metered),
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(io.StringIO()),
    ):
        assert launch(Settings(parts=part_names(), out=folder, no_reports=True)) == 0
        run = load_run(folder)
    # The virtual FTDI also sets the clock directly, between edges.
    spent["USB and bus"] += max(0, run.rack_seconds - spent.total())
    return run, spent


def _purpose(frame: FrameType | None, seconds: float) -> str:
    while frame is not None:
        if purpose := _purpose_of(frame.f_code.co_filename, frame.f_code.co_name):
            if purpose != "a wait":
                return purpose
            asked_by = Path(frame.f_back.f_code.co_filename).parts if frame.f_back else ()
            return "dwell" if seconds >= _DWELL and "suites" in asked_by else "settling"
        frame = frame.f_back
    return "other"


@cache
def _purpose_of(file: str, function: str) -> str:
    path = file.replace("\\", "/")
    found = (
        purpose for ending, name, purpose in _SPENDERS if path.endswith(ending) and name in ("", function)
    )
    return next(found, "")
