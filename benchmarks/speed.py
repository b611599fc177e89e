"""The speed targets, each as a ratio. Wall times are taken first, with nothing else running."""

import re
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tomli_w

from hil.running.plan import load_plan

from . import rack_time
from .commands import Run, quickest, run
from .release import unpack

_ONE_TEST = "test_isd or test_shutdown_current"
"""Its name today, and in the release."""
_PARTS = ("tps60251", "tps60255", "tps61161")
"""The TPS61160 has the TPS61161's tests."""


def figures() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as beside:
        release = unpack(Path(folder))
        yield from simulation(release)
        # Memory and rack time do not depend on the load, so they share the cores.
        later = beside.submit(list, memory())
        yield from rack_time.figures()
        yield from exploring(release)
        yield from later.result()


def simulation(release: Path) -> Iterator[str]:
    today, before = quickest(3, release, "tps60251", "--plan=smoke", "--", "-k", _ONE_TEST)
    yield f"one test: {_against(today, before)}; the aim is under 1 s"
    for part in _PARTS:
        yield f"{part}, smoke plan: {_against(*quickest(2, release, part, '--plan=smoke'))}; the aim is 0.5x"
    today, before = quickest(3, release)
    yield (
        f"four parts: {_against(today, before)}; {today.readings} readings against {before.readings}, "
        f"{today.peak_bytes / 1e6:.0f} MB in all its processes; the aim is 1x and 400 MB"
    )


def _against(today: Run, before: Run) -> str:
    return (
        f"{today.seconds:.2f} s against 0.1.0's {before.seconds:.2f} s, "
        f"{today.seconds / before.seconds:.2f}x (CPU {today.cpu_seconds / before.cpu_seconds:.2f}x)"
    )


def exploring(release: Path) -> Iterator[str]:
    """On the standard plan's fuzz tests, and on a first night's searches at one temperature."""
    tests, plan = (*_PARTS, "--no-reports"), 'include = ["fuzz", "search"]\n'
    today = _per_minute(run(*tests, "--", "-k", "test_fuzz or test_search", plan=plan, journal=True))
    before = _per_minute(run(*tests, "--", "-k", "test_fuzz", release=release, journal=True))
    for part in _PARTS:
        operations, were = today[part, "fuzz"], before[part, "fuzz"]
        yield (
            f"{part}, for each minute of rack time: {operations:.0f} fuzz operations against 0.1.0's "
            f"{were:.0f}, {operations / were:.2f}x (the aim is 2x); "
            f"{today.get((part, 'search'), 0):.0f} searched points"
        )


def _per_minute(found: Run) -> dict[tuple[str, str], float]:
    """Operations or points, by part and by "fuzz" or "search"."""
    parts, counts = {}, {}
    totals: dict[tuple[str, str], list[float]] = {}
    for entry in found.entries:
        if entry["type"] == "start":
            parts[entry["n"]] = entry["part"]
        elif entry["type"] == "search":
            counts[entry["n"]] = "search", entry["points"]
        elif operations := re.search(r"(\d+) operations in all", entry.get("finding", "")):
            counts[entry["n"]] = "fuzz", int(operations[1])
        elif entry["type"] == "end" and entry["n"] in counts:
            kind, count = counts[entry["n"]]
            total = totals.setdefault((parts[entry["n"]], kind), [0, 0])
            total[0] += count
            total[1] += entry["rack_seconds"]
    return {key: 60 * count / seconds for key, (count, seconds) in totals.items()}


def memory() -> Iterator[str]:
    """In one process, as on a rack. A night grows by a longer search, or by more tests."""
    standard = load_plan("standard").model_dump(exclude_none=True)
    plans = (tomli_w.dumps(standard | {"temperatures": list(range(25, 25 + count))}) for count in (1, 10))
    nights = {
        "the time to search": (run("tps61161", "-n0", f"--budget={minutes}m") for minutes in (12, 120)),
        "the tests": (run("tps60251", "-n0", plan=plan) for plan in plans),
    }
    for what, (short, long) in nights.items():
        yield (
            f"a night with ten times {what}: {long.measuring_bytes / 1e6:.0f} MB while measuring against "
            f"{short.measuring_bytes / 1e6:.0f} MB, {long.measuring_bytes / short.measuring_bytes:.2f}x; "
            f"{long.peak_bytes / 1e6:.0f} MB with its reports, for {long.readings} readings"
        )
