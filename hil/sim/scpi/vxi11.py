"""The core channel of VXI-11, which is what `TCPIP::HOST::INSTR` speaks: ONC RPC over TCP."""

from __future__ import annotations

import socket
import struct
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import BinaryIO

from hil.sim.scpi.conversation import Conversation
from hil.sim.scpi.listener import Listener, hang_up

_CORE = 0x0607AF
_CREATE_LINK, _WRITE, _READ, _STATUS_BYTE, _CLEAR, _DESTROY_LINK = 10, 11, 12, 13, 15, 23
_WITHOUT_EFFECT = (14, 16, 17, 18, 19, _DESTROY_LINK)
"""Trigger, remote, local, lock and unlock."""
_SUCCESS, _NO_SUCH_PROGRAM, _NO_SUCH_PROCEDURE, _GARBAGE = 0, 1, 3, 4
_TIMED_OUT = 15
_END_FLAG, _TERMINATOR_FLAG = 8, 128
_BY_COUNT, _BY_TERMINATOR, _BY_END = 1, 2, 4
_LAST_FRAGMENT = 1 << 31
_LONGEST_CALL = 1 << 20
_LONGEST_WRITE = 1 << 16


class Vxi11Server:
    """It has no port mapper, so `resource` names the port. A read with nothing to read times out at once."""

    def __init__(self, name: str, connect: Callable[[Callable[[], None]], Conversation]) -> None:
        self._connect = connect
        self._listener = Listener(name, self._serve)
        self.resource = f"TCPIP::127.0.0.1,{self._listener.port}::inst0::INSTR"

    def close(self) -> None:
        self._listener.close()

    def _serve(self, client: socket.socket) -> None:
        with closing(self._connect(partial(hang_up, client))) as conversation, client.makefile("rb") as calls:
            link = _Link(conversation)
            while (call := _record(calls)) and (conversation.open or link.unread):
                reply = call[:4] + _words(1, 0, 0, 0) + link.answer(call)
                client.sendall(_words(_LAST_FRAGMENT | len(reply)) + reply)


class _Link:
    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self.unread = bytearray()

    def answer(self, call: bytes) -> bytes:
        try:
            program, _, procedure = struct.unpack_from(">3I", call, 12)
            at = 24
            for _ in ("credentials", "verifier"):
                at += 8 + -(-struct.unpack_from(">I", call, at + 4)[0] // 4) * 4
            if program != _CORE:
                return _words(_NO_SUCH_PROGRAM)
            result = self._call(procedure, call[at:])
        except struct.error:
            return _words(_GARBAGE)
        return _words(_NO_SUCH_PROCEDURE) if result is None else _words(_SUCCESS) + result

    def _call(self, procedure: int, arguments: bytes) -> bytes | None:
        if procedure == _CREATE_LINK:
            return _words(0, 1, 0, _LONGEST_WRITE)
        if procedure == _WRITE:
            flags, length = struct.unpack_from(">2I", arguments, 12)
            data = arguments[20 : 20 + length]
            ends = flags & _END_FLAG and not data.endswith(b"\n")
            # As IEEE 488.2 has it, a new message throws an unread reply away.
            self.unread[:] = self._conversation.hear(data + b"\n" if ends else data)
            return _words(0, len(data))
        if procedure == _READ:
            return self._read(*struct.unpack_from(">4xI8x2I", arguments))
        if procedure == _STATUS_BYTE:
            return _words(0, 16 if self.unread else 0)
        if procedure == _CLEAR:
            self.unread.clear()
            return _words(0)
        return _words(0) if procedure in _WITHOUT_EFFECT else None

    def _read(self, most: int, flags: int, terminator: int) -> bytes:
        if not self.unread:
            return _words(_TIMED_OUT, 0, 0)
        found = self.unread.find(terminator & 0xFF, 0, most) + 1 if flags & _TERMINATOR_FLAG else 0
        data = bytes(self.unread[: found or most])
        del self.unread[: len(data)]
        reason = (_BY_TERMINATOR if found else 0) | (0 if self.unread else _BY_END)
        return _words(0, reason or _BY_COUNT, len(data)) + data + bytes(-len(data) % 4)


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _record(stream: BinaryIO) -> bytes:
    """One call, or nothing if the client has gone or talks nonsense."""
    record = b""
    while len(header := stream.read(4)) == 4:
        mark = int.from_bytes(header, "big")
        if len(record) + (length := mark & ~_LAST_FRAGMENT) > _LONGEST_CALL:
            break
        record += stream.read(length)
        if mark & _LAST_FRAGMENT:
            return record
    return b""
