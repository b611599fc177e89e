"""One VISA session, which is given up as soon as questions and answers may be out of step."""

from __future__ import annotations

import os
import re
import select
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, NoReturn, TypeVar
from weakref import WeakSet

from hil.bench.roles import INTERRUPTED, Connection
from hil.errors import BenchFault

Reply = TypeVar("Reply")

_CHUNK = 1 << 16
_LONGEST_LINE = 4096
_MOST_PIECES = 1000
_LONGEST_BLOCK = 1 << 26
_MOST_STRAYS = 4
_SOCKETS: WeakSet[socket.socket] = WeakSet()


def _close_inherited() -> None:
    """A forked child that held a connection would keep the guard from an instrument that takes only one."""
    for inherited in list(_SOCKETS):
        inherited.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited)


class Port(ABC):
    """Lines to and from an instrument. After any failure it stays broken: a late reply has no one to fool."""

    def __init__(self, connection: Connection) -> None:
        self.name = connection.name
        self.broken = ""
        """Why the port cannot be used; empty while it can."""
        self._where = f"{connection.name} ({connection.spec.resource})"
        self._transcript = connection.transcript
        self._log = connection.transcript.log
        self._session = ExitStack()

    @abstractmethod
    def write(self, message: str) -> None:
        """Send a message. Raises `BenchFault`."""

    @abstractmethod
    def query(self, message: str) -> str:
        """Send a message and return its reply. Raises `BenchFault`."""

    def fail(self, why: str) -> NoReturn:
        """Give the session up, and raise `BenchFault`."""
        self.close()
        self.broken = why
        self._log(self.name, f"fault: {why}")
        raise BenchFault(f"{self._where}: {why}") from None

    def close(self) -> None:
        """Disconnect."""
        self.broken = self.broken or "it was closed"
        with suppress(Exception):
            self._session.close()

    def _begin(self) -> None:
        """A signal that lands before `broken` is cleared again leaves the port broken."""
        self._transcript.before()
        if self.broken:
            cure = "; `power_off` or `reset` connects again" if self.broken == INTERRUPTED else ""
            raise BenchFault(f"{self._where}: the link is down: {self.broken}{cure}")
        self.broken = INTERRUPTED


class VisaPort(Port):
    """Lines and blocks over pyvisa, at least `pacing` seconds apart."""

    def __init__(self, connection: Connection, pacing: float = 0.0) -> None:
        super().__init__(connection)
        self.serial = False
        """Whether it is a serial port."""
        self._timeout = connection.spec.timeout
        self._clock, self._pacing = connection.clock, pacing
        # Another session may have spoken a moment ago.
        self._spoke = self._clock.now() if pacing else 0.0
        self._resource: Any = None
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
        # Over VXI-11, pyvisa-py would wait a whole timeout for a dead link to take its leave.
        with suppress(Exception):
            self._backend_session().interface.sock.close()
        super().fail(why)

    def identify(self, pattern: str) -> str:
        """The reply to *IDN?. On a serial line, replies that an earlier client left behind may come first."""
        first = reply = self.query("*IDN?")
        for _ in range(_MOST_STRAYS if self.serial else 0):
            if re.search(pattern, reply, re.IGNORECASE):
                break
            try:
                reply = self._read_line()
            except Exception:
                return first
        return reply

    def _open(self, connection: Connection) -> None:
        import pyvisa

        milliseconds = max(1, round(self._timeout * 1000))
        manager = pyvisa.ResourceManager(connection.visa_backend or connection.visa_library)
        self._resource = resource = manager.open_resource(connection.spec.resource, open_timeout=milliseconds)
        self._session.callback(resource.close)
        assert isinstance(resource, pyvisa.resources.MessageBasedResource), "it takes no messages"
        resource.timeout = milliseconds
        spec = connection.spec
        self.serial = isinstance(resource, pyvisa.resources.SerialInstrument)
        self._ending = (spec.write_termination or ("\r\n" if self.serial else "\n")).encode()
        self._end = (spec.read_termination or "\n")[-1]
        self._learns_end = self.serial and spec.read_termination is None
        resource.read_termination = self._end
        if isinstance(resource, pyvisa.resources.SerialInstrument):
            resource.baud_rate = spec.baud_rate
            resource.flow_control = pyvisa.constants.ControlFlow[spec.flow_control]
        self._session.enter_context(
            resource.ignore_warning(pyvisa.constants.StatusCode.success_max_count_read)
        )
        interface = getattr(self._backend_session(), "interface", None)
        if isinstance(own := getattr(interface, "sock", interface), socket.socket):
            _SOCKETS.add(own)
        self._marks_end = not isinstance(
            resource, pyvisa.resources.TCPIPSocket | pyvisa.resources.SerialInstrument
        )
        if isinstance(resource, pyvisa.resources.TCPIPSocket):
            self._tune_socket()
        else:
            # A killed client may have left a reply behind. Not every interface has a device clear.
            with suppress(pyvisa.Error, NotImplementedError):
                resource.clear()

    def _backend_session(self) -> Any:
        """pyvisa-py's own session, or None on another backend."""
        return getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)

    def _tune_socket(self) -> None:
        from pyvisa import Error, constants

        session = self._backend_session()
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
        if self._pacing and not self.broken:
            self._clock.sleep(max(0.0, self._spoke + self._pacing - self._clock.now()))
        self._begin()
        try:
            self._resource.write_raw(message.encode("ascii") + self._ending)
            reply = read()
        except Exception as error:
            self.fail(f"{error} (sent {message[:120]})")
        if self._pacing:
            self._spoke = self._clock.now()
        self.broken = ""
        return reply

    def _receive(self, most: int, *, line: bool) -> bytes:
        """Up to `most` bytes; with `line`, no further than a terminator."""
        if self._socket is not None:
            # pyvisa-py would spin on a closed socket for the whole timeout, so it reads only what is there.
            if not select.select([self._socket], [], [], self._timeout)[0]:
                raise TimeoutError(f"no reply within {self._timeout:g} s")
            waiting = self._socket.recv(min(most, _CHUNK), socket.MSG_PEEK)
            if not waiting:
                raise ConnectionError("the instrument closed the connection")
            most = (line and waiting.find(self._end.encode()) + 1) or len(waiting)
            if waiting[most:].strip() and waiting[:most].strip():
                raise ValueError("out of step: two replies came for one message")
        data: bytes = self._resource.visalib.read(self._resource.session, most)[0]
        return data

    def _read_line(self) -> str:
        line = b""
        for _ in range(_MOST_PIECES):
            line += self._receive(1 if self._learns_end else _LONGEST_LINE, line=True)
            if self._learns_end and line.strip() and line.endswith((b"\r", b"\n")):
                self._learns_end = False
                self._end = self._resource.read_termination = chr(line[-1])
            if (self._terminator_owed or self.serial) and not line.strip():
                line = b""
            elif line.endswith(self._end.encode()) or self._marks_end:
                # A second terminator may follow on a serial line.
                self._terminator_owed = self.serial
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
        self._resource.read_termination = self._end
        return payload


def _digits(opening: bytes) -> int:
    if opening[:1] != b"#" or not b"1" <= opening[1:] <= b"9":
        raise ValueError(f"{opening!r} does not start a block")
    return int(opening[1:])


def _length(digits: bytes) -> int:
    if not digits.isdigit() or int(digits) > _LONGEST_BLOCK:
        raise ValueError(f"{digits!r} is no block's length")
    return int(digits)
