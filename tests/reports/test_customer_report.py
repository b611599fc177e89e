"""The compliance report, read as its customer would."""

import re
from dataclasses import replace
from html import unescape
from types import SimpleNamespace

import pytest
from journals import DATASHEET, RunBuilder, reading
from runs import hil

from hil.reporting.report import Report
from hil.reporting.writers import find_writer
from hil.spec.datasheet import Plot
from hil.spec.row import Row

ROWS = DATASHEET.rows | {
    "FSCL": Row(
        id="FSCL", name="Clock", unit="Hz", kind="demand", max=400e3, source="6.6", note="Fast mode."
    ),
    "VIO": Row(
        id="VIO", name="Bus", unit="V", kind="demand", min=1.4, max=4.5, source="6.6", note="Fast mode."
    ),
    "ENABLES": Row(id="ENABLES", name="Faults of the enable bits", unit="", house_max=0),
}
PLOTS = [
    Plot(title="Never taken", rows=["REA"], x="vin", opening=True, figure="10"),
    Plot(title="Steps", rows=["I_LED"], x="step", series=["channel"], where={"vin": 3.6}, figure="9"),
    Plot(title="Accuracy", rows=["KA"], x="vin", series=["channel"], opening=True, figure="2"),
    Plot(title="One point", rows=["KA"], x="vin", where={"vin": 3.0}, figure="11"),
    Plot(title="Timing", rows=["FSCL", "T_LOW"], opening=True),
]
SEARCH = {
    "type": "search",
    "title": "Sink currents",
    "points": 12,
    "seconds": 3.0,
    "worst": [{"row": "KA", "value": 4.1, "uncertainty": 0.2, "min": -6.5, "max": 6.5, "basis": "datasheet",
               "margin": 0.37, "where": "VIN 3.42 V; step 42"}],
    "pairs": {"all": 6, "tonight": 3, "ever": 5},
    "map": {"across": "VIN", "columns": ["3 to 4 V", "4 to 5 V"],
            "rows": [{"condition": "gear", "band": "1x", "tonight": [3, 0], "earlier": [1, 0]}]},
}  # fmt: skip
CALL = {"directory": "/lab", "arguments": ["-c", "/x/hil/running/pytest.ini", "--pyargs", "demo"]}


def flat(text):
    return " ".join(text.split())


def words(html):
    return flat(unescape(re.sub("<[^>]*>", " ", re.sub(r"(?s)<(script|style)>.*?</\1>", "", html))))


def written(builder, kind, *ending):
    path = builder.folder / f"report.{kind}"
    find_writer(kind)(Report([builder.assess(*ending)]), path)
    if kind == "html":
        return path.read_text(encoding="utf-8")
    return [flat(page.extract_text()) for page in pytest.importorskip("pypdf").PdfReader(path).pages]


def row(html, id):
    return words(re.search(f'(?s)<tbody id="row-demo-{id}".*?(?=<tr class="details"|</tbody>)', html)[0])


def chip(folder, clock=755e3, enabled=True):
    builder = RunBuilder(folder, pytest=CALL).unit(rows=ROWS, plots=PLOTS).measure(steps=2)
    bus = [reading("VIO", 1.1, 0.01, side="min"), reading("VIO", 5.0, 0.01, side="max", bound=">")]
    builder.test("test_bus", [reading("FSCL", clock, 2e3), *bus], figures=[SEARCH])
    checks = [reading("ENABLES", 0, check="its bit lights DM1", vin=vin) for vin in (3, 4)]
    return builder.test(
        "test_on", [*checks, reading("ENABLES", 1 - enabled, check="ENA low darkens it", vin=3)]
    )


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return written(chip(tmp_path_factory.mktemp("good")), "html")


@pytest.fixture(scope="module")
def bad(tmp_path_factory):
    return chip(tmp_path_factory.mktemp("bad"), clock=300e3, enabled=False)


def test_a_limit_on_the_host_says_that_the_chip_works_there(good, bad):
    assert "400 works at 400 2.0 +355.0 fails only at 755.0 kHz ✓ Pass" in row(good, "FSCL")
    assert "works at 1.4 works at 4.5 0.010 +0.300 fails only at 1.100 still works at 5.000" in row(
        good, "VIO"
    )
    assert "fails at 400 2.0 -100.0 already fails at 300.0 kHz ✗ Fail" in row(written(bad, "html"), "FSCL")


def test_notes_are_numbered_and_stand_once(good):
    assert "Clock (2)" in row(good, "FSCL")
    assert "Bus (2)" in row(good, "VIO")
    assert re.findall(r"(\S+) Fast mode\.", words(good)) == ["(2)"]
    assert not re.search("house|ruling|demand|excused", words(good), re.IGNORECASE)


def test_checks_are_answered_by_name(good, bad):
    assert "Yes its bit lights DM1 (checked 2 times) Yes ENA low darkens it ✓ Pass" in row(good, "ENABLES")
    assert "No ENA low darkens it (VIN 3 V) Yes its bit" in row(written(bad, "html"), "ENABLES")


def test_the_opening_page(good, bad):
    opening = good.partition("</header>")[0]
    assert re.findall("<figcaption><b>(.*?)</b>", opening) == ["Accuracy", "Timing", "Steps"]
    assert "Functional checks 3 of 3 passed" in words(opening)
    first = written(bad, "pdf")[0]
    for text in ("FAILED", "Failed: 1 datasheet limit, 1 functional check", "must work at 400 kHz", "Timing"):
        assert text in first


def test_an_unfinished_run_passes_no_part(tmp_path):
    builder = RunBuilder(tmp_path).unit().measure(steps=1).unit(part="other").measure(steps=1)
    assert "Passed" not in words(written(builder, "html", "interrupted").partition("</header>")[0])


