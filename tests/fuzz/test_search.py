"""The search, on a toy chip that costs no simulation."""

import subprocess
import sys
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

from hil.errors import BenchFault, ChipError, InputError, NoContact
from hil.fuzz.allowance import Share
from hil.fuzz.campaign import Campaign
from hil.fuzz.library import Library
from hil.fuzz.machine import Machine, Move, Operation, expect
from hil.fuzz.saved import Saved
from hil.fuzz.search import search
from hil.fuzz.trials import Trials
from hil.sim.clock import VirtualClock


class Press(Operation):
    name = "press"
    key: str
    force: int = 0


class Lock(Machine):
    """Fails once it has seen `secret` in order. Each operation takes a second."""

    operations = (Press,)

    def __init__(self, secret="", often=1.0):
        bench = SimpleNamespace(
            part="tps60251",
            clock=VirtualClock(),
            verify=lambda: None,
            power_off=lambda: None,
            release=lambda: None,
        )
        super().__init__(bench, SimpleNamespace(responds=lambda: True), None)
        self.secret, self.often, self.luck, self.history = secret, often, Random(1), []

    def moves(self):
        def key(name):
            return Move(lambda pick: Press(key=name, force=pick(range(100_000))), staple=name == "a")

        return [key(name) for name in "abcdefg"]

    def reset(self):
        self.history.append([])
        self.left = self.secret
        self.sketch.level("KEY", True)

    def apply(self, operation):
        self.bench.clock.sleep(1)
        self.history[-1].append(operation)
        self.left = self.left.removeprefix(operation.key)
        if self.secret and not self.left:
            self.left = self.secret
            expect(self.luck.random() >= self.often, "it opened")


class Record:
    temperature = None

    def __init__(self, folder):
        self.folder, self.values, self.notes, self.figures = folder, [], [], []

    def __call__(self, row, reading):
        self.values.append(reading.value)

    def observation(self, topic, finding):
        self.notes.append(finding)

    def figure(self, type, **fields):
        self.figures.append(fields)


def campaign(folder, machine, seconds=1e5, examples=200):
    record = Record(folder)
    library = Library(Saved(part="tps60251", operations=[]), record)
    return Campaign(machine, record, library, Share(seconds, examples)), record


def test_a_failure_shrinks_to_its_operations_and_their_simplest_values():
    failure = search(Trials(Lock("bac"), Share(1e5, 0)), "0", 200)
    assert failure.operations == (Press(key="b"), Press(key="a"), Press(key="c"))


def test_a_sound_chip_gets_as_many_sequences_as_the_plan_says(tmp_path):
    machine = Lock()
    run, record = campaign(tmp_path / "run", machine, examples=20)
    run.fuzz(0)
    assert len(set(map(tuple, machine.history))) == len(machine.history) == 20
    assert record.values == [0]
    assert record.notes[0].startswith("20 new sequences and 0 saved ones")


@pytest.mark.parametrize("seconds", [60, 150, 400])
def test_the_budget_covers_shrinking_and_replays(tmp_path, seconds):
    machine = Lock("aaaaa")
    with pytest.raises(ChipError, match="it opened"):
        campaign(tmp_path / "run", machine, seconds)[0].fuzz(0)
    assert machine.bench.clock.now() <= seconds


def test_an_intermittent_failure_says_how_often_it_came_back(tmp_path):
    run, record = campaign(tmp_path / "run", Lock("ab", often=0.3))
    with pytest.raises(ChipError, match=r"Reproduced in [0-4] of 5"):
        run.fuzz(0)
    assert "intermittent" in record.figures[0]["title"]
    assert record.values == [1]


def test_a_bench_fault_ends_the_search_unshrunk():
    class Unplugged(Lock):
        def inspect(self):
            if len(self.history) == 4:
                raise BenchFault("unplugged")

    machine = Unplugged()
    with pytest.raises(BenchFault, match="unplugged"):
        search(Trials(machine, Share(1e5, 0)), "0", 200)
    assert len(machine.history) == 4


def test_an_empty_socket_leaves_no_counterexample(tmp_path):
    machine = Lock("a")
    machine.dut.responds = lambda: False
    with pytest.raises(NoContact):
        campaign(tmp_path / "run", machine)[0].fuzz(0)
    assert not list(tmp_path.iterdir())


def test_a_later_run_tries_a_saved_sequence_first(tmp_path):
    with pytest.raises(ChipError):
        campaign(tmp_path / "one", Lock("bac"))[0].fuzz(0)
    mended = Lock()
    run, record = campaign(tmp_path / "two", mended, examples=3)
    run.fuzz(0)
    assert [press.key for press in mended.history[0]] == list("bac")
    assert record.notes[0].startswith("3 new sequences and 1 saved")


def test_a_damaged_saved_sequence_is_no_pass(tmp_path):
    (tmp_path / "counterexamples").mkdir()
    (tmp_path / "counterexamples" / "tps60251-1.json").write_text('{"format": 1, "opera')
    run, record = campaign(tmp_path / "run", Lock(), examples=3)
    with pytest.raises(InputError, match=r"tps60251-1\.json is not a replay file"):
        run.fuzz(0)
    assert record.values == []


def test_a_seed_gives_the_same_sequences_whatever_was_imported(tmp_path):
    (tmp_path / "figures.py").write_text(f"FIGURES = {list(range(1000, 90_000, 997))}")
    script = (
        f"import runpy, figures; names = runpy.run_path({str(Path(__file__))!r}); lock = names['Lock']();"
        "names['search'](names['Trials'](lock, names['Share'](1e5, 0)), '7', 12); print(lock.history)"
    )
    there = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    here, other = Lock(), Lock()
    search(Trials(here, Share(1e5, 0)), "7", 12)
    search(Trials(other, Share(1e5, 0)), "8", 12)
    assert there.stdout.strip() == str(here.history) != str(other.history), there.stderr
    assert not (tmp_path / ".hypothesis").exists()
