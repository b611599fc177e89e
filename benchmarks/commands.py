"""Whole commands, today's and the release's: their time and their memory. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

_KILOBYTES = 1 if sys.platform == "darwin" else 1024
# Every process of a run notes its peak memory after its last test, and again as it ends.
_PEAK_PLUGIN = """
import os, pathlib, resource, sys
def note(name):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if sys.platform == "linux":
        # There the other figure starts from the parent's.
        peak = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    pathlib.Path(f"{name}-{os.getpid()}").write_text(str(peak))
def pytest_runtest_logfinish():
    note("measuring")
def pytest_unconfigure():
    note("peak")
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """The sum over its processes, with the reports."""
    measuring_bytes: int
    """The same when the last test has ended."""
    entries: list[dict[str, Any]]
    """Its journal, if that was asked for."""
    readings: int


def _time(folder: str, arguments: tuple[str, ...], **variables: str) -> tuple[float, float]:
    """Wall and CPU seconds."""
    unset = ("PYTHONDONTWRITEBYTECODE", "HIL_WORKERS")
    environment = {name: value for name, value in os.environ.items() if name not in unset} | variables
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, f"{arguments} exited {process.returncode}"
    return seconds, usage.ru_utime + usage.ru_stime


def start_up(repeats: int = 11) -> dict[str, float]:
    """Median seconds of each command, taken in turn. Bare pytest runs one empty test with no plugins."""
    bare = ("pytest", "-q", "--disable-plugin-autoload", "-p", "no:cacheprovider")
    commands = {
        "pytest": bare,
        "plugin": (*bare, "-p", "hil_fixtures.plugin"),
        "help": ("hil", "--help"),
        "spec": ("hil", "spec", "tps60251"),
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_empty.py").write_text("def test_empty(): pass")
        rounds = [{name: _time(folder, call)[0] for name, call in commands.items()} for _ in range(repeats)]
    return {name: median(seconds[name] for seconds in rounds) for name in commands}


def run(*arguments: str, release: Path | None = None, plan: str = "", journal: bool = False) -> Run:
    """`hil run`, or that of the `release` that was unpacked in a folder. `plan` is a plan file's text."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "peak_plugin.py").write_text(_PEAK_PLUGIN)
        (folder / "plan.toml").write_text(plan)
        command = "hil", "run", "--out=out", *(["--plan=plan.toml"] if plan else []), *arguments
        seconds = _time(name, command, PYTHONPATH=str(release or folder), PYTEST_PLUGINS="peak_plugin")
        peak, measuring = (
            sum(int(path.read_text()) for path in folder.glob(f"{kind}-*")) * _KILOBYTES
            for kind in ("peak", "measuring")
        )
        lines = (folder / "out" / "journal.jsonl").read_bytes().splitlines() if journal else []
        table = folder / "out" / "measurements.csv"
        readings = table.read_bytes().count(b"\n") - 1 if table.exists() else 0
        return Run(*seconds, peak, measuring, list(map(json.loads, lines)), readings)


def quickest(turns: int, release: Path, *arguments: str) -> tuple[Run, Run]:
    """The best of today's runs and of the release's, taken in turn."""
    pairs = [(run(*arguments), run(*arguments, release=release)) for _ in range(turns)]
    today, before = (min(runs, key=lambda each: each.seconds) for runs in zip(*pairs, strict=True))
    return today, before
