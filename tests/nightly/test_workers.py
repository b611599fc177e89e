"""Several racks, and simulated runs, on pytest-xdist."""

import os
import signal
import sys

import pytest
from projects import served
from runs import hil, run_hil, wait_for

ONE_WORKER_WAITS = """
    @pytest.mark.sweep("vin")
    def test_it(bench, record, hil_site, vin):
        bench.power(vin)
        record("ISD", bench.supply_current(), vin=vin)
        record("ACCURACY", Reading(0), vin=vin)
        if vin > 5 and hil_site.unit.serial == "B" and not os.path.exists("pid"):
            with open("new", "w") as file:
                file.write(str(os.getpid()))
            os.rename("new", "pid")
            time.sleep(600)
"""
TWO_RACKS = "--hil-rack=a.toml", "--hil-rack=b.toml", "--hil-serial=A", "--hil-serial=B"


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("victim", "name"), [("worker", "SIGKILL"), ("controller", "SIGTERM"), ("controller", "SIGKILL")]
)
def test_losing_a_process_leaves_the_racks_safe(project, monkeypatch, victim, name):
    folder = project.folder
    with served(folder / "a.toml", seed=1) as first, served(folder / "b.toml", seed=2) as second:
        process = project.start(ONE_WORKER_WAITS, *TWO_RACKS)
        wait_for(lambda: (folder / "pid").exists() or process.poll() is not None)
        assert second.outputs_on() == ["smu"], process.communicate()[0]
        os.kill(
            int((folder / "pid").read_text()) if victim == "worker" else process.pid, getattr(signal, name)
        )
        output = process.communicate()[0]
        wait_for(lambda: not first.outputs_on() and not second.outputs_on())
        if victim == "worker":
            statuses = [unit.status for unit in project.result.units]
            assert (process.returncode, statuses) == (2, ["passed", "incomplete"]), output
            monkeypatch.chdir(folder)
            assert hil("run", "--resume", project.out, "--wait=600", "--", project.module) == 0
            assert [(unit.status, len(unit.measurements)) for unit in project.result.units] == [
                ("passed", 4)
            ] * 2
        else:
            assert (project.result.status, process.returncode) == (
                "incomplete",
                2 if name == "SIGTERM" else -9,
            )


def test_a_worker_does_not_resume_other_tests(project, capfd):
    assert project.run("def test_it(record): raise KeyboardInterrupt") == 2
    before = (project.out / "journal.jsonl").read_bytes()
    project.module.write_text(project.module.read_text() + "\ndef test_new(record): pass")
    assert hil("run", "--resume", project.out, "--", "-n1", project.module) == 4
    assert "the tests have changed" in capfd.readouterr().err
    assert (project.out / "journal.jsonl").read_bytes() == before


def test_two_workers_never_share_a_rack(tmp_path, mychip, capfd):
    rack = tmp_path / "rack.toml"
    with served(rack):
        assert run_hil(tmp_path, "--rack", rack, "--", "-n2") == (4, None)
        assert run_hil(tmp_path, "--rack", rack, "--rack", rack) == (4, None)
    error = capfd.readouterr().err
    assert "each worker needs a rack of its own" in error
    assert "racks share nothing" in error


def test_a_simulated_run_spreads_over_workers_with_the_same_verdicts(project):
    source = """
        @pytest.mark.sweep("vin", "step")
        def test_it(bench, dut, record, vin, step):
            bench.power(vin)
            dut.light(step)
            record("ISD", bench.supply_current(), vin=vin, step=step)
    """
    project.write(source)
    code = project.run(None, "-n2")
    spread = project.unit
    project.out = project.folder / "alone"
    assert code == project.run() == 1
    assert spread.measurements == project.unit.measurements


def test_the_fuzzer_parts_no_worked_out_row_from_its_readings(tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text("fuzz.examples = 3")
    tests = "test_ka or test_km_main or test_random_sequences"
    code, assessment = run_hil(tmp_path, "tps60251", "--plan", plan, "--no-reports", "-n2", "-k", tests)
    assert (code, assessment.units[0].rows["KM_MAIN"].verdict) == (0, "pass")


def test_a_worker_may_be_remote(tmp_path):
    """A worker with a folder of its own is started as one over ssh is."""
    workers = "--tx=popen", f"--tx=popen//chdir={tmp_path / 'remote'}"
    options = "--units=2", "--plan=smoke", "--no-reports", "-k", "test_shutdown_current"
    code, result = run_hil(tmp_path, "tps61160", *options, "--", "--dist=load", *workers)
    assert (code, [unit.rows["ISD"].verdict for unit in result.units]) == (0, ["pass"] * 2)
