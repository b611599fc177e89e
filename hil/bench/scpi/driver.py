"""The life cycle that every driver shares: identify, reset, verify, make safe."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable
from contextlib import closing, suppress
from typing import ClassVar, Literal

from hil.bench.roles import Connection, Instrument
from hil.bench.scpi.link import ScpiLink
from hil.bench.scpi.port import VisaPort
from hil.errors import BenchFault, SettingRejected

_PATIENCE = 2.0
"""Seconds that an instrument may take beyond what an operation should."""


class VisaInstrument(Instrument):
    """An instrument that answers *IDN? on a VISA resource."""

    identifies_as: ClassVar[str]
    """A regular expression that is found in the reply to *IDN?, in any letter case."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.port = self.connect_port()

    def make_safe(self) -> None:
        if not self.port.broken:
            with suppress(BenchFault):
                return self._turn_off(self.port)
        # Some instruments take one connection at a time.
        self.port.close()
        with closing(self.connect_port()) as port:
            return self._turn_off(port)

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

    @abstractmethod
    def _turn_off(self, port: VisaPort) -> None:
        """Turn the outputs off and read them back, relying on no setting and on no error queue."""

    def connect_port(self) -> VisaPort:
        """A new session, once the instrument on it has been identified."""
        port = VisaPort(self.connection)
        self.identity = port.query("*IDN?")
        if not re.search(self.identifies_as, self.identity, re.IGNORECASE):
            port.fail(f"the rack file says {self.connection.spec.model}, but it is {self.identity[:80]!r}")
        return port


class ScpiInstrument(VisaInstrument):
    setup: ClassVar[tuple[str, ...]]
    """The commands that follow *RST."""
    witness: ClassVar[tuple[str, str]]
    """A query, and the reply that `setup` brings about and *RST undoes."""
    joins: ClassVar[bool] = True
    """Whether it takes several commands in one message."""
    line_frequency: ClassVar[Literal["sensed", "set"] | None] = None
    """How a meter comes by the mains frequency that :SYST:LFR? gives."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._whole_cycles = 1
        self.link = ScpiLink(self.port, self.witness, joins=self.joins)

    def reset(self) -> None:
        self.link.reset(*self.setup)
        if self.line_frequency is not None:
            self._agree_on_mains()

    def integration(self, cycles: float) -> float:
        """The number of cycles to set, so that `cycles` of 1 rejects the hum."""
        return cycles if cycles < 1 else cycles * self._whole_cycles

    def make_safe(self) -> None:
        if not self.link.idle:
            self.link.abandon()
        super().make_safe()

    def verify(self) -> None:
        self.link.ask()

    def _agree_on_mains(self) -> None:
        stated = self.connection.mains
        if stated and self.line_frequency == "set":
            self.link.force(":SYST:LFR", stated)
        hertz = round(self.link.number(self.link.ask(":SYST:LFR?")[0]))
        if stated and hertz != stated:
            self.port.fail(f"the rack file says mains = {stated}, but it finds {hertz} Hz")
        # 100 ms is a whole number of cycles at 50 and at 60 Hz.
        self._whole_cycles = 1 if stated or self.line_frequency == "sensed" else max(1, hertz // 10)

    def _turn_off(self, port: VisaPort) -> None:
        """An instrument without outputs has nothing to do."""
