"""A twin as its clients meet it: connections, messages, and the faults of both."""

from __future__ import annotations

import socket
from collections.abc import Callable
from contextlib import closing
from functools import partial
from math import inf

from hil.errors import InputError, unknown
from hil.sim.scpi.faults import faults_for
from hil.sim.scpi.listener import Listener, hang_up
from hil.sim.scpi.parser import ScpiError
from hil.sim.scpi.twin import Twin

_LONGEST_MESSAGE = 1 << 16


class ScpiServer:
    """Serves `twin` to any number of clients. `resource` is its raw socket on loopback."""

    def __init__(self, twin: Twin) -> None:
        self.twin = twin
        self.messages = 0
        """How many have arrived so far."""
        self.conversations: set[Conversation] = set()
        self._scheduled: list[tuple[int, str]] = []
        self._refusals = 0.0
        self._listener = Listener(f"scpi {twin.spec.model}", self._serve)
        self.resource = f"TCPIP::127.0.0.1::{self._listener.port}::SOCKET"

    def inject(self, name: str, after: int = 0) -> None:
        """Let `after` further messages pass, then have one of the `FAULTS`."""
        possible = faults_for(self.twin.role)
        if name not in possible:
            raise InputError(f"{self.twin.spec.model}: {unknown('fault', name, possible)}")
        with self.twin.clock.lock:
            self._scheduled.append((self.messages + after, name))

    def connect(self, on_drop: Callable[[], None] = lambda: None) -> Conversation:
        """Begin a conversation, which is over at once if the instrument turns clients away."""
        with self.twin.clock.lock:
            conversation = Conversation(self, on_drop)
            if self._refusals > 0:
                self._refusals -= 1
            else:
                self.conversations.add(conversation)
            return conversation

    def count_message(self) -> list[str]:
        """Note that a message has arrived, and start the faults that are due with it."""
        self.messages += 1
        if not self._scheduled:
            return []
        due = [name for count, name in self._scheduled if count < self.messages]
        self._scheduled = [(count, name) for count, name in self._scheduled if count >= self.messages]
        for name in due:
            self._start_fault(name)
        return due

    def close(self) -> None:
        self._refusals = inf
        self._listener.close()
        self._drop_clients()

    def _drop_clients(self) -> None:
        for conversation in self.conversations.copy():
            conversation.close()
            conversation.on_drop()

    def _serve(self, client: socket.socket) -> None:
        with closing(self.connect(partial(hang_up, client))) as conversation:
            while conversation.open and (data := client.recv(_LONGEST_MESSAGE)):
                client.sendall(conversation.hear(data))

    def _start_fault(self, name: str) -> None:
        if name.startswith("refused"):
            self._refusals = inf if name == "refused_for_good" else max(self._refusals, 2)
            self._drop_clients()
        elif name.endswith("reboot"):
            self.twin.reboot()
            if name == "reboot":
                self._drop_clients()
        elif name == "reset":
            self.twin.reset()
        elif name == "output_off":
            self.twin.trip()
        else:
            self.twin.faults.add(name)


class Conversation:
    """One client's connection, whatever carries it. `on_drop` is called if the instrument ends it."""

    def __init__(self, server: ScpiServer, on_drop: Callable[[], None]) -> None:
        self.on_drop = on_drop
        self._server = server
        self._unfinished = self._held = b""
        self._erring = False

    @property
    def open(self) -> bool:
        return self in self._server.conversations

    def hear(self, data: bytes) -> bytes:
        """Take bytes from the client, and return those that go back."""
        *messages, self._unfinished = (self._unfinished + data).split(b"\n")
        with self._server.twin.clock.lock:
            replies = b"".join([self._answer(message) for message in messages if self.open])
            if len(self._unfinished) >= _LONGEST_MESSAGE:
                self._overrun()
        return replies

    def close(self) -> None:
        self._server.conversations.discard(self)
        if self._erring:
            self._erring = False
            self._server.twin.faults.discard("endless_errors")

    def _overrun(self) -> None:
        self._server.twin.queue(ScpiError(-363))
        self.close()

    def _answer(self, message: bytes) -> bytes:
        twin = self._server.twin
        if len(message) >= _LONGEST_MESSAGE:
            self._overrun()
            return b""
        self._erring |= "endless_errors" in self._server.count_message()
        if not self.open:
            return b""
        reply = twin.execute(message.decode("latin-1") + "\n")
        fault = self._reply_fault(reply) if reply is not None and twin.faults else ""
        data, self._held = self._held + _spoil(reply, fault), b""
        if fault == "late_reply":
            data, self._held = b"", data
        elif fault in ("dropped_connection", "truncated_reply"):
            self.close()
        return data

    def _reply_fault(self, reply: bytes) -> str:
        names = ["late_reply", "dropped_connection", "missing_terminator", "truncated_reply", "garbled_reply"]
        if reply.startswith(b"#"):
            names.append("unterminated_block")
        return next((name for name in names if self._server.twin.strikes(name)), "")


def _spoil(reply: bytes | None, fault: str) -> bytes:
    """What goes on the wire for `reply`."""
    if reply is None or fault == "dropped_connection":
        return b""
    if fault == "truncated_reply":
        return reply[: len(reply) // 2]
    if fault == "garbled_reply":
        return bytes(byte | 0x80 for byte in reply[:80]) + b"\n"
    return reply if fault in ("missing_terminator", "unterminated_block") else reply + b"\n"
