"""Finds the report writers and has each replace its file in one step."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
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


class WriterBroke(ReportUnwritable):
    """The fault lies with the writer, not with the folder."""


def write_run_reports(assessment: Assessment) -> Path:
    """Write a run's reports into its folder. Returns the path of `compliance.html`."""
    report, folder = Report([assessment]), assessment.run.folder
    errors = []
    for name, file_name in _RUN_FILES.items():
        # One that fails, such as a CSV open in Excel, must not cost the others.
        try:
            write_atomically(partial(_find_and_write, name), report, folder / file_name)
        except ReportUnwritable as error:
            errors.append(str(error))
            # That of an earlier part of the run would pass for the result.
            with suppress(OSError):
                (folder / file_name).unlink()
    if errors:
        raise ReportUnwritable("; ".join(errors))
    return folder / _RUN_FILES["html"]


def _find_and_write(name: str, report: Report, path: Path) -> None:
    find_writer(name)(report, path)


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
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        why = f"its writer broke down: {error!r} in {Path(place.filename).name}, line {place.lineno}"
        raise WriterBroke(f"cannot write {path}: {error if isinstance(error, HilError) else why}") from error
