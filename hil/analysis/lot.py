"""Statistics across the units of one part. Each is taken at one point: a sweep is never pooled."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from math import isnan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hil.analysis.frames import Samples
from hil.analysis.student import critical_t
from hil.journal.run import Measurement
from hil.verdicts.summary import PartSummary

UNITS_FOR_CPK = 5
UNITS_FOR_OUTLIERS = 10
UNITS_TO_TRUST = 30
SWEPT = ("temperature", "vin")

_Z_95 = 1.959964
_OUTLIER_SIGMAS = 6
_OUTLIER_CHANCE = 0.01


class Spread(NamedTuple):
    """The units' values at one point. What too few units cannot tell is NaN."""

    sample: Measurement
    """One of the readings, for its row, conditions and limits."""
    units: int
    mean: float
    deviation: float
    lowest: float
    highest: float
    margin: float
    cpk: float
    cpk_low: float
    cpk_high: float


@dataclass(frozen=True)
class RowStatistics:
    """One row across the units, told by its worst point."""

    corner: Spread
    """The point with the lowest Cpk, else the least margin, else the widest spread."""
    points: int
    values: dict[str, float]
    """At the corner, by serial."""
    sweeps: dict[str, list[Spread]]
    """The corner, with one of the `SWEPT` conditions varied."""


class Outlier(NamedTuple):
    serial: str
    measurement: Measurement
    median: float
    sigmas: float


@dataclass(frozen=True)
class Lot:
    """Statistics across the units of one part: at every point, and by row."""

    spreads: list[Spread]
    rows: dict[str, RowStatistics]
    outliers: list[Outlier]
    """The furthest point of each unit and row, furthest first."""

    @classmethod
    def of(cls, part: PartSummary) -> Lot:
        """Work them out from each unit's newest readings. Bounds and invalid readings are left out."""
        samples = Samples.of(part.visits)
        # A unit that was measured on several nights is still one unit: its newest reading stands for it.
        frame = samples.frame.drop_duplicates(["serial", "point"], keep="last")
        frame = frame[frame["exact"]]
        spreads = _spreads(frame, samples)
        by_row: dict[str, list[int]] = defaultdict(list)
        for point, spread in spreads.items():
            by_row[spread.sample.spec].append(point)
        rows = {id: _row(by_row[id], spreads, frame, samples) for id in part.rows if id in by_row}
        return cls(list(spreads.values()), rows, _outliers(frame, samples))


class Group(NamedTuple):
    """The units of a part that share a value of some metadata."""

    summary: PartSummary
    lot: Lot

    @property
    def passed(self) -> int:
        """How many of the units passed."""
        return sum(status == "passed" for status in self.summary.statuses.values())


def grouped(part: PartSummary, name: str) -> dict[str, Group]:
    """Split the visits by the metadata `name`. A unit seen with two firmwares is in both groups."""
    visits = defaultdict(list)
    for run, result in part.visits:
        visits[result.unit.metadata.get(name, "(none)")].append((run, result))
    summaries = {value: PartSummary(part.part, visits[value]) for value in sorted(visits, key=_naturally)}
    return {value: Group(summary, Lot.of(summary)) for value, summary in summaries.items()}


def _naturally(text: str) -> str:
    """Wafer 2 comes before wafer 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)


def _spreads(frame: pd.DataFrame, samples: Samples) -> dict[int, Spread]:
    table = frame.groupby("point")["value"].agg(["count", "mean", "std", "min", "max"])
    newest = frame.drop_duplicates("point", keep="last").reset_index().set_index("point").loc[table.index]
    low, high, units = newest["low"], newest["high"], table["count"]
    table["margin"] = np.fmin(table["min"] - low, high - table["max"])
    usable = (units >= UNITS_FOR_CPK) & (table["max"] > table["min"])
    cpk = np.fmin(table["mean"] - low, high - table["mean"]) / (3 * table["std"].where(usable))
    # Bissell's approximation.
    half = _Z_95 * np.sqrt(1 / (9 * units) + cpk**2 / (2 * (units - 1)))
    table["cpk"], table["cpk_low"], table["cpk_high"] = cpk, cpk - half, cpk + half
    return {
        point: Spread(samples.measurements[index], *figures)
        for index, (point, *figures) in zip(newest["index"], table.itertuples(name=None), strict=True)
    }


def _badness(spread: Spread) -> tuple[int, float]:
    if not isnan(spread.cpk):
        return 0, spread.cpk
    if not isnan(spread.margin):
        return 1, spread.margin
    return (3, 0) if isnan(spread.deviation) else (2, -spread.deviation)


def _row(
    points: list[int], spreads: dict[int, Spread], frame: pd.DataFrame, samples: Samples
) -> RowStatistics:
    corner = min(points, key=lambda point: _badness(spreads[point]))
    sweeps = {}
    for name in SWEPT:
        rest = samples.points[corner].without(name)
        found = [spreads[point] for point in points if samples.points[point].without(name) == rest]
        found = [spread for spread in found if isinstance(spread.sample.conditions.get(name), int | float)]
        if len(found) > 1:
            sweeps[name] = sorted(found, key=lambda spread: spread.sample.conditions[name])
    there = frame[frame["point"] == corner]
    values = dict(zip(there["serial"], there["value"], strict=True))
    return RowStatistics(spreads[corner], len(points), values, sweeps)


def _outliers(frame: pd.DataFrame, samples: Samples) -> list[Outlier]:
    """Readings six robust deviations from the median, and too far from the others to be chance."""
    # Readings without limits trace curves, where units part at every step such as a gear change.
    frame = frame[frame["low"].notna() | frame["high"].notna()]
    frame = frame[frame.groupby("point")["value"].transform("count") >= UNITS_FOR_OUTLIERS]
    value, point = frame["value"], frame["point"]
    median = value.groupby(point).transform("median")
    distance = (value - median).abs()
    robust = 1.4826 * distance.groupby(point).transform("median")
    # A search moves in steps of up to twice its uncertainty.
    suspect = (distance > _OUTLIER_SIGMAS * robust) & (distance > 2 * frame["uncertainty"])
    others = value.mask(suspect).groupby(point)
    count = others.transform("count")[suspect]
    sigmas = distance[suspect] / others.transform("std")[suspect]
    chance = _OUTLIER_CHANCE / max(1, len(frame))
    needed = count.map(lambda n: critical_t(chance, n - 1) * (1 + 1 / n) ** 0.5)
    furthest: dict[tuple[str, str], Outlier] = {}
    index: Any
    for index, far in sigmas[sigmas > needed].sort_values(ascending=False).items():
        serial, m = str(frame.at[index, "serial"]), samples.measurements[index]
        furthest.setdefault((serial, m.spec), Outlier(serial, m, median[index], far))
    return list(furthest.values())
