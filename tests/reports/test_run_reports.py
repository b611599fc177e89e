import csv
import io
import json
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from journals import COUNTEREXAMPLE, DATASHEET, RunBuilder, reading
from rich.console import Console

from hil.reporting.terminal import print_summary
from hil.reporting.writers import ReportUnwritable, write_run_reports

FILES = ("compliance.html", "junit.xml", "measurements.csv", "summary.json")


class Written:
    def __init__(self, builder, *ending):
        assessment = builder.assess(*ending)
        self.page = write_run_reports(assessment).read_text(encoding="utf-8")
        self.summary = json.loads((builder.folder / "summary.json").read_text(encoding="utf-8"))
        self.junit = ElementTree.parse(builder.folder / "junit.xml").getroot()
        with (builder.folder / "measurements.csv").open(encoding="utf-8", newline="") as file:
            self.rows = list(csv.DictReader(file))
        console = Console(file=io.StringIO(), width=200)
        print_summary(assessment, console)
        self.terminal = console.file.getvalue()

    def cases(self, tag):
        return {
            c.get("name"): c.find(tag).text for c in self.junit.iter("testcase") if c.find(tag) is not None
        }


def test_the_terminal_shows_a_miss_of_the_datasheet_before_a_wider_one_of_ours(tmp_path):
    rows = {"KA": replace(DATASHEET.rows["KA"], tabled={"vin": [3.5, 3.5]})}
    readings = [reading("KA", 9.0, 0.1, vin=3.0), reading("KA", 7.0, 0.1, vin=3.5)]
    terminal = Written(RunBuilder(tmp_path).unit(rows=rows, plots=[]).test("test_ka", readings)).terminal
    assert "7.00 ± 0.10 %" in terminal
    assert "(ours)" not in terminal


def test_a_good_unit(tmp_path):
    written = Written(RunBuilder(tmp_path).unit().measure())
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*FILES, "journal.jsonl"])
    summary = written.summary
    assert (summary["format"], summary["status"], summary["rack_seconds"]) == (1, "passed", 4.0)
    assert list(summary["parts"]["demo"]) == ["IQ", "VREF", "RO", "KA", "T_LOW", "REA"]
    assert list(summary["house"]["demo"]) == ["I_LED"]
    assert summary["parts"]["demo"]["REA"]["verdict"] == "not_measured"
    assert summary["parts"]["demo"]["REA"]["reason"] == "needs a network analyser"
    assert (written.junit.get("failures"), written.junit.get("errors")) == ("0", "0")
    assert list(written.cases("skipped")) == ["REA"]
    assert "REA: needs a network analyser" in written.terminal
    assert "Needs attention" not in written.page


def test_csv_columns_and_values(tmp_path):
    readings = [
        reading("KA", -1.25, 0.1, channel="DM1", vin=3.6, load=0.06),
        reading("IQ", None, note="overload"),
    ]
    good, invalid = Written(RunBuilder(tmp_path).unit().test("t", readings, temperature=-40)).rows
    fixed = (
        "part,serial,spec,value,unit,uncertainty,min,typ,max,basis,verdict,test,channel,vin,step,temperature"
    )
    assert ",".join(good).startswith(fixed + ",load,")
    assert ",".join(good.values()).startswith(
        "demo,U1,KA,-1.25,%,0.1,-6.5,,6.5,datasheet,pass,t,DM1,3.6,,-40,0.06,"
    )
    assert (invalid["value"], invalid["verdict"], invalid["note"]) == ("", "invalid", "overload")


@pytest.mark.parametrize("simulated", [True, False])
def test_every_output_says_when_it_is_simulated(tmp_path, simulated):
    written = Written(RunBuilder(tmp_path, simulated=simulated).unit().measure())
    texts = [written.terminal, *((tmp_path / name).read_text(encoding="utf-8") for name in FILES)]
    assert ["SIMULATED" in text for text in texts] == [simulated] * 5
    assert written.summary["simulated"] is simulated


def test_the_worst_unit_decides_and_failures_come_first(tmp_path):
    written = Written(
        RunBuilder(tmp_path).unit("U1").measure().unit("U2").measure(IQ=7e-3).unit("U3").measure()
    )
    assert written.summary["status"] == "failed"
    assert written.summary["parts"]["demo"]["IQ"]["verdict"] == "fail"
    assert written.summary["parts"]["demo"]["IQ"]["worst"]["serial"] == "U2"
    assert [unit["status"] for unit in written.summary["units"]] == ["passed", "failed", "passed"]
    assert "against ≤ 6.7 mA (datasheet limit): fail" in written.cases("failure")["IQ"]
    assert written.page.split("<tbody data-verdict=")[1].startswith('"fail"')
    assert "Unit U2 (failed), one of 3" in written.page


