"""What users made with release 0.1.0 keeps working. It wrote these samples, which are never edited."""

import csv
import json
import os
import re
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import public_names
import pytest
from runs import hil, run_hil, start
from waves import run_hil as output_of

from hil.bench.rack import load_rack
from hil.chip.part import find_part, part_names
from hil.journal.run import load_run
from hil.running.plan import load_plan, sweeps_for
from hil.verdicts.assessment import assess

SAMPLES = Path(__file__).parents[1] / "samples" / "0.1.0"
API = json.loads((SAMPLES / "api.json").read_text())
SHUTDOWN_CURRENT = "test_shutdown_current"


def named(folder):
    return pytest.mark.parametrize("path", sorted((SAMPLES / folder).iterdir()), ids=lambda path: path.name)


def copy_of(name, folder):
    """Python files are stored as text, so that no tool takes them for ours."""
    shutil.copytree(SAMPLES / name, folder)
    for path in folder.rglob("*.txt"):
        path.rename(path.with_suffix(""))
    for path in folder.glob("journal.jsonl"):
        # The runs were made in a folder called /lab.
        lab = json.dumps(os.fspath(folder.parent / "lab"))[:-1]
        path.write_bytes(path.read_bytes().replace(b'"/lab', lab.encode()))
    return folder


def readings(folder):
    return [(m.spec, m.value, m.uncertainty) for m in assess(load_run(folder)).units[0].measurements]


def accepts(new, old):
    """Whether every call that suited the `old` arguments suits the `new` ones."""

    def parts(text):
        words = text.split()
        end = next((n for n, word in enumerate(words) if word.startswith("*")), len(words))
        required = {word for word in words if word[0] != "*" and word[-1] != "="}
        rests = {word.count("*") for word in words if word.strip("*") != word and word != "*"}
        names = [word.rstrip("=") for word in words]
        return names[:end], {name for name in names if name[0] != "*"}, required, rests

    (positions, names, required, rests), (were, old_names, old_required, old_rests) = parts(new), parts(old)
    return (
        positions[: len(were)] == were
        and names >= old_names
        and required <= old_required
        and rests >= old_rests
    )


def test_every_public_name_takes_its_old_arguments():
    broken = {}
    for path, old in API["names"].items():
        try:
            new = public_names.arguments(public_names.find(path))
        except AttributeError:
            broken[path] = "is gone"
        else:
            if old is not None and not accepts(new or "", old):
                broken[path] = f"took ({old}), and now takes ({new})"
    assert not broken


def test_a_driver_has_no_more_methods_to_write():
    for path, methods in API["abstract"].items():
        assert public_names.find(path).__abstractmethods__ <= set(methods.split()), path


def test_every_command_has_its_old_options():
    for command, options in API["commands"].items():
        assert set(public_names.options(command)) >= set(options.split()), command


def test_a_project_passes_a_good_die_and_fails_a_bad_one(tmp_path):
    project = copy_of("project", tmp_path / "lab")
    own = "--hil-rack=rack.toml", "--hil-simulate"
    for out, options, code in (("good", own, 0), ("bad", ["--hil-set=ACCURACY=7", "--hil-no-reports"], 1)):
        process = start("pytest", f"--hil-out={out}", *options, cwd=project)
        printed = process.communicate()[0]
        assert process.returncode == code, printed
    assert assess(load_run(project / "good")).status == "passed"
    assert "mychip" in (project / "good" / "compliance.html").read_text(encoding="utf-8")


def test_a_projects_run_is_finished(tmp_path):
    project, run = copy_of("project", tmp_path / "lab"), copy_of("journals/own", tmp_path / "run")
    before = readings(run)
    process = start("pytest", f"--hil-resume={run}", cwd=project)
    printed = process.communicate()[0]
    assert process.returncode == 0, printed
    assert readings(run)[: len(before)] == before
    assert {m.conditions["temperature"] for m in assess(load_run(run)).units[0].measurements} == {-40, 25, 85}


