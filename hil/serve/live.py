"""Follows the journal of a run while it is written."""

from __future__ import annotations

import json
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from pathlib import Path
from statistics import fmean
from typing import Any

from hil.charts import Drawing, is_check
from hil.errors import InputError
from hil.journal.file import FILE_NAME, FORMAT, Entry
from hil.journal.run import FINISHED, Attempt, Measurement, Run, RunReader, TestRecord, Unit
from hil.nights.changes import finding
from hil.nights.digest import first_line
from hil.reporting import wording
from hil.serve.sweep import plot_sweep

_CHUNK = 1 << 20
_LONGEST_LINE = 64 << 20
_SWEEP_READINGS = 1500


@dataclass
class Miss:
    serial: str
    what: str
    name: str
    text: str
    """The worst of them."""
    times: int = 1
    margin: float = 0.0


@dataclass
class Place:
    """A unit that the run has begun to test."""

    unit: Unit
    test: TestRecord
    under_way: int = 0
    sweep: deque[Measurement] = field(default_factory=lambda: deque(maxlen=_SWEEP_READINGS))
    """The newest readings of the test function that gave the last one."""
    _drawn: tuple[Measurement, Drawing | None] | None = None

    @property
    def temperature(self) -> str:
        celsius = self.test.temperature
        return "ambient" if celsius is None else wording.condition("temperature", celsius)

    @property
    def plot(self) -> Drawing | None:
        if self.sweep and (self._drawn is None or self._drawn[0] is not self.sweep[-1]):
            self._drawn = self.sweep[-1], None
            # A condition may be any number, and some fit no axis.
            with suppress(ArithmeticError, ValueError):
                self._drawn = self.sweep[-1], plot_sweep(self.unit.datasheet.rows, self.sweep)
        return self._drawn[1] if self._drawn else None


