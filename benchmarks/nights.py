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
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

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
            for name, seconds in _openings({name: url + path for name, path in views.items()}):
                yield f"opening {name} in Chromium: {seconds:.2f} s"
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


def _openings(urls: dict[str, str]) -> Iterator[tuple[str, float]]:
    """From the request until the first frame after the load is drawn."""
    if _TESTS not in sys.path:
        sys.path.append(_TESTS)
    from browser import chromium, find_chromium

    if not find_chromium():
        return
    with chromium() as browser:
        for name, url in urls.items():
            page = browser.new_page()
            started = time.perf_counter()
            page.goto(url)
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            yield name, time.perf_counter() - started
            page.close()


if __name__ == "__main__":
    for line in figures():
        print(line, flush=True)
