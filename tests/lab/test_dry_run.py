import re

import pytest
from runs import hil, run_hil

from hil.running.estimate import duration
from hil.running.plan import BUILT_IN, load_plan

PLAN = """
temperatures = [-40, 25, 85]
soak = {soak}
[fuzz]
seconds = 600
examples = 5
[sweeps.mychip]
vin = {{ first = 3.0, last = 5.0, by = 0.4 }}
step = {{ first = 5, last = 255, by = 25 }}
"""
RACK = """
part = "mychip"
manual_temperature = {manual}
[adapter]
url = "ftdi://ftdi:232h:X/1"
[instruments.smu]
model = "keysight-b2902"
resource = "TCPIP::smu.invalid::5025::SOCKET"
wiring = {{ 1 = "VIN" }}
"""
SECONDS = {"h": 3600, "min": 60, "s": 1}


def seconds(output, line):
    text = re.search(rf"{line}.*?((?:[\d.]+ (?:h|min|s)\b ?)+)", output)[1]
    return sum(float(number) * SECONDS[unit] for number, unit in re.findall(r"(\S+) (\w+)", text))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_estimate_agrees_with_the_run_and_leaves_nothing(folder, mychip, capsys):
    (folder / "plan.toml").write_text(PLAN.format(soak=5))
    arguments = (mychip, "--plan", "plan.toml", "--units", 2)
    assert hil("run", *arguments, "--dry-run") == 0
    output = capsys.readouterr().out
    assert [path.name for path in folder.iterdir()] == ["plan.toml"]
    _, result = run_hil(folder, *arguments, "--no-reports")
    assert seconds(output, "72 tests: about") == pytest.approx(result.run.rack_seconds, rel=0.02)
    # The temperatures take most of that, so one test is compared as well, away from any move.
    tests = [test for id, test in result.units[0].unit.tests.items() if "test_supply_current" in id]
    typical = sorted(test.attempts[0].rack_seconds for test in tests)[len(tests) // 2]
    assert seconds(output, "test_supply_current +36") == pytest.approx(36 * typical, rel=0.1)


@pytest.mark.parametrize("manual", ["true", "false"])
def test_a_rack_file_is_not_contacted_and_its_operator_is_not_asked(folder, mychip, capsys, manual):
    (folder / "plan.toml").write_text(PLAN.format(soak=100))
    (folder / "rack.toml").write_text(RACK.format(manual=manual))
    assert hil("run", "--rack", "rack.toml", "--plan", "plan.toml", "--out", "out", "--dry-run") == 0
    output = capsys.readouterr().out
    assert "skipped: needs an SMU channel on LED" in output
    assert ("-40, 85 °C will be skipped" in output) == (manual == "false")
    assert seconds(output, "tests: about") == pytest.approx(300 if manual == "true" else 0, abs=10)
    assert not (folder / "out").exists()


def test_fuzzing_counts_at_its_budget_and_does_not_run(project, capsys):
    (project.folder / "plan.toml").write_text(PLAN.format(soak=0))
    source = "def test_fuzz(fuzz): assert False"
    assert project.run(source, "--hil-dry-run", f"--hil-plan={project.folder / 'plan.toml'}") == 0
    assert re.search("test_fuzz +3 +30 min 00 s +at most", capsys.readouterr().out)


@pytest.mark.parametrize("arguments", [("--plan", "nightlyy"), ("--", "-k", "nothing"), ("--", "-n", "2")])
def test_bad_input(folder, mychip, arguments):
    assert hil("run", mychip, "--dry-run", *arguments) == 4


def test_durations():
    shown = [duration(seconds) for seconds in (0.34, 42, 59.7, 3599.7, 7500)]
    assert shown == ["0.3 s", "42 s", "1 min 00 s", "1 h 00 min", "2 h 05 min"]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_printed_plan_is_the_built_in_one(tmp_path, capsys, name):
    assert hil("plan", name.title()) == 0
    copy = tmp_path / "mine.toml"
    copy.write_text(capsys.readouterr().out, encoding="utf-8", newline="")
    assert load_plan(str(copy)) == load_plan(name)


def test_an_unknown_plan(capsys):
    assert hil("plan", "nighty") == 4
    assert "did you mean 'nightly'" in capsys.readouterr().err
