"""One client's connection to a twin, whatever carries it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from hil.sim.scpi.parser import ScpiError
from hil.sim.scpi.twin import Twin

LONGEST_MESSAGE = 1 << 16


class Host(Protocol):
    twin: Twin
    conversations: set[Conversation]

    def count_message(self) -> list[str]: ...


class Conversation:
    """`on_drop` is called if the instrument ends it."""

    def __init__(self, server: Host, on_drop: Callable[[], None]) -> None:
        self.on_drop = on_drop
        self.terminator = b"\n"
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
            if len(self._unfinished) >= LONGEST_MESSAGE:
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
        if len(message) >= LONGEST_MESSAGE:
            self._overrun()
            return b""
        self._erring |= "endless_errors" in self._server.count_message()
        if not self.open:
            return b""
        reply = twin.execute(message.decode("latin-1") + "\n")
        fault = self._reply_fault(reply) if reply is not None and twin.faults else ""
        data, self._held = self._held + _spoil(reply, fault, self.terminator), b""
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


def _spoil(reply: bytes | None, fault: str, terminator: bytes) -> bytes:
    """What goes on the wire for `reply`."""
    if reply is None or fault == "dropped_connection":
        return b""
    if fault == "truncated_reply":
        return reply[: len(reply) // 2]
    if fault == "garbled_reply":
        return bytes(byte | 0x80 for byte in reply[:80]) + terminator
    return reply if fault in ("missing_terminator", "unterminated_block") else reply + terminator
