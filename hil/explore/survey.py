"""Visits points on the rack, judges what is read there, and keeps each row's worst."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from hil.errors import ChipError, InvalidMeasurement
from hil.explore.conditions import Point
from hil.explore.space import Result, Space
from hil.explore.visits import Visits
from hil.fuzz.allowance import Allowance, Share
from hil.fuzz.trials import rule_out_the_bench
from hil.spec.row import Limits
from hil.spec.units import show
from hil.spec.verdict import Verdict, margin

_BEYOND_NOISE = 3.0
"""Uncertainties past a limit. Among thousands of readings, one that is nearer may be chance."""


class Corner(NamedTuple):
    """A reading that was judged."""

    result: Result
    limits: Limits
    margin: float
    """The share of the tolerance that is left."""
    point: Point


class Miss(NamedTuple):
    point: Point
    message: str
    corner: Corner | None = None
    """None for a broken promise."""

    @property
    def row(self) -> str:
        return self.corner.result.row if self.corner else ""


class Outcome(NamedTuple):
    margins: dict[str, float]
    """The least of each row."""
    miss: Miss | None = None
    unsound: str = ""
    """Why a reading could not be judged."""


class Survey:
    def __init__(self, space: Space, share: Share, temperature: float | None) -> None:
        self.space = space
        self.conditions = space.conditions()
        self.visits = Visits(self.conditions)
        self.time = Allowance(space.bench.clock, share)
        self.points = 0
        self.worst: dict[str, Corner] = {}
        self.unsound: list[tuple[Point, str]] = []
        self._temperature = temperature

    def explore(self, point: Point) -> Outcome:
        """Visit a point for the record. What may be chance is visited again."""
        outcome = self.visit(point)
        if outcome.unsound and not outcome.miss:
            outcome = self.visit(point)
        if outcome.miss and _may_be_chance(outcome.miss):
            outcome = self.visit(point)
        self.points += 1
        if outcome.unsound and not outcome.miss:
            self.unsound.append((point, outcome.unsound))
        else:
            self.visits.add(point)
        return outcome

    def visit(self, point: Point) -> Outcome:
        margins: dict[str, float] = {}
        miss, unsound = None, ""
        with self.time.one_try():
            try:
                self.space.reset()
                for result in self.space.visit(point):
                    verdict, why, corner = self._judged(result, point)
                    if why:
                        unsound = f"{result.row}: {why}"
                    elif corner is not None:
                        margins[result.row] = min(corner.margin, margins.get(result.row, inf))
                        if verdict is Verdict.FAIL:
                            miss = Miss(point, self._in_words(corner), corner)
                            break
            except (ChipError, AssertionError) as error:
                miss = Miss(point, str(error).partition("\nassert ")[0])
            except InvalidMeasurement as error:
                unsound = str(error)
            if miss:
                self.space.bench.verify()
                self.space.reset()
                rule_out_the_bench(self.space.bench, self.space.dut)
        return Outcome(margins, miss, unsound)

    def _judged(self, result: Result, point: Point) -> tuple[Verdict, str, Corner | None]:
        """The verdict, the reason if it says nothing about the chip, and the margin if there is one."""
        row, reading = self.space.datasheet.row(result.row), result.reading
        low, high, basis = row.limits(result.conditions.get("side"), self._temperature, result.conditions)
        if not result.tabled:
            low, high = result.limits or (low, high)
            basis = "house"
        verdict, why = row.judge(reading.value, reading.uncertainty, low, high, reading.bound)
        inside = margin(reading.value, low, high)
        if inside is None or why:
            return verdict, (reading.invalid or why) if inside is not None else "", None
        one_sided = row.tolerance or abs(low or high or 1)
        tolerance = one_sided if low is None or high is None else (high - low) / 2
        corner = Corner(result, Limits(low, high, basis), inside / (tolerance or 1), point)
        if result.row not in self.worst or corner.margin < self.worst[result.row].margin:
            self.worst[result.row] = corner
        return verdict, "", corner

    def _in_words(self, corner: Corner) -> str:
        row, reading = self.space.datasheet.row(corner.result.row), corner.result.reading
        low, high, basis = corner.limits
        under = low is not None and reading.value < low
        limit = low if under else high
        assert limit is not None
        whose = {"datasheet": "the datasheet's", "house": "our", "user": "your"}[basis]
        value = f"{reading.bound} {show(reading.value, row.unit)}".strip()
        return (
            f"{row.id} reads {value} ± {show(reading.uncertainty, row.unit, 2)}, "
            f"{'under' if under else 'over'} {whose} limit of {show(limit, row.unit)}"
        )


def _may_be_chance(miss: Miss) -> bool:
    if miss.corner is None:
        return False
    reading, (low, high, _) = miss.corner.result.reading, miss.corner.limits
    return -(margin(reading.value, low, high) or 0) < _BEYOND_NOISE * reading.uncertainty
