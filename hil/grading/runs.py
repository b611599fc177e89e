"""What a worker process does: ordinary runs on simulated dies, read back from their journals."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import NamedTuple

from hil.bench.bench import AMBIENT
from hil.chip.part import find_part
from hil.errors import ExitCode, HilError
from hil.grading.defects import Defect, parametric_defects, placed_again
from hil.journal.file import FILE_NAME
from hil.journal.run import Measurement, TestRecord, load_run
from hil.running.job import Job
from hil.running.launch import launch
from hil.running.settings import Settings
from hil.sim.circuit import Circuit
from hil.sim.clock import VirtualClock
from hil.spec.verdict import Rule, Verdict
from hil.verdicts.assessment import Assessment, RowResult, UnitResult, assess

_FUZZING = ("-x", "-k", "test_fuzz.py")

interrupted = Event()
"""Set in a worker after Ctrl-C, so that it drops the runs that are already queued for it."""


class Hunt(NamedTuple):
    defect: Defect
    plan: str = ""
    test: str = ""
    """Empty if the defect escaped."""
    operations: int | None = None
    """The length of the fuzzer's counterexample."""
    remark: str = ""
    """What went wrong in a run that did not catch it."""
    standard: str = ""
    """Of a generated defect, which the nightly plan must catch: the standard plan's test that does too."""


class GoodDie(NamedTuple):
    part: str
    seed: int
    problem: str
    """Why it did not pass."""
    readings: Counter[str]
    """By row, those whose true value the simulator knows."""
    covered: Counter[str]
    """Those of them that lie within their uncertainty of it."""
    defects: list[Defect]
    ungraded: list[str]


def hunt(defect: Defect, base: Settings) -> Hunt:
    """The likeliest tests first, since most defects then cost a fraction of a run.

    `base` has the seed, and the rack and its realism.
    """
    if defect.kind == "generated":
        return _hunt_generated(defect, base)
    stages: list[tuple[str, Sequence[str]]] = [("standard", ())]
    if defect.kind == "parametric":
        assessment = _run_with(defect, base, "standard", ("-x", "-k", " or ".join(defect.tests)))
        if (outcome := _outcome(defect, "standard", assessment)).test:
            return outcome
        defect = placed_again(defect, assessment.units[0])
    else:
        if defect.kind == "logic":
            stages.insert(0, ("standard", ("-x", "-m", "not optional")))
        stages.append(("nightly", _FUZZING))
    return _first_to_catch(defect, base, stages)


def _hunt_generated(defect: Defect, base: Settings) -> Hunt:
    """A test reads the same whatever ran before it, so these stages add up to the nightly plan."""
    standard = _first_to_catch(defect, base, [("standard", ("-x",))]).test
    first = [*filter(None, [standard.rpartition("::")[2]]), *defect.tests]
    searches = " and not ".join(["test_search.py", *defect.tests])
    stages = [("nightly", ("-x", "-k", words)) for words in (*first, searches, "not test_search.py")]
    return _first_to_catch(defect, base, stages)._replace(standard=standard)


def _first_to_catch(defect: Defect, base: Settings, stages: Sequence[tuple[str, Sequence[str]]]) -> Hunt:
    remark = ""
    for plan, arguments in stages:
        outcome = _outcome(defect, plan, _run_with(defect, base, plan, arguments))
        if outcome.test:
            return outcome
        remark = remark or outcome.remark
    return Hunt(defect, remark=remark)


def fuzz_for(defect: Defect, base: Settings) -> Hunt:
    return _outcome(defect, "nightly", _run_with(defect, base, "nightly", _FUZZING))


def run_good_die(part: str, base: Settings, arguments: Sequence[str] = ()) -> GoodDie:
    settings = replace(base, parts=[part])
    assessment = _run(settings, arguments)
    unit, problem = assessment.units[0], ""
    # A selection of tests, or a rack of the user's own, may leave rows out.
    sound = ("passed", "incomplete") if settings.racks or arguments else ("passed",)
    if assessment.exit_code != ExitCode.PASSED or assessment.status not in sound:
        problem = _trouble(assessment) or _gap(unit) or assessment.status
    readings, covered = _coverage(unit, Job(settings))
    return GoodDie(part, settings.seed or 0, problem, readings, covered, *parametric_defects(unit))


