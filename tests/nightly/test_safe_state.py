"""However a run ends, the rack is left off."""

import json
import os
import signal
import sys
import xml.etree.ElementTree as ET

import pytest
from projects import served
from runs import wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

POWERS_AND_WAITS = """
    def test_it(bench, record):
        bench.power(3.3)
        bench.force("LED", volts=0.4)
        record("ISD", Reading(1e-6))
        open("powered", "w").close()
        time.sleep(600)
"""
PASSES = "def test_it(bench, record): record('ISD', Reading(0))"


def on(project):
    return f"--hil-rack={project.folder / 'rack.toml'}"


@pytest.fixture
def rack(project):
    with served(project.folder / "rack.toml") as simulated:
        yield simulated
        assert simulated.circuit.abuse == []


def powered_run(project, *arguments, **options):
    process = project.start(POWERS_AND_WAITS, "--hil-rack=rack.toml", *arguments, **options)
    wait_for(lambda: (project.folder / "powered").exists() or process.poll() is not None)
    return process


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_and_those_after_it_end_with_everything_off_and_reported(project, name):
    source = f"""
        def test_it(bench, record):
            bench.power(3.3)
            record("ISD", Reading(1e-6))
            # The transcript gets a line at each step of the way to the safe state.
            bench.transcript.write = lambda line: os.kill(os.getpid(), signal.SIGINT)
            os.kill(os.getpid(), signal.{name})
            time.sleep(600)
    """
    with served(project.folder / "rack.toml") as rack:
        process = project.start(source, "--hil-rack=rack.toml", "--junitxml=own.xml", reports=True)
        output = process.communicate()[0]
    assert (process.returncode, rack.outputs_on(), rack.circuit.abuse) == (2, [], []), output
    assert project.result.run.message == f"interrupted by {name}"
    assert "the guard forced" not in (project.out / "transcript.log").read_text("utf-8")
    assert json.loads((project.out / "summary.json").read_text())["status"] == "incomplete"
    for junit in (project.out / "junit.xml", project.folder / "own.xml"):
        assert ET.parse(junit).find(".//error") is not None
    assert len(project.unit.measurements) == 1


def test_the_guard_outlives_a_killed_process_group_and_the_lock_does_not(project, rack, capfd):
    first, killed = powered_run(project, start_new_session=True), project.out
    project.out = project.folder / "second"
    assert project.run(PASSES, on(project)) == 3
    assert f"in use by process {first.pid}" in capfd.readouterr().err
    assert (rack.outputs_on(), project.out.exists()) == (["smu", "relays"], False)
    second = project.start("def test_it(record): record('ISD', Reading(0))", on(project), "--hil-wait=600")
    assert "Waiting for" in second.stdout.readline()
    os.killpg(first.pid, signal.SIGKILL)
    first.communicate()
    output = second.communicate()[0]
    assert second.returncode == 0, output
    project.out = killed
    wait_for(lambda: "the guard forced the safe state" in (killed / "transcript.log").read_text("utf-8"))
    assert (rack.outputs_on(), rack.circuit.routes) == ([], frozenset())
    assert (project.result.status, len(project.unit.measurements)) == ("incomplete", 1)


def test_a_hung_test_stops_the_run(project, rack):
    source = """
        def test_it(bench, request):
            bench.power(3.3)
            # Its time is up now, however long connecting took.
            (watch,) = request.config.pluginmanager.get_plugin("hil-timeouts")._interrupts._watches
            watch.spent = 777
            time.sleep(600)
    """
    assert (project.run(source, on(project), "--hil-timeout=777"), rack.outputs_on()) == (3, [])
    assert "hung: it ran for over 777 s" in project.result.run.message


def test_a_dead_instrument_keeps_no_other_on(project, rack):
    process = powered_run(project)
    for name in ("dmm", "scope"):
        rack.servers[name].close()
    process.terminate()
    output = process.communicate()[0]
    assert (process.returncode, rack.outputs_on()) == (3, [])
    assert "dmm did not confirm that it is off" in output
    assert "dmm, scope may still be on" in project.result.run.message


