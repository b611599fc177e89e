"""Finds the runs in some folders."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from hil.errors import InputError
from hil.journal.file import FILE_NAME
from hil.journal.run import Run, load_run


def find_journals(paths: Iterable[Path]) -> list[Path]:
    """Each path is a journal, a run folder or a folder of run folders. A journal named twice counts once."""
    found: dict[Path, Path] = {}
    for path in paths:
        journals = [path if path.is_file() else path / FILE_NAME]
        if not journals[0].exists():
            journals = sorted(path.glob(f"*/{FILE_NAME}")) or journals
        for journal in journals:
            found.setdefault(journal.resolve(), journal)
    return list(found.values())


def read_runs(paths: Iterable[Path]) -> list[Run]:
    """Oldest first."""
    return sorted(map(load_run, find_journals(paths)), key=start_time)


def start_time(run: Run) -> datetime:
    """Give the time at which `run` began, in UTC if its journal names no zone."""
    try:
        started = datetime.fromisoformat(run.started)
    except (ValueError, TypeError):
        raise InputError(f"{run.folder / FILE_NAME}: line 1 is damaged: {run.started!r} is no time") from None
    return started if started.tzinfo else started.replace(tzinfo=UTC)
