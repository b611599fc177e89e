"""A user's own tests of the part `mychip`, and a served rack to run them on."""

import threading
import uuid
from contextlib import contextmanager
from textwrap import dedent

import pytest
from runs import start

from hil.bench.rack import save_rack
from hil.journal.run import load_run
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil.sim.serving import RackServer
from hil.verdicts.assessment import assess

CONFIGURATION = """
[pytest]
addopts = --import-mode=importlib -p no:cacheprovider -p no:hypothesispytest -p own_part
pythonpath = .
"""
REGISTRATION = """
import hil
hil.register("hil.parts", "mychip", "hil.template.mychip:PART")
"""
HEAD = """
import os, signal, time
import pytest
import hil
from hil import Reading
from hil.errors import *

pytestmark = pytest.mark.part("mychip")
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "out"
        (folder / "pytest.ini").write_text(CONFIGURATION)
        (folder / "own_part.py").write_text(REGISTRATION)

    def write(self, source):
        # In-process runs share sys.modules, so each module needs a name of its own.
        self.module = self.folder / f"test_{uuid.uuid4().hex[:8]}.py"
        self.module.write_text(HEAD + dedent(source), encoding="utf-8")

    def arguments(self, arguments, reports):
        options = [f"--hil-out={self.out}"] + ["--hil-no-reports"] * (not reports)
        return [str(self.module), *options, *map(str, arguments)]

    def run(self, source=None, *arguments, reports=False):
        """pytest in this process. Returns the exit code."""
        if source:
            self.write(source)
        return pytest.main(self.arguments(arguments, reports))

    def start(self, source=None, *arguments, reports=False, **options):
        """pytest in a process of its own."""
        if source:
            self.write(source)
        return start("pytest", *self.arguments(arguments, reports), cwd=self.folder, **options)

    @property
    def result(self):
        return assess(load_run(self.out))

    @property
    def unit(self):
        return self.result.units[0]

    @property
    def outcomes(self):
        """Those of every attempt, in the order of the tests."""
        return [attempt.outcome for test in self.unit.unit.tests.values() for attempt in test.attempts]


@contextmanager
def served(path, part="mychip", seed=0, timeout=30.0, without=(), **changes):
    """What `hil sim` does, in a thread, so that a test can look at the rack and break it."""
    recipe = DieRecipe(part, "C" if part == "tps60251" else "", seed)
    with SimulatedRack(recipe, without=without) as simulated, RackServer(simulated) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        rack = server.rack
        instruments = {
            name: spec.model_copy(update={"timeout": timeout}) for name, spec in rack.instruments.items()
        }
        save_rack(rack.model_copy(update={"instruments": instruments, **changes}), path)
        try:
            yield simulated
        finally:
            server.shutdown()