class LiveRun:
    """Keeps the misses and the current sweep, and lets go of the other readings."""

    def __init__(self, folder: Path) -> None:
        self.run: Run | None = None
        self.damage = ""
        self.offset = 0
        """The bytes of the journal that have been read."""
        self._folder = folder
        self._reader: RunReader | None = None
        self._line = 0
        self._places: dict[tuple[str, str], Place] = {}
        self._attempts: dict[Any, tuple[Place, TestRecord, Attempt]] = {}
        self._misses: dict[tuple[str, str, str, Any], Miss] = {}

    def read_on(self) -> bool:
        """Take in a piece of what is new. Return whether there is more."""
        if self.damage:
            return False
        try:
            with (self._folder / FILE_NAME).open("rb") as file:
                file.seek(self.offset)
                data = file.read(_CHUNK)
                more = len(data) == _CHUNK
                if more:
                    data += file.readline(_LONGEST_LINE)
        except OSError:
            return False
        # Half a line is read again, since a resumed run cuts off the one that its death tore.
        *lines, rest = data.split(b"\n")
        self.offset += len(data) - len(rest)
        try:
            for line in lines:
                self._line += 1
                self._take(json.loads(line))
            if len(rest) >= _LONGEST_LINE:
                raise ValueError
        except InputError as error:
            self.damage = str(error)
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
            self.damage = f"line {self._line} of its journal is damaged"
        return more and bool(lines)

    @property
    def places(self) -> list[Place]:
        """Those with a test under way, or else the latest."""
        places = list(self._places.values())
        return [place for place in places if place.under_way] or places[-1:]

    @property
    def misses(self) -> list[Miss]:
        """One for each row or test of a unit, the latest first."""
        merged: dict[object, Miss] = {}
        for key, miss in reversed(self._misses.items()):
            other = merged.get(key[:3])
            worse = min(miss, other or miss, key=lambda one: one.margin)
            times = miss.times + (other.times if other else 0)
            merged[key[:3]] = Miss(miss.serial, miss.what, miss.name, worse.text, times, worse.margin)
        return list(merged.values())

    @property
    def progress(self) -> tuple[int, int]:
        """The tests that are done, and all that were selected."""
        tests = list(self._tests())
        return len(tests) - len(self._to_do(tests)), len(tests)

    def seconds_left(self) -> float | None:
        """A test is taken to last as long as those of its function so far, or else as the average one."""
        assert self.run is not None
        tests, by_function = list(self._tests()), defaultdict(list)
        for test in tests:
            if test.outcome in FINISHED:
                by_function[_function(test.id)].append(test.attempts[-1].seconds)
        left = None
        if spent := [seconds for group in by_function.values() for seconds in group]:
            usual = {function: fmean(group) for function, group in by_function.items()}
            average = fmean(spent)
            left = sum(usual.get(_function(test.id), average) for test in self._to_do(tests))
            # Racks and workers test side by side.
            left /= max(1, len(self._attempts))
        with suppress(ValueError, TypeError):
            if self.run.deadline:
                return max(left or 0.0, datetime.fromisoformat(self.run.deadline).timestamp() - time.time())
        return left

    def _tests(self) -> Iterator[TestRecord]:
        for unit in self.run.units if self.run else ():
            yield from (test for test in unit.tests.values() if test.selected)

    def _to_do(self, tests: list[TestRecord]) -> list[TestRecord]:
        return [test for test in tests if test.outcome in (None, "interrupted")]

    def _take(self, entry: Entry) -> None:
        if self._reader is None:
            if entry.get("format") not in range(1, FORMAT + 1):
                raise InputError(
                    f"its journal has format {entry.get('format')!r}, which needs another release"
                )
            self._reader = RunReader(self._folder, entry)
            self.run = self._reader.run
            return
        self._reader.take(entry)
        match entry["type"]:
            case "start":
                self._start(entry)
            case "end":
                self._end(entry)
            case "resume":
                self._attempts.clear()
                self._places.clear()
            case _ if entry.get("n") in self._attempts:
                self._collect(entry["n"])

    def _start(self, entry: Entry) -> None:
        assert self.run is not None
        who = entry["part"], entry["serial"]
        unit = next(unit for unit in reversed(self.run.units) if (unit.part, unit.serial) == who)
        test = unit.tests[entry["test"]]
        place = self._places[who] = self._places.pop(who, Place(unit, test))
        place.test = test
        place.under_way += 1
        self._attempts[entry["n"]] = place, test, test.attempts[-1]

    def _collect(self, number: Any) -> None:
        assert self.run is not None
        place, _, attempt = self._attempts[number]
        unit = place.unit
        for m in attempt.measurements:
            row = unit.datasheet.rows[m.spec]
            if not is_check(m, row):
                if place.sweep and _function(place.sweep[-1].test) != _function(m.test):
                    place.sweep.clear()
                place.sweep.append(m)
            if self.run.rule.fails(m.verdict):
                key = unit.part, unit.serial, m.spec, id(attempt)
                miss = self._misses.pop(key, None) or Miss(_label(unit), row.id, row.name, "", 0, inf)
                miss.times += 1
                if (m.margin or 0.0) < miss.margin:
                    miss.text, miss.margin = finding(m, row), m.margin or 0.0
                self._misses[key] = miss
        attempt.measurements.clear()
        attempt.figures.clear()

    def _end(self, entry: Entry) -> None:
        place, test, attempt = self._attempts.pop(entry["n"])
        if not (isinstance(attempt.outcome + attempt.message, str) and 0 <= attempt.seconds < 1e9):
            raise ValueError
        place.under_way -= 1
        unit = place.unit
        if entry.get("void"):
            # No chip was there, so it has missed nothing.
            self._misses = {key: miss for key, miss in self._misses.items() if key[3] != id(attempt)}
        elif attempt.outcome == "failed" and attempt.message:
            miss = Miss(_label(unit), test.id, "", first_line(attempt.message))
            self._misses[unit.part, unit.serial, test.id, id(attempt)] = miss


def _label(unit: Unit) -> str:
    return f"{unit.part.upper()} {unit.serial}"


def _function(test: str) -> str:
    return test.partition("[")[0]