def test_typical_curves_come_in_the_datasheets_order(good):
    assert re.findall(r"Figure (\d+):", words(good)) == ["2", "9"]
    assert "figure 10 (Never taken), figure 11 (One point)." in good


def test_the_pdf_says_what_the_page_says(bad):
    for text in words(written(bad, "html")), " ".join(written(bad, "pdf")):
        assert "To repeat it: hil run --seed 1 --only test_bus" in text
        assert "Worst corner that the search found: 4.10 ± 0.20 % at VIN 3.42 V; step 42" in text
        assert "3 were visited in this run and 1 have never been" in text
        assert "gear: 1x" in text
        assert "(2) Fast mode." in text


def test_paper_gets_a_close_up_of_a_flat_line(tmp_path):
    builder = RunBuilder(tmp_path).unit().test("t", [reading("KA", v / 100, 0.1, vin=v) for v in (3, 4, 5)])
    assert "Accuracy against VIN, close up" in " ".join(written(builder, "pdf"))


def test_readings_outside_the_datasheets_conditions_stand_apart(tmp_path):
    rows = {"IQ": replace(ROWS["IQ"], tabled={"vin": 3.5}, house_max=9e-3)}
    readings = [reading("IQ", 5e-3, 1e-5, vin=3.5), reading("IQ", 8.9e-3, 1e-5, vin=6)]
    text = row(written(RunBuilder(tmp_path).unit(rows=rows).test("t", readings), "html"), "IQ")
    assert "6.7 5.000 0.010 +1.700 mA ✓ Pass" in text
    assert "Outside the datasheet's conditions: 1 reading, 8.900 mA, against our limit of ≤ 9 mA." in text


def test_what_a_test_of_ones_own_records(project):
    pytest.importorskip("reportlab")
    source = """
        import io, numpy, PIL.Image
        from hil.signals import Waveform

        def test_it(record):
            record("ISD", Reading.of(1e-7, {"meter": 4e-9, "leakage": 3e-9}), vin=3.3)
            record.left_out("ISD", "the supply stops at 5 V", vin=5.5)
            record.yes_no("LIT", False)
            record.hex("CHIP_ID", 0x2A, expected=0x2A)
            record.text("LABEL", "<i>Łódź")
            record.metadata(wafer="W7")
            PIL.Image.new("RGB", (40, 30)).save(png := io.BytesIO(), "png")
            record.attach("The board", png.getvalue())
            record.attach("Torn", png.getvalue()[:30])
            record.attach("A page", b"<script>alert(1)</script>", "page.html")
            record.attach("Gone", b"soon", "gone.txt")
            volts = numpy.array([0, 1, numpy.nan, 2, 2])
            record.trace("Start", {"A": Waveform(0, 1e-6, volts), "B": Waveform(0, 1e-3, volts * numpy.nan)})
    """
    project.run(source)
    next(project.out.glob("attachments/*gone.txt")).unlink()
    builder = SimpleNamespace(folder=project.out, assess=lambda: project.result)
    html = written(builder, "html")
    for text in words(html), " ".join(written(builder, "pdf")):
        for expected in (
            *("meter 4 nA (64 %), leakage 3 nA (36 %)", "the supply stops at 5 V", "Partial", "wafer W7"),
            *(
                "User's rows",
                "expected yes",
                "0x2A",
                "<i>",
                "The board",
                "MISSING or changed",
                "all samples: ",
            ),
        ):
            assert expected in text
    assert html.count('src="data:image/png') == 2
    assert 'page.html" href="data:application/octet-stream' in html
    assert "alert(1)" not in html


def test_groups_of_a_lot_are_compared_at_one_point(tmp_path):
    for die in range(4):
        builder = RunBuilder(tmp_path / f"u{die}", meta=[f"wafer=W{die // 2}"]).unit(f"U{die}")
        builder.measure(die=die, steps=1, IQ=(5e-3, 5.2e-3, 6e-3, 7e-3)[die]).write()
    assert hil("report", *tmp_path.iterdir(), "--out", tmp_path / "out", "--group-by", "wafer") == 0
    text = words((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    assert "W0 2 2 100.0 % W1 2 1 50.0 % U3" in text
    assert "IQ 5.10 ± 0.14 mA 6.50 ± 0.71 mA" in text


def test_limits_say_whose_they_are(tmp_path):
    rows = DATASHEET.rows | {"IQ": replace(DATASHEET.rows["IQ"], user_max=8e-3)}
    html = written(RunBuilder(tmp_path).unit(rows=rows).measure(steps=1, RO=2.0), "html")
    assert "Failed: 1 of our own limits." in html
    assert "6.7 user 8" in row(html, "IQ")
    assert "ours 0.7 1 ours 1.3" in row(html, "RO")


@pytest.mark.parametrize("long", ["W晶" * 500, "a\n" * 1500], ids=["wide", "tall"])
def test_no_text_is_too_long_for_a_page(tmp_path, long):
    rows = {id: replace(ROWS[id], name=long, conditions=long, note=long, group=long) for id in ROWS}
    builder = RunBuilder(tmp_path, pytest=CALL, meta=[f"{long}={long}"]).unit(long, rows=rows, title=long)
    misses = [reading(id, 99.0, 0.01, channel=long) for id in ("IQ", "VREF", "RO", "KA", "T_LOW")]
    builder.test(long, misses + [reading("ENABLES", 1, check=f"{n}{long}") for n in range(16)])
    assert "FAILED" in written(builder.test("t", [], outcome="failed", message=long), "pdf")[0]
