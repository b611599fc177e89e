"""Keithley 2450 in its SCPI command set, after the 2450 Reference Manual."""

from typing import ClassVar

from hil.instrument import CURR, VOLT, Sample, ScpiSmu, SmuChannel, VisaPort

from .accuracy import MODEL

_LIMITS = {VOLT: ":SOUR:VOLT:ILIM", CURR: ":SOUR:CURR:VLIM"}


class Channel(SmuChannel):
    model = MODEL
    headers: ClassVar = {
        "output": ":OUTP",
        "function": ":SOUR:FUNC",
        "level": ":SOUR:{q}",
        "range": ":SOUR:{q}:RANG",
        "measured": ":SENS:FUNC",
        "sense": ":SENS:{q}:RANG",
        "cycles": ":SENS:{q}:NPLC",
        "capacitive": ":SOUR:VOLT:HIGH:CAP",
    }

    def spell(self, purpose: str, quantity: str = VOLT) -> str:
        return _LIMITS[quantity] if purpose == "limit" else super().spell(purpose, quantity)

    def request(self, quantity: str) -> None:
        self.link.send(":READ?", f"{_LIMITS[self.sourcing().quantity]}:TRIP?")

    def interpret(self, quantity: str, replies: list[str]) -> Sample:
        return Sample(self.link.number(replies[0]), bool(self.link.number(replies[1])))


class Driver(ScpiSmu):
    channel_class = Channel
    identifies_as = r"^KEITHLEY INSTRUMENTS[^,]*, ?MODEL 2450,"
    line_frequency = "sensed"
    setup = tuple(
        command
        for q in (VOLT, CURR)
        for command in (f":OUTP:{q}:SMOD HIMP", f":SENS:{q}:RSEN ON", f":SOUR:{q}:READ:BACK OFF")
    )
    witness = (":SENS:CURR:RSEN?", "1")

    def connect_port(self) -> VisaPort:
        port = super().connect_port()
        if (language := port.query("*LANG?")) != "SCPI":
            port.fail(
                f"its command set is {language[:20]}, not SCPI; choose SCPI under MENU > System > Settings > "
                "Command Set (or send *LANG SCPI), then reboot it"
            )
        return port
