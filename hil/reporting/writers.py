"""Finds the report writers and has each replace its file in one step."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from hil import plugins
from hil.errors import HilError, InputError
from hil.reporting.report import Report
from hil.verdicts.assessment import Assessment

GROUP = "hil.reports"

Writer = Callable[[Report, Path], None]

_RUN_FILES = {
    "summary": "summary.json",
    "junit": "junit.xml",
    "csv": "measurements.csv",
    "html": "compliance.html",
}


class ReportUnwritable(HilError):
    """A report could not be saved. The journal is unharmed."""


def write_run_reports(assessment: Assessment) -> Path:
    """Write the reports of one run into its folder, and return the path of `compliance.html`."""
    report, folder = Report([assessment]), assessment.run.folder
    errors = []
    for name, file_name in _RUN_FILES.items():
        # One file that cannot be replaced, such as a CSV open in Excel, must not leave the others stale.
        try:
            write_atomically(find_writer(name), report, folder / file_name)
        except ReportUnwritable as error:
            errors.append(str(error))
    if errors:
        raise ReportUnwritable("; ".join(errors))
    return folder / _RUN_FILES["html"]


def find_writer(name: str) -> Writer:
    point = plugins.find(GROUP, name, "report format")
    try:
        writer: Writer = point.load()
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        raise InputError(
            f"the {point.name} format needs the package {package}: "
            f'pip install "{point.dist.name if point.dist else "led-driver-hil"}[{point.name}]"'
        ) from None
    return writer


def write_atomically(writer: Writer, report: Report, path: Path) -> None:
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        try:
            writer(report, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ReportUnwritable(f"cannot write {path}: {error.strerror or error}") from None
