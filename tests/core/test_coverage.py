"""A row passes only if judged readings, fine enough to decide, cover what the plan asked for."""

import json
from xml.etree import ElementTree

import pytest
from runs import hil, run_hil

from hil import Verdict
from hil.chip.part import find_part
from hil.journal.run import Measurement
from hil.spec.row import Row
from hil.verdicts.coverage import gaps_in_row

BOTH = 'record("ISD", Reading(1e-6)); record("ACCURACY", Reading(0))'
NAMING = ("junit.xml", "compliance.html", "measurements.csv")


def plan_at(folder, *temperatures):
    path = folder / "plan.toml"
    path.write_text(f"format = 1\ntemperatures = {list(temperatures)}\n")
    return path


@pytest.mark.parametrize(
    ("value", "uncertainty", "low", "high", "verdict"),
    [
        (1.28e-6, 0.05e-6, None, 1.3e-6, "conditional_pass"),
        (1.32e-6, 0.05e-6, None, 1.3e-6, "conditional_fail"),
        (0, 5.8e-3, None, 1.3e-6, "not_measured"),
        (2e-3, 5.8e-3, None, 1.3e-6, "not_measured"),
        (9e-3, 5.8e-3, None, 1.3e-6, "fail"),
        (1.27, 0.012, 1.229, 1.279, "conditional_pass"),
        (1.27, 0.013, 1.229, 1.279, "not_measured"),
        (1.254, 0.02, 1.229, 1.279, "pass"),
        (9, 3, 1, None, "pass"),
        (-1, 3, None, 0, "conditional_pass"),
    ],
)
def test_a_reading_decides_only_if_it_is_fine_enough(value, uncertainty, low, high, verdict):
    assert Row(id="X", name="", unit="A").judge(value, uncertainty, low, high)[0] == verdict


def test_a_row_may_state_its_tolerance():
    row = Row(id="DMAX", name="", unit="%", min=93, tolerance=7)
    assert [row.judge(94, u, 93, None)[0] for u in (3, 4)] == ["conditional_pass", "not_measured"]


def test_a_blind_meter_gives_no_verdict_and_is_not_green(project):
    assert project.run("def test_it(record): record('ISD', Reading(0, 5.8e-3))", reports=True) == 3
    result = project.unit.rows["ISD"]
    assert (result.verdict, project.outcomes) == ("not_measured", ["skipped"])
    assert result.reason == "too coarse to decide: ± 5.8 mA, where the limit needs ± 25 µA or finer"
    root = ElementTree.parse(project.out / "junit.xml").getroot()
    assert all(len(case) for case in root.iter("testcase"))
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}


def test_limits_that_hold_at_none_of_the_plans_temperatures_pass_nothing(tmp_path):
    arguments = ("tps61160", "--set", "ILN_NFET=50uA", "--plan")
    code, result = run_hil(tmp_path, *arguments, plan_at(tmp_path, 0, 70), "--", "-k", "leakage")
    row = result.units[0].rows["ILN_NFET"]
    assert (code, row.verdict, len(row.measurements)) == (0, "not_measured", 2)
    assert row.reason == "its limits hold from 20 to 30 °C, and it was read at 0 °C, 70 °C"


def test_temperatures_at_which_a_row_has_no_limits_are_not_missed(tmp_path):
    plan = plan_at(tmp_path, 0, 25, 70)
    _, result = run_hil(tmp_path, "tps61160", "--without=thermal", "--plan", plan, "--", "-k", "leakage")
    assert result.units[0].rows["ILN_NFET"].verdict == "pass"


def test_every_output_names_the_temperatures_that_the_rack_cannot_set(project, capsys):
    options = f"--hil-plan={plan_at(project.folder, 0, 25, 70)}", "--hil-without=thermal"
    assert project.run(f"def test_it(bench, record): {BOTH}", *options, reports=True) == 0
    words = "missing 0 °C, 70 °C: needs a temperature forcer for 0, 70 °C"
    assert (project.result.status, project.unit.rows["ISD"].verdict) == ("incomplete", "partial")
    assert f"Partial: ISD, ACCURACY: {words}" in " ".join(capsys.readouterr().out.split())
    assert all(words in (project.out / name).read_text("utf-8") for name in NAMING)
    summary = json.loads((project.out / "summary.json").read_text("utf-8"))
    assert summary["parts"]["mychip"]["ISD"]["missing"][0]["where"] == {"temperature": [0, 70]}
    assert hil("report", project.out, "--out", project.folder / "more", "--format=stdf") == 0
    assert b"ISD partial: missing 0" in (project.folder / "more" / "report.stdf").read_bytes()


