"""One VISA session, which is given up as soon as questions and answers may be out of step."""

from __future__ import annotations

import select
import socket
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from hil.errors import BenchFault

if TYPE_CHECKING:
    from hil.bench.roles import Connection

Reply = TypeVar("Reply")

_CHUNK = 1 << 16
_LONGEST_LINE = 4096
_MOST_PIECES = 1000
_LONGEST_BLOCK = 1 << 26
_INTERRUPTED = "an exchange was interrupted"


class VisaPort:
    """Lines and blocks over pyvisa. After any failure it stays broken: a late reply has no one to fool."""

    def __init__(self, connection: Connection) -> None:
        self.name = connection.name
        self.broken = ""
        """Why the port cannot be used; empty while it can."""
        self._where = f"{connection.name} ({connection.spec.resource})"
        self._timeout = connection.spec.timeout
        self._log = connection.transcript.log
        self._resource: Any = None
        self._session = ExitStack()
        self._socket: socket.socket | None = None
        self._terminator_owed = False
        try:
            self._open(connection)
        except Exception as error:  # The backends raise anything, down to a bare Exception.
            self.fail(f"cannot connect: {error}")

    def write(self, message: str) -> None:
        self._exchange(message, lambda: None)
        self._log(self.name, message)

    def query(self, message: str) -> str:
        reply = self._exchange(message, self._read_line)
        self._log(self.name, f"{message} -> {reply}")
        return reply

    def query_block(self, message: str) -> bytes:
        """The payload of a definite-length block."""
        payload = self._exchange(message, self._read_block)
        self._log(self.name, f"{message} -> {len(payload)} bytes")
        return payload

    def fail(self, why: str) -> NoReturn:
        """Give the session up."""
        self.close()
        self.broken = why
        self._log(self.name, f"fault: {why}")
        raise BenchFault(f"{self._where}: {why}") from None

    def close(self) -> None:
        self.broken = self.broken or "it was closed"
        with suppress(Exception):
            self._session.close()

    def _open(self, connection: Connection) -> None:
        import pyvisa

        milliseconds = max(1, round(self._timeout * 1000))
        manager = pyvisa.ResourceManager(connection.visa_backend or connection.visa_library)
        self._resource = resource = manager.open_resource(connection.spec.resource, open_timeout=milliseconds)
        self._session.callback(resource.close)
        assert isinstance(resource, pyvisa.resources.MessageBasedResource), "it takes no messages"
        resource.timeout = milliseconds
        resource.read_termination = "\n"
        self._session.enter_context(
            resource.ignore_warning(pyvisa.constants.StatusCode.success_max_count_read)
        )
        self._marks_end = not isinstance(
            resource, pyvisa.resources.TCPIPSocket | pyvisa.resources.SerialInstrument
        )
        if isinstance(resource, pyvisa.resources.TCPIPSocket):
            self._tune_socket()
        else:
            # A killed client may have left a reply behind. Not every interface has a device clear.
            with suppress(pyvisa.Error, NotImplementedError):
                resource.clear()

    def _tune_socket(self) -> None:
        from pyvisa import Error, constants

        session: Any = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        interface = getattr(session, "interface", None)
        if isinstance(interface, socket.socket):
            # pyvisa-py refuses the VISA attribute, and receives 4 kB at a time.
            interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            session.max_recv_size = _CHUNK
            self._socket = interface
        else:
            with suppress(Error):
                self._resource.set_visa_attribute(constants.VI_ATTR_TCPIP_NODELAY, constants.VI_TRUE)

    def _exchange(self, message: str, read: Callable[[], Reply]) -> Reply:
        if self.broken:
            raise BenchFault(f"{self._where}: the link is down: {self.broken}")
        # A signal that lands before the reply is read leaves this in place.
        self.broken = _INTERRUPTED
        try:
            self._resource.write_raw(message.encode("ascii") + b"\n")
            reply = read()
        except Exception as error:
            self.fail(f"{error} (sent {message[:120]})")
        self.broken = ""
        return reply

    def _receive(self, most: int, *, line: bool) -> bytes:
        """Up to `most` bytes; with `line`, no further than a line feed."""
        if self._socket is not None:
            # pyvisa-py would spin on a closed socket for the whole timeout, so it reads only what is there.
            if not select.select([self._socket], [], [], self._timeout)[0]:
                raise TimeoutError(f"no reply within {self._timeout:g} s")
            waiting = self._socket.recv(min(most, _CHUNK), socket.MSG_PEEK)
            if not waiting:
                raise ConnectionError("the instrument closed the connection")
            most = (line and waiting.find(b"\n") + 1) or len(waiting)
            if waiting[most:].strip() and waiting[:most].strip():
                raise ValueError("out of step: two replies came for one message")
        data: bytes = self._resource.visalib.read(self._resource.session, most)[0]
        return data

    def _read_line(self) -> str:
        line = b""
        for _ in range(_MOST_PIECES):
            line += self._receive(_LONGEST_LINE, line=True)
            if self._terminator_owed and not line.strip():
                line = b""
            elif line.endswith(b"\n") or self._marks_end:
                self._terminator_owed = False
                return line.decode("ascii").strip()
        raise ValueError("the reply does not end")

    def _read_exactly(self, count: int) -> bytes:
        pieces = []
        while count:
            pieces.append(self._receive(min(count, _CHUNK), line=False))
            if not pieces[-1]:
                raise ValueError("the block is cut short")
            count -= len(pieces[-1])
        return b"".join(pieces)

    def _read_block(self) -> bytes:
        self._resource.read_termination = None
        if self._marks_end:
            reply: bytes = self._resource.read_raw(_CHUNK)
            start = 2 + _digits(reply[:2])
            length = _length(reply[2:start])
            payload = reply[start : start + length]
            if len(payload) < length:
                raise ValueError("the block is cut short")
        else:
            opening = self._read_exactly(2)
            if self._terminator_owed:
                opening = opening.lstrip(b"\r\n")
                opening += self._read_exactly(2 - len(opening))
            payload = self._read_exactly(_length(self._read_exactly(_digits(opening))))
            # Some instruments end a block with a line feed and some do not, so nothing waits for it.
            self._terminator_owed = True
        self._resource.read_termination = "\n"
        return payload


def _digits(opening: bytes) -> int:
    if opening[:1] != b"#" or not b"1" <= opening[1:] <= b"9":
        raise ValueError(f"{opening!r} does not start a block")
    return int(opening[1:])


def _length(digits: bytes) -> int:
    if not digits.isdigit() or int(digits) > _LONGEST_BLOCK:
        raise ValueError(f"{digits!r} is no block's length")
    return int(digits)
