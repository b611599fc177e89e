"""SCPI messages that the instrument confirms."""

from __future__ import annotations

from math import isfinite
from typing import ClassVar, NoReturn

from hil.bench.scpi.errors import ErrorCheck, ErrorQueue
from hil.bench.scpi.port import Port
from hil.errors import BenchFault, SettingRejected

Value = str | float | bool

MARKER = 61
"""Kept in *ESE, which a reboot clears and *RST does not. It enables the error and completion bits."""

_SCPI_QUEUE = ErrorQueue()


class ScpiLink:
    """Collects commands, then sends them as one message that ends with the checks.

    The checks are the reboot `marker`, the `witness` and the `errors`; an instrument may lack any. The
    witness is a query and its reply for a setting that the driver has moved from its *RST value. Without
    compound messages (`joins` is false), each command and check is a message of its own.
    """

    resetting: ClassVar[tuple[str, ...]] = ("*RST", "*CLS")
    marker: ClassVar[str] = "*ESE"
    finished: ClassVar[str] = "*OPC?"

    def __init__(
        self,
        port: Port,
        witness: tuple[str, str] | None,
        *,
        joins: bool = True,
        errors: ErrorCheck | None = _SCPI_QUEUE,
        marker: bool = True,
    ) -> None:
        self.port = port
        self.rejection = ""
        """What the instrument refused since the last `reset`."""
        self._known = self._asking = False
        self._marked, self._witness, self._errors = marker, witness, errors
        self._vouching = [f"{self.marker}?"] * marker + ([witness[0]] if witness else [])
        self._checks = [*self._vouching, errors.query] if errors else self._vouching or [self.finished]
        self._joins = joins
        self._pending: list[str] = []
        self._in_force: dict[str, Value] = {}

    def reset(self, *setup: str) -> None:
        self.abandon()
        self.exchange([*self.resetting, *[f"{self.marker} {MARKER}"] * self._marked, self.finished])
        self._known, self._asking, self.rejection = True, False, ""
        self.send(*setup)
        self.ask()

    def abandon(self) -> None:
        """Forget the settings. Nothing can be confirmed until the next `reset`."""
        self._asking = self.torn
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

    def forget(self, header: str) -> None:
        """Take note that the instrument may have changed a setting, so that the next `put` sends it."""
        self._in_force.pop(header, None)

    def send(self, *commands: str) -> None:
        """Add commands or queries to the next message."""
        self._pending += commands

    def confirm(self) -> None:
        """Send what has been collected, if anything."""
        if self._pending or not self.ready:
            self.ask()

    def ask(self, *queries: str) -> list[str]:
        """Send what has been collected and `queries`. Returns a reply for each query among them."""
        if not self._known and not self.port.broken:
            self._pending = []
            raise BenchFault(
                f"{self.port.name}: its settings are unknown; reset it first, or call `power_off`"
            )
        self._known, self._asking = False, True
        commands, self._pending = [*self._pending, *queries], []
        replies = self.exchange(commands + self._checks)
        expected = sum("?" in command for command in commands)
        # The error's text may hold semicolons, and a query that failed gives no reply.
        last = len(self._checks) - 1
        for at in range(min(expected + last, len(replies) - 1), last - 1, -1):
            if self._errors is None or self._errors.fits(replies[at]):
                break
        else:
            self._out_of_step(commands, replies)
        if replies[at + 1 :] and '"' not in replies[at]:
            self._out_of_step(commands, replies)
        if self._marked and not _same(replies[at - last], str(MARKER)):
            self.port.fail("it has rebooted")
        self._check_errors(commands, ";".join(replies[at:]))
        if at != expected + last:
            self.port.fail(f"a reply to {';'.join(commands)} is missing")
        if self._witness and not _same(replies[expected + self._marked], self._witness[1]):
            self.port.fail("something else has reset it or changed its settings")
        self._known, self._asking = True, False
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

    @property
    def torn(self) -> bool:
        """Whether a message was begun and never confirmed."""
        return self._asking or not self.idle

    def _check_errors(self, commands: list[str], reply: str) -> None:
        try:
            errors = (
                self._errors.errors(reply, lambda query: ";".join(self.exchange([query])))
                if self._errors
                else []
            )
        except ValueError as error:
            self.port.fail(str(error))
        if errors:
            self.rejection = f"{', '.join(errors)} after {';'.join(commands)}"
            raise SettingRejected(f"{self.port.name}: {self.rejection}")

    def _out_of_step(self, commands: list[str], replies: list[str]) -> NoReturn:
        self.port.fail(f"out of step: {';'.join(replies)[:80]!r} does not answer {';'.join(commands)}")


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return value if isinstance(value, str) else f"{value:.9g}"


def _same(reply: str, expected: str) -> bool:
    try:
        return reply == expected or float(reply) == float(expected)
    except ValueError:
        return False
