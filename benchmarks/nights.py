"""`hil serve` on a year of nights, each a simulated run of all four parts with fresh noise on its readings.

Needs Linux or macOS. By itself: python -m benchmarks.nights
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from hil.journal.liveness import SignOfLife

NIGHTS = 365
_TESTS = str(Path(__file__).parent.parent / "tests")
_HIL = [sys.executable, "-m", "hil"]


def build(runs: Path, model: Path, nights: int = NIGHTS) -> None:
    """Write the nights before the run in the folder `model`."""
    header, *entries = map(json.loads, (model / "journal.jsonl").read_bytes().splitlines())
    lines, draw = [json.dumps(entry) for entry in entries], random.Random(0)
    for night in range(1, nights + 1):
        started = datetime.fromisoformat(header["started"]) - timedelta(days=night)
        for index, entry in enumerate(entries):
            if entry["type"] == "reading" and entry.get("value") and entry.get("uncertainty"):
                noise = draw.gauss(0, entry["uncertainty"] / 10)
                lines[index] = json.dumps(entry | {"value": entry["value"] + noise})
        folder = runs / started.strftime("%Y%m%d-220000")
        folder.mkdir(parents=True)
        first = json.dumps(header | {"started": started.isoformat()})
        (folder / "journal.jsonl").write_text("\n".join([first, *lines, ""]), encoding="utf-8")


def figures() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        run = [*_HIL, "run", "--plan", "smoke", "--no-reports", "--notify", "none", "--out", home / "model"]
        subprocess.run(run, stdout=subprocess.DEVNULL, check=False)
        build(home / "runs", home / "model")
        with _served(home, []) as url:
            started = time.perf_counter()
            while b"data-refresh" in _get(f"{url}nights"):
                time.sleep(1)
            yield f"indexing {NIGHTS} nights, once: {time.perf_counter() - started:.0f} s"
        started, peak = time.perf_counter(), []
        with _served(home, peak) as url:
            page = _get(f"{url}nights?nights=366")
            assert b"data-refresh" not in page
            yield (
                f"from starting hil serve to the last byte of all nights ({page.count(b'data-row')} rows): "
                f"{time.perf_counter() - started:.2f} s"
            )
            views = {
                "the last 31 nights": "nights",
                "all nights": "nights?nights=366",
                "a row's trend over all nights": "trend?part=tps60251&row=KA",
            }
            yield from _in_a_browser(url, views, home)
        yield f"the server's peak memory: {peak[0] / 1e6:.0f} MB"


@contextmanager
def _served(home: Path, peak: list[int]) -> Iterator[str]:
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("HIL_TOKEN", None)
    command = [*_HIL, "serve", home / "runs", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()
            peak.append(os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def _get(url: str) -> bytes:
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read()


def _in_a_browser(url: str, views: dict[str, str], home: Path) -> Iterator[str]:
    if _TESTS not in sys.path:
        sys.path.append(_TESTS)
    from browser import chromium, find_chromium

    if not find_chromium():
        return
    with chromium() as browser:
        for name, path in views.items():
            page = browser.new_page()
            started = time.perf_counter()
            page.goto(url + path)
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            yield f"opening {name} in Chromium, to the first frame: {time.perf_counter() - started:.2f} s"
            page.close()
        page = browser.new_page()
        page.goto(url)
        delays = list(_misses(page, home))
        yield f"from a miss in the journal to the page, the slowest of {len(delays)}: {max(delays):.2f} s"


def _misses(page: Any, home: Path) -> Iterator[float]:
    """Plays the model's first test as a live run, in which its first reading then misses again and again."""
    entries = list(map(json.loads, (home / "model" / "journal.jsonl").read_bytes().splitlines()))
    first = next(index for index, entry in enumerate(entries) if entry["type"] == "reading")
    (folder := home / "runs" / "live").mkdir()
    with (
        (folder / "journal.jsonl").open("w", encoding="utf-8", buffering=1) as journal,
        closing(SignOfLife(folder)),
    ):
        journal.writelines(json.dumps(entry) + "\n" for entry in entries[:first])
        journal.write(miss := json.dumps(entries[first] | {"verdict": "fail"}) + "\n")
        for number in range(2, 22):
            time.sleep(random.random() / 2)
            started = time.perf_counter()
            journal.write(miss)
            page.wait_for_function(f"() => document.body.textContent.includes('the worst of {number}')")
            yield time.perf_counter() - started


if __name__ == "__main__":
    for line in figures():
        print(line, flush=True)
