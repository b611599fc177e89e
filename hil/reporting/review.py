"""Puts a report together from the journals of earlier runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hil.analysis.drift import find_drift
from hil.analysis.lot import Lot, grouped
from hil.errors import InputError, unknown
from hil.journal.collection import find_journals, read_runs
from hil.journal.metadata import fact_name
from hil.reporting import wording
from hil.reporting.mixing import check_alike
from hil.reporting.report import Report
from hil.spec.verdict import Rule
from hil.verdicts.assessment import assess
from hil.verdicts.rejudging import judge_again
from hil.verdicts.summary import summarise


def review(
    paths: Sequence[Path],
    baselines: Sequence[Path] = (),
    *,
    revision: str | None = None,
    rule: Rule | None = None,
    limits: Path | None = None,
    allow_mixed: bool = False,
    group_by: str | None = None,
) -> Report:
    """The report on the runs at `paths`. The `baselines` serve only to find drift."""
    journals = find_journals(paths)
    # A folder of nights holds tonight's run too.
    own = {journal.resolve() for journal in journals}
    runs = read_runs(journals)
    earlier = read_runs(journal for journal in find_journals(baselines) if journal.resolve() not in own)
    if baselines and not earlier:
        raise InputError("the baseline holds no run but those being reported")
    notices = judge_again(earlier + runs, revision, rule, limits)
    notices += check_alike(earlier + runs, allow_mixed)
    notices += [f"Baseline {r.name}: {wording.ending(r)}" for r in earlier if wording.ending(r)]
    report = Report([assess(run) for run in runs])
    drift = find_drift(report.parts, summarise(map(assess, earlier)) if earlier else None)
    if earlier and drift is None:
        raise InputError("the baseline has no reading of the same part and serial at the same conditions")
    lots = {part.part: Lot.of(part) for part in report.parts if len(part.visits) > 1}
    if group_by is not None:
        name = fact_name(group_by)
        if name not in (known := sorted({fact for _, result in report.visits for fact in result.unit.facts})):
            problem = unknown("metadata", name, known) if known else "these runs have no metadata"
            raise InputError(f"--group-by: {problem}")
        groups = {part.part: grouped(part, name) for part in report.parts}
        report = replace(report, group_by=name, groups=groups)
    return replace(report, remarks=notices + (drift.notices if drift else []), lots=lots, drift=drift)
