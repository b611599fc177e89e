import io
from collections import defaultdict

import pytest
from journals import COUNTEREXAMPLE, RunBuilder, reading

from hil import load_runs
from hil.reporting.folder import ReportFolder
from hil.reporting.review import review

HOSTILE = "=1+1 <b>&Ł中"


@pytest.fixture(scope="module")
def lot(tmp_path_factory):
    builder = RunBuilder(tmp_path_factory.mktemp("lot"), note="#N/A", operator="x" * 5000)
    for die in range(4):
        builder.unit(f"U{die}").measure(
            die=die, steps=1, temperature=25, **({"IQ": 7e-3} if die == 2 else {})
        )
    builder.unit(HOSTILE).measure(die=9, steps=1, temperature=25)
    builder.test("fuzz", [], outcome="failed", message="no ack\n" * 400, figures=[COUNTEREXAMPLE])
    return builder.unit("CUT").test("t", [reading("IQ", None, note="overload")], outcome="invalid").write()


def written(folder, name, out):
    (path,) = ReportFolder(out, [name]).write(review([folder]))
    return path


def read_stdf(path):
    parser = pytest.importorskip("pystdf.IO").Parser(inp=io.BytesIO(path.read_bytes()))
    records = defaultdict(list)

    class Sink:
        def after_send(self, _, data):
            records[type(data[0]).__name__].append(dict(zip(data[0].fieldNames, data[1], strict=True)))

    parser.addSink(Sink())
    parser.parse()
    return records


def test_pystdf_gets_every_reading_and_limit_back(lot, tmp_path):
    records, frame = read_stdf(written(lot, "stdf", tmp_path)), load_runs(lot)
    assert records["Far"] == [{"CPU_TYPE": 2, "STDF_VER": 4}]
    assert records["Mir"][0]["USER_TXT"] == "SIMULATED #N/A"
    for ptr, row in zip(records["Ptr"], frame.itertuples(), strict=True):
        found = [
            float("nan") if ptr["TEST_FLG"] & 0x02 else ptr["RESULT"],
            float("nan") if ptr["OPT_FLAG"] & 0x40 else ptr["LO_LIMIT"],
            float("nan") if ptr["OPT_FLAG"] & 0x80 else ptr["HI_LIMIT"],
        ]
        assert found == pytest.approx([row.value, row.min, row.max], rel=1e-7, nan_ok=True)
        assert (ptr["TEST_TXT"].split()[0], ptr["UNITS"]) == (row.spec, row.unit.replace("Ω", "ohm"))
        assert ptr["TEST_FLG"] & 0xC0 == {"pass": 0, "fail": 0x80, "info": 0x40, "invalid": 0x40}[row.verdict]
        assert row.basis == "datasheet" or ptr["OPT_FLAG"] & 0x0C == 0x0C
    parts = [(prr["PART_FLG"], prr["HARD_BIN"], prr["SOFT_BIN"]) for prr in records["Prr"]]
    assert parts == [(0, 1, 1), (0, 1, 1), (8, 2, 10), (0, 1, 1), (8, 2, 13), (0x14, 3, 20)]
    assert {hbr["HBIN_NUM"]: hbr["HBIN_CNT"] for hbr in records["Hbr"]} == {1: 3, 2: 2, 3: 1}
    assert (records["Pcr"][0]["PART_CNT"], len(records["Pir"]), len(records["Mrr"])) == (6, 6, 1)


def test_stdf_test_numbers_do_not_depend_on_what_else_was_measured(lot, tmp_path):
    alone = RunBuilder(tmp_path / "run").unit().test("test_supply", [reading("VREF", 1.2)], temperature=25)
    (ptr,) = read_stdf(written(alone.write(), "stdf", tmp_path / "a"))["Ptr"]
    pairs = {(p["TEST_NUM"], p["TEST_TXT"]) for p in read_stdf(written(lot, "stdf", tmp_path / "b"))["Ptr"]}
    assert len(pairs) == len(dict(pairs)) == len({text for _, text in pairs})
    assert (ptr["TEST_NUM"], ptr["TEST_TXT"]) in pairs
    assert ptr["TEST_NUM"] == 57071669


def test_xlsx_has_real_numbers_and_no_formulas(lot, tmp_path):
    book = pytest.importorskip("openpyxl").load_workbook(written(lot, "xlsx", tmp_path))
    assert book.sheetnames == ["Summary", "Readings", "Rows", "Lot"]
    assert book["Summary"]["A2"].value == "SIMULATED"
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    header, *rows = book["Readings"].values
    frame = load_runs(lot)
    assert [row[header.index("value")] for row in rows[:-1]] == pytest.approx(
        list(frame["value"][:-1]), rel=1e-14
    )
    assert HOSTILE in {row[header.index("serial")] for row in rows}


def test_the_pdf_is_fit_for_signing(lot, tmp_path):
    reader = pytest.importorskip("pypdf").PdfReader(written(lot, "pdf", tmp_path))
    pages = [page.extract_text() for page in reader.pages]
    assert all("SIMULATED" in page and f"of {len(pages)}" in page for page in pages)
    assert "FAILED" in pages[0]
    assert "Approved by" in pages[-1]
    for words in (
        "=1+1 <b>&",
        "Too few units",
        "the table rules",
        "Soft start",
        "50.0 % (3 of 6 units passed)",
    ):
        assert words in "".join(pages)


def test_runs_load_as_a_tidy_frame(lot, tmp_path):
    frame = load_runs(
        str(lot), [RunBuilder(tmp_path, day=2, simulated=False).unit().measure(steps=1).write()]
    )
    assert len(frame) == 6 * 46 + 1
    assert {str(frame[name].dtype) for name in ("value", "min", "vin", "step", "temperature")} == {"float64"}
    assert frame.groupby("simulated").size().to_dict() == {False: 46, True: 231}
    failed = frame.query("verdict == 'fail'").iloc[0]
    assert (failed.serial, failed.margin, failed.started.day) == ("U2", pytest.approx(-3e-4, rel=0.01), 1)
    assert load_runs(RunBuilder(tmp_path / "empty").write()).empty


def test_the_pdf_shows_letters_beyond_western_europe(tmp_path):
    folder = RunBuilder(tmp_path / "run").unit("Łódź 晶圆").measure(steps=1).write()
    reader = pytest.importorskip("pypdf").PdfReader(written(folder, "pdf", tmp_path))
    pages = [page.extract_text() for page in reader.pages]
    assert all("晶圆" in page and "Łód" in page and "\\u6676" not in page for page in pages)
