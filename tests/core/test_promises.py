"""What users stored, or wrote against, must keep working. The samples are never edited."""

import re
from pathlib import Path

import pytest
from runs import hil as command

import hil
import hil.analysis
import hil.charts
import hil.explore
import hil.instrument
import hil.report
import hil.signals
import hil.simulation
from hil.bench.rack import load_rack
from hil.journal.run import load_run
from hil.running.plan import load_plan
from hil.verdicts.assessment import assess

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"


def test_a_journal_of_format_1_opens_whole(tmp_path):
    result = assess(load_run(SAMPLES / "run-1"))
    (unit,) = result.units
    assert (result.status, result.run.simulated, unit.unit.serial) == ("failed", True, "A17")
    assert [m.verdict for m in unit.measurements] == [
        "pass",
        "pass",
        "pass",
        "conditional_pass",
        "fail",
        "invalid",
    ]
    figures = [figure["type"] for test in unit.unit.tests.values() for figure in test.attempts[-1].figures]
    assert figures == ["trace", "shmoo", "observation", "counterexample"]
    command("report", SAMPLES / "run-1", "--out", tmp_path, "--format=html")
    assert "Too bright" in next(tmp_path.glob("*.html")).read_text(encoding="utf-8")


def test_a_rack_file_of_format_1_opens_whole():
    rack = load_rack(SAMPLES / "rack-1.toml")
    assert (rack.part, rack.board_settings().r_is) == ("tps60251", 562e3)
    assert rack.instruments["smu"].wiring == {1: "VIN", 2: "force"}
    assert len(rack.instruments["relays"].routes["force:DM1"]) == 2


def test_a_plan_of_format_1_opens_whole():
    plan = load_plan(str(SAMPLES / "plan-1.toml"))
    assert (plan.temperatures, plan.soak, plan.include, plan.fuzz.examples) == ([-40, 85], 300, ["shmoo"], 50)
    assert [plan.sweeps["tps60251"][name] for name in ("vin", "step")] == [[3.0, 3.2, 3.4], [1, 42]]


@pytest.mark.parametrize(
    "module",
    [hil, hil.instrument, hil.simulation, hil.signals, hil.report, hil.charts, hil.analysis, hil.explore],
)
def test_the_api_is_what_its_page_says(module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    section = page.split(f"## `{module.__name__}`")[1].split("\n## ")[0]
    named = {
        name for cell in re.findall(r"^\| (.*?) \|", section, re.M) for name in re.findall(r"`(\w+)`", cell)
    }
    assert named == set(module.__all__)
    assert all(getattr(module, name) is not None for name in named)


def test_the_first_example_of_the_manual_passes(project):
    page = (ROOT / "docs" / "writing-tests.md").read_text(encoding="utf-8")
    assert project.run(page.split("```python")[1].split("```")[0], "--hil-plan=smoke") == 0
    assert {m.conditions["channel"] for m in project.unit.measurements} == {"DM1", "DM2", "DM3", "DM4"}


def test_the_links_of_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
