"""What engineers record: rows of their own, results in words, files, raw samples and metadata."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from runs import hil

from hil import Reading, load_runs
from hil.errors import InputError
from hil.instrument import Waveform
from hil.journal.recorder import Recorder
from hil.journal.run import load_run
from hil.spec.datasheet import Datasheet
from hil.spec.row import Row
from hil.spec.sheet import apply_limits
from hil.spec.sheet_export import export_sheet
from hil.spec.verdict import Rule
from hil.verdicts.assessment import assess

SHEET = Datasheet(
    title="",
    revision="A",
    conditions="",
    rows={
        "VIS": Row(id="VIS", name="", unit="V", min=1.2, max=1.3, source="6.5"),
        "IQ": Row(id="IQ", name="", unit="A", max=5, house_max=7, source="6.5", tabled={"vin": [3, 4]}),
        "REGISTERS": Row(id="REGISTERS", name="", unit="", house_max=0),
    },
)
PNG = b"\x89PNG\r\n\x1a\n"


@pytest.fixture
def lines():
    return []


@pytest.fixture
def recorder(tmp_path, lines):
    return Recorder(
        SHEET, Rule.GUARDED, lambda line: lines.append(json.loads(line)), 1, tmp_path, lambda: None
    )


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        ("record('VIS', Reading(1.25), max=1.24)", "fail"),
        ("record('VIS', Reading(1.25), min='1240 mV', max=float('inf'))", "pass"),
        ("record('VIS', Reading(1.35), max=2)", "fail"),
        ("record('VIS', Reading(1.25), max=Reading(1.251, 0.002))", "conditional_pass"),
        ("record('REGISTERS', True)", "pass"),
        ("record('REGISTERS', np.bool_(False))", "fail"),
        ("record.yes_no('SMOKE', False, expected=False)", "pass"),
        ("record.yes_no('WARM', True, expected=None)", "info"),
        ("record.hex('ID', 0x2A, 0x2B)", "fail"),
        ("record.hex('ID', np.uint8(0x2A), 0x2B, mask=0xFE)", "pass"),
        ("record.hex('ID', 2**60, 2**60 + 1)", "fail"),
        ("record.hex('REGISTERS', 1)", "fail"),
        ("record.text('MARK', 'CDR', 'CDR')", "pass"),
        ("record.text('MARK', 'CDR', '')", "fail"),
        ("record('IQ', Reading(6), vin=4)", "fail"),
        ("record('IQ', Reading(6), vin=4.1)", "pass"),
    ],
)
def test_each_kind_of_result_is_judged(recorder, statement, verdict):
    assert eval(statement, {"record": recorder, "Reading": Reading, "np": np}) == verdict
    assert len(recorder.misses) == (verdict == "fail")


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("record('VIS', Reading(1), maximum=1.2)", "give a limit as min= or max="),
        ("record('VIS', Reading(1), max=float('nan'))", "must be a number"),
        ("record('VIS', Reading(1), min=2, max=1)", "above its max"),
        ("record('VIS', Reading(1), vin=float('nan'))", "condition vin must be a finite number"),
        ("record('RIPPLE', Reading(1))", "record.define"),
        ("record('VIS', True)", "takes a number"),
        ("record.yes_no('LIT', 'no')", "True or False"),
        ("record.define('vis', unit='V', max=9)", "has a row VIS already"),
        ("record.define('RIPPLE', unit='mV', max=50)", "is 'V', not 'mV'"),
        ("record.shmoo('s', ('x', '', [1, 2]), ('y', '', [1]), [[True]])", "one for each x"),
        ("record.figure('end', outcome='passed')", "unknown kind of figure"),
    ],
)
def test_what_would_mislead_is_refused_before_it_is_written(recorder, lines, statement, words):
    with pytest.raises((ValueError, TypeError, InputError), match=words):
        eval(statement, {"record": recorder, "Reading": Reading})
    assert not [line for line in lines if line["type"] != "row"]


def test_conditions_are_kept_as_they_were_meant(recorder, lines):
    recorder("VIS", Reading(1.25), vin=np.float32(3.6), vout=Reading(5, 0.1), temperature=np.float32(99))
    recorder.many("IQ", [1, 6], 0.1, vin=np.float32([3.6, 4.2]))
    assert (lines[0]["conditions"], lines[0]["max"]) == ({"vin": 3.6, "vout": 5, "temperature": 99}, None)
    assert [(line["swept"]["vin"], line["basis"]) for line in lines[1:]] == [
        ([3.6], "datasheet"),
        ([4.2], "house"),
    ]


def test_a_trace_keeps_every_sample_and_each_time_base(recorder, lines, tmp_path):
    long = np.sin(np.arange(2452) / 30)
    long[5] = np.nan
    traces = {"a": Waveform(0, 1e-6, long), "i": Waveform(1, 1e-3, np.array([20e-6, np.nan, 21e-6]))}
    recorder.trace("../two rates", traces, units={"i": "A"})
    assert (lines[0]["channels"]["i"], lines[0]["timebases"]["i"]) == ([20e-6, None, 21e-6], [1, 1e-3])
    assert None not in lines[0]["channels"]["a"]
    with np.load(tmp_path / lines[0]["raw"]["file"]) as raw:
        assert np.array_equal(raw["a"], long, equal_nan=True)
        assert (raw["i.start"], raw["i.interval"]) == (1, 1e-3)


def test_a_limit_sheet_adds_rows_and_exports_them(tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("id,max,own,name\nripple,50 mV,yes,Output ripple\nVIS,1.29 V,,\n")
    sheet = apply_limits(SHEET, path, "tps60251")
    row = sheet.rows["RIPPLE"]
    assert (row.name, row.unit, row.in_effect) == ("Output ripple", "V", (None, 0.05, "user"))
    export_sheet(sheet, "tps60251", tmp_path / "again.csv")
    assert apply_limits(SHEET, tmp_path / "again.csv", "tps60251").rows["RIPPLE"] == row


def test_all_of_it_reaches_every_format(project):
    (project.folder / "own.csv").write_text("id,max,unit,own\nRIPPLE,20,mV,yes\n")
    (project.folder / "lot 1.png").write_bytes(PNG)
    source = f"""
        def test_it(record, record_property, hil_site):
            record.define("RIPPLE", "Output ripple", unit="V", max="50 mV")
            record("RIPPLE", Reading.of(0.03, {{"scope": 0.003, "noise": 0.004}}))
            record("ISD", Reading(2e-6), max=1e-6)
            record.hex("ID", 0x2A, 0x2B)
            record.text("MARKING", "CDR-7")
            record.attach("The board", {str(project.folder / "lot 1.png")!r})
            record_property("Firmware", "FW-1.2")
    """
    facts = "--hil-meta=lot=A12", "--hil-meta=wafer=10", "--hil-meta=SIM-1:wafer=2"
    assert project.run(source, *facts, "--hil-units=2", f"--hil-limits={project.folder}/own.csv") == 1
    assert project.unit.unit.metadata == {"lot": "A12", "wafer": "10", "firmware": "FW-1.2"}

    out, formats = project.folder / "all", "--format=csv,junit,summary,stdf,xlsx,html,pdf"
    (project.folder / "other.csv").write_text("id,max\nID,255\nISD,9 uA\nRIPPLE,40 mV\n")
    again = "--limits", project.folder / "other.csv"
    assert hil("report", project.out, "--out", out, formats, "--group-by=Wafer", *again) == 0
    for name in ("csv", "xml", "json", "stdf"):
        content = (out / f"report.{name}").read_bytes()
        assert all(word in content for word in (b"A12", b"FW-1.2", b"0x2A", b"CDR-7")), name
    with (out / "report.csv").open(encoding="utf-8") as file:
        verdicts = {line["spec"]: line["verdict"] for line in csv.DictReader(file)}
    assert verdicts == {"RIPPLE": "pass", "ISD": "fail", "ID": "fail", "MARKING": "info"}
    assert (
        ElementTree.parse(out / "report.xml").find(".//property[@name='firmware']").get("value") == "FW-1.2"
    )
    summary = json.loads((out / "report.json").read_text("utf-8"))
    assert list(summary["groups"]["mychip"]) == ["2", "10"]
    assert summary["house"]["mychip"]["RIPPLE"]["worst"]["budget"] == {"noise": 0.004, "scope": 0.003}
    assert set(load_runs(project.out)["wafer"]) == {"2", "10"}

    run = load_run(project.out)
    (entry,) = next(iter(run.units[0].tests.values())).attempts[0].figures
    assert (run.stored(entry).read_bytes(), entry["media_type"]) == (PNG, "image/png")
    assert run.stored(entry | {"file": "../lot 1.png"}) is None
    run.stored(entry).write_bytes(b"other")
    assert run.stored(entry) is None


def test_a_journal_of_format_2_opens_whole():
    (result,) = assess(load_run(Path(__file__).parents[1] / "samples" / "run-2")).units
    verdicts = {id: row.verdict for id, row in result.rows.items()}
    assert verdicts == {"ISD": "partial", "ACCURACY": "pass", "RIPPLE": "fail", "ID": "pass"}
    assert result.rows["RIPPLE"].worst.budget == {"noise": 0.004, "scope": 0.003}
    assert result.unit.metadata == {"lot": "A12", "firmware": "1.2"}
