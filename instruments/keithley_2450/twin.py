"""A simulated 2450."""

from math import isclose
from typing import ClassVar

from hil.instrument import CURR, VOLT
from hil.simulation import (
    KEYWORDS,
    Choice,
    Flag,
    Flaw,
    Function,
    Number,
    Parameters,
    ScpiError,
    Setting,
    SmuTwin,
    command,
    common_settings,
)

from .accuracy import LEAST_SHARE, MODEL

PULLS_LIMIT_DOWN = Flaw("2450_pulls_limit_down", "", (0, 1), (1, 1), "the manual does not say")
QUEUES_WARNINGS = Flaw("2450_queues_warnings", "", (0, 1), (1, 1), "the manual does not say")
_LANGUAGE = Choice("language", "SCPI", "TSP", "SCPI2400")
_ELEMENT = Choice("element", "READing", "SOURce", "RELative")


def _per_function(quantity: str, keyword: str) -> dict[str, Setting]:
    return {
        f"[:SENSe#]:{keyword}[:DC]:NPLCycles": Number(f"{quantity} cycles", 1, 0.01, 10),
        f"[:SENSe#]:{keyword}[:DC]:RSENse": Flag(f"{quantity} remote", False),
        f":SOURce#:{keyword}:READ:BACK": Flag(f"{quantity} readback", True),
        f":OUTPut#:{keyword}:SMODe": Choice(f"{quantity} off", "NORMal", "HIMPedance", "ZERO", "GUARd"),
    }


class Twin(SmuTwin):
    model = MODEL
    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,{serial},1.7.12b"
    no_error = '0,"No error;0;0 0"'
    flaws = (PULLS_LIMIT_DOWN, QUEUES_WARNINGS)
    conversions = 2
    settings: ClassVar = (
        common_settings(MODEL, {VOLT: 21, CURR: 105e-6}, ":SOURce#:{forced}:{initial}LIMit[:LEVel]")
        | _per_function(VOLT, KEYWORDS[VOLT])
        | _per_function(CURR, KEYWORDS[CURR])
        | {
            ":SOURce#:FUNCtion[:MODE]": Choice("function", "VOLTage", "CURRent"),
            "[:SENSe#]:FUNCtion[:ON]": Function("measured", "CURRent", "VOLTage", suffix=":DC"),
            ":SOURce#:VOLTage:HIGH:CAPacitance": Flag("capacitive", False),
            ":ROUTe:TERMinals": Choice("terminals", "FRONt", "REAR"),
        }
    )
    constants: ClassVar = {":ABORt": None}
    language = _next_language = "SCPI"
    _last: dict[str, float] | None = None

    def reboot(self) -> None:
        super().reboot()
        self.language = self._next_language

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        if name == "function":
            state["output"] = False
        quantity, _, purpose = name.partition(" ")
        if purpose in ("sense", "limit") and (purpose == "sense" or not state[f"{quantity} sense auto"]):
            size, limit = (
                MODEL.measure[quantity].fit(state[f"{quantity} sense"]).full_scale,
                state[f"{quantity} limit"],
            )
            suiting = max(
                LEAST_SHARE * size, min(limit, 1.05 * size) if self.has(PULLS_LIMIT_DOWN) else limit
            )
            if not isclose(suiting, limit):
                state[f"{quantity} limit"] = suiting
                if self.has(QUEUES_WARNINGS):
                    self.queue(ScpiError(5076, "The source limit was changed to suit the range;2;0 0"))
        super().changed(name, channel)

    def floats_when_off(self, channel: int) -> bool:
        state = self.state[channel]
        return bool(state[f"{state['function']} off"] == "HIMP")

    @command("*LANG")
    def _choose_language(self, channel: int, parameters: Parameters) -> None:
        self._next_language = _LANGUAGE.parse(parameters)

    @command("*LANG?")
    def _tell_language(self, channel: int, parameters: Parameters) -> str:
        return self.language

    @command(":SOURce#:VOLTage:ILIMit[:LEVel]:TRIPped?", ":SOURce#:CURRent:VLIMit[:LEVel]:TRIPped?")
    def _tripped(self, channel: int, parameters: Parameters) -> str:
        return str(int(self.terminal(channel).at_compliance))

    @command(":READ?", ":MEASure?")
    def _read(self, channel: int, parameters: Parameters) -> str:
        state = self.state[channel]
        measured, forced = state["measured"], state["function"]
        quantities = (measured, forced) if state[f"{forced} readback"] and forced != measured else (measured,)
        values = self.measure(channel, quantities, state[f"{measured} cycles"]).values
        source = values[forced] if forced in quantities else state[f"{forced} level"]
        self._last = {"READ": values[measured], "SOUR": source, "REL": self.clock.time}
        return self._fetch(channel, parameters)

    @command(":FETCh?")
    def _fetch(self, channel: int, parameters: Parameters) -> str:
        """The first parameter names a buffer, of which only the last reading is kept."""
        if self._last is None:
            raise ScpiError(-230)
        return ",".join(f"{self._last[_ELEMENT.convert(name)]:.6E}" for name in parameters[1:] or ("READ",))
