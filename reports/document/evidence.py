"""What stands behind the verdicts: observations, faults and counterexamples."""

from __future__ import annotations

from collections import defaultdict

from hil.report import Attempt, PartSummary, listing, repeat_commands, wording

from ..charts.captures import plot_waveform
from .blocks import Block, Cell, Column, Figures, Steps, Table, Text, line
from .entries import entries

_MOST_COUNTEREXAMPLES = 10
_FINDINGS_PER_TOPIC = 4
_MOST_FAULTS = 50
_LONGEST_MESSAGE = 1500


def observations(part: PartSummary) -> list[Block]:
    topics: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for _, result in part.visits:
        for entry, _ in entries([result], "observation"):
            topics[entry["topic"]][entry["finding"]][result.unit.serial] = None
    lines = []
    for topic, findings in topics.items():
        for finding, serials in list(findings.items())[:_FINDINGS_PER_TOPIC]:
            lines.append(line(Cell(topic, strong=True), finding, _which(list(serials), part)))
        if len(findings) > _FINDINGS_PER_TOPIC:
            lines[-1].notes.append(
                f"The journals hold {len(findings) - _FINDINGS_PER_TOPIC} more on this topic."
            )
    caption = (
        "What the chip did where the datasheet is silent, and what the operator answered. It is not judged."
    )
    columns = [Column("Topic", 2), Column("Finding", 5), Column("Units", 1.5)]
    return [Table(columns, lines, caption)] if lines else []


def faults(part: PartSummary) -> list[Block]:
    lines = [
        line(Cell(test, serial), wording.label(attempt.outcome), _message(attempt))
        for serial, test, attempt in part.faults[:_MOST_FAULTS]
    ]
    for entry, (serial, test, attempt) in zip(lines, part.faults, strict=False):
        for run, result in part.units[serial]:
            own = result.unit.tests.get(test)
            if own and any(one is attempt for one in own.attempts):
                entry.commands = repeat_commands(run, test)
    caption = "Tests that failed the chip by other means than a reading, or gave no answer."
    if len(part.faults) > _MOST_FAULTS:
        caption += f" These are the first {_MOST_FAULTS} of {len(part.faults)}."
    columns = [Column("Test and unit", 3), Column("Outcome", 1), Column("Message", 6)]
    return [Table(columns, lines, caption)] if lines else []


def counterexamples(part: PartSummary) -> list[Block]:
    found = [
        (run, result.unit.serial, entry)
        for run, result in part.visits
        for entry, _ in entries([result], "counterexample")
    ]
    blocks: list[Block] = []
    for run, serial, entry in found[:_MOST_COUNTEREXAMPLES]:
        blocks += [Text(f"{entry['title']} (unit {serial})", "heading"), Steps(entry["steps"])]
        blocks.append(Text(entry["message"][:_LONGEST_MESSAGE], "code"))
        remarks = []
        if entry.get("reproduced"):
            remarks.append("Reproduced in {} of {} replays.".format(*entry["reproduced"]))
        if entry.get("file"):
            remarks.append(f"To see it again, in the folder {run.name}: hil replay {entry['file']}")
        if entry.get("vcd"):
            remarks.append(f"(its edges are in {entry['vcd']}).")
        blocks.append(Text(" ".join(remarks), "small"))
        if entry.get("waveform"):
            blocks.append(
                Figures([plot_waveform("What the host drove and read back", entry["waveform"])], across=1)
            )
    if len(found) > _MOST_COUNTEREXAMPLES:
        blocks.append(Text(f"The journals hold {len(found) - _MOST_COUNTEREXAMPLES} more.", "small"))
    return blocks


def _message(attempt: Attempt) -> str:
    message = attempt.message.strip()[:_LONGEST_MESSAGE]
    # A counterexample's steps follow on their own.
    found = any(entry["type"] == "counterexample" for entry in attempt.figures)
    return message.partition("\n")[0] if found else message


def _which(serials: list[str], part: PartSummary) -> str:
    return f"all {len(serials)}" if 1 < len(serials) == len(part.units) else listing(serials, 4)
