"""The lab's page over HTTP, on made-up journals."""

import json
import os
import re
import shutil
from html import unescape

import pytest
from journals import RunBuilder, reading
from runs import wait_for

from hil.cli.serve import command
from hil.errors import InputError
from hil.journal.liveness import SignOfLife
from hil.prompts import Prompt
from hil.running import mailbox

pytest.importorskip("flask")
from hil.serve.access import Access
from hil.serve.app import create_app
from hil.serve.lab import Lab

HOSTILE = """"'></svg></script><img src=x onerror="console.error('ran')">\ud800"""
TOKEN = "a-token-of-some-length"


class Page:
    def __init__(self, root, cache, access=Access()):  # noqa: B008
        self.root, self.lab = root, Lab(root, cache)
        self.client = create_app(self.lab, access).test_client()

    def html(self, address):
        self.lab._looked = -1e9
        response = self.client.get(address)
        assert response.status_code == 200, response.text
        return response.text

    def text(self, address="/"):
        return " ".join(unescape(re.sub("<[^>]*>", "", self.html(address))).split())

    def settled(self, address="/nights"):
        wait_for(lambda: "data-refresh" not in self.html(address))
        return self.text(address)

    def signs(self, row, address="/nights"):
        line = re.search(f'<tr data-row="{row}">.*?</tr>', self.html(address))[0]
        return "".join(re.findall(">(.?)</td>", line))


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """IQ begins to fail on the fifth night, when the reference moves too. RO has failed since the third."""
    base = tmp_path_factory.mktemp("lab")
    root = base / "runs"
    for day in range(1, 6):
        values = {"IQ": 7e-3, "VREF": 1.215} if day == 5 else {"IQ": 6.3e-3, "VREF": 1.2}
        builder = RunBuilder(root / f"n{day}", day=day).unit("U1")
        builder.measure(night=day, steps=1, RO=2.0 if day > 2 else 1.0, **values).write()
    other = RunBuilder(root / "lot" / "odd name", day=2).unit(HOSTILE).measure(steps=1)
    other.entries[2]["name"] = "rack 2"
    other.test(HOSTILE, [], outcome="failed", message=HOSTILE).write()
    RunBuilder(root / "killed").unit("U3").test("test_iq", [reading("IQ", 1e-3)], outcome=None).write(None)
    (root / "killed" / "transcript.log").write_text("traffic\nguard: smu may still be on: timeout\n")
    sound = (root / "n1" / "journal.jsonl").read_text()
    damaged = {
        "garbled": sound.replace('"type": "start"', '"type": "sta\0', 1),
        "empty": "",
        "newer": sound.replace('"format": 1', '"format": 99', 1),
        "timeless": sound.replace("2025-03-01T22:00:00+00:00", "soon"),
        "odd": sound.replace('"settings": {', '"settings": 3, "x": {', 1),
    }
    for name, content in damaged.items():
        (root / name).mkdir()
        (root / name / "journal.jsonl").write_text(content)
    (root / "bare").mkdir()
    (root / "bare" / "summary.json").write_text("{}")
    page = Page(root, base / "cache")
    page.settled()
    yield page
    page.lab.close()


@pytest.fixture
def page(tmp_path):
    (tmp_path / "runs").mkdir()
    page = Page(tmp_path / "runs", tmp_path / "cache")
    yield page
    page.lab.close()


@pytest.fixture
def running(page):
    """A run in its second test, and a way to add to its journal."""
    builder = RunBuilder(page.root / "live").unit("U1").test("test_a", [reading("VREF", 1.2, 0.001)])
    folder = builder.test("test_b[85]", [], outcome=None, temperature=85).plan("test_c", ["RO"]).write(None)
    life = SignOfLife(folder)

    def append(text):
        with (folder / "journal.jsonl").open("a") as journal:
            journal.write(text if isinstance(text, str) else json.dumps(text) + "\n")

    yield folder, append, life
    life.close()


def iq(value, vin):
    verdict = "pass" if value < 6.7e-3 else "fail"
    limits = {"min": None, "max": 6.7e-3, "basis": "datasheet", "verdict": verdict}
    return {"type": "reading", "n": 2, **reading("IQ", value, 1e-5, vin=vin), **limits}


def test_what_changed_comes_first(nights):
    text = nights.text("/nights")
    new, drift, still = re.search("New failures(.*)Drift(.*)Still failing(.*?)damaged", text).groups()
    assert re.findall(r"(\w+) DEMO U1", new) == ["IQ"]
    assert re.findall(r"(\w+) DEMO U1", drift) == ["VREF"]
    assert re.findall(r"(\w+) DEMO U1.*since (\S+)", still) == [("RO", "2025-03-03")]


