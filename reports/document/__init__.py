"""The report's content, put together once for the page and the PDF."""

from __future__ import annotations

from hil.report import PartSummary, Report, wording

from . import attachments, attention, budget, drift, evidence, opening, provenance, search
from .blocks import Block, Document, Notes, Section, Signatures, Text
from .checks import are_checks
from .context import PartContext
from .plots import Plots
from .rows import row_tables


def build(report: Report) -> Document:
    contexts: list[PartContext] = []
    for part in report.parts:
        contexts.append(PartContext(part, sum(len(context.notes) for context in contexts)))
    # Failures come first, whichever part has them.
    sections = [Section("Needs attention", attention.blocks(c), c.part.part.upper()) for c in contexts]
    if report.drift:
        sections.append(Section("Drift", drift.blocks(report.drift)))
    overviews = []
    for context in contexts:
        plots = Plots(context.part)
        overviews.append(opening.overview(context.part, plots.opening()))
        sections += _part_sections(context, plots, report)
    sections += [
        Section("Equipment and runs", provenance.equipment(report)),
        Section("How to read this report", provenance.method(report)),
        Section("Sign-off", _sign_off(report)),
    ]
    sheets = (f"{part.datasheet.title}, revision {part.datasheet.revision}" for part in report.parts)
    return Document(
        title=f"{', '.join(part.part.upper() for part in report.parts)} compliance report".strip(),
        subtitle="; ".join(dict.fromkeys(sheet.removesuffix(", revision ") for sheet in sheets)),
        status=report.status,
        conclusion=opening.conclusion(report),
        simulated=wording.SIMULATED if report.simulated else "",
        notices=[*report.notices, *_endings(report)],
        facts=provenance.key_facts(report),
        parts=opening.parts_table(report.parts) if len(report.parts) > 1 else None,
        overviews=overviews,
        sections=[section for section in sections if section.blocks],
    )


def _part_sections(context: PartContext, plots: Plots, report: Report) -> list[Section]:
    part = context.part
    printed = [summary for summary in part.rows.values() if not summary.row.is_house]
    own = [summary for summary in part.rows.values() if summary.row.own]
    ours = [summary for summary in part.rows.values() if summary.row.is_house and not summary.row.own]
    checks, further = [s for s in ours if are_checks(s)], [s for s in ours if not are_checks(s)]
    conditions = part.datasheet.conditions.rstrip(".")
    caption = f"From the datasheet's {', '.join(dict.fromkeys(summary.row.source for summary in printed))}"
    caption += f", at {conditions}." if conditions else "."
    caption += f" Temperatures covered: {wording.temperatures(part.temperatures)}."
    notes = Notes({number: text for text, number in context.notes.items()})
    blocks: dict[str, list[Block]] = {
        "Datasheet limits": [*row_tables(printed, context, caption)],
        "Functional checks": [*row_tables(checks, context, "Does the chip do what the datasheet describes?")],
        "Further measurements": [
            *row_tables(further, context, "Any limits here are ours, not the manufacturer's.")
        ],
        "User's rows": [*row_tables(own, context, "Rows and limits that the user of this tool has added.")],
        "Notes": [notes] if notes.notes else [],
        **_lot_sections(part, report),
        "Typical characteristics": plots.typical(),
        "Plots": plots.others(),
        "Search over conditions": search.blocks(part),
        "Observations": evidence.observations(part),
        "Attachments": attachments.blocks(part),
        "Uncertainty budgets": budget.budgets(part),
        "Units": provenance.units(part) if len(part.visits) > 1 else [],
    }
    return [Section(title, content, part.part.upper()) for title, content in blocks.items()]


def _lot_sections(part: PartSummary, report: Report) -> dict[str, list[Block]]:
    if part.part not in report.lots:
        return {}
    # It brings pandas, which the reports at the end of a run do without.
    from . import lot

    return lot.sections(part, report)


def _endings(report: Report) -> list[str]:
    endings = [(run.name, why) for run in report.runs if (why := wording.ending(run))]
    return [f"{name}: {why}" if len(report.runs) > 1 else why for name, why in endings]


def _sign_off(report: Report) -> list[Block]:
    statement = (
        f"Result: {report.status.upper()}. It holds for the units and conditions named in this report."
    )
    if report.simulated:
        statement += f" {wording.SIMULATED}"
    return [Text(statement), Signatures(["Tested by", "Reviewed by", "Approved by"])]
