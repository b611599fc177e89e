"""A run as its journal tells it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from hil.errors import InputError
from hil.journal.figures import readable
from hil.journal.file import FILE_NAME, FORMAT, Entry, read_entries
from hil.journal.liveness import is_running
from hil.journal.measurement import Gap, read_measurement, unpacked
from hil.journal.measurement import Measurement as Measurement
from hil.journal.metadata import facts_of
from hil.journal.stored import find
from hil.spec.datasheet import Datasheet, Plot
from hil.spec.row import Row
from hil.spec.verdict import Rule, Verdict
from hil.text import count

Outcome = Literal["passed", "failed", "invalid", "skipped", "error", "bench_fault", "interrupted", "running"]
Ending = Literal["complete", "interrupted", "bench_fault", "running"]

# After these a test is done; after any other outcome a resumed run tries it again.
FINISHED: frozenset[Outcome] = frozenset({"passed", "failed", "skipped"})


@dataclass
class Attempt:
    """One try at a test. Without an end in the journal it was interrupted."""

    outcome: Outcome = "interrupted"
    message: str = ""
    seconds: float = 0.0
    rack_seconds: float = 0.0
    measurements: list[Measurement] = field(default_factory=list)
    figures: list[Entry] = field(default_factory=list)
    """Its entries of the types in `figures.KINDS`, each in a form that can be drawn."""
    rows: dict[str, Row] = field(default_factory=dict)
    """The rows that it defined."""
    gaps: list[tuple[str, Gap]] = field(default_factory=list)
    """What it left out, and what the journal has lost of it, each with its row, or "" for any of them."""


@dataclass
class TestRecord:
    """A planned test and the attempts at it."""

    __test__ = False

    id: str
    rows: list[str]
    """The rows that it says it measures, and any others that its function has recorded."""
    temperature: float | None = None
    selected: bool = True
    attempts: list[Attempt] = field(default_factory=list)
    conditions: dict[str, Any] = field(default_factory=dict)
    """Its parameters, such as its sink or its point of a sweep."""
    retired: bool = False
    """An earlier release ran it, and the release that resumed the run has no such test."""
    pending: bool = False
    """The job is still running, and has yet to finish this test."""

    @property
    def point(self) -> dict[str, Any]:
        """Its parameters and its temperature."""
        return self.conditions | {"temperature": self.temperature}

    @property
    def found_fault(self) -> bool:
        """Whether it failed the chip by other means than a reading."""
        return any(attempt.outcome == "failed" and attempt.message for attempt in self.attempts)

    @property
    def lost(self) -> bool:
        """Whether the journal lacks something that the test recorded."""
        return any(gap.cause == "breakdown" for attempt in self.attempts for _, gap in attempt.gaps)

    @property
    def outcome(self) -> Outcome | None:
        """That of its last attempt, or None if it never started."""
        return self.attempts[-1].outcome if self.attempts else None

    @property
    def message(self) -> str:
        """Why its last attempt did not pass."""
        return self.attempts[-1].message if self.attempts else ""

    def measurements(self, rule: Rule) -> list[Measurement]:
        """The last attempt's readings. A miss of an earlier attempt replaces its repetition."""
        if len(self.attempts) == 1:
            return list(self.attempts[0].measurements)
        kept: dict[object, Measurement] = {}
        for attempt in self.attempts:
            # A reading that is too coarse to decide may be a miss as well.
            misses = {
                point: old
                for point, old in kept.items()
                if rule.fails(old.verdict) or (old.verdict is Verdict.NOT_MEASURED and old.value == old.value)
            }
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
    facts: dict[str, list[str]] = field(default_factory=dict)
    planned_by: tuple[str, int] = ("", 0)
    """The release whose tests it has, and that release's journal format."""

    @property
    def metadata(self) -> dict[str, str]:
        """Such as its lot and wafer. Where tests gave one name several values, all are listed."""
        return {name: ", ".join(values) for name, values in self.facts.items()}

    def note(self, facts: dict[str, str]) -> None:
        """Add to its metadata."""
        for name, value in facts.items():
            if str(value) not in self.facts.setdefault(name, []):
                self.facts[name].append(str(value))


