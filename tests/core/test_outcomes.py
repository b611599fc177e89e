"""Who is blamed for what, through plain pytest."""

import csv
import json

import pytest
from runs import start


def test_a_miss_fails_the_test_at_its_end_and_is_listed(project, capsys):
    project.out = project.folder / "$PATH"
    source = """
        def test_it(record):
            record("ACCURACY", Reading(7, 0.1), channel="LED", vin=3.3)
            record("ACCURACY", Reading(1, 0.1), channel="LED", vin=5.0)
            record("ISD", Reading(1e-6, 1e-9))
    """
    code = project.run(source, reports=True)
    assert (code, project.outcomes, len(project.unit.measurements)) == (1, ["failed"], 3)
    assert (
        "ACCURACY: 7.00 ± 0.10 % against -5 % to 5 % (datasheet limit) at LED, VIN 3.3 V"
        in capsys.readouterr().out
    )
    with (project.out / "measurements.csv").open(encoding="utf-8-sig") as file:
        assert [row["verdict"] for row in csv.DictReader(file)] == ["fail", "pass", "pass"]
    assert "SIMULATED" in (project.out / "pytest.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("body", "code", "outcomes", "verdict"),
    [
        ("record('ISD', Reading(1e-6))", 0, ["passed"], "pass"),
        ("record('ISD', Reading(49e-6, 2e-6))", 0, ["passed"], "conditional_pass"),
        ("record('ISD', Reading(51e-6, 2e-6))", 1, ["failed"], "conditional_fail"),
        ("record('ISD', Reading.failed('overload'))", 3, ["invalid"] * 3, "invalid"),
        ("record('ISD', Reading(1e-6)); float(Reading.failed('overload'))", 3, ["invalid"] * 3, "invalid"),
        ("record('ISD', Reading(1e-6)); assert False", 1, ["failed"], "not_measured"),
        ("record('ISD', Reading(1e-6)); pytest.xfail('known')", 1, ["failed"], "not_measured"),
        ("bench.power(3.3); bench.adapter.i2c.write(0x31, 0, 0)", 1, ["failed"], "not_measured"),
        ("record('ISD', Reading(1e-6)); 1 / 0", 3, ["error"], "not_measured"),
        ("record('ISD', 1e-6)", 3, ["error"], "not_measured"),
        ("record('ISD', Reading(1e-6), pins=['A', 'B'])", 3, ["error"], "not_measured"),
        ("record('IDS', Reading(1e-6))", 3, ["error"], "not_measured"),
        ("bench.power(9)", 3, ["error"], "not_measured"),
        ("pass", 3, ["error"], "not_measured"),
        ("raise BenchFault('no reply')", 3, ["bench_fault"] * 3, "not_measured"),
        ("record('ISD', Reading(1e-6)); raise KeyboardInterrupt", 2, ["interrupted"], "not_measured"),
        ("record('ISD', Reading(1)); pytest.skip('later')", 1, ["failed"], "fail"),
        ("pytest.skip('later')", 3, ["skipped"], "not_measured"),
    ],
)
def test_outcome(project, body, code, outcomes, verdict):
    assert project.run(f"@pytest.mark.rows('ISD')\ndef test_it(bench, record): {body}", reports=True) == code
    assert (project.outcomes, project.unit.rows["ISD"].verdict) == (outcomes, verdict)
    summary = json.loads((project.out / "summary.json").read_text(encoding="utf-8"))
    assert summary["status"] == ("failed" if code == 1 else "incomplete")
    junit = (project.out / "junit.xml").read_text(encoding="utf-8")
    assert code == 0 or "<failure" in junit or "<error" in junit


def test_the_strict_rule_fails_a_conditional_pass(project):
    assert project.run("def test_it(record): record('ISD', Reading(49e-6, 2e-6))", "--hil-strict") == 1


def test_a_miss_is_never_retried_into_a_pass(project):
    code = project.run("""
        values = iter([1.0, 1e-6])

        def test_it(bench, record):
            if record("ISD", Reading(next(values)), vin=3.3) == "fail":
                raise BenchFault("dropped")
    """)
    assert (code, project.outcomes) == (1, ["bench_fault", "failed"])
    assert [measurement.value for measurement in project.unit.measurements] == [1.0]


