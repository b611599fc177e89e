"""What a report writer is given."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from hil.journal.run import Run
from hil.verdicts.assessment import Assessment, Status, UnitResult
from hil.verdicts.summary import PartSummary, overall, summarise

if TYPE_CHECKING:
    from hil.analysis.drift import Drift
    from hil.analysis.lot import Group, Lot


@dataclass(frozen=True)
class Report:
    """One run or several, judged, with their lot statistics and drift."""

    assessments: list[Assessment]
    """Oldest first."""
    remarks: list[str] = field(default_factory=list)
    """How the report came about, such as that its readings were judged again."""
    lots: dict[str, Lot] = field(default_factory=dict)
    drift: Drift | None = None
    group_by: str = ""
    """The name of the metadata by which `groups` has the units of each part."""
    groups: dict[str, dict[str, Group]] = field(default_factory=dict)

    @property
    def notices(self) -> list[str]:
        """What the reader must know before trusting the verdicts."""
        return self.remarks + [
            f"The user's limits for {part.part.upper()} {', '.join(ids)} are looser than the datasheet's: "
            "a pass there does not show compliance with the datasheet."
            for part in self.parts
            if (ids := [id for id, summary in part.rows.items() if summary.row.loosened])
        ]

    @property
    def runs(self) -> list[Run]:
        """Oldest first."""
        return [assessment.run for assessment in self.assessments]

    @property
    def simulated(self) -> bool:
        """Whether any reading comes from a model."""
        return any(run.simulated for run in self.runs)

    @cached_property
    def status(self) -> Status:
        return overall(assessment.status for assessment in self.assessments)

    @cached_property
    def parts(self) -> list[PartSummary]:
        return summarise(self.assessments)

    @property
    def visits(self) -> list[tuple[Run, UnitResult]]:
        """Each unit of each run."""
        return [(assessment.run, result) for assessment in self.assessments for result in assessment.units]
