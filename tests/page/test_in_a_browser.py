"""The lab's page in headless Chromium, with runs in processes of their own."""

import subprocess
import time

import pytest
from browser import chromium, find_chromium
from runs import wait_for

pytest.importorskip("flask")
pytest.importorskip("playwright")
from playwright.sync_api import expect

from hil.serve.access import Access
from hil.serve.server import serving

pytestmark = pytest.mark.skipif(not find_chromium(), reason="needs Chromium")

FOLLOWED = """
    def test_sweep(bench, record, ask):
        for vin in (2.7, 3.0, 3.3):
            bench.power(vin)
            record("ISD", Reading(1e-7 * vin), vin=vin)
        said = ask("What does the <b>label</b> say?")
        record("ISD", Reading(1.0), vin=3.6, said=said)
        ask.to("Close the lid")
"""
ENDLESS = """
    def test_soak(bench):
        bench.power(3.3)
        time.sleep(600)
"""


@pytest.fixture
def page(project):
    runs, errors = project.folder / "runs", []
    runs.mkdir()
    access = Access(token="a-token-of-some-length")
    with serving(runs, 0, access, project.folder / "cache") as url, chromium() as browser:
        page, site = browser.new_page(), url.partition("?")[0]
        expect.set_options(timeout=120_000)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: request.url.startswith(site) or errors.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(url)
        yield page
    assert errors == []


@pytest.fixture
def start(project):
    processes = []

    def start(name, source, *arguments):
        project.out = project.folder / "runs" / name
        processes.append(project.start(source, *arguments, stdin=subprocess.PIPE))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_follow_one_run_and_stop_another(page, start, project):
    expect(page.locator("#idle")).to_be_visible()
    stopped = start("second", ENDLESS)
    followed = start("first", FOLLOWED, "--hil-rehearse")
    first, second = (
        page.locator(".job", has=page.get_by_role("heading", name=n)) for n in ("first", "second")
    )

    expect(page.locator(".prompt h2")).to_have_text("What does the <b>label</b> say?")
    expect(first).to_contain_text("test_sweep")
    expect(first.locator(".chart")).to_contain_text("VIN (V)")
    page.get_by_label("Your answer").fill("<i>A7")
    # The page goes on refreshing, and leaves what has been typed.
    expect(second).to_contain_text("test_soak")
    page.get_by_role("button", name="Answer").click()
    wait_for(lambda: b'"fail"' in (project.out / "journal.jsonl").read_bytes())
    missed = time.monotonic()
    page.wait_for_function("() => document.querySelector('.misses li')")
    assert time.monotonic() - missed < 2
    expect(first.locator(".misses")).to_contain_text("said <i>A7")

    page.get_by_role("button", name="Done").click()
    assert followed.wait(120) == 1
    expect(first.locator(".head")).to_contain_text("Failed")
    assert stopped.poll() is None
    second.get_by_role("button", name="Stop run").click()
    assert stopped.wait(120) == 2
    expect(second).to_contain_text("stopped from the lab's page")

    page.get_by_role("link", name="Nights").click()
    expect(page.locator("#news .misses")).to_contain_text("ISD")
    page.locator("tr[data-row=ISD] td.fail").click()
    expect(page.locator("tbody:target")).to_contain_text("ISD")
    page.fill("#search", "no such row")
    expect(page.locator("#shown")).to_contain_text("Filtered: 0")
