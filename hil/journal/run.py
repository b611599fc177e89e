"""A run as its journal tells it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from hil.errors import InputError
from hil.journal.file import FILE_NAME, Entry, read_entries
from hil.spec.datasheet import Datasheet, Plot
from hil.spec.row import Basis, Row
from hil.spec.verdict import Rule, Verdict, margin

Outcome = Literal["passed", "failed", "invalid", "skipped", "error", "bench_fault", "interrupted"]
Ending = Literal["complete", "interrupted", "bench_fault"]

# After these a test is done; after any other outcome a resumed run tries it again.
FINISHED: frozenset[Outcome] = frozenset({"passed", "failed", "skipped"})

_BASES: dict[str, Basis] = {basis: basis for basis in get_args(Basis)}
_VERDICTS = {verdict.value: verdict for verdict in Verdict}


class Measurement(NamedTuple):
    """A judged reading. `value` and `uncertainty` are NaN if it is invalid, and `note` says why."""

    spec: str
    value: float
    uncertainty: float
    min: float | None
    max: float | None
    basis: Basis
    verdict: Verdict
    conditions: dict[str, Any]
    test: str
    bound: str = ""
    note: str = ""
    searched: bool = False
    """It comes from a search, so it moves in steps."""

    @property
    def margin(self) -> float | None:
        return None if self.verdict is Verdict.INVALID else margin(self.value, self.min, self.max)


@dataclass
class Attempt:
    """One try at a test. Without an end in the journal it was interrupted."""

    outcome: Outcome = "interrupted"
    message: str = ""
    seconds: float = 0.0
    rack_seconds: float = 0.0
    measurements: list[Measurement] = field(default_factory=list)
    figures: list[Entry] = field(default_factory=list)
    """Its `trace`, `shmoo`, `observation` and `counterexample` entries."""


@dataclass
class TestRecord:
    """A planned test and the attempts at it."""

    __test__ = False

    id: str
    rows: list[str]
    """The rows that it says it measures, or else those that its function has recorded."""
    temperature: float | None = None
    selected: bool = True
    attempts: list[Attempt] = field(default_factory=list)

    @property
    def outcome(self) -> Outcome | None:
        return self.attempts[-1].outcome if self.attempts else None

    @property
    def message(self) -> str:
        return self.attempts[-1].message if self.attempts else ""

    def measurements(self, rule: Rule) -> list[Measurement]:
        """The last attempt's readings. A miss of an earlier attempt replaces its repetition."""
        if len(self.attempts) == 1:
            return list(self.attempts[0].measurements)
        kept: dict[object, Measurement] = {}
        for attempt in self.attempts:
            misses = {point: old for point, old in kept.items() if rule.fails(old.verdict)}
            kept = dict(_by_point(attempt.measurements)) | misses
        return list(kept.values())


def _by_point(measurements: Iterable[Measurement]) -> Iterator[tuple[object, Measurement]]:
    """A test may read the same row at the same conditions more than once."""
    seen: Counter[object] = Counter()
    for measurement in measurements:
        point = measurement.spec, frozenset(measurement.conditions.items())
        seen[point] += 1
        yield (point, seen[point]), measurement


@dataclass
class Unit:
    """One chip under test."""

    part: str
    serial: str
    datasheet: Datasheet
    tests: dict[str, TestRecord] = field(default_factory=dict)
    rack: Entry = field(default_factory=dict)
    """Its `rack` entry: `name`, `simulated`, `board`, `instruments`. Empty if no rack was reached."""
    moves: list[Entry] = field(default_factory=list)
    """Its `move` entries: each hook-up that was asked for or proven."""


@dataclass
class Run:
    folder: Path
    started: str
    software: str
    settings: dict[str, Any]
    rule: Rule
    simulated: bool
    units: list[Unit] = field(default_factory=list)
    ending: Ending = "interrupted"
    message: str = ""
    """Why it ended early."""
    finished: str = ""

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @property
    def operator_moves(self) -> int:
        """How often a person was asked to move leads or jumpers, repeats included."""
        return sum(move["asked"] for unit in self.units for move in unit.moves)

    @property
    def rack_seconds(self) -> float:
        tests = (test for unit in self.units for test in unit.tests.values())
        return sum(attempt.rack_seconds for test in tests for attempt in test.attempts)


