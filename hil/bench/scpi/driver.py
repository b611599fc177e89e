"""The life cycle that every driver shares: identify, reset, verify, make safe."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import closing, suppress
from typing import ClassVar, Literal

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import INTERRUPTED, Connection, Generator, Instrument, Smu, Supply, Switch, Thermal
from hil.bench.scpi.errors import ErrorCheck, ErrorQueue
from hil.bench.scpi.link import ScpiLink
from hil.bench.scpi.port import VisaPort
from hil.errors import BenchFault, SettingRejected

_PATIENCE = 2.0
"""Seconds that an instrument may take beyond what an operation should."""


class VisaInstrument(Instrument):
    """An instrument that answers *IDN? on a VISA resource."""

    identifies_as: ClassVar[str]
    """A regular expression that is found in the reply to *IDN?, in any letter case."""
    usb_pacing: ClassVar[float] = 0.0
    """The seconds that it needs between two messages over USB."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.port = self.connect_port()

    def make_safe(self) -> None:
        if not self.port.broken:
            with suppress(BenchFault):
                return self.turn_off(self.port)
        # Some instruments take one connection at a time.
        self.port.close()
        with closing(self.connect_port()) as port:
            return self.turn_off(port)

    @classmethod
    def pacing(cls, spec: InstrumentSpec) -> float:
        """The least seconds between two messages."""
        if spec.pacing is not None:
            return spec.pacing
        return cls.usb_pacing if spec.resource.upper().startswith("USB") else 0.0

    @property
    def trouble(self) -> str:
        return self.port.broken

    def reconnect(self) -> None:
        if self.port.broken:
            self.port.close()
            self.port = self.connect_port()

    def close(self) -> None:
        self.port.close()

    def require(self, what: str, value: float, lowest: float, highest: float) -> None:
        """Refuse a value that the instrument would clip."""
        if not lowest <= value <= highest:
            raise SettingRejected(
                f"{self.connection.name}: {what} of {value:g} is outside {lowest:g} to {highest:g}"
            )

    def wait_until(self, done: Callable[[], bool], seconds: float, otherwise: str) -> None:
        """Wait for what should take `seconds`. `otherwise` is the fault if it never happens."""
        if not self.poll(done, seconds + _PATIENCE, seconds / 2):
            self.port.fail(otherwise)

    def poll(self, done: Callable[[], bool], seconds: float, pause: float) -> bool:
        """Whether `done` comes true within `seconds`, asking at intervals that grow from `pause`."""
        clock = self.connection.clock
        deadline = clock.now() + seconds
        pause = min(max(pause, 2e-3), 0.25)
        while not done():
            if (left := deadline - clock.now()) <= 0:
                return False
            clock.sleep(min(pause, left))
            pause = min(2 * pause, 0.25)
        return True

    def turn_off(self, port: VisaPort) -> None:
        """Turn the outputs off and read them back, relying on no setting and on no error queue.

        The driver of an instrument with outputs overrides this.
        """
        self._turn_off(port)

    def _turn_off(self, port: VisaPort) -> None:
        """The name that earlier drivers override."""
        if isinstance(self, Smu | Supply | Generator | Switch | Thermal):
            raise NotImplementedError(f"the driver of {self.connection.spec.model} lacks `turn_off`")

    def connect_port(self) -> VisaPort:
        """A new session, once the instrument on it has been identified."""
        port = VisaPort(self.connection, self.pacing(self.connection.spec))
        self.identity = port.identify(self.identifies_as)
        if not re.search(self.identifies_as, self.identity, re.IGNORECASE):
            port.fail(f"the rack file says {self.connection.spec.model}, but it is {self.identity[:80]!r}")
        return port


class ScpiInstrument(VisaInstrument):
    """An instrument that confirms each message. Its class attributes say how."""

    setup: ClassVar[tuple[str, ...]] = ()
    """The commands that follow *RST."""
    witness: ClassVar[tuple[str, str] | None] = None
    """A query, and the reply that `setup` brings about and *RST undoes. It shows a reset by someone else."""
    errors: ClassVar[ErrorCheck | None] = ErrorQueue()
    """How it tells of a command that it did not take."""
    reboot_marker: ClassVar[bool] = True
    """Whether *ESE keeps a value until it reboots."""
    link_class: ClassVar[type[ScpiLink]] = ScpiLink
    joins: ClassVar[bool] = True
    """Whether it takes several commands in one message."""
    line_frequency: ClassVar[Literal["sensed", "set"] | None] = None
    """How a meter comes by the mains frequency that `mains_header` gives."""
    mains_header: ClassVar[str] = ":SYST:LFR"

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._whole_cycles = 1
        self.link = self.link_on(self.port)

    def link_on(self, port: VisaPort) -> ScpiLink:
        return self.link_class(
            port, self.witness, joins=self.joins, errors=self.errors, marker=self.reboot_marker
        )

    @property
    def trouble(self) -> str:
        return self.port.broken or self.link.rejection or (INTERRUPTED if self.link.torn else "")

    def reconnect(self) -> None:
        if self.port.broken or self.link.port is not self.port:
            self.link.abandon()
            super().reconnect()
            self.link.port = self.port

    def setup_commands(self) -> tuple[str, ...]:
        """`setup`, which a driver may make depend on the rack file."""
        return self.setup

    def reset(self) -> None:
        self.reconnect()
        self.link.reset(*self.setup_commands())
        if self.line_frequency is not None:
            self._agree_on_mains()

    def integration(self, cycles: float) -> float:
        """The number of cycles to set, so that `cycles` of 1 rejects the hum."""
        return cycles if cycles < 1 else cycles * self._whole_cycles

    def make_safe(self) -> None:
        if self.link.torn:
            self.link.abandon()
        super().make_safe()

    def verify(self) -> None:
        self.link.ask()

    def _agree_on_mains(self) -> None:
        stated = self.connection.mains

        def in_force() -> int:
            return round(self.link.number(self.link.ask(f"{self.mains_header}?")[0]))

        hertz = in_force()
        # The setting is kept in memory that wears.
        if stated and hertz != stated and self.line_frequency == "set":
            self.link.force(self.mains_header, stated)
            hertz = in_force()
        if stated and hertz != stated:
            self.port.fail(f"the rack file says mains = {stated}, but it finds {hertz} Hz")
        # 100 ms is a whole number of cycles at 50 and at 60 Hz.
        self._whole_cycles = 1 if stated or self.line_frequency == "sensed" else max(1, hertz // 10)
