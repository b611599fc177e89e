"""Runs as pandas frames."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hil.journal.collection import read_runs, start_time
from hil.journal.points import Point, shared_points
from hil.journal.run import Measurement, Run
from hil.verdicts.assessment import UnitResult, assess
from hil.verdicts.table import ReadingTable

_NUMBERS = ("value", "uncertainty", "min", "typ", "max")


def load_runs(*runs: Path | str | Iterable[Path | str]) -> pd.DataFrame:
    """The readings of `runs`, a row each, oldest run first.

    A run is its folder, its journal or a folder of runs. The columns are those of `measurements.csv`, with
    `margin` and the run's `started` time added. Values are in SI base units; invalid readings are NaN.
    """
    paths = [Path(p) for run in runs for p in ([run] if isinstance(run, str | Path) else run)]
    visits = [(run, result) for run in read_runs(paths) for result in assess(run).units]
    table = ReadingTable(visits)
    frame = pd.DataFrame(table.rows(), columns=table.columns).astype(dict.fromkeys(_NUMBERS, float))
    for name in ("vin", "step", "temperature"):
        if frame[name].isna().all():
            frame[name] = np.nan
    frame["margin"] = np.fmin(frame["value"] - frame["min"], frame["max"] - frame["value"])
    starts = pd.to_datetime([start_time(run) for run, _ in visits], utc=True)
    frame["started"] = starts.repeat([len(result.measurements) for _, result in visits])
    return frame


@dataclass(frozen=True)
class Samples:
    """The readings of one part in the form that statistics need."""

    frame: pd.DataFrame
    """`visit`, `serial`, `point`, `value`, `uncertainty`, `low`, `high`, `exact` and `searched`."""
    measurements: list[Measurement]
    """By the frame's index."""
    points: list[Point]
    """By the frame's `point`."""

    @classmethod
    def of(cls, visits: list[tuple[Run, UnitResult]]) -> Samples:
        numbers: dict[Point, int] = {}
        measurements = [m for _, result in visits for m in result.measurements]
        points = [
            numbers.setdefault(p, len(numbers)) for p in shared_points(r.measurements for _, r in visits)
        ]
        visit = np.repeat(np.arange(len(visits)), [len(result.measurements) for _, result in visits])
        frame = pd.DataFrame(
            {
                "visit": visit,
                "serial": np.array([result.unit.serial for _, result in visits], dtype=object)[visit],
                "point": np.array(points, dtype=int),
                "value": np.array([m.value for m in measurements], dtype=float),
                "uncertainty": np.array([m.uncertainty for m in measurements], dtype=float),
                "low": np.array([m.min for m in measurements], dtype=float),
                "high": np.array([m.max for m in measurements], dtype=float),
                # Neither a reading without a verdict nor a bound is a value to compute with.
                "exact": np.array([m.usable and not (m.bound or m.shown) for m in measurements], dtype=bool),
                "searched": np.array([m.searched for m in measurements], dtype=bool),
            }
        )
        return cls(frame, measurements, list(numbers))
