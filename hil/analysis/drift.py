"""What changed since earlier runs: new failures, and shifts beyond the noise."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

import pandas as pd

from hil.analysis.frames import Samples
from hil.analysis.repeatability import FALSE_ALARM_CHANCE, thresholds
from hil.journal.run import Measurement, Run
from hil.text import listing
from hil.verdicts.assessment import UnitResult, found_fault
from hil.verdicts.summary import PartSummary

_KEY = ["serial", "point"]


class NewFailure(NamedTuple):
    part: str
    serial: str
    what: str
    """A row's ID, or a test's."""
    now: Measurement | str
    """The reading, or the test's message."""
    before: Measurement | str
    unit: str = ""


class Shift(NamedTuple):
    """The point of a unit's row that moved furthest past its threshold."""

    part: str
    serial: str
    measurement: Measurement
    unit: str
    before: float
    threshold: float
    source: str
    points: int
    """How many of the row's points moved."""
    trend: list[tuple[Run, float]]

    @property
    def change(self) -> float:
        """The newest value less the earlier one, in the row's base unit."""
        return self.measurement.value - self.before

    @property
    def ratio(self) -> float:
        """The size of the change, in thresholds."""
        return abs(self.change) / self.threshold if self.threshold else inf


@dataclass
class Drift:
    """What differs from earlier runs, among the `compared` readings."""

    compared: int = 0
    unmatched: int = 0
    """Readings with no earlier value to compare with."""
    new_failures: list[NewFailure] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)
    """Largest first, in thresholds."""
    earlier_runs: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def found(self) -> bool:
        """Whether anything has newly failed or shifted."""
        return bool(self.new_failures or self.shifts)


def find_drift(parts: list[PartSummary], baseline: list[PartSummary] | None = None) -> Drift | None:
    """Compare each unit's newest readings with the `baseline`'s, or else with its own earlier ones.

    None if no reading has an earlier one, and nothing fails that did not before.
    """
    drift = Drift()
    earlier = {part.part: part for part in baseline or ()}
    for part in parts:
        if part.part in earlier:
            past = _stand_ins(earlier[part.part], part, drift)
            _Comparison(part, past, drift, len(parts)).run()
        elif baseline is not None:
            drift.notices.append(f"The baseline has no {part.part}, so its drift is unknown.")
        elif len(part.visits) > len(part.units):
            _Comparison(part, [], drift, len(parts)).run()
    drift.shifts.sort(key=lambda shift: -shift.ratio)
    drift.earlier_runs = list(dict.fromkeys(drift.earlier_runs))
    return drift if drift.compared or drift.new_failures else None


def _stand_ins(past: PartSummary, part: PartSummary, drift: Drift) -> list[tuple[Run, UnitResult]]:
    """The baseline's visits. A lone unit is compared with a lone unit, whatever their serials."""
    if len(past.units) != 1 or len(part.units) != 1 or past.units.keys() == part.units.keys():
        if new := [serial for serial in part.units if serial not in past.units]:
            drift.notices.append(f"The baseline has no {part.part} {listing(new)}: drift unknown.")
        return past.visits
    (theirs,), (ours,) = past.units, part.units
    drift.notices.append(
        f"The baseline is another unit ({theirs}, not {ours}): its differences count as drift."
    )
    return [(run, replace(result, unit=replace(result.unit, serial=ours))) for run, result in past.visits]


