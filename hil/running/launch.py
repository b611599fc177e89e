"""Calls pytest on the installed suites, whatever the current folder holds."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from hil import plugins
from hil.chip.part import find_part, part_names
from hil.errors import InputError
from hil.running.cores import worker_arguments
from hil.running.invocation import resume_arguments
from hil.running.settings import NOBODY, Settings

CONFIGURATION = Path(__file__).with_name("pytest.ini")
_ALWAYS_USED = ("numpy", "pydantic.fields", "pydantic.main", "jinja2", "rich.console", "filelock")


def launch(settings: Settings, pytest_arguments: Sequence[str] = (), *, by_user: bool = False) -> int:
    """Returns the exit code. A run that is not `by_user` stays in this process, and notifies nobody."""
    if not (by_user or settings.notify or settings.resume):
        settings = replace(settings, notify=[NOBODY])
    settings.check()
    import pytest

    # Once pytest has started, it looks into each import for asserts to rewrite.
    for library in _ALWAYS_USED:
        import_module(library)
    if settings.resume:
        arguments = resume_arguments(Path(settings.resume), pytest_arguments, _suite_arguments)
        settings = settings.anchored()
    else:
        settings = replace(
            settings, parts=[find_part(part).name for part in settings.parts or _all(settings)]
        )
        arguments = _suite_arguments(settings.parts, pytest_arguments)
        if by_user and (workers := worker_arguments(settings, pytest_arguments)):
            arguments += workers
            # Each worker's numpy would start a thread for every core, and they spin.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return int(pytest.main([*arguments, *settings.pytest_arguments()]))


def _suite_arguments(parts: Sequence[str], users: Sequence[str]) -> list[str]:
    for part in (part for part in parts if part not in plugins.installed("hil.suites")):
        raise InputError(
            f'the {part} has no suite: name the package of its tests under "hil.suites" in its '
            "pyproject.toml and install it again, or run the tests with pytest"
        )
    suites = dict.fromkeys(plugins.find("hil.suites", part, "suite").module for part in parts)
    # As a word of its own, pytest-xdist would refuse the path for a remote worker.
    arguments = [f"--config-file={CONFIGURATION}"]
    # That plugin imports Hypothesis for its summary, even if no test did.
    if not any(argument.startswith("--hypothesis") for argument in users):
        arguments += ["-p", "no:hypothesispytest"]
    # A verbosity of the user's own replaces the progress bar.
    if not any(
        argument.startswith(("-v", "--verb", "--collect")) or argument == "--co" for argument in users
    ):
        arguments.append("-qq")
    # Given no path, pytest would load the conftest.py of whatever project it is called in.
    if not any(os.path.exists(argument.partition("::")[0]) for argument in users):  # noqa: PTH110
        arguments.append("--noconftest")
        arguments += [f"-p{suite}.conftest" for suite in suites if find_spec(f"{suite}.conftest")]
    return [*arguments, "--pyargs", *suites, *users]


def _all(settings: Settings) -> list[str]:
    if not settings.racks:
        parts = [part for part in part_names() if part in plugins.installed("hil.suites")]
        left_out = [part for part in parts if not (settings.dry_run or find_part(part).has_die)]
        if left_out:
            print(f"Left out, for want of a simulated die: {', '.join(left_out)}.", file=sys.stderr)
        return [part for part in parts if part not in left_out]
    from hil.bench.rack import load_rack

    return [load_rack(Path(rack)).part for rack in settings.racks]
