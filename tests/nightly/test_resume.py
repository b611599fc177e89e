import io
import json
import sys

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


def resume(project, *options):
    return hil("run", "--resume", project.out, *options, "--", project.module)


def test_a_resumed_run_redoes_only_the_interrupted_test(project):
    assert project.run(STOPS_ONCE, "--hil-serial", "A 1") == 2
    with (project.out / "journal.jsonl").open("ab") as journal:
        journal.write(b'{"type":"reading","n":2,"spec":"ACC')
    moved, project.out = project.out, project.folder / "moved"
    moved.rename(project.out)
    for _ in range(2):
        assert resume(project) == 0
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
    before = (project.out / "journal.jsonl").read_bytes()
    assert resume(project, *arguments) == 4
    assert message in capfd.readouterr().err
    assert (project.out / "journal.jsonl").read_bytes() == before


def test_a_resumed_run_answers_for_the_tests_that_it_adds(project):
    source = "def test_it(record): record('ISD', Reading(0))\ndef test_other(record): 1 / 0"
    assert project.run(source, "-k", "test_it") == 0
    assert hil("run", "--resume", project.out, "--", project.module, "-k", "") == 3


def test_a_run_is_resumed_from_another_folder(project, monkeypatch):
    (project.folder / "plan.toml").write_text("soak = 1")
    (project.folder / "elsewhere").mkdir()
    monkeypatch.chdir(project.folder)
    assert project.run(STOPS_ONCE, "--hil-plan=plan.toml") == 2
    monkeypatch.chdir("elsewhere")
    assert hil("run", "--resume", "../out", "--plan", "../plan.toml", "--", project.module) == 0


def test_a_resumed_run_asks_for_the_temperature_again(project, monkeypatch, capfd):
    path, plan = project.folder / "rack.toml", project.folder / "plan.toml"
    plan.write_text("temperatures = [-40, 25]")
    with served(path, without=["thermal"], manual_temperature=True):
        monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
        source = "def test_it(bench, record): record('ISD', Reading(0))"
        assert project.run(source, f"--hil-rack={path}", f"--hil-plan={plan}") == 2
        monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
        capfd.readouterr()
        assert resume(project) == 0
    assert "Bring the mychip to 25 °C" in capfd.readouterr().out


def test_a_resumed_run_refuses_another_die_on_the_rack(project, capfd):
    path = project.folder / "rack.toml"
    with served(path, seed=1):
        assert project.run(STOPS_ONCE.replace("bench, ", ""), f"--hil-rack={path}") == 2
    with served(path, seed=2):
        assert resume(project) == 4
    assert "it tested the unit SIM-1, and the rack now holds SIM-2" in capfd.readouterr().err
    with served(path, seed=1):
        assert resume(project) == 0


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


def rewrite_header(folder, change):
    header, rest = (folder / "journal.jsonl").read_text("utf-8").split("\n", 1)
    header = json.loads(header)
    change(header["settings"])
    (folder / "journal.jsonl").write_text(f"{json.dumps(header)}\n{rest}", "utf-8")


def test_tests_of_ones_own_must_be_named_again(project, capfd):
    assert project.run(STOPS_ONCE) == 2
    command = f"hil run --resume {project.out} -- {project.module}"
    assert command in capfd.readouterr().out
    assert hil("run", "--resume", project.out) == 4
    assert command in capfd.readouterr().err


def test_a_folder_chooses_no_code_but_keeps_its_selection(mychip, tmp_path, monkeypatch, capfd):
    out = tmp_path / "out"
    assert hil("run", mychip, "--out", out, "--no-reports", "--", "-k", "not accuracy") == 0
    for name in ("conftest.py", "planted.py", "test_planted.py"):
        (out / name).write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    (out / "more").write_text("-pplanted")

    def plant(settings):
        settings["pytest"]["directory"] = str(out)
        settings["pytest"]["arguments"] += ["-p", "planted", "-opythonpath=.", "test_planted.py", "@more"]
        settings["pytest"]["arguments"] += ["--deselect", "@more"]

    rewrite_header(out, plant)
    before = (out / "journal.jsonl").read_text("utf-8").count('"type":"start"')
    monkeypatch.chdir(out)
    assert hil("run", "--resume", ".") == 0
    assert not (tmp_path / "ran").exists()
    assert "Leaving out the pytest arguments -p planted" in capfd.readouterr().err
    assert (out / "journal.jsonl").read_text("utf-8").count('"type":"start"') == before


def test_nor_a_visa_library_nor_a_file_elsewhere(project, capfd):
    path = project.folder / "rack.toml"
    with served(path):
        assert project.run(STOPS_ONCE.replace("bench, ", ""), f"--hil-rack={path}") == 2
    ordinary = path.read_text("utf-8")
    path.write_text('visa_library = "./own.so"\n' + ordinary.replace('visa_library = "@py"', ""), "utf-8")
    assert resume(project) == 4
    assert "its rack file loads './own.so'" in capfd.readouterr().err
    if sys.platform != "win32":
        path.write_text(ordinary, "utf-8")
        (project.out / "transcript.log").unlink()
        (project.out / "transcript.log").symlink_to(project.folder / "elsewhere")
        assert (resume(project), (project.folder / "elsewhere").exists()) == (4, False)


def test_the_test_log_keeps_the_tests_from_before(project):
    log = project.out / "pytest.html"
    assert project.run(STOPS_ONCE, reports=True) == 2
    first = log.read_text("utf-8")
    assert resume(project) == 0
    whole = log.read_text("utf-8")
    assert ("test_first" in whole, "test_second" in whole, "2 Passed" in whole) == (True, True, True)
    assert resume(project) == 0
    assert (log.read_text("utf-8"), log.with_stem("pytest-1").read_text("utf-8")) == (whole, first)