class _Comparison:
    def __init__(
        self, part: PartSummary, past: list[tuple[Run, UnitResult]], drift: Drift, parts: int
    ) -> None:
        self.part, self.drift, self.visits = part, drift, past + part.visits
        self.chance, self.first = FALSE_ALARM_CHANCE / parts, len(past)
        self.samples = Samples.of(self.visits)
        frame = self.samples.frame
        self.newest = frame[frame["visit"] >= len(past)].drop_duplicates(_KEY, keep="last")
        self.history = frame[frame["visit"] < len(past)] if past else frame.drop(self.newest.index)
        self.newest = self.newest[self.newest["serial"].isin(self.history["serial"].unique())]

    def run(self) -> None:
        self.drift.earlier_runs += [self.visits[i][0].name for i in self.history["visit"].unique()]
        self._failed_readings()
        self._failed_tests()
        self._shifts()

    def _failed_readings(self) -> None:
        measurements = self.samples.measurements
        last = self.history.drop_duplicates(_KEY, keep="last").reset_index()
        pairs = self.newest.reset_index().merge(
            last[[*_KEY, "index"]], "left", _KEY, suffixes=("", "_before")
        )
        found: dict[tuple[str, str], NewFailure] = {}
        for index, before, visit in zip(pairs["index"], pairs["index_before"], pairs["visit"], strict=True):
            now, (run, result) = measurements[index], self.visits[visit]
            if not run.rule.fails(now.verdict):
                continue
            old = measurements[int(before)] if before == before else None
            # Without a baseline, a point that only one run has is another corner, not a change.
            if not run.rule.fails(old.verdict) if old else self.first:
                serial, unit = result.unit.serial, self.part.rows[now.spec].row.unit
                failure = NewFailure(self.part.part, serial, now.spec, now, old or "not measured", unit)
                found.setdefault((serial, now.spec), failure)
        self.drift.new_failures += found.values()

    def _failed_tests(self) -> None:
        before: dict[tuple[str, str], bool] = {}
        failures: dict[tuple[str, str], str] = {}
        for index, (_, result) in enumerate(self.visits):
            for test in (test for test in result.unit.tests.values() if test.attempts):
                key, faulty = (result.unit.serial, test.id), found_fault(test)
                failures.pop(key, None)
                known = key in before or (self.first and index >= self.first)
                if faulty and index >= self.first and known and not before.get(key):
                    failures[key] = next(
                        a.message for a in test.attempts if a.outcome == "failed" and a.message
                    )
                if index < self.first or not self.first:
                    before[key] = faulty
        self.drift.new_failures += [
            NewFailure(self.part.part, serial, test, message.strip().partition("\n")[0], "no fault found")
            for (serial, test), message in failures.items()
        ]

    def _shifts(self) -> None:
        history = self.history[self.history["exact"]]
        step = history.groupby(_KEY)["value"].diff()
        history = history.assign(jitter=step**2, ties=(step == 0).astype(float).where(step.notna()))
        past = history.groupby(_KEY).agg(
            nights=("value", "count"),
            mean=("value", "mean"),
            jitter=("jitter", "mean"),
            ties=("ties", "mean"),
        )
        pairs = self.newest[self.newest["exact"]].join(past, _KEY, "inner")
        if not pairs.empty:
            readings = [self.samples.measurements[index] for index in pairs.index]
            pairs = pairs.assign(
                shift=pairs["value"] - pairs["mean"],
                spec=[m.spec for m in readings],
                channel=[str(m.conditions.get("channel")) for m in readings],
            )
            pairs = pairs.join(thresholds(pairs, self.chance / len(pairs))).dropna(subset="threshold")
            self._collect(pairs[pairs["shift"].abs() > pairs["threshold"]], history)
        self.drift.compared += len(pairs)
        self.drift.unmatched += len(self.newest) - len(pairs)

    def _collect(self, moved: pd.DataFrame, history: pd.DataFrame) -> None:
        moved = moved.assign(ratio=moved["shift"].abs() / moved["threshold"])
        moved = moved.assign(points=moved.groupby(["serial", "spec"])["shift"].transform("count"))
        moved = moved.sort_values("ratio", ascending=False).drop_duplicates(["serial", "spec"])
        trends = defaultdict(list)
        for past in history.merge(moved[_KEY]).to_dict("records"):
            trends[past["serial"], past["point"]].append((self.visits[past["visit"]][0], past["value"]))
        for index, pair in zip(moved.index, moved.to_dict("records"), strict=True):
            m, serial = self.samples.measurements[index], pair["serial"]
            trend = [*trends[serial, pair["point"]], (self.visits[pair["visit"]][0], m.value)]
            figures = pair["mean"], pair["threshold"], pair["source"], pair["points"]
            unit = self.part.rows[m.spec].row.unit
            self.drift.shifts.append(Shift(self.part.part, serial, m, unit, *figures, trend))
