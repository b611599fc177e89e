"""SCPI messages that the instrument confirms."""

from __future__ import annotations

import re
from math import isfinite

from hil.bench.scpi.port import VisaPort
from hil.errors import BenchFault, SettingRejected

Value = str | float | bool

MARKER = 61
"""Kept in *ESE, which a reboot clears and *RST does not. It enables the error and completion bits."""

_ERROR = re.compile(r'([+-]?\d+), ?"')
_LONGEST_DRAIN = 20


class ScpiLink:
    """Collects commands, then sends them as one message that ends with the checks.

    The checks are the reboot marker, the `witness` and the error queue. The witness is a query and its reply
    for a setting that the driver has moved from its *RST value. If the instrument does not take compound
    messages (`joins` is false), each command and check is a message of its own.
    """

    def __init__(self, port: VisaPort, witness: tuple[str, str], *, joins: bool = True) -> None:
        self.port = port
        self._known = False
        self._checks = ["*ESE?", witness[0], ":SYST:ERR?"]
        self._witnessed = witness[1]
        self._joins = joins
        self._pending: list[str] = []
        self._in_force: dict[str, Value] = {}

    def reset(self, *setup: str) -> None:
        self.abandon()
        self.exchange(["*RST", "*CLS", f"*ESE {MARKER}", "*OPC?"])
        self._known = True
        self.send(*setup)
        self.confirm()

    def abandon(self) -> None:
        """Forget the settings. Nothing can be confirmed until the next `reset`."""
        self._known = False
        self._pending = []
        self._in_force = {}

    def put(self, header: str, value: Value) -> bool:
        """Add a setting to the next message, unless it is in force. Returns whether it was added."""
        if self._in_force.get(header) == value:
            return False
        self.force(header, value)
        return True

    def force(self, header: str, value: Value) -> None:
        """Add a setting that the instrument may have changed along with another."""
        self._pending.append(f"{header} {_text(value)}")
        self._in_force[header] = value

    def send(self, *commands: str) -> None:
        """Add commands or queries to the next message."""
        self._pending += commands

    def confirm(self) -> None:
        """Send what has been collected, if anything."""
        if self._pending or not self.ready:
            self.ask()

    def ask(self, *queries: str) -> list[str]:
        """Send what has been collected and `queries`. Returns a reply for each query among them."""
        commands, self._pending = [*self._pending, *queries], []
        if not self._known and not self.port.broken:
            raise BenchFault(f"{self.port.name}: its settings are unknown; reset it first")
        self._known = False
        replies = self.exchange(commands + self._checks)
        expected = sum("?" in command for command in commands)
        # The error's text may hold semicolons, and a query that failed gives no reply.
        for at in range(min(expected + 2, len(replies) - 1), 1, -1):
            if error := _ERROR.match(replies[at]):
                break
        else:
            self.port.fail(f"out of step: {';'.join(replies)[:80]!r} does not answer {';'.join(commands)}")
        if replies[at - 2].lstrip("+") != str(MARKER):
            self.port.fail("it has rebooted")
        if int(error[1]):
            self._reject(commands, ";".join(replies[at:]))
        if at != expected + 2:
            self.port.fail(f"a reply to {';'.join(commands)} is missing")
        if not _same(replies[at - 1], self._witnessed):
            self.port.fail("something else has reset it or changed its settings")
        self._known = True
        return replies[:expected]

    def numbers(self, reply: str, count: int) -> list[float]:
        """The `count` numbers of a reply."""
        try:
            values = [float(field) for field in reply.split(",")]
        except ValueError:
            values = []
        if len(values) != count or not all(map(isfinite, values)):
            self.port.fail(f"expected {count} number(s), not {reply[:80]!r}")
        return values

    def number(self, reply: str) -> float:
        return self.numbers(reply, 1)[0]

    def exchange(self, commands: list[str]) -> list[str]:
        """Send `commands` at once, without the checks. The last must be a query."""
        if self._joins:
            return self.port.query(";".join(commands)).split(";")
        replies = []
        for command in commands:
            if "?" in command:
                replies.append(self.port.query(command))
            else:
                self.port.write(command)
        return replies

    @property
    def ready(self) -> bool:
        """Whether the settings are known: from `reset` until something fails."""
        return self._known and not self.port.broken

    @property
    def idle(self) -> bool:
        """Whether nothing has been collected and left unsent."""
        return not self._pending

    def _reject(self, commands: list[str], first: str) -> None:
        errors = [first]
        while len(errors) < _LONGEST_DRAIN:
            reply = self.port.query(":SYST:ERR?")
            error = _ERROR.match(reply)
            if error is None:
                self.port.fail(f"out of step: {reply[:80]!r} is not from the error queue")
            if not int(error[1]):
                raise SettingRejected(f"{self.port.name}: {', '.join(errors)} after {';'.join(commands)}")
            errors.append(reply)
        self.port.fail(f"its error queue does not empty: {first}")


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return value if isinstance(value, str) else f"{value:.9g}"


def _same(reply: str, expected: str) -> bool:
    try:
        return reply == expected or float(reply) == float(expected)
    except ValueError:
        return False