def _run_with(defect: Defect, base: Settings, plan: str, arguments: Sequence[str]) -> Assessment:
    settings = replace(base, parts=[defect.part], plan=plan)
    if defect.kind == "parametric":
        return _run(replace(settings, values=[defect.name]), arguments)
    return _run(replace(settings, defects=[defect.name]), arguments)


def _outcome(defect: Defect, plan: str, assessment: Assessment) -> Hunt:
    for test in assessment.units[0].unit.tests.values():
        if catches(test, defect.row, assessment.run.rule):
            found = [entry for entry in test.attempts[-1].figures if entry["type"] == "counterexample"]
            return Hunt(defect, plan, test.id.partition("[")[0], len(found[0]["steps"]) if found else None)
    return Hunt(defect, remark=_trouble(assessment))


def catches(test: TestRecord, row: str, rule: Rule) -> bool:
    """A crash, an invalid reading or a bench fault catches nothing, and with a `row` only its miss does."""
    missed = {reading.spec for reading in test.measurements(rule) if rule.fails(reading.verdict)}
    return test.outcome == "failed" and (not row or row in missed)


def _run(settings: Settings, arguments: Sequence[str]) -> Assessment:
    if interrupted.is_set():
        raise KeyboardInterrupt
    # A folder of its own above the run's, so that no run profits from what another one saved.
    with TemporaryDirectory() as folder, io.StringIO() as output:
        out = Path(folder, "run")
        with redirect_stdout(output), redirect_stderr(output):
            launch(replace(settings, out=str(out), no_reports=True), ["--tb=line", *arguments])
        assessment = assess(load_run(out)) if (out / FILE_NAME).exists() else None
        if assessment is not None and assessment.run.ending == "interrupted":
            interrupted.set()
            raise KeyboardInterrupt
        if assessment is None or not assessment.units:
            raise HilError(f"a run of the {settings.parts[0]} did not start:\n{output.getvalue()[-2000:]}")
        return assessment


def _trouble(assessment: Assessment) -> str:
    """The first test that did not pass, and why."""
    rule = assessment.run.rule
    for test in assessment.units[0].unit.tests.values():
        if test.outcome not in (None, "passed", "skipped"):
            rows = dict.fromkeys(m.spec for m in test.measurements(rule) if rule.fails(m.verdict))
            why = test.message.partition("\n")[0] or ", ".join(rows)
            return f"{test.id}: {str(test.outcome).replace('_', ' ')}: {why}"
    return assessment.run.message


def _gap(unit: UnitResult) -> str:
    gaps = (
        f"{id} is {result.verdict}: {result.reason}" for id, result in unit.rows.items() if _lacks(result)
    )
    return next(gaps, "")


def _lacks(result: RowResult) -> bool:
    return result.verdict in (Verdict.PARTIAL, Verdict.NOT_MEASURED) and not result.row.excuse


def _coverage(unit: UnitResult, job: Job) -> tuple[Counter[str], Counter[str]]:
    part = find_part(unit.unit.part)
    (planned,) = job.units(part.name)
    rack, recipe = job.rack_of(planned), replace(job.recipes[part.name], seed=planned.seed)
    board = rack.model_copy(
        update={"board": {**part.board.simulated_settings, **rack.board}}
    ).board_settings()

    @cache
    def circuit(celsius: float) -> Circuit:
        made: Circuit = part.circuit(VirtualClock(), board, recipe)
        made.warm_to(celsius)
        return made

    readings, covered = Counter[str](), Counter[str]()
    for reading in unit.measurements:
        truth = circuit(reading.conditions.get("temperature", AMBIENT)).truth(
            reading.spec, reading.conditions
        )
        if truth is not None:
            readings[reading.spec] += 1
            covered[reading.spec] += covers(reading, truth)
    return readings, covered


def covers(reading: Measurement, truth: float) -> bool:
    """A bound claims only that the truth lies beyond it. An invalid reading covers nothing."""
    above = reading.bound == "<" or truth >= reading.value - reading.uncertainty
    below = reading.bound == ">" or truth <= reading.value + reading.uncertainty
    return above and below
