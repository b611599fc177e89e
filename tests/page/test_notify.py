"""`--notify`, against a web server and a mail server on loopback."""

import email
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from journals import RunBuilder
from projects import served
from runs import wait_for

from hil.errors import InputError
from hil.prompts import Prompt
from hil.running import mailbox, messages, messenger
from hil.running.messenger import Messenger

pytest.importorskip("apprise")

SECRET = "s3cr3t"


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.status = [], 200
        server.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}?key={SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_the_end_of_a_run_names_what_is_new(tmp_path):
    for day, values in enumerate(({"RO": 2.0}, {"RO": 2.0}, {"RO": 2.0, "IQ": 7e-3}, {}), start=1):
        RunBuilder(tmp_path / f"n{day}", day=day).unit().measure(night=day, steps=1, **values).write()
    (tmp_path / "n2" / "journal.jsonl").write_text("damaged\n")
    title, body, kind = messages.ended(tmp_path / "n3")
    assert (title, kind) == ("hil FAILED: DEMO U1 (SIMULATED)", "failure")
    assert "DEMO U1: failed (IQ, RO)\n1 new failure:\n- DEMO U1 IQ: " in body
    assert "Before: not tested before" in messages.ended(tmp_path / "n1").body
    title, body, kind = messages.ended(tmp_path / "n4")
    assert (title, kind, "No new failures." in body) == ("hil PASSED: DEMO U1 (SIMULATED)", "success", True)


def test_simulated_nights_hide_no_real_failure(tmp_path):
    for day in (1, 2):
        RunBuilder(tmp_path / f"n{day}", day=day, simulated=day == 1).unit().measure(steps=1, RO=2.0).write()
    assert "1 new failure" in messages.ended(tmp_path / "n2").body


def test_a_message_that_fails_changes_nothing_and_no_secret_is_kept(project, hook, capfd):
    hook.status = 500
    source = "def test_it(record): record('ISD', Reading(0))"
    assert project.run(source, f"--hil-notify={hook.url}", reports=True) == 0
    (message,) = hook.messages
    assert f"Report: {project.out / 'compliance.html'}" in message["message"]
    printed = "".join(capfd.readouterr())
    assert "the message to address 1 (json://) was not delivered" in printed
    assert SECRET not in printed
    files = [path for path in project.folder.rglob("*") if path.is_file()]
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []


def test_a_run_that_waits_and_is_then_killed(project, hook):
    source = """
        def test_it(bench, ask):
            bench.power(3.3)
            ask.to("Close the lid")
    """
    with served(project.folder / "rack.toml") as rack:
        process = project.start(source, "--hil-rack=rack.toml", f"--hil-notify={hook.url}")

        def attended():
            for posted in mailbox.waiting(project.out):
                posted.attend()
            return hook.messages or process.poll() is not None

        wait_for(attended)
        process.kill()
        process.communicate()
        wait_for(lambda: len(hook.messages) == 2)
        assert rack.outputs_on() == []
    waits, killed = hook.messages
    assert waits["title"].startswith("hil WAITING: MYCHIP")
    assert "Close the lid" in waits["message"]
    assert killed["title"].startswith("hil KILLED: MYCHIP")
    assert "Guard: the run died" in killed["message"]


def test_a_run_that_stands_still_is_reported_once(tmp_path, hook):
    folder = RunBuilder(tmp_path).unit().write(None)
    (folder / "transcript.log").write_text("guard: what an earlier run left\n")
    sender = Messenger([hook.url], print)
    sender.follow(folder, guarded=True)
    sender.waiting(Prompt("unit", "Put U1 in"), 0)
    wait_for(lambda: hook.messages)
    with (folder / "transcript.log").open("a") as transcript:
        transcript.write("\nguard: smu may still be on\n")
    wait_for(lambda: hook.messages[1:])
    sender.close()
    assert [message["title"].split()[1] for message in hook.messages] == ["WAITING:", "STALLED:", "STOPPED:"]
    assert hook.messages[1]["message"].startswith("Stalled.\nGuard: smu may still be on.\nRun: ")


def test_mail_about_a_stopped_run(tmp_path):
    from aiosmtpd.controller import Controller

    class Inbox(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(email.message_from_bytes(envelope.content))
            return "250 OK"

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = Controller(inbox := Inbox(), hostname="127.0.0.1", port=port, ready_timeout=60)
    server.start()
    warnings = []
    try:
        url = f"mailto://127.0.0.1:{port}?from=rack@lab.test&to=me@lab.test&mode=insecure"
        sender = Messenger([url], warnings.append)
        sender.follow(RunBuilder(tmp_path / "run").unit("<b>").write("bench_fault", "smu is silent"), False)
        sender.close()
    finally:
        server.stop()
    assert (warnings, inbox[0]["Subject"]) == ([], "hil STOPPED: DEMO <b> (SIMULATED)")
    parts = {part.get_content_type(): part.get_payload(decode=True) for part in inbox[0].walk()}
    assert b"smu is silent" in parts["text/plain"]
    assert b"<b>" not in parts.get("text/html", b"")


def test_an_address_that_is_not_understood_is_refused_without_its_secret():
    with pytest.raises(InputError, match=r"address 1 \(nosuch://\)") as refusal:
        Messenger([f"nosuch://user:{SECRET}@127.0.0.1"], print)
    assert SECRET not in str(refusal.value)


def test_whoever_is_at_the_rack_is_not_called_for_every_move(monkeypatch):
    sender, sent = Messenger([], print), []
    monkeypatch.setattr(sender, "_tell", lambda **order: sent.append(order["text"]))
    for text, waits in ("first", [0, 1, 500]), ("second", [0, 20]), ("third", [0, 121, 122]):
        prompt = Prompt("move", text)
        for seconds in waits:
            sender.waiting(prompt, seconds)
    monkeypatch.setattr(messenger, "AT_THE_RACK", 0.0)
    sender.waiting(Prompt("move", "hours later"), 0)
    assert sent == ["first", "third", "hours later"]
