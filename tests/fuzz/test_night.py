"""The search and the budget, in whole runs."""

import json
import shutil
from pathlib import Path

from runs import hil, run_hil

from hil.journal.file import read_entries


def plan(tmp_path, text=""):
    path = tmp_path / "plan.toml"
    path.write_text(f'format = 1\ninclude = ["search"]\n{text}')
    return path


def test_a_miss_in_a_band_of_frequencies_is_bounded_and_replays(tmp_path, capsys):
    defect = "feedback=0.8 if frequency=55k..70k"
    arguments = ("tps61160", "--plan", plan(tmp_path), "--no-reports", "-k", "test_search_regulation")
    code, assessment = run_hil(tmp_path, *arguments, "--defect", defect)
    assert code == 1
    (found,) = (
        e for e in read_entries(assessment.run.folder / "journal.jsonl") if e["type"] == "counterexample"
    )
    assert "(from 55" in found["steps"][2]
    assert found["steps"][2].endswith(("69.8 kHz)", "69.9 kHz)", "70 kHz)"))
    path = assessment.run.folder / found["file"]
    assert hil("replay", path, "--no-reports", "--out", tmp_path / "again") == 1
    assert hil("replay", path, "--no-reports", "--good-die", "--out", tmp_path / "good") == 0
    assert "The chip passes at that point." in capsys.readouterr().out


def test_a_point_of_no_known_search_is_no_pass(tmp_path):
    path = tmp_path / "point.json"
    path.write_text(json.dumps({"format": 2, "part": "tps61160", "search": "sea", "operations": [{}]}))
    assert hil("replay", path, "--no-reports", "--out", tmp_path / "run") in (3, 4)


def test_a_budget_is_shared_among_the_temperatures_and_kept(tmp_path):
    two = plan(tmp_path, "temperatures = [25, 40]\n[search]\npoints = 1")
    arguments = ("tps61160", "--plan", two, "--no-reports", "-k", "test_search_unloaded or test_quiescent")
    code, assessment = run_hil(tmp_path, *arguments, "--budget", "15m")
    entries = list(read_entries(assessment.run.folder / "journal.jsonl"))
    searches = [entry for entry in entries if entry["type"] == "search"]
    assert code == 0
    assert [search["points"] > 2 for search in searches] == [True, True]
    assert 0.5 * 900 < sum(e["rack_seconds"] for e in entries if e["type"] == "end") <= 900


def test_a_budget_that_the_tests_use_up_leaves_the_search_out(tmp_path):
    arguments = (
        "tps61160",
        "--plan",
        "smoke",
        "--no-reports",
        "-k",
        "test_search_control or test_shutdown_current",
    )
    code, assessment = run_hil(tmp_path, *arguments, "--budget", "1s")
    rows = assessment.units[0].rows
    assert (code, rows["ISD"].verdict, rows["SEARCH"].verdict) == (0, "pass", "not_measured")
    assert "leaves no time" in rows["SEARCH"].reason


def test_the_example_of_the_manual_finds_a_sink_that_is_high_in_one_gear(project):
    page = (Path(__file__).parents[2] / "docs" / "search.md").read_text(encoding="utf-8")
    example = page.split("```python")[1].split("```")[0]
    assert project.run(example, "--hil-defect=current:DM1=1.12 if gear=1.5x and vin=4..4.2") == 1
    assert {reading.spec for reading in project.unit.measurements} == {"SEARCH"}


def test_a_saved_point_of_format_2_where_the_scope_cannot_tell_the_gear_blames_nobody(tmp_path):
    root = Path(__file__).parents[2]
    (tmp_path / "counterexamples").mkdir()
    shutil.copy(root / "tests/samples/replay-2.json", tmp_path / "counterexamples/tps60251-saved.json")
    (tmp_path / "plan.toml").write_text('include = ["search"]\nsearch.points = 1')
    bench = "--rack", root / "examples/basic-tps60251.toml", "--simulate", "--seed", "52"
    options = "--plan", tmp_path / "plan.toml", "--no-reports", "-k", "test_search_output"
    code, assessment = run_hil(tmp_path, *bench, *options)
    assert (code, len(assessment.units[0].rows["SEARCH"].measurements)) == (0, 1)
    assert ":SOUR1:VOLT 5.7" in next(tmp_path.glob("*/transcript.log")).read_text(encoding="utf-8")