@dataclass
class Run:
    """A run's settings and units, as its journal has them."""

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
    deadline: str | None = None
    """When `--budget` or `--until` ends it."""
    lost: str = ""
    """What the journal lacks of all that the run wrote, in words."""
    format: int = FORMAT

    @property
    def name(self) -> str:
        """That of its folder."""
        return self.folder.resolve().name

    def stored(self, entry: Entry) -> Path | None:
        """Find the file of an attachment, or of a trace's `raw`. None if it is gone or has changed."""
        return find(self.folder, entry)

    @property
    def operator_moves(self) -> int:
        """How often a person was asked to move leads or jumpers, repeats included."""
        return sum(move["asked"] for unit in self.units for move in unit.moves)

    @property
    def rack_seconds(self) -> float:
        """The bench's time over all tests, which in simulation is not the computer's."""
        tests = (test for unit in self.units for test in unit.tests.values())
        return sum(attempt.rack_seconds for test in tests for attempt in test.attempts)


def load_run(folder: Path | str) -> Run:
    """Read the run in `folder`, which may also be the journal itself."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / FILE_NAME
    reader: RunReader | None = None
    # Asked first, since a job that ends meanwhile has written its last line by then.
    running = path.name == FILE_NAME and is_running(path.parent)
    for number, entry in enumerate(read_entries(path), start=1):
        try:
            if reader is None:
                reader = RunReader(path.parent, entry)
            else:
                reader.take(entry)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path}: line {number} is damaged ({error!r})") from None
    if reader is None:
        raise InputError(f"{path} is empty")
    return reader.so_far(running)


def _infer_rows(tests: list[TestRecord]) -> None:
    """Half a sweep is no pass without a `rows` marker either."""
    recorded: dict[str, set[str]] = defaultdict(set)
    for test in tests:
        rows = {m.spec for attempt in test.attempts for m in attempt.measurements}
        rows.update(spec for attempt in test.attempts for spec, _ in attempt.gaps)
        recorded[test.id.partition("[")[0]] |= rows - {"", *test.rows}
    for test in tests:
        test.rows = [*test.rows, *sorted(recorded[test.id.partition("[")[0]].difference(test.rows))]


class RunReader:
    """Entries of a test carry the number `n` of its attempt, since several racks may write in turn."""

    def __init__(self, folder: Path, header: Entry) -> None:
        self.run = Run(
            folder,
            header["started"],
            header["software"],
            header["settings"],
            Rule(header["rule"]),
            header["simulated"],
            deadline=header.get("deadline"),
            format=header["format"],
        )
        self._units: dict[tuple[str, str], Unit] = {}
        self._attempts: dict[object, tuple[TestRecord, Attempt, Unit]] = {}
        # Units repeat each other's conditions, which are most of a lot's memory.
        self._conditions: dict[object, dict[str, Any]] = {}
        self._failing = {verdict.value for verdict in Verdict if self.run.rule.fails(verdict)}
        self._with_miss: set[int] = set()
        self._seen: Counter[str] = Counter()

    def so_far(self, running: bool) -> Run:
        """Give the run as far as it has been taken in. `running` says whether its job is alive."""
        run = self.run
        if not run.finished:
            run.ending = "running" if running else "interrupted"
        for _, attempt, _ in self._attempts.values():
            attempt.outcome = "running" if run.ending == "running" else "interrupted"
        for unit in run.units:
            _infer_rows(list(unit.tests.values()))
            for test in unit.tests.values():
                test.pending = run.ending == "running" and test.outcome in (None, "running")
        return run

    def take(self, entry: Entry) -> None:
        self._seen[entry["type"]] += 1
        match entry["type"]:
            case "reading":
                self._take_reading(entry)
            case "readings":
                for one in unpacked(entry):
                    self._take_reading(one)
            case "gap":
                gap = Gap(dict(entry["conditions"]), str(entry["reason"]))
                self._attempts[entry["n"]][1].gaps.append((entry["spec"], gap))
            case "row":
                _, attempt, unit = self._attempts[entry["n"]]
                row = _row(entry["row"])
                unit.datasheet.rows[row.id] = attempt.rows[row.id] = row
            case "metadata" if "values" in entry:
                self._attempts[entry["n"]][2].note(entry["values"])
            case "unit":
                unit = Unit(entry["part"], entry["serial"], _datasheet(entry["datasheet"]))
                unit.tests = {test["id"]: TestRecord(**test) for test in entry["tests"]}
                unit.planned_by = self.run.software, self.run.format
                unit.note(facts_of(unit.serial, self.run.settings.get("meta") or ()))
                self._units[unit.part, unit.serial] = unit
                self.run.units.append(unit)
            case "replan":
                _replan(self._units[entry["part"], entry["serial"]], entry, self.run.rule)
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
                self._attempts[entry["n"]] = record, attempt, unit
            case "end":
                record, attempt, _ = self._attempts.pop(entry["n"])
                attempt.outcome, attempt.message = entry["outcome"], entry["message"]
                attempt.seconds, attempt.rack_seconds = entry["seconds"], entry["rack_seconds"]
                attempt.gaps += list(self._losses(record, attempt, entry))
                if entry.get("void"):
                    attempt.measurements.clear()
                    attempt.figures.clear()
            case "resume":
                self._attempts.clear()
                self.run.deadline = entry.get("deadline")
                self.run.ending, self.run.message, self.run.finished = "interrupted", "", ""
            case "finish":
                self.run.ending, self.run.message = entry["ending"], entry["message"]
                self.run.finished = entry["finished"]
                self._check_tally(entry.get("tally", {}))
            case _ if "n" in entry:
                self._attempts[entry["n"]][1].figures.append(readable(entry))
            case other:
                raise ValueError(f"unknown entry type {other!r}")

    def _take_reading(self, entry: Entry) -> None:
        test, attempt, unit = self._attempts[entry["n"]]
        conditions = self._conditions.setdefault(tuple(entry["conditions"].items()), entry["conditions"])
        row = unit.datasheet.rows[entry["spec"]]
        attempt.measurements.append(read_measurement(entry, row, conditions, test.id))
        if entry["verdict"] in self._failing:
            self._with_miss.add(id(test))

    def _losses(self, test: TestRecord, attempt: Attempt, end: Entry) -> Iterator[tuple[str, Gap]]:
        """Hold an attempt against its `end`. Format 1 has no counts, but a pass had a reading of each row."""
        promised = end.get("recorded", dict.fromkeys(test.rows, 1) if attempt.outcome == "passed" else {})
        present = Counter([m.spec for m in attempt.measurements] + [spec for spec, _ in attempt.gaps])
        for spec, number in promised.items():
            if (short := number - present[spec]) > 0:
                why = f"the journal has lost {count(short, 'reading')} of {test.id}"
                yield spec, Gap({}, why, "breakdown")
        if attempt.outcome == "failed" and not attempt.message and id(test) not in self._with_miss:
            yield "", Gap({}, f"the journal has lost the reading that failed {test.id}", "breakdown")

    def _check_tally(self, tally: dict[str, int]) -> None:
        seen = self._seen + Counter(tests=sum(len(unit.tests) for unit in self.run.units))
        if short := sum(
            max(0, number - seen[kind.removesuffix("_entries")]) for kind, number in tally.items()
        ):
            self.run.lost = f"the journal has lost {short} of the tests and entries that the run wrote"


def _replan(unit: Unit, entry: Entry, rule: Rule) -> None:
    """Give `unit` the rows and tests of a later release. What the earlier one found of the chip stays."""
    before, unit.planned_by = unit.tests, (entry["software"], entry["format"])
    unit.tests = {test["id"]: TestRecord(**test) for test in entry["tests"]}
    for test in before.values():
        if test.id in entry["carried"]:
            unit.tests[test.id].attempts = test.attempts
            continue
        missed = test.found_fault or any(rule.fails(m.verdict) for m in test.measurements(rule))
        if missed or test.outcome == "passed":
            test.id, test.retired = test.id if test.retired else f"{test.id} (earlier release)", True
            unit.tests[test.id] = test
    sheet = _datasheet(entry["datasheet"])
    recorded = {m.spec for test in unit.tests.values() for m in test.measurements(rule)}
    kept = {id: row for id, row in unit.datasheet.rows.items() if id in recorded and id not in sheet.rows}
    unit.datasheet = replace(sheet, rows=sheet.rows | kept)


def _row(stored: Entry) -> Row:
    typed: Entry = {"temperatures": tuple(stored["temperatures"])}
    return Row(**stored | typed)


def _datasheet(stored: Entry) -> Datasheet:
    rows = {id: _row(row) for id, row in stored["rows"].items()}
    typed: Entry = {"rows": rows, "plots": [Plot(**plot) for plot in stored["plots"]]}
    return Datasheet(**stored | typed)
