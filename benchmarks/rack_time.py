"""Rack time, as the simulator's timing model gives it: against a plain script, and against its floor."""

import io
import sys
import tempfile
from collections import Counter
from contextlib import closing, redirect_stdout
from types import FrameType
from typing import NamedTuple
from unittest.mock import patch

from hil.journal.run import load_run
from hil.running.launch import launch
from hil.running.plan import load_plan
from hil.running.settings import Settings
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil.spec.verdict import Rule, judge
from hil.verdicts.assessment import Assessment, assess

from .plain_script import PlainScript

FLOOR = ("integration", "settling", "relays")
# Time goes to the innermost caller that is listed, by the end of its file's path and its function.
_SPENDERS = (
    ("sim/scpi/smu.py", "measure", "integration"),
    ("keysight_34465a/twin.py", "_sample", "integration"),
    ("keysight_daq970a/twin.py", "_move", "relays"),
    ("sim/scpi/smu.py", "changed", "range and output changes"),
    ("sim/scpi/scope.py", "", "scope"),
    ("sim/scpi/twin.py", "_reset", "resets"),
    ("sim/scpi/twin.py", "execute", "SCPI messages"),
    ("scpi/smu_channel.py", "", "settling"),
    ("bench/force.py", "", "settling"),
    ("bench/bench.py", "wait", "settling"),
    ("bench/bench.py", "heat", "settling"),
    ("bench/bench.py", "capture", "scope"),
    ("buses/link.py", "", "USB and bus"),
    ("buses/easyscale.py", "", "USB and bus"),
)


class Comparison(NamedTuple):
    ours_seconds: float
    script_seconds: float
    same_verdicts: bool
    uncertainty_share: float
    """The largest of our uncertainties, as a share of its row's tolerance."""


def against_script() -> dict[str, Comparison]:
    sweeps = load_plan("standard").sweeps["tps60251"]
    sections = {
        "current sweep": ("test_steps", lambda s: s.current_sweep(sweeps["step_vin"], sweeps["step"])),
        "gear thresholds": ("test_gear_thresholds", PlainScript.gear_thresholds),
        "UVLO": ("test_uvlo", PlainScript.uvlo),
    }
    unit = _run(["tps60251"]).units[0]
    comparisons = {}
    with SimulatedRack(DieRecipe("tps60251", "C")) as rack, closing(PlainScript(rack)) as script:
        for name, (test, measure) in sections.items():
            started = rack.clock.now()
            results = measure(script)
            tests = [record for id, record in unit.unit.tests.items() if f"::{test}" in id]
            pairs = [
                pair
                for row, values in results.items()
                for pair in zip(unit.rows[row].measurements, values, strict=True)
            ]
            fails = Rule.GUARDED.fails
            comparisons[name] = Comparison(
                sum(record.attempts[-1].rack_seconds for record in tests),
                rack.clock.now() - started,
                all(fails(m.verdict) == fails(judge(value, 0, m.min, m.max)) for m, value in pairs),
                max(m.uncertainty / ((m.max - m.min) / 2) for m, _ in pairs),
            )
    return comparisons


def breakdown(parts: list[str]) -> Counter[str]:
    """The standard plan's rack seconds, by what they are spent on."""
    spent: Counter[str] = Counter()
    advance = VirtualClock.advance_to

    def metered(clock: VirtualClock, time: float) -> None:
        if time > clock.time:
            spent[_purpose(sys._getframe(1))] += time - clock.time
        advance(clock, time)

    with patch.object(VirtualClock, "advance_to", metered):
        total = _run(parts).run.rack_seconds
    # The virtual FTDI also sets the clock directly, between edges.
    spent["USB and bus"] += max(0, total - spent.total())
    return spent


def _purpose(frame: FrameType | None) -> str:
    while frame is not None:
        path, function = frame.f_code.co_filename.replace("\\", "/"), frame.f_code.co_name
        for ending, name, purpose in _SPENDERS:
            if path.endswith(ending) and name in ("", function):
                return purpose
        frame = frame.f_back
    return "other"


def _run(parts: list[str]) -> Assessment:
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        assert launch(Settings(parts=parts, out=folder, no_reports=True)) == 0
        return assess(load_run(folder))