def test_readings_of_one_point_are_each_counted_once_after_a_retry(project):
    project.run("""
        faults = [BenchFault("dropped")]

        def test_it(record):
            record("ISD", Reading(1e-6))
            record("ISD", Reading(1 if faults else 2))
            if faults:
                raise faults.pop()
            record("ISD", Reading(3e-6))
    """)
    assert [measurement.value for measurement in project.unit.measurements] == [1e-6, 1, 3e-6]


def test_half_a_sweep_is_no_pass_without_a_rows_marker(project):
    code = project.run("""
        @pytest.mark.sweep("vin")
        def test_it(record, vin):
            if vin > 5:
                raise KeyboardInterrupt
            record("ISD", Reading(0), vin=vin)
    """)
    assert (code, project.unit.rows["ISD"].verdict) == (2, "not_measured")


@pytest.mark.parametrize("selection", ["-ktest_it", "-pdrops_the_last"])
def test_a_run_that_leaves_out_a_test_has_not_passed(project, selection):
    (project.folder / "drops_the_last.py").write_text(
        "import pytest\n@pytest.hookimpl(wrapper=True, tryfirst=True)\n"
        "def pytest_collection_modifyitems(items):\n    yield\n    items.pop()"
    )
    source = """
        def test_it(record): record("ISD", Reading(0)); record("ACCURACY", Reading(0))
        def test_other(record): assert False
    """
    assert (project.run(source, selection), project.result.status) == (0, "incomplete")


def test_a_test_that_pytest_only_sets_up_has_not_passed(project):
    assert (project.run("def test_it(record): pass", "--setup-only"), project.outcomes) == (3, ["error"])


def test_a_failure_outlives_an_interrupt_in_teardown(project):
    code = project.run("""
        @pytest.fixture
        def stops():
            yield
            raise KeyboardInterrupt

        def test_it(record, stops): assert False
    """)
    assert (code, project.outcomes) == (2, ["failed"])


@pytest.mark.parametrize(("error", "outcome"), [("ChipError", "bench_fault"), ("KeyError", "error")])
def test_a_driver_that_raises_for_a_sign_of_life_breaks_no_run(project, error, outcome):
    code = project.run(f"""
        def test_it(dut, record, monkeypatch):
            def responds(self):
                raise {error}("no answer")

            monkeypatch.setattr(type(dut), "responds", responds)
            record("ISD", Reading(0))
    """)
    assert (code, project.outcomes) == (3, [outcome])


def test_a_report_that_crashes_does_not_blame_the_chip(project, monkeypatch, capfd):
    monkeypatch.setattr("hil_reports.junit.write", lambda report, path: 1 / 0)
    assert project.run("def test_it(record): record('ISD', Reading(0))", reports=True) == 3
    assert "ZeroDivisionError" in capfd.readouterr().err


def test_a_thinned_trace_keeps_its_glitches_in_their_order(project):
    project.run("""
        import numpy as np
        from hil.signals.waveform import Waveform

        def test_it(record):
            volts = np.zeros(100_001)
            volts[[50_003, 50_007, 100_000]] = 5, -1, 2
            record.trace("glitch", {"LED": Waveform(start=0.0, interval=1e-6, volts=volts)})
    """)
    (trace,) = next(iter(project.unit.unit.tests.values())).attempts[0].figures
    volts = trace["channels"]["LED"]
    assert len(volts) <= 1000
    assert [level for level in volts if level] == [5, -1, 2]
    assert volts.index(5) * trace["interval"] == pytest.approx(50_003e-6, abs=2 * trace["interval"])


def test_a_bench_that_stays_broken_stops_the_run_with_one_message(project, capsys):
    code = project.run("""
        @pytest.mark.parametrize("number", range(50))
        def test_it(bench, number):
            raise BenchFault("smu: no reply")
    """)
    assert (code, project.outcomes, project.result.run.message) == (3, ["bench_fault"] * 3, "smu: no reply")
    assert "1 failed" in capsys.readouterr().out


