"""`record` against OpenHTF's measurements. Ours are also written to the journal; OpenHTF's stay in memory."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openhtf
from openhtf.util import console_output

from hil import Reading, Recorder
from hil.chip.part import find_part
from hil.journal.file import Journal
from hil.spec.verdict import Rule

READINGS, POINTS = 2000, 100_000
_REPEATS = 5


class Seconds(NamedTuple):
    """For each reading."""

    ours: float
    openhtf: float
    """Its whole test, which copies each declared measurement and finishes its record, with no output."""
    assignment: float
    """The part of that which the test's own assignment takes."""


def single() -> Seconds:
    def ours(record: Recorder) -> None:
        for step in range(READINGS):
            record("KA", Reading(step * 1e-3, 0.1), channel="DM1", vin=3.5, step=step)

    names = [f"ka_{step}" for step in range(READINGS)]

    def theirs(measurements: Any) -> None:
        for step, name in enumerate(names):
            measurements[name] = step * 1e-3

    return _compare(
        READINGS, ours, theirs, lambda: [openhtf.Measurement(name).in_range(-6, 6) for name in names]
    )


def many() -> Seconds:
    values = np.random.default_rng(0).uniform(-5, 5, POINTS)

    def theirs(measurements: Any) -> None:
        for step, value in enumerate(values.tolist()):
            measurements.ka[step] = value

    return _compare(
        POINTS,
        lambda record: record.many("KA", values, 0.1, step=np.arange(POINTS)),
        theirs,
        lambda: [openhtf.Measurement("ka").with_dimensions("step")],
    )


def _compare(
    count: int,
    ours: Callable[[Recorder], None],
    theirs: Callable[[Any], None],
    declare: Callable[[], list[Any]],
) -> Seconds:
    """The best of several turns each."""
    turns = [(_time_ours(ours), *_time_theirs(theirs, declare())) for _ in range(_REPEATS)]
    return Seconds(*(min(times) / count for times in zip(*turns, strict=True)))


def _time_ours(action: Callable[[Recorder], None]) -> float:
    with tempfile.TemporaryDirectory() as folder, closing(Journal(Path(folder))) as journal:
        datasheet = find_part("tps60251").datasheet()
        record = Recorder(datasheet, Rule.GUARDED, journal.append_lines, 1, Path(folder), lambda: None)
        started = time.perf_counter()
        action(record)
        return time.perf_counter() - started


def _time_theirs(action: Callable[[Any], None], declared: list[Any]) -> tuple[float, float]:
    seconds = []

    @openhtf.measures(*declared)
    def phase(test: Any) -> None:
        started = time.perf_counter()
        action(test.measurements)
        seconds.append(time.perf_counter() - started)

    console_output.CLI_QUIET = True
    test = openhtf.Test(phase)
    started = time.perf_counter()
    assert test.execute(test_start=lambda: "unit")
    return time.perf_counter() - started, seconds[0]
