"""Keysight B2902A/B, after the B2900 SCPI Command Reference."""

from collections.abc import Iterator
from typing import ClassVar

from hil.instrument import VOLT, Assumption, Sample, ScpiSmu, SmuChannel

from .accuracy import MODEL

_COMPLIANCE = 0b110
_PROTECTION = 0b111000
_OVERFLOW = 1 << 13


class Channel(SmuChannel):
    model = MODEL
    headers: ClassVar = {
        "output": ":OUTP{n}",
        "function": ":SOUR{n}:FUNC:MODE",
        "level": ":SOUR{n}:{q}",
        "range": ":SOUR{n}:{q}:RANG",
        "limit": ":SENS{n}:{other}:PROT",
        "sense": ":SENS{n}:{q}:RANG",
        "cycles": ":SENS{n}:CURR:NPLC",  # One setting serves both quantities.
        "capacitive": ":OUTP{n}:HCAP",
    }

    def request(self, quantity: str) -> None:
        # After someone else's *RST, a measurement would turn the output on.
        self.link.send(f":OUTP{self.number}:ON:AUTO OFF", f":MEAS? (@{self.number})")

    def interpret(self, quantity: str, replies: list[str]) -> Sample:
        volts, amps, status = self.link.numbers(replies[0], 3)
        if int(status) & _PROTECTION:
            self.link.port.fail(f"the protection of channel {self.number} has tripped")
        return Sample(
            volts if quantity == VOLT else amps,
            bool(int(status) & _COMPLIANCE),
            bool(int(status) & _OVERFLOW),
        )


class Driver(ScpiSmu):
    channels = (1, 2)
    channel_class = Channel
    identifies_as = r"^(Keysight|Agilent) Technologies, ?B29[01]2[AB],"
    line_frequency = "set"
    setup = (
        ":FORM:ELEM:SENS VOLT,CURR,STAT",
        *(
            command
            for n in channels
            for command in (f":OUTP{n}:OFF:MODE HIZ", f':SENS{n}:FUNC "VOLT","CURR"', f":SENS{n}:REM ON")
        ),
    )
    witness = (":SENS1:REM?", "1")

    def try_assumptions(self) -> Iterator[Assumption]:
        (mode,) = self.link.ask(":OUTP1:OFF:MODE?")
        yield Assumption("an output that is off floats", mode == "HIZ", mode)
        *_, state = self.link.ask(":OUTP1:ON:AUTO OFF", ":MEAS? (@1)", ":OUTP1?")
        self.turn_off(self.port)
        yield Assumption("a reading does not turn the output on", not self.link.number(state))
        yield Assumption("a range below the limit overflows, and does not limit", None, "that takes a load")
