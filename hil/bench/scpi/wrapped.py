"""A driver built on somebody else's, such as one of PyMeasure or QCoDeS."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from typing import Any, ClassVar

from hil.bench.roles import INTERRUPTED, Connection, Generator, Instrument, Smu, Supply, Switch, Thermal
from hil.bench.scpi.errors import ErrorCheck, ErrorQueue
from hil.bench.scpi.link import ScpiLink
from hil.bench.scpi.port import Port
from hil.errors import BenchFault, HilError

_NUMBERS = count(1)


class _DevicePort(Port):
    """The `ask` and `write` of a device."""

    def __init__(self, connection: Connection, open: Callable[[], Any]) -> None:
        super().__init__(connection)
        with self.guarded():
            self.device = device = open()
            self._session.callback(getattr(device, "close", None) or device.adapter.close)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        self._begin()
        try:
            yield
        except HilError:
            self.broken = "" if self.broken == INTERRUPTED else self.broken
            raise
        except Exception as error:
            self.fail(f"{type(error).__name__}: {error}")
        self.broken = ""

    def write(self, message: str) -> None:
        with self.guarded():
            self.device.write(message)
        self._log(self.name, message)

    def query(self, message: str) -> str:
        with self.guarded():
            reply = str(self.device.ask(message)).strip()
        self._log(self.name, f"{message} -> {reply}")
        return reply


class WrappedInstrument(Instrument):
    """Subclass this and a role. Write `open`, `turn_off` if it has outputs, and the role's methods.

    The device needs `ask` and `write`, and either `close` or `adapter.close`. The class attributes are those
    of `ScpiInstrument`.
    """

    identifies_as: ClassVar[str] = ""
    setup: ClassVar[tuple[str, ...]] = ()
    witness: ClassVar[tuple[str, str] | None] = None
    errors: ClassVar[ErrorCheck | None] = ErrorQueue()
    reboot_marker: ClassVar[bool] = True

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        if isinstance(self, Smu | Supply | Generator | Switch | Thermal) and (
            type(self).turn_off is WrappedInstrument.turn_off
        ):
            raise BenchFault(f"{connection.name}: the driver of {connection.spec.model} lacks `turn_off`")
        self._connect()

    @abstractmethod
    def open(self, name: str, resource: str, visa_library: str) -> Any:
        """Return the other library's device. `name` is new for each connection, as QCoDeS wants it."""

    def turn_off(self, device: Any) -> None:
        """Turn every output off, and raise any exception if one stays on."""

    @contextmanager
    def device(self) -> Iterator[Any]:
        """Lend the device. An exception in the block, or an error in the instrument, raises `BenchFault`."""
        with self._port.guarded():
            yield self._port.device
        self.verify()

    def reset(self) -> None:
        self.make_safe()
        self._link.reset(*self.setup)

    def make_safe(self) -> None:
        with suppress(BenchFault):
            return self._turn_off()
        self.reconnect()
        return self._turn_off()

    def verify(self) -> None:
        self._link.ask()

    def close(self) -> None:
        self._port.close()

    @property
    def trouble(self) -> str:
        return self._port.broken or self._link.rejection or (INTERRUPTED if self._link.torn else "")

    def reconnect(self) -> None:
        if self._port.broken:
            self._port.close()
            self._connect()

    def _turn_off(self) -> None:
        with self._port.guarded():
            self.turn_off(self._port.device)

    def _connect(self) -> None:
        connection, spec = self.connection, self.connection.spec
        opening = partial(self.open, f"device{next(_NUMBERS)}", spec.resource, connection.visa_library)
        self._port = port = _DevicePort(connection, opening)
        self._link = ScpiLink(port, self.witness, joins=False, errors=self.errors, marker=self.reboot_marker)
        self.identity = port.query("*IDN?")
        if not re.search(self.identifies_as, self.identity, re.IGNORECASE):
            port.fail(f"the rack file says {spec.model}, but it is {self.identity[:80]!r}")
