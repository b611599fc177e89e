"""Campaigns of killed runs and of bench faults, on served racks. The tests run a sample of each.

python tests/endurance.py signals --runs 100
python tests/endurance.py faults --runs 3
"""

import argparse
import io
import json
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from random import Random
from unittest.mock import patch

from forks import LIFELINE
from projects import served
from runs import hil, start_hil, wait_for

from hil.chip.part import part_names
from hil.journal.run import load_run
from hil.sim import ftdi, scpi
from hil.sim.layout import standard_rack
from hil.sim.rack import EMPTY_SOCKET
from hil.verdicts.assessment import assess

SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL", "SIGTSTP", "SIGSTOP", "fork, SIGTERM", "fork, SIGKILL")
# A late or cut reply costs this much wall time.
TIMEOUT = 2.0


def quietly(*arguments):
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        return hil(*arguments)


def run_arguments(folder):
    return "run", "--plan=smoke", "--seed=0", "--rack", folder / "rack.toml", "--out", folder / "out"


def messages(rack):
    counts = {name: server.messages for name, server in rack.servers.items()}
    return counts | {"adapter": rack.ftdi.transfers, "board": int(rack.clock.now() * 1000)}


@cache
def unbroken(part):
    """The unit's result without any trouble, and how many messages each device took."""
    with tempfile.TemporaryDirectory() as name, served(Path(name, "rack.toml"), part) as rack:
        assert quietly(*run_arguments(Path(name)), "--no-reports") == 0
        return assess(load_run(Path(name, "out"))).units[0], messages(rack)


def verdicts(unit):
    return {id: (row.verdict, len(row.measurements)) for id, row in unit.rows.items()}


def start_run(folder, forks, stack):
    """Children that it forks live until `stack` closes. Ctrl-Z needs a process group of its own."""
    output = stack.enter_context(Path(folder, "output").open("wb"))  # noqa: SIM115
    if not forks:
        return start_hil(*run_arguments(Path(folder)), stdout=output, process_group=0)
    theirs, ours = os.pipe()
    stack.callback(os.close, theirs)
    stack.callback(os.close, ours)
    with patch.dict(os.environ, {LIFELINE: str(theirs), "PYTHONPATH": str(Path(__file__).parent)}):
        return start_hil(*run_arguments(Path(folder)), "--", "-pforks", stdout=output, pass_fds=[theirs])


def killed_run(part, name, seed):
    """Signals a run at a random message, and wakes or resumes it. Returns the seconds until all was off."""
    reference, counts = unbroken(part)
    random = Random(seed)
    moment = random.randrange(counts["smu"] + counts["adapter"])
    forks, _, name = name.rpartition(", ")
    suspends = name in ("SIGTSTP", "SIGSTOP")
    with (
        tempfile.TemporaryDirectory() as folder,
        served(Path(folder, "rack.toml"), part) as rack,
        ExitStack() as stack,
    ):
        journal = Path(folder, "out", "journal.jsonl")
        process = start_run(folder, forks, stack)
        stack.callback(process.kill)
        wait_for(
            lambda: journal.exists() and rack.servers["smu"].messages + rack.ftdi.transfers >= moment, 300
        )
        time.sleep(random.uniform(0, 0.01))
        before = journal.read_bytes()
        process.send_signal(getattr(signal, name))
        sent = time.monotonic()
        wait_for(lambda: not rack.outputs_on(), 60)
        seconds = time.monotonic() - sent
        if suspends:
            # It may wake while the guard is still at work.
            time.sleep(random.choice([0, 1]))
            process.send_signal(signal.SIGCONT)
        process.wait(300)
        # A rack that happened to be off at once may still be waiting for its guard.
        wait_for(lambda: not rack.outputs_on(), 60)
        output = Path(folder, "output").read_text(encoding="utf-8")
        assert rack.circuit.abuse == [], (rack.circuit.abuse, output)
        expected = 0 if suspends else -signal.SIGKILL if name == "SIGKILL" else 2
        assert process.returncode in (0, expected), output
        if process.returncode == 2:
            summary = json.loads(journal.with_name("summary.json").read_text(encoding="utf-8"))
            assert summary["status"] == "incomplete"
            assert "<error" in journal.with_name("junit.xml").read_text(encoding="utf-8")
        assert quietly("run", "--resume", journal.parent, "--no-reports") == 0
        assert journal.read_bytes().startswith(before[: before.rfind(b"\n") + 1])
        assert verdicts(assess(load_run(journal)).units[0]) == verdicts(reference)
        assert (rack.outputs_on(), rack.circuit.abuse) == ([], []), rack.circuit.abuse
    return seconds