@named("racks")
def test_an_example_rack_runs(tmp_path, path):
    options = "--simulate", "--plan=smoke", "--no-reports", "--", "-k", SHUTDOWN_CURRENT
    code, result = run_hil(tmp_path, "--rack", path, *options)
    assert (code, result.units[0].unit.part) == (0, load_rack(path).part)
    assert result.units[0].rows["ISD"].measurements


@named("plans")
def test_a_plan_fits_every_part(path):
    plan = load_plan(str(path))
    for name in plan.sweeps.keys() & set(part_names()):
        part = find_part(name)
        assert sweeps_for(plan, part, part.board()).keys() >= plan.sweeps[name].keys()


@named("limits")
def test_an_exported_sheet_loads(capsys, path):
    code, _, errors = output_of(capsys, "spec", path.stem, "--limits", path)
    assert (code, errors) == (0, "")


def test_a_run_gives_the_same_verdicts_in_every_format(tmp_path):
    formats = [f"--format={name}" for name in ("html", "pdf", "xlsx", "csv", "stdf", "junit", "summary")]
    assert hil("report", SAMPLES / "journals" / "finished", "--out", tmp_path, *formats) == 0

    def verdicts(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [(row["spec"], float(row["value"]), row["verdict"]) for row in csv.DictReader(file)]

    assert verdicts(tmp_path / "report.csv") == verdicts(
        SAMPLES / "journals" / "finished" / "measurements.csv"
    )


def test_a_run_is_finished_and_is_a_baseline(tmp_path):
    run = copy_of("journals/stopped", tmp_path / "run")
    before = readings(run)
    assert hil("run", "--resume", run) == 0
    after = readings(run)
    assert (set(after) >= set(before), len(after) > len(before)) == (True, True)
    # The finished run had a die with a wrong lockout threshold.
    options = "--baseline", run, "--fail-on-drift", "--format=csv", "--out", tmp_path / "drift"
    assert hil("report", SAMPLES / "journals" / "finished", *options) == 1


def test_an_old_run_is_a_baseline_for_a_new_one(tmp_path):
    options = "tps60251", "--plan=smoke", "--serial=A17", "--no-reports", "--set=ISD=5uA"
    _, result = run_hil(tmp_path, *options, "--", "-k", SHUTDOWN_CURRENT)
    options = "--baseline", SAMPLES / "journals" / "finished", "--fail-on-drift", "--out", tmp_path / "drift"
    assert hil("report", result.run.folder, *options) == 1


def test_the_example_script_reads_an_old_run(capsys, monkeypatch):
    pytest.importorskip("pandas")
    monkeypatch.setattr(sys, "argv", ["worst_margins.py", os.fspath(SAMPLES / "journals" / "finished")])
    runpy.run_path(str(SAMPLES / "worst_margins.py.txt"), run_name="__main__")
    assert "VUVLO1" in capsys.readouterr().out


def selected(result):
    return {
        id.split("::")[1].split("[")[0] for id, test in result.units[0].unit.tests.items() if test.selected
    }


def test_a_former_name_picks_the_tests_that_do_its_work(tmp_path):
    code, result = run_hil(tmp_path, "tps60251", "--plan=smoke", "--no-reports", "-k", "test_ratios")
    assert (code, result.units[0].rows["RATIO_MAIN_15M"].verdict) == (0, "pass")
    assert "test_isd" not in selected(result)


def test_a_former_name_leaves_out_those_tests_and_no_others(tmp_path):
    words = "(test_vout_ov or test_vis) and not test_overvoltage_limit and not test_ratios"
    assert selected(run_hil(tmp_path, "tps60251", "--plan=smoke", "--no-reports", "-k", words)[1]) == {
        "test_vis"
    }


@pytest.mark.parametrize("suite", ["tps60251", "tps60255", "tps6116x"])
def test_every_test_of_the_release_still_has_a_name(suite):
    folder = Path(__file__).parents[2] / "suites" / suite
    today = set(re.findall(r"def (test_\w+)", "".join(path.read_text() for path in folder.glob("test_*.py"))))
    former = tomllib.loads((folder / "former_names.toml").read_text())
    assert {name for names in former.values() for name in names} <= today
    assert set(json.loads((SAMPLES / "tests.json").read_text())[suite]) <= today | former.keys()
