import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from journals import RunBuilder, reading

from hil.chip.part import find_part
from hil.cli import main
from hil.reporting.review import review


@pytest.fixture
def report(tmp_path, capsys):
    """Runs `hil report` into `out`, and returns its exit code and what it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["report", "--out", str(tmp_path / "out"), *map(str, arguments)])
        return stop.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


def good(folder, **keys):
    return RunBuilder(folder, **keys).unit().measure(night=keys.get("day", 1), steps=1)


def summary(tmp_path):
    return json.loads((tmp_path / "out/report.json").read_text(encoding="utf-8"))


def test_only_our_own_files_are_replaced(tmp_path, report):
    run, out = good(tmp_path / "run").write(), tmp_path / "out"
    out.mkdir()
    (out / "report.csv").write_text("mine")
    code, said = report(run)
    assert (code, [path.name for path in out.iterdir()]) == (4, ["report.csv"])
    assert "report.csv was not written by hil" in said
    (out / "report.csv").rename(out / "mine.csv")
    assert (report(run)[0], report(run, run)[0]) == (0, 0)
    (out / "report.html").write_text("signed")
    assert "was changed since" in report(run)[1]
    assert [(out / name).read_text() for name in ("mine.csv", "report.html")] == ["mine", "signed"]


def test_the_stored_record_of_our_files_still_opens(tmp_path, report):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.csv").write_bytes(b"")
    shutil.copy(Path(__file__).parent.parent / "samples/hil-report-1.json", tmp_path / "out/.hil-report.json")
    assert report(good(tmp_path / "run").write())[0] == 0


def test_the_example(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(RunBuilder(tmp_path).unit().measure(IQ=7e-3).write())])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/worst_margins.py"))
    first = capsys.readouterr().out.splitlines()[1].split()
    assert (first[1], float(first[5])) == ("IQ", pytest.approx(-3e-4, rel=0.01))


def test_drift_fails_only_on_request(tmp_path, report):
    nights = tmp_path / "nights"
    first, second = good(nights / "1").write(), good(nights / "2", day=2).write()
    assert report(first, "--fail-on-drift")[0] == 4
    assert report(second, "--baseline", first, "--fail-on-drift")[0] == 0
    good(nights / "3", day=3).write(None)
    assert report(nights, "--fail-on-drift")[0] == 2
    RunBuilder(nights / "3", day=3).unit().measure(night=3, steps=1, gain=1.01).write()
    assert report(nights)[0] == 0
    assert report(nights, "--fail-on-drift", "--format", "summary,html", "--format", "XLSX")[0] == 1
    assert "KA" in {shift["spec"] for shift in summary(tmp_path)["drift"]["shifts"]}


@pytest.mark.parametrize(
    ("simulated", "revision", "words"),
    [(False, "C", "simulated and real"), (True, "D", "revisions of the demo")],
)
def test_unlike_runs_are_never_mixed_silently(tmp_path, report, simulated, revision, words):
    one = good(tmp_path / "one").write()
    other = RunBuilder(tmp_path / "other", simulated=simulated).unit(revision=revision).measure().write()
    for arguments in ((one, other), (one, "--baseline", other)):
        code, said = report(*arguments)
        assert (code, words in said) == (4, True)
    assert report(one, other, "--allow-mixed")[0] == 0
    assert f"This report mixes {words}" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 3', "a newer journal needs a newer release"),
        ('{"type": "start"', '{"type: "start"', "line 4 is damaged"),
        ('"spec": "IQ"', '"spec": "NONE"', "line 5 is damaged"),
        ('"max": 0.0067, "basis"', '"max": "high", "basis"', "line 5 is damaged"),
        ('"conditions": {}', '"conditions": 3', "line 5 is damaged"),
        ("2025-03-01T", "once ", "line 1 is damaged"),
    ],
)
def test_a_bad_journal_is_named(tmp_path, report, old, new, words):
    journal = good(tmp_path / "run").write() / "journal.jsonl"
    journal.write_text(journal.read_text().replace(old, new))
    code, said = report(journal.parent)
    assert (code, words in said, "journal.jsonl" in said) == (4, True, True)
    assert not (tmp_path / "out").exists()


def test_bad_usage(tmp_path, report, monkeypatch):
    assert "a run folder holds a journal.jsonl" in report(tmp_path / "none")[1]
    assert "did you mean 'xlsx'" in report(tmp_path, "--format", "xls")[1]
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.delitem(sys.modules, "hil_reports.xlsx", raising=False)
    missing = 'Error: the xlsx format needs the package openpyxl: pip install "led-driver-hil[xlsx]"'
    assert report(tmp_path, "--format", "xlsx") == (4, missing)


def test_judging_again_under_another_rule(tmp_path, report):
    run = RunBuilder(tmp_path / "run").unit().measure(VREF=1.2195).write()
    before = (run / "journal.jsonl").read_bytes()
    report(run, "--rule", "strict", "--format", "summary")
    assert summary(tmp_path)["status"] == "failed"
    assert "the strict decision rule (run under guarded)" in summary(tmp_path)["notices"][1]
    assert (run / "journal.jsonl").read_bytes() == before


def test_judging_again_under_a_limits_file(tmp_path, report):
    run = RunBuilder(tmp_path / "run").unit().measure(IQ=7e-3).write()
    (tmp_path / "ours.csv").write_text("id,min,max,conditions\nIQ,,8 mA,\nKA,,-3 %,vin = 3 V\n")
    assert report(run, "--limits", tmp_path / "ours.csv", "--format", "summary")[0] == 0
    rows = summary(tmp_path)["parts"]["demo"]
    assert (rows["IQ"]["verdict"], rows["IQ"]["worst"]["basis"]) == ("pass", "user")
    assert (rows["KA"]["verdict"], rows["KA"]["worst"]["conditions"]["vin"]) == ("fail", 3.0)
    assert "the limits in ours.csv" in summary(tmp_path)["notices"][1]


def test_judging_again_under_another_revision(tmp_path, report):
    builder = RunBuilder(tmp_path / "run").unit(part="tps60251", datasheet=find_part("tps60251").datasheet())
    run = builder.test("t", [reading("VIO", 1.5, 0.001, side="min")]).write()
    early = review([run], revision="early")
    # The early revision has a maximum too, which this run did not probe.
    assert [r.parts[0].rows["VIO"].verdict for r in (review([run]), early)] == ["fail", "partial"]
    assert "revision early of the tps60251 datasheet (run under C)" in early.notices[0]
    assert "other test conditions" in early.notices[1]
    assert "did you mean 'early'" in report(run, "--revision", "erly")[1]
