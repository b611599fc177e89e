"""pdb on a live board. A debugger class of our own takes the place of the person."""

import os
import pdb
import signal
import subprocess
import sys
import time
import types

import pytest


@pytest.fixture
def debug(project, monkeypatch):
    """Runs tests with a person who types `lines`, or calls those that are functions."""

    def run(source, lines, *arguments):
        seen, left = [], list(lines)

        class Keys:
            def readline(self):
                while callable(line := left.pop(0)):
                    line()
                return line + "\n"

        class Person(pdb.Pdb):
            def __init__(self, *args, **kwargs):
                super().__init__(stdin=Keys(), stdout=sys.stdout, readrc=False)

            def do_look(self, expression):
                seen.append(eval(expression, self.curframe.f_globals, self.curframe.f_locals))

        monkeypatch.setitem(sys.modules, "person", types.SimpleNamespace(Person=Person))
        monkeypatch.setattr("_pytest.debugging.pytestPDB._wrapped_pdb_cls", None)
        code = project.run(source, "--pdbcls=person:Person", *arguments)
        assert not left
        return code, seen

    return run


LIT = """
def test_first(bench, dut, record):
    bench.power(3.6)
    dut.light(100)
    {}
    bench.power_off()

def test_second(bench): pass
"""
MILLIAMPS = "look round(bench.supply_current().value, 2) * 1000"


@pytest.mark.parametrize(
    "failure", ["assert False", "record('ISD', Reading(1.0))", "for _ in 'ab': record('ISD', Reading(1.0))"]
)
def test_it_stops_once_with_the_board_as_it_was(project, debug, failure):
    assert debug(LIT.format(failure), [MILLIAMPS, "c"], "--pdb") == (1, [10])
    assert project.outcomes == ["failed", "passed"]


def test_a_skip_does_not_stop(project, debug):
    debug(LIT.format("raise MissingEquipment('needs more')"), [], "--pdb")
    assert project.outcomes == ["skipped", "passed"]


def test_the_watchdog_waits_and_ctrl_c_only_cancels_a_line(project, debug):
    ctrl_c = lambda: signal.raise_signal(signal.SIGINT)  # noqa: E731
    lines = [lambda: time.sleep(3.1), ctrl_c, MILLIAMPS, "c"]
    _, seen = debug(LIT.format("import pdb; pdb.set_trace()"), lines, "--hil-timeout=3")
    assert (seen, project.outcomes) == ([10], ["passed", "passed"])


@pytest.mark.parametrize("failure", ["assert False", "record('ISD', Reading(1.0))"])
@pytest.mark.parametrize("ending", ["q", lambda: os.kill(os.getpid(), signal.SIGTERM)], ids=["q", "SIGTERM"])
def test_quitting_keeps_the_failure_and_ends_the_run(project, debug, failure, ending):
    if callable(ending) and os.name == "nt":
        pytest.skip("Windows ends the process at once")
    code, _ = debug(LIT.format(failure), [ending], "--pdb")
    assert code in (1, 2)
    assert project.result.run.ending == "interrupted"
    assert len(project.outcomes) == 1
    # A signal leaves no time to confirm a failed assertion, so a resumed run repeats that test.
    if ending == "q" or "record" in failure:
        assert project.outcomes == ["failed"] or project.unit.rows["ISD"].verdict == "fail"


@pytest.mark.parametrize(("typed", "outcome"), [("y\n", "passed"), ("", "skipped")])
def test_input_reaches_the_terminal_past_the_capture(project, typed, outcome):
    with project.start("def test_it(bench): assert input('Lit? ') == 'y'", stdin=subprocess.PIPE) as run:
        assert "Lit? " in run.communicate(typed)[0]
    assert project.outcomes == [outcome]