@pytest.mark.parametrize(("rule", "failures"), [("guarded", []), ("strict", ["VREF", "test_supply"])])
def test_a_conditional_pass_follows_the_rule(tmp_path, rule, failures):
    written = Written(RunBuilder(tmp_path, rule=rule).unit().measure(VREF=1.2195))
    assert written.summary["parts"]["demo"]["VREF"]["verdict"] == "conditional_pass"
    assert list(written.cases("failure")) == failures


@pytest.mark.parametrize("ending", [(None,), ("interrupted", "Ctrl-C"), ("bench_fault", "smu is gone")])
def test_a_run_cut_short_is_no_pass(tmp_path, ending):
    builder = RunBuilder(tmp_path).unit().test("a", [reading("IQ", 5e-3)], outcome=None).plan("b", ["KA"])
    written = Written(builder, *ending)
    assert written.summary["status"] == "incomplete"
    assert written.summary["parts"]["demo"]["IQ"]["verdict"] == "not_measured"
    assert {"complete (SIMULATED)", "IQ", "KA", "a", "b"} <= written.cases("error").keys()
    assert written.rows[0]["run_status"] != "complete"
    assert "INCOMPLETE" in written.terminal
    assert "does not show compliance" in written.page


def test_a_run_with_only_its_header(tmp_path):
    written = Written(RunBuilder(tmp_path), None)
    assert (written.summary["status"], written.junit.get("errors"), written.rows) == ("incomplete", "1", [])


def test_rows_left_out_by_a_selection_are_skipped(tmp_path):
    builder = RunBuilder(tmp_path).unit().test("a", [reading("IQ", 5e-3)])
    written = Written(builder.plan("b", ["VREF", "RO", "KA", "T_LOW", "I_LED"], selected=False))
    assert written.summary["status"] == "incomplete"
    assert not written.cases("error")
    assert written.cases("skipped")["KA"] == "not measured: not selected"


def test_a_fault_without_a_reading_fails_everywhere(tmp_path):
    builder = RunBuilder(tmp_path).unit().measure()
    written = Written(builder.test("fuzz", [], outcome="failed", message="no ack", figures=[COUNTEREXAMPLE]))
    assert written.summary["status"] == "failed"
    assert written.cases("failure") == {"fuzz": "no ack"}
    assert "no ack" in written.terminal
    for words in (
        "stop after 3 bits",
        "Reproduced in 3 of 3",
        "hil replay replay-1.json",
        "SCL falls at 10 µs",
    ):
        assert words in written.page


def test_a_rows_margin_is_its_least_on_either_side(tmp_path):
    rows = DATASHEET.rows | {"T_LOW": replace(DATASHEET.rows["T_LOW"], min=1.0, max=10.0)}
    readings = [reading("T_LOW", 0.5, 0.01, side="min"), reading("T_LOW", 11.0, 0.01, side="max", bound=">")]
    written = Written(RunBuilder(tmp_path).unit(rows=rows).test("t", readings))
    assert written.summary["parts"]["demo"]["T_LOW"]["worst"]["margin"] == 0.5


def test_limits_say_whose_they_are(tmp_path):
    rows = DATASHEET.rows | {"IQ": replace(DATASHEET.rows["IQ"], user_max=8e-3)}
    written = Written(RunBuilder(tmp_path).unit(rows=rows).measure(RO=2.0))
    page = written.page
    assert "looser" in written.terminal
    assert "looser" in written.summary["notices"][1]
    assert "IQ are looser than the datasheet" in page


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_csv_text_is_no_formula(tmp_path, text):
    builder = RunBuilder(tmp_path).unit(text).test(text, [reading("KA", -1.0, 0.1, channel=text)])
    (row,) = Written(builder).rows
    assert [row[name] for name in ("serial", "test", "channel", "value")] == ["'" + text] * 3 + ["-1.0"]


def test_markup_and_control_characters_stay_text(tmp_path):
    written = Written(RunBuilder(tmp_path).unit("[/bold]<i>\x1b\ud800").measure(IQ=7e-3))
    assert written.junit[1].get("name") == r"demo [/bold]<i>\x1b\ud800 (SIMULATED)"
    assert "<i>" not in written.page
    assert "[/bold]<i>" in written.terminal


def test_one_blocked_file_does_not_stop_the_others(tmp_path):
    (tmp_path / "measurements.csv").mkdir()
    with pytest.raises(ReportUnwritable, match=r"cannot write .*measurements\.csv"):
        write_run_reports(RunBuilder(tmp_path).unit().measure().assess())
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*FILES, "journal.jsonl"])


def test_the_end_of_a_run_loads_no_pandas(tmp_path):
    script = """
import sys
from hil.journal import run
from hil.reporting import terminal, writers
from hil.verdicts import assessment
writers.write_run_reports(assessment.assess(run.load_run(sys.argv[1])))
print(sorted({"pandas", "numpy", "reportlab", "openpyxl"} & sys.modules.keys()))
"""
    folder = RunBuilder(tmp_path).unit().measure().write()
    assert subprocess.check_output([sys.executable, "-c", script, folder], text=True).strip() == "[]"
