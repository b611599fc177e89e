"""Decides whether `hil run` spreads a simulation over the machine's cores."""

from __future__ import annotations

import os
from collections.abc import Sequence

from hil import plugins
from hil.errors import InputError
from hil.running.settings import Settings

WORKERS_VARIABLE = "HIL_WORKERS"
# Each worker collects every test, so more than this only cost memory.
_MOST_WORKERS = 8


def worker_arguments(settings: Settings, users: Sequence[str]) -> list[str]:
    """pytest's arguments for workers: none unless the run is long enough to repay their start."""
    given = os.environ.get(WORKERS_VARIABLE, "").strip() or "auto"
    if given != "auto" and not (given.isascii() and given.isdigit()):
        raise InputError(f"{WORKERS_VARIABLE} is a number of processes, or auto, not {given!r}")
    workers = min(_cores(), _MOST_WORKERS) if given == "auto" else int(given)
    # Other arguments pick a few tests, need the terminal, or set the workers themselves.
    plain = all(argument in ("-v", "-vv", "-q") for argument in users) and not settings.only
    unattended = settings.simulates and not (settings.dry_run or settings.rehearse)
    if workers < 2 or not (plain and unattended and _is_long(settings)):
        return []
    return [f"-n={workers}"]


def _is_long(settings: Settings) -> bool:
    suites = [plugins.installed("hil.suites")[part] for part in settings.parts]
    # A worker would not know what `hil.register` has added to this process.
    groups = ("hil.parts", "hil.suites", "hil.instruments")
    if any(point.dist is None for group in groups for point in plugins.installed(group).values()):
        return False
    if len(suites) * max(settings.units or 1, len(settings.serials), 1) > 1:
        return True
    # One unit on a rack file may take moves by hand, which keep all its tests in one worker.
    built_in = all(suite.module.startswith("hil_suites.") for suite in suites)
    return built_in and not settings.racks


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
