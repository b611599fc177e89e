"""Prompts, answered in the terminal or through the run folder, and the request to stop."""

import io
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from projects import served
from runs import hil, wait_for

from hil.errors import InputError
from hil.prompts import Prompt
from hil.running import desk, mailbox
from hil.running.desk import Desk

SWAP = Prompt("unit", "Swap")
COLOUR = Prompt("question", "Which colour?", ("blue", "black", "white"))
NAME = Prompt("question", "Name?", None)


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    reading, writing = os.pipe()
    with os.fdopen(reading, encoding="utf-8") as stdin, os.fdopen(writing, "wb", buffering=0) as keys:
        monkeypatch.setattr("sys.stdin", stdin)
        yield keys


@contextmanager
def asking(at, prompt, folder):
    """The future answer, and the prompt as a page finds it."""
    cancelled = threading.Event()
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(at.ask, prompt, cancelled)
        try:
            wait_for(lambda: mailbox.waiting(folder))
            yield answer, mailbox.waiting(folder)[0]
        finally:
            cancelled.set()


@pytest.mark.parametrize(
    ("prompt", "typed", "answer"),
    [
        (SWAP, "\n", ""),
        (COLOUR, "\nbl\nred\nWH\n", "white"),
        (NAME, " \n Łódź 1 \r\n", "Łódź 1"),
        (NAME, "x", "x"),
    ],
)
def test_the_terminal_asks_until_the_answer_fits(tmp_path, pipe, prompt, typed, answer):
    pipe.write(typed.encode())
    pipe.close()
    assert Desk(tmp_path).ask(prompt) == answer
    assert list(tmp_path.iterdir()) == []


def test_no_answer_serves_a_later_prompt(tmp_path, pipe):
    shown = []
    at = Desk(tmp_path, shown.append)
    with asking(at, COLOUR, tmp_path) as (answer, first):
        assert first.prompt == COLOUR
        with pytest.raises(InputError, match="one of: blue, black, white"):
            first.answer("red")
        wait_for(lambda: shown)
        first.answer("blue")
        assert answer.result() == "blue"
    pipe.write(b"black\n")
    shown.clear()
    with asking(at, COLOUR, tmp_path) as (answer, _):
        with pytest.raises(InputError, match="answered already"):
            first.answer("black")
        (tmp_path / f"prompt-{first.id}.answer").write_text("black")
        wait_for(lambda: shown)
        pipe.write(b"white\n")
        assert answer.result() == "white"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_keys_from_before_a_prompt_do_not_answer_it(monkeypatch):
    import select

    keyboard, device = os.openpty()
    with os.fdopen(keyboard), os.fdopen(device) as stdin:
        os.write(keyboard, b"early\n")
        select.select([stdin], [], [])
        monkeypatch.setattr("sys.stdin", stdin)
        assert Desk(show=lambda text: os.write(keyboard, b"answer\n")).ask(NAME) == "answer"


@pytest.mark.parametrize("stdin", [None, io.StringIO()])
def test_without_a_terminal_or_a_page_nobody_answers(tmp_path, monkeypatch, stdin):
    monkeypatch.setattr("sys.stdin", stdin)
    with pytest.raises(KeyboardInterrupt, match="nobody answered: Swap"):
        Desk(tmp_path).ask(SWAP)
    assert list(tmp_path.iterdir()) == []


def test_without_a_terminal_a_prompt_waits_for_as_long_as_a_page_is_there(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    monkeypatch.setattr(desk, "PAGE_ARRIVES", 600.0)
    at, waited = Desk(tmp_path), []
    at.on_wait = lambda prompt, seconds: waited.append(seconds)
    with asking(at, SWAP, tmp_path) as (answer, posted):
        assert not waited
        posted.attend()
        wait_for(lambda: len(waited) > 2)
        monkeypatch.setattr(desk, "PAGE_RETURNS", 0.0)
        posted.attend()
        assert "nobody answered" in str(answer.exception())


QUESTIONS = """
    def test_lit(bench, record, ask):
        ask.to("Dim the room.")
        record("ISD", Reading(0))
        assert ask.yes_no("Is the LED lit?", simulated=True)

    def test_colour(bench, ask):
        ask("Which colour?")
"""


def answers(project):
    figures = (f for t in project.unit.unit.tests.values() for a in t.attempts for f in a.figures)
    return [(figure["topic"], figure["finding"], figure["answered_by"]) for figure in figures]


def test_a_simulated_run_asks_nobody(project):
    project.run(QUESTIONS)
    assert project.outcomes == ["passed", "skipped"]
    assert answers(project) == [
        ("Dim the room", "done", "simulation"),
        ("Is the LED lit?", "yes", "simulation"),
    ]


def test_a_rehearsal_asks_a_person(project, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\nn\n<b>red\n"))
    assert project.run(QUESTIONS, "--hil-rehearse", reports=True) == 1
    assert [answer[1:] for answer in answers(project)] == [(a, "operator") for a in ("done", "no", "<b>red")]
    assert "&lt;b&gt;red" in (project.out / "compliance.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "call", ["ask('A', 'yn')", "ask('A', [])", "ask('A', ['y'], simulated='n')", "ask('')"]
)
def test_a_faulty_question_does_not_blame_the_chip(project, call):
    assert project.run(f"def test_it(ask): {call}") == 3
    assert project.outcomes == ["error"]


def test_a_request_to_stop_ends_this_run_and_not_the_next(project):
    source = """
        def test_it(bench, record):
            bench.power(3.3)
            if not (record.folder / "asked").exists():
                (record.folder / "asked").touch()
                (record.folder / "stop.request").touch()
                time.sleep(600)
            time.sleep(0.6)
            record("ISD", Reading(0))
    """
    with served(project.folder / "rack.toml") as rack:
        assert project.run(source, f"--hil-rack={project.folder / 'rack.toml'}") == 2
        assert (rack.outputs_on(), project.result.run.message) == ([], "stopped from the lab's page")
        mailbox.request_stop(project.out)
        assert hil("run", "--resume", project.out, "--", project.module) == 0


def test_each_rack_of_a_run_has_its_own_prompt(project):
    source = "def test_it(record, ask): record('ISD', Reading(0), said=ask('Name?'))"
    with served(project.folder / "a.toml", seed=1), served(project.folder / "b.toml", seed=2):
        racks = "--hil-rack=a.toml", "--hil-rack=b.toml", "--hil-serial=A", "--hil-serial=B"
        reading, writing = os.pipe()
        process = project.start(source, *racks, stdin=reading)
        wait_for(lambda: len(mailbox.waiting(project.out)) == 2 or process.poll() is not None)
        for posted in mailbox.waiting(project.out):
            posted.answer(posted.prompt.place)
        output = process.communicate()[0]
        os.close(reading), os.close(writing)
    assert process.returncode == 0, output
    assert [unit.measurements[0].conditions["said"][:8] for unit in project.result.units] == [
        "mychip A",
        "mychip B",
    ]