def load_run(folder: Path | str) -> Run:
    """Read the run in `folder`, which may also be the journal itself."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / FILE_NAME
    reader: _Reader | None = None
    for number, entry in enumerate(read_entries(path), start=1):
        try:
            if reader is None:
                reader = _Reader(path.parent, entry)
            else:
                reader.take(entry)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path}: line {number} is damaged ({error!r})") from None
    if reader is None:
        raise InputError(f"{path} is empty")
    for unit in reader.run.units:
        _infer_rows([test for test in unit.tests.values() if not test.rows])
    return reader.run


def _infer_rows(tests: list[TestRecord]) -> None:
    """Half a sweep is no pass without a `rows` marker either."""
    recorded: dict[str, set[str]] = defaultdict(set)
    for test in tests:
        recorded[test.id.partition("[")[0]].update(m.spec for a in test.attempts for m in a.measurements)
    for test in tests:
        test.rows = sorted(recorded[test.id.partition("[")[0]])


class _Reader:
    """Entries of a test carry the number `n` of its attempt, since several racks may write in turn."""

    def __init__(self, folder: Path, header: Entry) -> None:
        self.run = Run(
            folder,
            header["started"],
            header["software"],
            header["settings"],
            Rule(header["rule"]),
            header["simulated"],
        )
        self._units: dict[tuple[str, str], Unit] = {}
        self._attempts: dict[object, tuple[str, Attempt, Unit]] = {}
        # Units repeat each other's conditions, which are most of a lot's memory.
        self._conditions: dict[object, dict[str, Any]] = {}

    def take(self, entry: Entry) -> None:
        match entry["type"]:
            case "reading":
                test, attempt, unit = self._attempts[entry["n"]]
                conditions = self._conditions.setdefault(
                    tuple(entry["conditions"].items()), entry["conditions"]
                )
                attempt.measurements.append(
                    _measurement(entry, unit.datasheet.rows[entry["spec"]], conditions, test)
                )
            case "readings":
                for one in _unpacked(entry):
                    self.take(one)
            case "trace" | "shmoo" | "observation" | "counterexample":
                self._attempts[entry["n"]][1].figures.append(entry)
            case "unit":
                unit = Unit(entry["part"], entry["serial"], _datasheet(entry["datasheet"]))
                unit.tests = {test["id"]: TestRecord(**test) for test in entry["tests"]}
                self._units[unit.part, unit.serial] = unit
                self.run.units.append(unit)
            case "rack":
                self._units[entry["part"], entry["serial"]].rack = entry
                self.run.simulated |= entry["simulated"]
            case "move":
                self._units[entry["part"], entry["serial"]].moves.append(entry)
            case "start":
                attempt, unit = Attempt(), self._units[entry["part"], entry["serial"]]
                record = unit.tests[entry["test"]]
                record.attempts.append(attempt)
                # A resumed run may select more than the first one did.
                record.selected = True
                self._attempts[entry["n"]] = entry["test"], attempt, unit
            case "end":
                attempt = self._attempts.pop(entry["n"])[1]
                attempt.outcome, attempt.message = entry["outcome"], entry["message"]
                attempt.seconds, attempt.rack_seconds = entry["seconds"], entry["rack_seconds"]
                if entry.get("void"):
                    attempt.measurements.clear()
                    attempt.figures.clear()
            case "resume":
                self.run.ending, self.run.message, self.run.finished = "interrupted", "", ""
            case "finish":
                self.run.ending, self.run.message = entry["ending"], entry["message"]
                self.run.finished = entry["finished"]
            case other:
                raise ValueError(f"unknown entry type {other!r}")


def _measurement(entry: Entry, row: Row, conditions: dict[str, Any], test: str) -> Measurement:
    value, low, high = entry["value"], entry["min"], entry["max"]
    return Measurement(
        row.id,
        nan if value is None else float(value),
        nan if value is None else float(entry["uncertainty"]),
        None if low is None else float(low),
        None if high is None else float(high),
        _BASES[entry["basis"]],
        _VERDICTS[entry["verdict"]],
        conditions,
        test,
        entry.get("bound", ""),
        entry.get("note", ""),
        entry.get("searched", False),
    )


def _unpacked(entry: Entry) -> Iterator[Entry]:
    """A `readings` entry as one `reading` entry for each of its points."""
    swept = entry["swept"]
    columns = entry["values"], entry["uncertainties"], entry["verdicts"], *swept.values()
    for value, uncertainty, verdict, *points in zip(*columns, strict=True):
        conditions = entry["conditions"] | dict(zip(swept, points, strict=True))
        yield entry | {
            "type": "reading",
            "value": value,
            "uncertainty": uncertainty,
            "verdict": verdict,
            "conditions": conditions,
        }


def _datasheet(stored: Entry) -> Datasheet:
    rows = {
        id: Row(**row | {"temperatures": tuple(row["temperatures"])}) for id, row in stored["rows"].items()
    }
    typed: Entry = {"rows": rows, "plots": [Plot(**plot) for plot in stored["plots"]]}
    return Datasheet(**stored | typed)