def test_an_empty_socket_stops_a_run_before_its_first_reading(project, rack):
    rack.inject("board", "empty_socket")
    source = "def test_it(bench, record): record('ISD', Reading(1)); raise KeyboardInterrupt"
    assert (project.run(source, on(project)), project.unit.measurements) == (3, [])
    assert "no sign of life" in project.result.run.message


def test_a_reader_that_goes_away_changes_nothing(project):
    process = project.start(PASSES, "-v")
    process.stdout.close()
    assert (process.wait(), project.outcomes) == (0, ["passed"])


def test_a_run_starts_by_forcing_the_safe_state(project, rack):
    with rack.bench() as bench:
        bench.power(3.3)
        bench.force("LED", volts=0.4)
        bench.rest = lambda: None
    seen, switch = [], rack.circuit.switch
    rack.circuit.switch = lambda routes: (seen.append(set(rack.circuit.sources)), switch(routes))
    assert project.run(PASSES, on(project)) == 0
    assert seen[0] == set()


def test_a_full_disk_stops_the_run_safely(project, rack):
    source = """
        import resource

        def test_it(bench, record):
            bench.power(3.3)
            resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
            for step in range(1000):
                record("ACCURACY", Reading(0), step=step)
    """
    process = project.start(source, "--hil-rack=rack.toml", reports=True)
    output = process.communicate()[0]
    assert (process.returncode, rack.outputs_on()) == (3, []), output
    assert "cannot write" in output
    assert "Traceback" not in output
    assert project.result.status == "incomplete"


def test_a_suspended_run_is_turned_off_and_notices_when_it_wakes(project, rack, monkeypatch):
    monkeypatch.setenv("HIL_GUARD_SECONDS", "2")
    source = """
        stops = [signal.SIGSTOP]

        def test_it(bench, record):
            bench.heat(85, 0)
            bench.power(3.3)
            if stops:
                # The heartbeat goes on through a wait, as at a prompt or in a debugger.
                time.sleep(2.5)
                assert bench.supply_voltage() > 3
                open("powered", "w").close()
                os.kill(os.getpid(), stops.pop())
                bench.force("LED", volts=0.4)
                open("went on", "w").close()
            record("ISD", Reading(1e-6))
    """
    process = project.start(source, "--hil-rack=rack.toml")
    try:
        wait_for(lambda: (project.folder / "powered").exists() or process.poll() is not None)
        wait_for(lambda: not rack.outputs_on(), 60)
        assert project.result.run.ending == "running"
    finally:
        process.send_signal(signal.SIGCONT)
    output = process.communicate()[0]
    assert (process.returncode, project.outcomes, rack.outputs_on()) == (0, ["bench_fault", "passed"], []), (
        output
    )
    assert not (project.folder / "went on").exists()


def test_a_forked_child_keeps_neither_the_guard_waiting_nor_the_rack_locked(project, rack, monkeypatch):
    monkeypatch.setenv("HIL_GUARD_SECONDS", "600")
    source = """
        def test_it(bench):
            bench.power(3.3)
            if not (ends := os.fork()):
                return
            os.waitpid(ends, 0)
            if child := os.fork():
                with open("child", "w") as file:
                    file.write(str(child))
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(600)
    """
    killed = project.start(source, "--hil-rack=rack.toml")
    killed.wait()
    try:
        wait_for(lambda: not rack.outputs_on(), 60)
        assert (project.result.run.ending, project.outcomes) == ("interrupted", ["interrupted"])
        project.out = project.folder / "second"
        assert project.run(PASSES, on(project)) == 0
    finally:
        os.kill(int((project.folder / "child").read_text()), signal.SIGKILL)
        killed.communicate()


def test_a_suspended_run_is_ended_if_it_keeps_the_guard_from_an_instrument(project, rack, monkeypatch):
    monkeypatch.setenv("HIL_GUARD_SECONDS", "2")
    process = powered_run(project)
    rack.servers["dmm"].close()
    process.send_signal(signal.SIGSTOP)
    try:
        assert process.wait(120) == -signal.SIGKILL
    finally:
        process.kill()
        process.communicate()
    assert "ending the run, to free its connections" in (project.out / "transcript.log").read_text("utf-8")
    assert rack.outputs_on() == []
