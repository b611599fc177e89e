"""The report's content, put together once for the page and the PDF."""

from __future__ import annotations

from collections import Counter, defaultdict

from hil import Verdict
from hil.report import RANK, PartSummary, Report, count, drift_conclusion, wording

from . import drift, evidence, provenance
from .blocks import Block, Cell, Column, Document, Section, Signatures, Table, Text, line
from .rows import row_table

_CLEAN = (Verdict.PASS, Verdict.INFO)
_GAPS = (Verdict.NOT_MEASURED, Verdict.PARTIAL)
_MOST_REPEATED_GAPS = 8


def build(report: Report) -> Document:
    # Failures come first, whichever part has them.
    sections = [Section("Needs attention", _attention(part), part.part.upper()) for part in report.parts]
    if report.drift:
        sections.append(Section("Drift", drift.blocks(report.drift)))
    for part in report.parts:
        sections += _part_sections(part, report)
    sections += [
        Section("Equipment and runs", provenance.equipment(report)),
        Section("How to read this report", provenance.method(report)),
        Section("Sign-off", _sign_off(report)),
    ]
    tally = Counter(s.verdict for part in report.parts for s in part.rows.values() if not s.row.is_house)
    sheets = (f"{part.datasheet.title}, revision {part.datasheet.revision}" for part in report.parts)
    return Document(
        title=f"{', '.join(part.part.upper() for part in report.parts)} compliance report".strip(),
        subtitle="; ".join(dict.fromkeys(sheets)),
        status=report.status,
        conclusion=_conclusion(report, tally),
        simulated=wording.SIMULATED * report.simulated,
        notices=[*report.notices, *_endings(report)],
        facts=provenance.key_facts(report),
        tally=[(verdict, tally[verdict]) for verdict in Verdict if tally[verdict]],
        sections=[section for section in sections if section.blocks],
    )


def _part_sections(part: PartSummary, report: Report) -> list[Section]:
    printed = [summary for summary in part.rows.values() if not summary.row.is_house]
    house = [summary for summary in part.rows.values() if summary.row.is_house]
    conditions = part.datasheet.conditions.rstrip(".")
    covered = f"Temperatures covered: {wording.temperatures(part.temperatures)}."
    sources = ", ".join(dict.fromkeys(summary.row.source for summary in printed))
    caption = f"From the datasheet's {sources}" + f", at {conditions}" * bool(conditions) + f". {covered}"
    ours = "Checks of our own. Their limits are not the manufacturer's."
    blocks: dict[str, list[Block]] = {
        "Datasheet limits": [row_table(printed, caption, part.part)] if printed else [],
        "House checks": [row_table(house, ours, part.part)] if house else [],
        **_lot_sections(part, report),
        "Plots": evidence.plots(part),
        "Observations": evidence.observations(part),
        "Units": provenance.units(part) if len(part.visits) > 1 else [],
    }
    return [Section(title, content, part.part.upper()) for title, content in blocks.items()]


def _lot_sections(part: PartSummary, report: Report) -> dict[str, list[Block]]:
    if part.part not in report.lots:
        return {}
    # It brings pandas, which the reports at the end of a run do without.
    from . import lot

    return lot.sections(part, report.lots[part.part])


def _attention(part: PartSummary) -> list[Block]:
    # A row that no ordinary run measures is no news.
    flagged = [s for s in part.rows.values() if s.verdict not in _CLEAN and (s.missing or not s.excused)]
    gaps: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for summary in flagged:
        if summary.verdict in _GAPS:
            gaps[summary.verdict, summary.reason].append(summary.row.id)
    blocks: list[Block] = []
    if sum(map(len, gaps.values())) > _MOST_REPEATED_GAPS:
        flagged = [summary for summary in flagged if summary.verdict not in _GAPS]
        lines = [
            line(Cell(verdict=verdict), ", ".join(ids), reason) for (verdict, reason), ids in gaps.items()
        ]
        blocks.append(Table([Column("Verdict", 1.3), Column("Rows", 4), Column("Why", 5)], lines))
    blocks += [Text(f"Incomplete: {text}") for text in part.missing]
    if flagged:
        flagged.sort(key=lambda summary: (RANK[summary.verdict], summary.row.is_house))
        blocks.insert(0, row_table(flagged))
    return [*blocks, *evidence.faults(part), *evidence.counterexamples(part)]


def _conclusion(report: Report, tally: Counter[Verdict]) -> str:
    measured = tally.total() - tally[Verdict.NOT_MEASURED] - tally[Verdict.INVALID]
    scope = " on every unit" * any(len(part.units) > 1 for part in report.parts)
    partly = f", {tally[Verdict.PARTIAL]} of them only in part" if tally[Verdict.PARTIAL] else ""
    sentences = [f"{measured} of {count(tally.total(), 'datasheet row')} measured{scope}{partly}."]
    faults = sum(attempt.outcome == "failed" for part in report.parts for _, _, attempt in part.faults)
    failures = Counter(
        f"{summary.worst.basis} limit"
        for part in report.parts
        for summary in part.rows.values()
        if summary.worst and any(run.rule.fails(summary.verdict) for run, _ in part.visits)
    )
    failures["functional test"] = faults
    if any(failures.values()):
        sentences.append(f"Failed: {', '.join(count(n, noun) for noun, n in failures.items() if n)}.")
    elif report.status == "passed":
        sentences.append("No reading is outside its limit.")
    else:
        sentences.append("Testing was not completed, so this report does not show compliance.")
    temperatures = {t for part in report.parts for t in part.temperatures}
    if len(temperatures) == 1:
        only = "ambient temperature" if None in temperatures else wording.temperatures(temperatures)
        sentences.append(f"Tested at {only} only.")
    statuses = [status for part in report.parts for status in part.statuses.values()]
    if len(statuses) > 1:
        sentences.append(f"{statuses.count('passed')} of {len(statuses)} units passed.")
    if report.drift:
        sentences.append(drift_conclusion(report.drift))
    return " ".join(sentences)


def _endings(report: Report) -> list[str]:
    several = len(report.runs) > 1
    return [f"{run.name}: " * several + why for run in report.runs if (why := wording.ending(run))]


def _sign_off(report: Report) -> list[Block]:
    statement = (
        f"Result: {report.status.upper()}. It holds for the units and conditions named in this report."
    )
    if report.simulated:
        statement += f" {wording.SIMULATED}"
    return [Text(statement), Signatures(["Tested by", "Reviewed by", "Approved by"])]