def test_many_readings_are_judged_like_single_ones(project):
    code = project.run("""
        import numpy as np

        def test_it(record):
            record.many("ACCURACY", [0.0, 4.95], 0.1, step=np.arange(2), vin=3.3)
            record.many("ACCURACY", [6.0, np.nan], 0.1, step=[2, 3], vin=3.3)
            record.many("ACCURACY", [-4.0, 4.0], 0.1, step=[4, 5], vin=3.3)
    """)
    assert code == 1
    assert [(m.verdict, m.conditions) for m in project.unit.measurements] == [
        (verdict, {"vin": 3.3, "step": step})
        for step, verdict in enumerate(["pass", "conditional_pass", "fail", "invalid", "pass", "pass"])
    ]


def test_an_ordinary_test_that_fails_beside_ours_fails_the_session(project):
    assert project.run("def test_it(record): record('ISD', Reading(0))\ndef test_other(): assert False") == 1


def test_the_plugin_does_nothing_in_a_project_that_does_not_use_it(pytester):
    pytester.makepyfile("""
        import sys, pytest

        @pytest.fixture
        def bench():
            return "their own"

        def test_it(bench):
            assert bench == "their own"
            assert not {"pydantic", "pyvisa", "numpy", "hil_fixtures.session"} & sys.modules.keys()
    """)
    pytester.runpytest_subprocess("-pno:hypothesispytest").assert_outcomes(passed=1)
    assert not (pytester.path / "runs").exists()


def test_another_plugins_dut_stays_theirs_and_ours_stays_ours(project):
    (project.folder / "theirs.py").write_text("import pytest\n@pytest.fixture\ndef dut(): return 'theirs'")
    source = """
        pytestmark = []

        def test_theirs(dut, request):
            assert dut == "theirs"
            with pytest.raises(pytest.FixtureLookupError):
                request.getfixturevalue("bench")

        @pytest.mark.part("mychip")
        def test_ours(dut, record):
            assert dut != "theirs"
    """
    project.write(source)
    process = start("pytest", project.module, "-ptheirs", cwd=project.folder)
    assert "2 passed" in process.communicate()[0]
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ("@pytest.fixture\ndef table(): assert False\ndef test_it(record, table): pass", 3),
        ("async def test_it(record): pass", 3),
        ("@pytest.mark.xfail(strict=True)\ndef test_it(record): record('ISD', Reading(0))", 3),
        ("def test_it(record): assert Reading.failed('overload') == pytest.approx(3)", 3),
        ("def test_it(record): assert Reading(3.602, 0.001) == pytest.approx(3.6, abs=0.05)", 0),
        ("def test_it(record): pytest.fail('dark')", 1),
        ("def test_it(record):\n    with pytest.raises(NoAcknowledge): pass", 1),
    ],
)
def test_only_a_tests_own_finding_fails_the_chip(project, source, code):
    assert project.run(source) == code


@pytest.mark.parametrize("method", ["signal", "thread"])
def test_a_limit_of_pytest_timeout_ends_the_run_as_ours_does(project, method):
    source = "def test_it(record): time.sleep(60)"
    assert project.run(source, "--timeout=0.3", f"--timeout-method={method}", reports=True) == 3
    assert "hung: it ran for over 0.3 s" in project.result.run.message
    assert json.loads((project.out / "summary.json").read_text("utf-8"))["status"] == "incomplete"


def test_a_running_job_is_not_called_interrupted(project):
    source = """
        from hil.journal.run import load_run
        from hil.report import wording

        def test_it(record):
            run = load_run(record.folder)
            assert wording.ending(run) == "The run is still going: these are its results so far."
            assert [test.outcome for test in run.units[0].tests.values()] == ["running"]
    """
    assert project.run(source) == 0
    journal = project.out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-1])
    assert project.result.run.ending == "interrupted"


def test_an_output_without_our_signs_still_tells_a_minimum_from_a_maximum(project, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    process = project.start("def test_it(record): record('ISD', Reading(1), pin='Ω')", encoding="cp1252")
    output = process.communicate()[0]
    assert (output.count("<= 50 µA"), "ohm" in output, "?" in output) == (3, True, False)
