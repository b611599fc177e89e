"""Keithley 2400, after the 2400 Series User's Manual."""

from collections.abc import Iterator
from typing import ClassVar

from hil.instrument import VOLT, Assumption, Sample, ScpiSmu, SmuChannel

from .accuracy import MODEL

_OVERFLOW = 1 << 0
_COMPLIANCE = 1 << 3
_RANGE_COMPLIANCE = 1 << 16


class Channel(SmuChannel):
    model = MODEL
    headers: ClassVar = {
        "output": ":OUTP",
        "function": ":SOUR:FUNC",
        "level": ":SOUR:{q}",
        "range": ":SOUR:{q}:RANG",
        "limit": ":SENS:{other}:PROT",
        "measured": ":SENS:FUNC",
        "sense": ":SENS:{q}:RANG",
        "cycles": ":SENS:CURR:NPLC",  # One setting serves both quantities.
    }

    def request(self, quantity: str) -> None:
        self.link.send(":READ?")

    def interpret(self, quantity: str, replies: list[str]) -> Sample:
        volts, amps, status = self.link.numbers(replies[0], 3)
        return Sample(
            volts if quantity == VOLT else amps,
            at_limit=bool(int(status) & (_COMPLIANCE | _RANGE_COMPLIANCE)),
            overflow=bool(int(status) & _OVERFLOW),
        )


class Driver(ScpiSmu):
    channel_class = Channel
    identifies_as = r"^KEITHLEY INSTRUMENTS[^,]*, ?MODEL 2400,"
    line_frequency = "set"
    setup = (":SYST:RSEN ON", ":SENS:FUNC:CONC OFF", ":FORM:ELEM VOLT,CURR,STAT")
    witness = (":SYST:RSEN?", "1")

    def setup_commands(self) -> tuple[str, ...]:
        return (f":OUTP:SMOD {self.off_state()}", *self.setup)

    def try_assumptions(self) -> Iterator[Assumption]:
        yield Assumption("status bit 16 shows that a range holds the current back", None, "that takes a load")