def test_a_night_that_measured_less_is_no_quiet_night(page):
    RunBuilder(page.root / "n1").unit().measure(steps=1).write()
    builder = RunBuilder(page.root / "n2", day=2).unit().plan("test_a", ["KA"])
    builder.write("bench_fault", "smu is silent")
    text = page.settled()
    assert re.search("Stopped n2 .* smu is silent .* days ago", text)
    assert "No longer measured in full DEMO U1: IQ, VREF, RO, KA, T_LOW, I_LED" in text


def test_the_grid_reads_without_colour(nights):
    assert nights.signs("IQ", "/nights?unit=U1") == "✗▁▁▁▁"
    assert nights.signs("VREF", "/nights?unit=U1")[1:] == "▇▇▇▇"
    assert nights.signs("REA", "/nights?unit=U1") == "–––––"


@pytest.mark.parametrize(
    ("query", "columns"),
    [("", 7), ("part=DEMO", 7), ("rack=rack+2", 1), ("unit=U1&nights=2&skip=4", 1), ("nights=x&skip=-3", 7)],
)
def test_filters_and_pages(nights, query, columns):
    assert len(nights.signs("IQ", f"/nights?{query}")) == columns


def test_a_choice_that_nothing_fits(nights):
    assert "No run fits" in nights.text("/nights?part=other")
    assert nights.client.get("/trend?part=demo&row=NONE").status_code == 404


def test_a_rows_trend_leads_to_each_report(nights):
    html = nights.html("/trend?part=demo&unit=U1&row=IQ")
    assert html.count('class="chart"') == 2
    links = re.findall(r'href="(/runs/[^"#]*)#([^"]*)"', html)
    assert [address for address, _ in links] == [f"/runs/n{day}/" for day in (5, 4, 3, 2, 1)]
    assert f'id="{links[0][1]}"' in nights.html(links[0][0])


@pytest.mark.parametrize("address", ["/", "/nights"])
def test_damaged_folders_are_named_with_the_reason(nights, address):
    found = dict(re.findall(r"Damaged (\w+): ([^?]*)", nights.text(address)))
    assert found.keys() == {"garbled", "empty", "newer", "timeless", "odd", "bare"}
    assert "line 4 is damaged" in found["garbled"]
    assert "missing" in found["bare"]


def test_a_killed_run_is_dead_and_says_what_may_be_on(nights):
    text = nights.text()
    assert re.search("killed ✗ Dead .* It was in test_iq. Guard: smu may still be on", text)
    assert nights.client.post("/stop/killed").status_code == 409


def test_users_text_stays_text(nights):
    report = re.search(r'href="(/runs/_\w+/)"', nights.html("/nights"))[1]
    for address in ("/", "/nights?rack=rack+2", "/trend?part=demo&row=IQ", report, "/nights?unit=<img+src>"):
        assert "<img src" not in nights.html(address)
    assert "script-src 'self';" in nights.client.get("/").headers["Content-Security-Policy"]