def faults_of(part):
    """Each as device and fault."""
    instruments = standard_rack(part).instruments.items()
    pairs = [
        (name, f) for name, spec in instruments for f in scpi.faults_for(scpi.find_twin(spec.model).role)
    ]
    return [*pairs, *(("adapter", fault) for fault in ftdi.FAULTS), ("board", EMPTY_SOCKET)]


def faulty_run(part, device, fault, seed):
    """Injects a fault at a random point. Returns "unharmed", "retried" or "stopped"."""
    reference, counts = unbroken(part)
    expected = {(m.test, m.spec, str(m.conditions)): m for m in reversed(reference.measurements)}
    after = Random(seed).randrange(int(counts[device] * 0.9))
    with (
        tempfile.TemporaryDirectory() as folder,
        served(Path(folder, "rack.toml"), part, timeout=TIMEOUT) as rack,
    ):
        rack.inject(device, fault, after)
        code = quietly(*run_arguments(Path(folder)), "--no-reports", "--timeout=120")
        result = assess(load_run(Path(folder, "out")))
        unit = result.units[0]
        assert not unit.failed, "it blamed a good chip"
        assert "hung" not in result.run.message
        assert code in (0, 3)
        for found in unit.measurements:
            if found.verdict != "invalid":
                known = expected[found.test, found.spec, str(found.conditions)]
                assert abs(found.value - known.value) <= (found.uncertainty + known.uncertainty) * 1.5, (
                    found,
                    known,
                )
        if code == 3:
            assert result.run.ending == "bench_fault", "it went on with a broken bench"
            assert set(rack.outputs_on()) <= {device, "relays"}
            return "stopped"
        changed = {found[0] for id, found in verdicts(unit).items() if found != verdicts(reference)[id]}
        # Behind a slow hub the rows that need fine timing say so.
        assert changed <= ({"not_measured", "partial"} if fault == "full_speed" else set()), "other verdicts"
        assert rack.outputs_on() == [], "left on"
        # No software can keep a relay card from dropping its relays under load.
        if device != "relays" or fault not in ("reboot", "silent_reboot", "reset", "output_off"):
            assert rack.circuit.abuse == [], rack.circuit.abuse
        return "retried" if any(len(test.attempts) > 1 for test in unit.unit.tests.values()) else "unharmed"


def attempt(case):
    function, *arguments = case
    try:
        return function(*arguments)
    except Exception as error:
        print(f"FAILED {function.__name__}{tuple(arguments)}: {error!r}"[:2000], flush=True)
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaign", choices=["signals", "faults"])
    parser.add_argument(
        "--runs", type=int, default=1, help="in all for signals; for each fault on each device"
    )
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    parts, kinds = part_names(), len(SIGNALS)
    if options.campaign == "signals":
        cases = [
            (killed_run, parts[n // kinds % len(parts)], SIGNALS[n % kinds], n) for n in range(options.runs)
        ]
    else:
        random = Random(0)
        pairs = dict.fromkeys(pair for part in parts for pair in faults_of(part))
        owners = {pair: [part for part in parts if pair in faults_of(part)] for pair in pairs}
        cases = [
            (faulty_run, random.choice(owners[pair]), *pair, n)
            for n, pair in enumerate([*pairs] * options.runs)
        ]
    with ProcessPoolExecutor(options.jobs) as pool:
        results = list(pool.map(attempt, cases))
    print(f"{len(cases)} runs, {results.count(None)} failed")
    if options.campaign == "signals":
        for name in SIGNALS:
            times = [
                seconds for case, seconds in zip(cases, results, strict=True) if case[2] == name and seconds
            ]
            print(f"{name}: everything off after at most {max(times, default=0):.2f} s")
    else:
        print(dict(Counter(results)))
        print(
            "stopped by:",
            sorted({c[3] for c, result in zip(cases, results, strict=True) if result == "stopped"}),
        )
    return None in results


if __name__ == "__main__":
    sys.exit(main())
