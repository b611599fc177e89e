import pytest
from browser import chromium, find_chromium
from journals import COUNTEREXAMPLE, TRACE, RunBuilder, reading

from hil.reporting.folder import ReportFolder
from hil.reporting.review import review

HOSTILE = """"'></svg></script><img src=x onerror="console.error('ran')">"""

pytest.importorskip("playwright")
pytestmark = pytest.mark.skipif(not find_chromium(), reason="needs Chromium")


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    for day in (1, 2):
        builder = RunBuilder(folder / f"n{day}", day=day, note=HOSTILE)
        builder.unit(HOSTILE, identity=HOSTILE).measure(night=day, IQ=3.5e-3 * day)
        figures = [
            TRACE | {"title": HOSTILE, "channels": {HOSTILE: [0, 1]}},
            COUNTEREXAMPLE | {"steps": [HOSTILE]},
        ]
        builder.test(HOSTILE, [reading("KA", 0.1, 0.1, channel=HOSTILE, vin=3.0)], figures=figures)
        builder.unit("U2").measure(die=2, night=day).write()
    (path,) = ReportFolder(folder, ["html"]).write(review([folder]))
    events = []
    with chromium() as browser:
        page = browser.new_page()
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(str(error)))
        page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
        page.goto(path.as_uri())
        yield page, events


@pytest.fixture
def page(opened):
    page, events = opened
    page.fill("#search", "")
    page.select_option("#verdict", "")
    yield page
    assert events == []


def shown_verdicts(page):
    return set(page.locator("tbody[data-verdict]:visible").evaluate_all("r => r.map(e => e.dataset.verdict)"))


def test_users_text_stays_text(page):
    assert page.locator("img").count() == 0
    assert HOSTILE in page.inner_text("header")


def test_the_verdict_filter(page):
    assert shown_verdicts(page) == {"fail", "pass", "info", "not_measured"}
    page.select_option("#verdict", "attention")
    assert shown_verdicts(page) == {"fail", "not_measured"}
    page.select_option("#verdict", "fail")
    assert shown_verdicts(page) == {"fail"}
    assert set(page.locator("tbody.group:visible").all_text_contents()) == {"Supply"}


def test_search(page):
    page.fill("#search", "CLOCK low")
    rows = page.locator("section tbody:visible:not(.group)").all_inner_texts()
    assert rows
    assert all("T_LOW" in row for row in rows)
    page.fill("#search", "nothing like this")
    assert page.locator("section:visible").count() == 0
    assert page.inner_text("#shown").startswith("Filtered: 0 of")


def test_values_on_hover_and_on_unfolding(page):
    page.locator("svg[aria-label='Clock against VIN']").hover(position={"x": 90, "y": 80})
    assert page.inner_text(".chart-tip") == "fails at low time 200 ns, VIN 3.6 V"
    page.locator(".unfold").first.click()
    assert "≤ 6.7 mA" in page.locator(".details:visible").inner_text()


def test_verdicts_are_words_that_fit_their_column(page):
    assert set(page.locator("tbody[data-verdict] .badge").all_text_contents()) == {
        "✗ Fail", "✓ Pass", "• Info", "– Not measured"
    }  # fmt: skip
    assert page.locator(".scroll").evaluate_all("boxes => boxes.every(b => b.scrollWidth <= b.clientWidth)")


def test_a_plot_zooms_and_keeps_its_limits_in_sight(page):
    figure = page.locator("section figure", has_text="Accuracy against VIN").first
    chart = figure.locator(".chart")
    whole = chart.text_content()
    figure.get_by_role("button", name="Zoom in").click()
    assert "↑ datasheet max 6.5 %" in chart.text_content()
    figure.get_by_role("button", name="Zoom out").click()
    assert chart.text_content() == whole
    chart.drag_to(chart, source_position={"x": 150, "y": 100}, target_position={"x": 300, "y": 200})
    assert chart.text_content() != whole


def test_a_phone_scrolls_only_tables_sideways(page):
    size = page.viewport_size
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.set_viewport_size(size)