def test_the_index_outlives_the_page_and_notices_a_change(nights, tmp_path):
    again = Page(nights.root, nights.root.parent / "cache")
    assert "data-refresh" not in again.html("/nights")
    assert {path.name for path in (nights.root / "n1").iterdir()} == {"journal.jsonl"}
    journal = nights.root / "n1" / "journal.jsonl"
    before = journal.stat()
    os.utime(journal, (1, 1))
    assert "1 run still to be indexed" in again.text("/nights")
    again.lab.close()
    os.utime(journal, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_running_job_shows_where_it_is_and_what_it_misses(page, running):
    _, append, _ = running
    text = page.text()
    assert re.search("Running .* 1 of 3 tests About 5 s left Rackrack 1 UnitDEMO U1 Temperature85 °C", text)
    assert "Testtest_b[85] No miss so far" in text
    for value, vin in (6e-3, 3.0), (8e-3, 3.6), (7e-3, 4.2):
        append(iq(value, vin))
    append('{"type": "reading", "n": 2, "sp')
    text = page.text()
    assert re.search("Misses IQ .* the worst of 2.*8.000 ± 0.010 mA against ≤ 6.7 mA .* at VIN 3.6 V", text)
    assert "VIN (V)" in text
    assert "still going" in page.text("/runs/live/")


def test_a_bench_fault_shows_and_readings_of_an_empty_socket_go(page, running):
    _, append, _ = running
    append(iq(8e-3, 3.6))
    assert "Misses" in page.text()
    end = {"outcome": "bench_fault", "message": "no chip answers", "seconds": 1, "rack_seconds": 1}
    append({"type": "end", "n": 2, **end, "void": True})
    assert "No miss so far Bench faults and errors U1, test_b[85]: no chip answers" in page.text()


def test_a_run_that_dies_loses_its_prompt(page, running):
    folder, append, life = running
    posted = mailbox.post(folder, Prompt("unit", "Put U2 in"))
    assert "Put U2 in" in page.text()
    assert posted.attended()
    append(iq(6e-3, 3.0))
    life.close()
    wait_for(lambda: "Dead" in page.text(), 10)
    assert "Put U2 in" not in page.text()
    assert page.client.post(f"/prompts/live/{posted.id}").status_code == 409


def test_without_locks_a_growing_journal_is_alive(page):
    builder = RunBuilder(page.root / "live").unit("U1").test("test_a", [], outcome=None)
    builder.write(None)
    assert "Dead" in page.text()
    builder.test("test_b", []).write(None)
    assert "Running" in page.text()


def test_a_prompt_takes_one_fitting_answer(page, running):
    picture = '<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'
    posted = mailbox.post(running[0], Prompt("question", "Lit?", ("yes", "no"), picture=picture))
    address = f"/prompts/live/{posted.id}"
    assert "<script>alert" not in page.html("/")
    assert page.client.get(f"{address}/picture").headers["Content-Security-Policy"].startswith("sandbox;")
    codes = [page.client.post(address, data={"answer": said}).status_code for said in ("maybe", "no", "yes")]
    assert (codes, posted.answered()) == ([400, 303, 409], "no")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.test"},
        {"Host": "localhost.other.test"},
        {"Host": "other.test", "Origin": "http://other.test"},
        {"Origin": "http://other.test"},
        {"Origin": "http://localhost:81"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_site_cannot_stop_a_run(page, running, headers):
    assert page.client.post("/stop/live", headers=headers).status_code == 403
    assert page.client.get("/stop/live").status_code == 405
    assert not mailbox.stop_requested(running[0])
    assert page.client.post("/stop/live", headers={"Origin": "http://localhost"}).status_code == 303
    assert mailbox.stop_requested(running[0])


def test_other_computers_need_the_token(page, tmp_path):
    with pytest.raises(ValueError, match="needs a token"):
        Access("0.0.0.0")
    client = Page(page.root, tmp_path, Access("0.0.0.0", TOKEN, ("lab.test",))).client
    for address in ("/", "/nights", "/page.js", "/runs/a/", "/?token=wrong", "/?token=é"):
        assert client.get(address).status_code == 401
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    codes = [client.get("/", headers=bearer | {"Host": h}).status_code for h in ("lab.test:1", "other.test")]
    assert codes == [200, 403]
    assert client.get(f"/nights?token={TOKEN}&part=a").location == "/nights?part=a"
    assert client.get("/").status_code == 200


@pytest.mark.skipif(os.name == "nt", reason="needs links")
def test_nothing_from_outside_is_served(page, tmp_path):
    outside = RunBuilder(tmp_path / "outside").unit("SECRET").measure(steps=1).write()
    folder = RunBuilder(page.root / "run").unit().write()
    (folder / "file.txt").symlink_to(outside / "journal.jsonl")
    (folder / "folder").symlink_to(outside)
    (page.root / "linked").symlink_to(outside)
    (page.root / "latest").symlink_to(folder)
    (page.root / "half").mkdir()
    (page.root / "half" / "journal.jsonl").symlink_to(outside / "journal.jsonl")
    os.mkfifo(folder / "pipe.txt")
    up = "../../outside/journal.jsonl"
    names = [
        "file.txt",
        "folder/journal.jsonl",
        up,
        up.replace("/", "%2f"),
        f"/{outside}/journal.jsonl",
        "%00",
    ]
    addresses = [f"/runs/run/{name}" for name in (*names, "pipe.txt")]
    for address in [*addresses, "/runs/linked/", "/runs/linked/journal.jsonl", "/runs/half/", "/runs/../"]:
        assert page.client.get(address, follow_redirects=True).status_code in (404, 422), address
    text = page.settled()
    assert "SECRET" not in text
    assert re.findall(r"Damaged (\w+)", text) == ["half", "linked"]


@pytest.mark.parametrize("name", ["a.html", "a.svg", "a.png", "a.js", "compliance.html", "transcript.log"])
def test_a_runs_files_cannot_run(nights, tmp_path, name):
    shutil.copytree(nights.root / "n1", tmp_path / "run")
    (tmp_path / "run" / name).write_text("<script>alert(1)</script>")
    page = Page(tmp_path, tmp_path / ".cache")
    page.lab._index.work = lambda: None
    with page.client.get(f"/runs/run/{name}") as response:
        assert response.mimetype in ("application/octet-stream", "image/png", "text/plain")
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        assert response.headers["Content-Security-Policy"].startswith("sandbox;")


@pytest.mark.parametrize(
    ("arguments", "error"), [(["none"], "does not exist"), ([".", "--token", "abc"], "12 or more")]
)
def test_bad_usage(tmp_path, monkeypatch, arguments, error):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=error):
        command.main(arguments, standalone_mode=False)
