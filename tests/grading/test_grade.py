import json
from collections import Counter
from math import nan

import pytest
from runs import hil

from hil.chip.part import part_names
from hil.grading import grade, output
from hil.grading.defects import Defect, just_outside, logic_defects
from hil.grading.runs import GoodDie, Hunt, catches, covers, hunt
from hil.journal.run import Attempt, Measurement, TestRecord
from hil.running.settings import Settings
from hil.spec.verdict import Rule, Verdict


def reading(value=0.0, uncertainty=0.2, low=None, high=None, verdict=Verdict.PASS, bound=""):
    return Measurement("KA", value, uncertainty, low, high, "datasheet", verdict, {}, "test", bound)


def test_a_seeded_sample_is_caught_and_a_good_die_passes(capsys):
    code = hil("grade", "TPS61161", "--json", "--sample", 4, "--good-dies", 1, "--seed", 3, "--jobs", 2)
    result = json.loads(capsys.readouterr().out)
    fixed = {"defects": 4, "caught": 4, "escaped": [], "good_dies": 1, "false_fails": 0}
    assert (code, {key: result[key] for key in fixed}) == (0, fixed)
    assert result["within_uncertainty"] >= 0.95


@pytest.mark.parametrize("part", part_names())
def test_each_part_has_five_sequence_defects(part):
    assert sum(defect.kind == "sequence" for defect in logic_defects(part)) >= 5


def test_a_parametric_defect_is_caught_by_the_test_of_its_row():
    caught = hunt(
        Defect("tps61160", "parametric", "ISD=1.5e-6", "ISD", ("test_supply.py",)), Settings(seed=0)
    )
    assert caught.plan == "standard"
    assert caught.test.startswith("test_supply.py::")


def test_a_defect_within_its_own_uncertainty_is_placed_again():
    # Twice the resistance draws half the current, so its reading is far less certain than a good die's.
    caught = hunt(
        Defect("tps61160", "parametric", "R_CTRL=1.600001e6", "R_CTRL", ("test_pull_down",)), Settings(seed=0)
    )
    assert caught.test.endswith("test_pull_down")
    assert 1.6e6 < float(caught.defect.name.partition("=")[2]) < 1.62e6


def test_parametric_defects_lie_past_each_limit_by_more_than_the_uncertainty():
    readings = [reading(low=-6, high=6), reading(uncertainty=0.4, low=-6, high=6), reading(nan, nan, -6, 6)]
    assert list(just_outside(readings, "%")) == pytest.approx([-6.6, 6.6])
    assert list(just_outside([reading(low=0, high=1)], "V")) == pytest.approx([1.3])


@pytest.mark.parametrize(
    ("outcome", "verdict", "row", "caught"),
    [
        ("failed", Verdict.FAIL, "KA", True),
        ("failed", Verdict.PASS, "", True),
        ("failed", Verdict.FAIL, "KM", False),
        ("failed", Verdict.PASS, "KA", False),
        ("invalid", Verdict.INVALID, "", False),
        ("error", Verdict.FAIL, "KA", False),
        ("bench_fault", Verdict.FAIL, "", False),
    ],
)
def test_only_a_failure_of_the_chip_catches(outcome, verdict, row, caught):
    test = TestRecord("test", ["KA"], attempts=[Attempt(outcome, measurements=[reading(verdict=verdict)])])
    assert catches(test, row, Rule.GUARDED) is caught


def test_what_a_reading_covers():
    assert [covers(reading(), truth) for truth in (-0.3, 0.1, 0.3)] == [False, True, False]
    assert [covers(reading(bound="<"), truth) for truth in (-5, 5)] == [True, False]
    assert not covers(reading(nan, nan), 0)


@pytest.mark.parametrize(("test", "problem", "shown"), [("", "", "ESCAPED"), ("t", "KA", "FALSE FAIL")])
def test_an_escape_or_a_false_fail_is_shown_and_exits_1(monkeypatch, capsys, test, problem, shown):
    die = GoodDie("tps60251", 0, problem, Counter(KA=4), Counter(KA=3), [], [])
    grades = [
        grade.PartGrade("tps60251", [die], [Hunt(Defect("tps60251", "logic", "sly"), "standard", test)])
    ]
    monkeypatch.setattr(grade, "grade", lambda request, progress: grades)
    assert hil("grade", "tps60251") == 1
    printed = capsys.readouterr().out
    assert shown in printed
    assert "KA 3 of 4" in printed
    assert output.as_json(grades)["escaped"] == ([] if test else ["tps60251: sly"])
