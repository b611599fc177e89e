"""Keithley 2602B or 2612B, after the Series 2600B Reference Manual."""

from collections.abc import Iterator
from typing import ClassVar

from hil.instrument import (
    CURR,
    VOLT,
    Assumption,
    Range,
    Sample,
    ScpiInstrument,
    ScpiSmu,
    SmuChannel,
    SourceSetting,
)

from .accuracy import MODEL_2602, MODEL_2612
from .tsp import TspErrors, TspLink

_LETTERS = {VOLT: "v", CURR: "i"}
_OFF_STATES = {"NORM": "OUTPUT_NORMAL", "HIMP": "OUTPUT_HIGH_Z"}


class Channel(SmuChannel):
    """In high-capacitance mode the current range follows the limit, so a lower limit is how to choose one."""

    headers: ClassVar = {
        "output": "source.output",
        "function": "source.func",
        "level": "source.level{q}",
        "range": "source.range{q}",
        "range auto": "source.autorange{q}",
        "limit": "source.limit{other}",
        "sense": "measure.range{q}",
        "sense auto": "measure.autorange{q}",
        "cycles": "measure.nplc",
        "capacitive": "source.highc",
    }
    functions: ClassVar = {VOLT: "1", CURR: "0"}

    def __init__(self, smu: ScpiInstrument, number: int) -> None:
        self.model = MODEL_2602 if "Model 260" in smu.identity.title() else MODEL_2612
        self.smu = f"smu{'ab'[number - 1]}"
        super().__init__(smu, number)

    def forget(self) -> None:
        super().forget()
        self._follows_limit = False

    def spell(self, purpose: str, quantity: str = VOLT) -> str:
        other = _LETTERS[CURR if quantity == VOLT else VOLT]
        return f"{self.smu}.{self.headers[purpose].format(q=_LETTERS[quantity], other=other)}"

    def put_capacitive(self, capacitive: bool) -> None:
        super().put_capacitive(capacitive)
        if self._follows_limit and not capacitive:
            self.link.force(self.header("sense auto", CURR), False)
            self.link.forget(self.header("sense", CURR))
        self._follows_limit = capacitive

    def put_limit(self, new: SourceSetting, *, lowering: bool) -> None:
        if self._follows_limit:
            self.link.put(self.header("limit", new.quantity), new.limit)
        else:
            super().put_limit(new, lowering=lowering)

    def put_sense(self, quantity: str, on: Range) -> None:
        if self._follows_limit:
            setting = self.sourcing()
            self.link.put(self.header("limit"), setting.limit if on is setting.limit_range else on.full_scale)
        else:
            super().put_sense(quantity, on)

    def clamps(self) -> bool:
        return self._follows_limit

    def request(self, quantity: str) -> None:
        self.link.send(f"{self.smu}.measure.{_LETTERS[quantity]}()?", f"{self.smu}.source.compliance?")

    def interpret(self, quantity: str, replies: list[str]) -> Sample:
        if replies[1] not in ("true", "false"):
            self.link.port.fail(f"expected true or false, not {replies[1][:80]!r}")
        value = self.link.number(replies[0])
        return Sample(value, replies[1] == "true", overflow=abs(value) > 9e37)


class Driver(ScpiSmu):
    channels = (1, 2)
    channel_class = Channel
    identifies_as = r"^Keithley Instruments[^,]*, ?Model 26[01][24][AB],"
    link_class = TspLink
    errors = TspErrors()
    line_frequency = "set"
    mains_header = "localnode.linefreq"
    witness = ("smua.sense?", "1")

    def setup_commands(self) -> tuple[str, ...]:
        return tuple(
            command
            for number, smu in ((1, "smua"), (2, "smub"))
            for command in (
                f"{smu}.source.offmode {smu}.{_OFF_STATES[self.off_state(number)]}",
                f"{smu}.sense {smu}.SENSE_REMOTE",
            )
        )

    def try_assumptions(self) -> Iterator[Assumption]:
        *_, size = self.link.ask("smua.source.highc 1", "smua.source.limiti 1e-4", "smua.measure.rangei?")
        claim = "in high-capacitance mode the range follows the limit"
        yield Assumption(claim, abs(self.link.number(size) / 1e-4 - 1) < 0.01, f"{size} A")
