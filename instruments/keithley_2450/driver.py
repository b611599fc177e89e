"""Keithley 2450 in its SCPI command set, after the 2450 Reference Manual."""

from collections.abc import Iterator
from typing import ClassVar

from hil.instrument import (
    CURR,
    VOLT,
    Assumption,
    ErrorQueue,
    Range,
    Sample,
    ScpiSmu,
    SmuChannel,
    SourceSetting,
    VisaPort,
)

from .accuracy import LEAST_SHARE, MODEL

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

    def put_limit(self, new: SourceSetting, *, lowering: bool) -> None:
        """A new range may move the limit, though never past the higher of the old and the new one."""
        self._put_range(new, new.limit_range)

    def put_sense(self, quantity: str, on: Range) -> None:
        self._put_range(self.sourcing(), on)

    def _put_range(self, setting: SourceSetting, on: Range) -> None:
        limit = self.header("limit", setting.quantity)
        if self.link.put(self.header("sense", CURR if setting.quantity == VOLT else VOLT), on.full_scale):
            self.link.forget(limit)
        if on is setting.limit_range:
            self.link.put(limit, max(setting.limit, LEAST_SHARE * on.full_scale))

    def request(self, quantity: str) -> None:
        self.link.send(":READ?", f"{_LIMITS[self.sourcing().quantity]}:TRIP?")

    def interpret(self, quantity: str, replies: list[str]) -> Sample:
        return Sample(self.link.number(replies[0]), bool(self.link.number(replies[1])))


class Driver(ScpiSmu):
    channel_class = Channel
    identifies_as = r"^KEITHLEY INSTRUMENTS[^,]*, ?MODEL 2450,"
    line_frequency = "sensed"
    # The field after the text of an entry is 2 for a warning, as when a range has moved the limit.
    errors = ErrorQueue(harmless=r";[24];[^;]*$")
    witness = (":SENS:CURR:RSEN?", "1")

    def setup_commands(self) -> tuple[str, ...]:
        off = self.off_state()
        return tuple(
            command
            for q in (VOLT, CURR)
            for command in (f":OUTP:{q}:SMOD {off}", f":SENS:{q}:RSEN ON", f":SOUR:{q}:READ:BACK OFF")
        )

    def connect_port(self) -> VisaPort:
        port = super().connect_port()
        if (language := port.query("*LANG?")) != "SCPI":
            port.fail(
                f"its command set is {language[:20]}, not SCPI; choose SCPI under MENU > System > Settings > "
                "Command Set (or send *LANG SCPI), then reboot it"
            )
        return port

    def try_assumptions(self) -> Iterator[Assumption]:
        *_, limit = self.link.ask(
            ":SENS:CURR:RANG 0.1", f"{_LIMITS[VOLT]} 0.1", ":SENS:CURR:RANG 1e-4", f"{_LIMITS[VOLT]}?"
        )
        claim = "a lower range keeps the limit or lowers it"
        yield Assumption(claim, self.link.number(limit) <= 0.1001, f"0.1 A became {limit} A")
