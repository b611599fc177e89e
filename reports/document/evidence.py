"""What stands behind the verdicts: plots, traces, observations and counterexamples."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from hil.charts import Drawing, plot_readings
from hil.report import Attempt, Entry, PartSummary, UnitResult, listing, wording

from ..charts.captures import plot_shmoo, plot_trace, plot_waveform
from .blocks import Block, Cell, Column, Figures, Steps, Table, Text, line

_PLOTTED_UNITS = 3
_MOST_COUNTEREXAMPLES = 10
_FINDINGS_PER_TOPIC = 4
_MOST_FAULTS = 50
_LONGEST_MESSAGE = 1500


def plots(part: PartSummary) -> list[Block]:
    """Those of the first units that failed, or else of the first unit."""
    failed = [serial for serial, status in part.statuses.items() if status == "failed"]
    blocks: list[Block] = []
    for serial in failed[:_PLOTTED_UNITS] or list(part.units)[:1]:
        results = [result for _, result in part.units[serial]]
        readings, sheet = [m for result in results for m in result.measurements], part.datasheet
        rows = {id: summary.row for id, summary in part.rows.items()}
        drawings = [d for plot in sheet.plots if (d := plot_readings(plot, rows, readings))]
        drawings += _captures(results, part.temperatures)
        if drawings and len(part.units) > 1:
            blocks.append(
                Text(f"Unit {serial} ({part.statuses[serial]}), one of {len(part.units)}", "heading")
            )
        blocks += [Figures(drawings)] if drawings else []
    return blocks


def observations(part: PartSummary) -> list[Block]:
    topics: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for _, result in part.visits:
        for entry, _ in _entries([result], "observation"):
            topics[entry["topic"]][entry["finding"]][result.unit.serial] = None
    lines = []
    for topic, findings in topics.items():
        for finding, serials in list(findings.items())[:_FINDINGS_PER_TOPIC]:
            lines.append(line(Cell(topic, strong=True), finding, _which(list(serials), part)))
        if len(findings) > _FINDINGS_PER_TOPIC:
            lines[-1].notes.append(
                f"The journals hold {len(findings) - _FINDINGS_PER_TOPIC} more on this topic."
            )
    caption = "What the chip did where the datasheet is silent or contradicts itself. None of it is judged."
    columns = [Column("Topic", 2), Column("Finding", 5), Column("Units", 1.5)]
    return [Table(columns, lines, caption)] if lines else []


def faults(part: PartSummary) -> list[Block]:
    lines = [
        line(Cell(test, serial), wording.label(attempt.outcome), _message(attempt))
        for serial, test, attempt in part.faults[:_MOST_FAULTS]
    ]
    caption = "Tests that failed the chip by other means than a reading, or gave no answer."
    if len(part.faults) > _MOST_FAULTS:
        caption += f" These are the first {_MOST_FAULTS} of {len(part.faults)}."
    columns = [Column("Test and unit", 3), Column("Outcome", 1), Column("Message", 6)]
    return [Table(columns, lines, caption)] if lines else []


def counterexamples(part: PartSummary) -> list[Block]:
    found = [
        (run, result.unit.serial, entry)
        for run, result in part.visits
        for entry, _ in _entries([result], "counterexample")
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


def _captures(results: list[UnitResult], controlled: list[float | None]) -> Iterator[Drawing]:
    for kind, plot in (("trace", plot_trace), ("shmoo", plot_shmoo)):
        # A later run's capture replaces the same one of an earlier run.
        latest = {(entry["title"], temperature): entry for entry, temperature in _entries(results, kind)}
        for (_, temperature), entry in latest.items():
            drawing = plot(entry)
            if temperature is not None and temperature in controlled:
                drawing.caption += f" · {wording.condition('temperature', temperature)}"
            yield drawing


def _entries(results: Iterable[UnitResult], kind: str) -> Iterator[tuple[Entry, float | None]]:
    """From each test's last attempt. A counterexample stands whichever attempt found it."""
    for result in results:
        for test in result.unit.tests.values():
            for attempt in test.attempts if kind == "counterexample" else test.attempts[-1:]:
                yield from ((entry, test.temperature) for entry in attempt.figures if entry["type"] == kind)


def _which(serials: list[str], part: PartSummary) -> str:
    return f"all {len(serials)}" if 1 < len(serials) == len(part.units) else listing(serials, 4)