@pytest.mark.parametrize(("options", "code"), [([], 0), (["--hil-require-complete"], 3)])
def test_sinks_that_the_rack_cannot_reach_share_one_sentence(project, options, code):
    source = f"""
        @pytest.mark.parametrize("pin", ["DM1", "DM2", "DM3"])
        @pytest.mark.sweep("vin")
        def test_it(record, pin, vin):
            if pin != "DM1":
                raise MissingEquipment(f"needs a lead on {{pin}}")
            {BOTH}
    """
    assert project.run(source, *options) == code
    assert project.unit.rows["ISD"].reason == "missing DM2, DM3: needs a lead on DM2, DM3"


def test_a_complete_run_meets_require_complete(project):
    assert project.run(f"def test_it(record): {BOTH}", "--hil-require-complete") == 0
    assert project.result.status == "passed"


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("record.left_out('ISD', 'too few LEDs', vin=18)", "missing VIN 18 V: too few LEDs"),
        ("record('ISD', 2 * Reading.inconclusive('hum') + 1, vin=18)", "missing VIN 18 V: hum"),
        ("record.many('ISD', [0], [1e-3], vin=[18])", "missing VIN 18 V: too coarse to decide"),
        ("raise hil.Inconclusive('no steady state')", "measured in part: no steady state"),
        ("float(Reading.inconclusive('hum'))", "measured in part: hum"),
    ],
)
def test_a_test_can_leave_out_a_point_and_blame_nobody(project, statement, reason):
    assert project.run(f"def test_it(record): {BOTH}; record('ISD', Reading(0), vin=3); {statement}") == 0
    assert (len(project.outcomes), project.result.status) == (1, "incomplete")
    assert project.unit.rows["ISD"].verdict == "partial"
    assert project.unit.rows["ISD"].reason.startswith(reason)


def test_a_miss_does_not_hide_that_the_other_rows_were_cut_short(project):
    source = (
        "def test_it(record): record('ACCURACY', Reading(0)); record('ISD', Reading(1)); pytest.skip('x')"
    )
    assert (project.run(source), project.unit.rows["ACCURACY"].verdict) == (1, "partial")


def test_a_skipped_test_without_rows_leaves_the_run_incomplete(project, capsys):
    assert project.run(f"def test_it(record): {BOTH}\ndef test_more(bench): pytest.skip('later')") == 0
    assert project.result.status == "incomplete"
    assert "Missing: test_more: later" in capsys.readouterr().out


def test_a_test_that_only_asserts_is_an_answer(project):
    assert (project.run("def test_it(bench): assert bench.power(3.3) > 3"), project.outcomes) == (
        0,
        ["passed"],
    )


def test_a_row_whose_prerequisite_failed_is_not_measured_and_names_it(project):
    source = """
        @pytest.mark.after("ACCURACY")
        def test_last(record): assert False

        @pytest.mark.rows("ACCURACY")
        @pytest.mark.after("ISD")
        def test_next(record): record("ACCURACY", Reading(99))

        @pytest.mark.rows("ISD")
        def test_first(record): record("ISD", Reading(1))
    """
    assert (project.run(source), project.outcomes) == (1, ["skipped", "skipped", "failed"])
    row = project.unit.rows["ACCURACY"]
    assert (row.verdict, row.reason) == ("not_measured", "it depends on ISD, which failed")
    assert project.unit.missing == ["test_last: it depends on ISD, which failed"]


def test_points_that_the_plan_keeps_from_a_test_are_missed(project, monkeypatch):
    def leaves_out(board, sweep, point):
        return "too few LEDs" if point > 5 else ""

    monkeypatch.setattr(find_part("mychip").board, "leaves_out", leaves_out)
    source = (
        "def test_it(record, plan):\n    for vin in plan.points('vin'): record('ISD', Reading(0), vin=vin)"
    )
    assert project.run(source) == 0
    assert project.unit.rows["ISD"].reason == "missing VIN 5.5 V: too few LEDs"


def test_a_row_needs_a_reading_at_the_datasheets_conditions():
    row = Row(id="IQ", name="", unit="A", max=5, source="6.5", tabled={"vin": [3, 4]})
    beyond = Measurement("IQ", 1, 0, *row.limits(conditions={"vin": 5}), Verdict.PASS, {"vin": 5}, "t")
    (gap,) = gaps_in_row(row, [beyond], [])
    assert gap.reason == "no reading at the datasheet's conditions (VIN 3 V to VIN 4 V)"
