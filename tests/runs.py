"""Runs `hil` as a user does."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hil.cli import main
from hil.journal.run import load_run
from hil.verdicts.assessment import assess


def hil(*arguments):
    """The exit code of a command, run in this process."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def run_hil(tmp_path, *arguments):
    """`hil run` into a new folder. Returns the exit code, and the assessment if the run started."""
    out = Path(tempfile.mkdtemp(dir=tmp_path))
    code = hil("run", "--out", out, *arguments)
    return code, assess(load_run(out)) if (out / "journal.jsonl").exists() else None


def start(module, *arguments, **options):
    """`python -m module` in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.Popen(command, text=True, env=environment, **pipes | options)


def start_hil(*arguments, **options):
    return start("hil", *arguments, **options)


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came"
        time.sleep(0.01)
