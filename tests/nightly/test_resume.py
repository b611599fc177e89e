import io

import pytest
from projects import served
from runs import hil

STOPS_ONCE = """
    from pathlib import Path

    def test_first(bench, record):
        record("ISD", Reading(1e-6))

    def test_second(bench, record):
        record("ACCURACY", Reading(1), step=1)
        mark = Path(__file__).with_name("stopped")
        if not mark.exists():
            mark.touch()
            raise KeyboardInterrupt
        record("ACCURACY", Reading(2), step=2)
"""


def test_a_resumed_run_redoes_only_the_interrupted_test(project):
    assert project.run(STOPS_ONCE, "--hil-serial", "A 1") == 2
    with (project.out / "journal.jsonl").open("ab") as journal:
        journal.write(b'{"type":"reading","n":2,"spec":"ACC')
    moved, project.out = project.out, project.folder / "moved"
    moved.rename(project.out)
    for _ in range(2):
        assert hil("run", "--resume", project.out) == 0
        assert project.outcomes == ["passed", "interrupted", "passed"]
        assert [measurement.value for measurement in project.unit.measurements] == [1e-6, 1, 2]
        assert (project.result.status, project.unit.unit.serial) == ("passed", "A 1")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("--serial=B", "started with --serial ['A']"),
        ("--seed=5", "started with --seed 0"),
        ("--strict", "started with --strict"),
        ("limits", "the limits of ISD have changed"),
        ("plan", "has changed"),
        ("tests", "the tests have changed"),
    ],
)
def test_a_resumed_run_refuses_changes(project, capfd, change, message):
    limits, plan = project.folder / "limits.csv", project.folder / "plan.toml"
    limits.write_text("id,min,max,unit\nISD,,40,uA\n")
    plan.write_text("soak = 1")
    assert project.run(STOPS_ONCE, "--hil-serial=A", f"--hil-limits={limits}", f"--hil-plan={plan}") == 2
    arguments = [change] if change.startswith("--") else []
    if change == "limits":
        limits.write_text("id,min,max,unit\nISD,,45,uA\n")
    elif change == "plan":
        plan.write_text("soak = 2")
    elif change == "tests":
        project.write("def test_third(record): pass")
        arguments = ["--", project.module]
    before = (project.out / "journal.jsonl").read_bytes()
    assert hil("run", "--resume", project.out, *arguments) == 4
    assert message in capfd.readouterr().err
    assert (project.out / "journal.jsonl").read_bytes() == before


def test_a_resumed_run_answers_for_the_tests_that_it_adds(project):
    source = "def test_it(record): record('ISD', Reading(0))\ndef test_other(record): 1 / 0"
    assert project.run(source, "-k", "test_it") == 0
    assert hil("run", "--resume", project.out, "--", "-k", "") == 3


def test_a_run_is_resumed_from_another_folder(project, monkeypatch):
    (project.folder / "plan.toml").write_text("soak = 1")
    (project.folder / "elsewhere").mkdir()
    monkeypatch.chdir(project.folder)
    assert project.run(STOPS_ONCE, "--hil-plan=plan.toml") == 2
    monkeypatch.chdir("elsewhere")
    assert hil("run", "--resume", "../out", "--plan", "../plan.toml") == 0


def test_a_resumed_run_asks_for_the_temperature_again(project, monkeypatch, capfd):
    path, plan = project.folder / "rack.toml", project.folder / "plan.toml"
    plan.write_text("temperatures = [-40, 25]")
    with served(path, without=["thermal"], manual_temperature=True):
        monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
        source = "def test_it(bench, record): record('ISD', Reading(0))"
        assert project.run(source, f"--hil-rack={path}", f"--hil-plan={plan}") == 2
        monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
        capfd.readouterr()
        assert hil("run", "--resume", project.out) == 0
    assert "Bring the mychip to 25 °C" in capfd.readouterr().out


def test_a_resumed_run_refuses_another_die_on_the_rack(project, capfd):
    path = project.folder / "rack.toml"
    with served(path, seed=1):
        assert project.run(STOPS_ONCE.replace("bench, ", ""), f"--hil-rack={path}") == 2
    with served(path, seed=2):
        assert hil("run", "--resume", project.out) == 4
    assert "it tested the unit SIM-1, and the rack now holds SIM-2" in capfd.readouterr().err
    with served(path, seed=1):
        assert hil("run", "--resume", project.out) == 0


def test_the_operator_swaps_units_and_sets_temperatures_with_the_rack_off(project, monkeypatch, capfd):
    path, plan = project.folder / "rack.toml", project.folder / "plan.toml"
    plan.write_text("temperatures = [25, 85]")
    with served(path, without=["thermal"], manual_temperature=True) as rack:
        outputs = []

        class Operator(io.StringIO):
            def readline(self):
                outputs.append(rack.outputs_on())
                return "\n"

        monkeypatch.setattr("sys.stdin", Operator())
        source = "def test_it(bench, record): bench.power(3.3); record('ISD', bench.supply_current())"
        code = project.run(
            source, f"--hil-rack={path}", f"--hil-plan={plan}", "--hil-serial=A", "--hil-serial=B"
        )
    output = capfd.readouterr().out
    requests = [
        line.partition(",")[0].partition(";")[0] for line in output.splitlines() if "press Enter" in line
    ]
    assert requests == [
        "The rack is off. Bring it to ambient and put the mychip A in the socket",
        "Bring the mychip to 85 °C",
        "The rack is off. Bring it to ambient and put the mychip B in the socket",
        "Bring the mychip to 85 °C",
    ]
    assert (code, outputs) == (0, [[]] * 4)
    assert "return the chip to ambient" in output
    assert [m.conditions["temperature"] for unit in project.result.units for m in unit.measurements] == [
        25,
        85,
    ] * 2
