"""A grade as JSON and as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from hil.grading.grade import PartGrade
from hil.grading.runs import Hunt

_WORST_ROWS = 5


def as_json(grades: Sequence[PartGrade]) -> dict[str, Any]:
    return _totals(grades) | {"parts": {grade.part: _totals([grade]) | _details(grade) for grade in grades}}


def as_text(grades: Sequence[PartGrade]) -> Iterator[str]:
    for grade in grades:
        yield f"{grade.part} (SIMULATED)"
        width = max((len(hunt.defect.name) for hunt in grade.hunts), default=0)
        for hunt in sorted(grade.hunts, key=lambda hunt: not hunt.test):
            yield f"  {hunt.defect.name:{width}}  {_fate(hunt)}"
        for name, hunts in grade.sequences.items():
            found = _sequence(hunts)
            length = f", in {found['longest']} operations at most" if found["found"] else ""
            yield f"  {name}: found by nightly fuzzing under {found['found']} of {len(hunts)} seeds{length}"
        for die in grade.false_fails:
            yield f"  FALSE FAIL with --seed {die.seed}: {die.problem}"
        if ungraded := grade.good_dies[0].ungraded:
            yield f"  Limits with no parametric defect: {', '.join(ungraded)}"
        if worst := _worst_rows(grade):
            shares = ", ".join(f"{row} {grade.covered[row]} of {grade.readings[row]}" for row in worst)
            yield f"  Rows least often within their uncertainty: {shares}"
        yield f"  {_summary([grade])}\n"
    if len(grades) > 1:
        yield f"In all: {_summary(grades)}"


def _totals(grades: Sequence[PartGrade]) -> dict[str, Any]:
    escaped = [f"{grade.part}: {hunt.defect.name}" for grade in grades for hunt in grade.escaped]
    defects = sum(len(grade.hunts) for grade in grades)
    readings = sum(grade.readings.total() for grade in grades)
    generated = [hunt for grade in grades for hunt in grade.generated]
    return {
        "defects": defects,
        "caught": defects - len(escaped),
        "escaped": escaped,
        "good_dies": sum(len(grade.good_dies) for grade in grades),
        "false_fails": sum(len(grade.false_fails) for grade in grades),
        "readings": readings,
        "within_uncertainty": sum(grade.covered.total() for grade in grades) / readings if readings else None,
        "generated": {
            "defects": len(generated),
            "nightly": sum(bool(hunt.test) for hunt in generated),
            "standard": sum(bool(hunt.standard) for hunt in generated),
        },
    }


def _details(grade: PartGrade) -> dict[str, Any]:
    return {
        "results": [
            {
                "defect": hunt.defect.name,
                "kind": hunt.defect.kind,
                "plan": hunt.plan or None,
                "test": hunt.test or None,
                "operations": hunt.operations,
                "remark": hunt.remark,
                "standard": hunt.standard or None,
            }
            for hunt in grade.hunts
        ],
        "failed_good_dies": [{"seed": die.seed, "problem": die.problem} for die in grade.false_fails],
        "ungraded_rows": grade.good_dies[0].ungraded,
        "worst_rows": _worst_rows(grade),
        "sequences": {name: _sequence(hunts) for name, hunts in grade.sequences.items()},
    }


def _sequence(hunts: list[Hunt]) -> dict[str, Any]:
    lengths = [hunt.operations for hunt in hunts if hunt.operations is not None]
    return {"seeds": len(hunts), "found": len(lengths), "longest": max(lengths, default=None)}


def _worst_rows(grade: PartGrade) -> dict[str, float]:
    covered = grade.covered
    shares = sorted((covered[row] / count, row) for row, count in grade.readings.items())
    return {row: share for share, row in shares[:_WORST_ROWS] if share < 1}


def _fate(hunt: Hunt) -> str:
    if not hunt.test:
        return f"ESCAPED ({hunt.remark})" if hunt.remark else "ESCAPED"
    length = "" if hunt.operations is None else f", in {hunt.operations} operations"
    also = ", and in the standard plan" if hunt.standard else ""
    return f"caught by {hunt.test} ({hunt.plan}{length}{also})"


def _summary(grades: Sequence[PartGrade]) -> str:
    totals = _totals(grades)
    text = "caught {caught} of {defects} defects; {false_fails} false fails in {good_dies} good dies"
    if totals["readings"]:
        text += (
            "; the true value lay within the uncertainty in {within_uncertainty:.1%} of {readings} readings"
        )
    if totals["generated"]["defects"]:
        text += (
            "; of the {generated[defects]} generated defects the nightly plan caught {generated[nightly]}"
            " and the standard plan {generated[standard]}"
        )
    return text.format(**totals)
