"""The public API for a report writer: what it is given, and the words that all reports share."""

from hil.errors import ExitCode
from hil.journal.collection import start_time
from hil.journal.file import Entry
from hil.journal.liveness import is_running
from hil.journal.points import Point, points_of
from hil.journal.run import Attempt, Measurement, Run, TestRecord, Unit
from hil.reporting import wording
from hil.reporting.drift import drift_as_json, drift_conclusion, new_failures
from hil.reporting.repeat import repeat_commands
from hil.reporting.report import Report
from hil.reporting.spelling import spelled
from hil.spec.datasheet import Plot
from hil.spec.sheet_cases import describe
from hil.spec.units import scale_for
from hil.spec.verdict import Rule
from hil.text import count, listing
from hil.verdicts.assessment import RANK, Assessment, RowResult, UnitResult, found_fault
from hil.verdicts.coverage import Missing
from hil.verdicts.summary import PartSummary, RowSummary, severity
from hil.verdicts.table import ReadingTable

__all__ = [
    "RANK",
    "Assessment",
    "Attempt",
    "Entry",
    "ExitCode",
    "Measurement",
    "Missing",
    "PartSummary",
    "Plot",
    "Point",
    "ReadingTable",
    "Report",
    "RowResult",
    "RowSummary",
    "Rule",
    "Run",
    "TestRecord",
    "Unit",
    "UnitResult",
    "count",
    "describe",
    "drift_as_json",
    "drift_conclusion",
    "found_fault",
    "is_running",
    "listing",
    "new_failures",
    "points_of",
    "repeat_commands",
    "scale_for",
    "severity",
    "spelled",
    "start_time",
    "wording",
]
