"""What `--notify` says."""

from __future__ import annotations

import socket
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from hil.errors import HilError
from hil.journal.run import Run, load_run
from hil.nights.changes import Change, changes, failures, runs_before
from hil.reporting import wording
from hil.text import count, listing
from hil.verdicts.assessment import Assessment, assess

_LISTED = 10
_LONGEST_LINE = 300


class Message(NamedTuple):
    title: str
    body: str
    kind: Literal["success", "warning", "failure"]


def ended(folder: Path) -> Message:
    """For a run that wrote its own end, however it ended."""
    try:
        assessment = assess(load_run(folder))
    except HilError as error:
        if not folder.exists() or not any(folder.iterdir()):
            return did_not_start("its options or its tests were refused; its output says why")
        return _message("STOPPED", None, [f"Its journal cannot be read: {error}", _place(folder)], "failure")
    run, status = assessment.run, assessment.status
    lines = [wording.ending(run), *_results(assessment), _resume(run), _place(folder)]
    if run.ending != "complete":
        return _message("STOPPED", run, lines, "failure")
    if status == "passed":
        return _message("PASSED", run, lines, "success")
    return _message(status.upper(), run, lines, "failure" if status == "failed" else "warning")


def killed(folder: Path, rack: Sequence[str]) -> Message:
    """For a run that died. `rack` says what became of its rack."""
    lines = ["The run was killed, or crashed, before it could end. It is incomplete.", *rack]
    try:
        assessment = assess(load_run(folder))
    except HilError:
        return _message("KILLED", None, [*lines, _place(folder)], "failure")
    lines += [*_results(assessment), _resume(assessment.run), _place(folder, report=False)]
    return _message("KILLED", assessment.run, lines, "failure")


def did_not_start(why: str) -> Message:
    return _message("NOT STARTED", None, [f"The run did not start: {why}.", f"On {_host()}"], "failure")


def waiting(folder: Path, prompt: str, place: str) -> Message:
    lines = [
        "The run waits for a person" + (f" at {place}:" if place else ":"),
        prompt,
        "Answer in its terminal or on the lab's page.",
        _place(folder, report=False),
    ]
    return _message("WAITING", _so_far(folder), lines, "warning")


def stalled(folder: Path, rack: Sequence[str]) -> Message:
    """For a run that is suspended or frozen. `rack` is what its guard did about that."""
    return _message("STALLED", _so_far(folder), [*rack, _place(folder, report=False)], "failure")


def _so_far(folder: Path) -> Run | None:
    try:
        return load_run(folder)
    except HilError:
        return None


def _message(
    word: str, run: Run | None, lines: list[str], kind: Literal["success", "warning", "failure"]
) -> Message:
    title = f"hil {word}"
    if run and run.units:
        title += f": {listing((f'{unit.part.upper()} {unit.serial}' for unit in run.units), 4)}"
    if run and run.simulated:
        title, lines = f"{title} (SIMULATED)", [*lines, wording.SIMULATED]
    # Some services, such as SMS, drop the title.
    body = "\n".join(filter(None, [f"{word.capitalize()}.", *lines]))
    return Message(_sendable(" ".join(title.split()))[:200], _sendable(body), kind)


def _results(assessment: Assessment) -> list[str]:
    run, units = assessment.run, assessment.units
    lines = []
    for result in sorted(units, key=lambda result: result.status == "passed")[:_LISTED]:
        failing = listing(what.rpartition("::")[2] for what, _ in failures(run, result))
        line = f"{result.unit.part.upper()} {result.unit.serial}: {result.status}"
        lines.append(f"{line} ({failing})" if failing else line)
    if len(units) > _LISTED:
        lines.append(f"and {len(units) - _LISTED} more")
    if gaps := dict.fromkeys(id for result in units for id, row in result.rows.items() if row.missing):
        lines.append(f"Not measured, or only in part: {listing(gaps)}")
    try:
        found = changes(assessment, runs_before(run))
    except Exception as error:
        # The verdict must go out, whatever is wrong with the nights before.
        return [*lines, f"It could not be compared with earlier runs: {error}"]
    new = _listed([change for change in found if change.kind == "failure"], "new failure")
    moved = _listed([change for change in found if change.kind == "drift"], "drifting row")
    return [*lines, *(new or ["No new failures."]), *moved]


def _listed(found: list[Change], noun: str) -> list[str]:
    lines = [
        f"- {c.part.upper()} {c.serial} {c.what}: {c.now[:_LONGEST_LINE]}. Before: {c.before}"
        for c in found[:_LISTED]
    ]
    if len(found) > _LISTED:
        lines.append(f"- and {len(found) - _LISTED} more")
    return [f"{count(len(found), noun)}:", *lines] if found else []


def _resume(run: Run) -> str:
    return "" if run.ending == "complete" else "It can be finished with hil run --resume."


def _place(folder: Path, report: bool = True) -> str:
    page = folder / "compliance.html"
    return f"Report: {page} on {_host()}" if report and page.exists() else f"Run: {folder} on {_host()}"


def _host() -> str:
    return socket.gethostname()


def _sendable(text: str) -> str:
    return text.encode(errors="replace").decode()
