"""A simulated 2400, as if behind a GPIB-to-LAN gateway."""

from typing import ClassVar

from hil.instrument import CURR, VOLT
from hil.simulation import (
    INFINITY,
    NOT_A_NUMBER,
    Choice,
    Choices,
    Count,
    Flag,
    Function,
    Number,
    Parameters,
    ScpiError,
    SmuTwin,
    command,
    common_settings,
)

from .accuracy import MODEL

_CYCLES = Number("cycles", 1, 0.01, 10)


class Twin(SmuTwin):
    model = MODEL
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,{serial},C32   Oct  4 2010 14:20:11/A02  /S/K"
    no_error = '0,"No error"'
    serial_terminator = "\r"
    senses_mains = False
    conversions = 3
    message_time = 2e-3
    command_time = 0.5e-3
    reading_time = 2e-3
    settings: ClassVar = common_settings(
        MODEL, {VOLT: 21, CURR: 105e-6}, "[:SENSe#]:{limited}[:DC]:PROTection[:LEVel]"
    ) | {
        ":SOURce#:FUNCtion[:MODE]": Choice("function", "VOLTage", "CURRent"),
        "[:SENSe#]:FUNCtion[:ON]": Function("measured", "CURRent", "VOLTage", suffix=":DC"),
        "[:SENSe#]:FUNCtion:CONCurrent": Flag("concurrent", True),
        "[:SENSe#]:CURRent[:DC]:NPLCycles": _CYCLES,
        "[:SENSe#]:VOLTage[:DC]:NPLCycles": _CYCLES,
        ":SYSTem:RSENse": Flag("remote", False),
        ":OUTPut#:SMODe": Choice("off", "NORMal", "HIMPedance", "ZERO", "GUARd"),
        ":FORMat:ELEMents[:SENSe]": Choices("elements", "VOLTage", "CURRent", "RESistance", "TIME", "STATus"),
        ":TRIGger:COUNt": Count("count", 1, 1, 2500),
    }
    constants: ClassVar = {":ABORt": None}
    _readings = ""

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        quantity, _, purpose = name.partition(" ")
        if purpose == "sense":
            if quantity == state["function"]:
                raise ScpiError(823, "Invalid with source read-back on")
            table = MODEL.measure[quantity]
            if table.fit(state[name]) > table.fit(state[f"{quantity} limit"]):
                raise ScpiError(824, "Cannot exceed compliance range")
        super().changed(name, channel)

    def floats_when_off(self, channel: int) -> bool:
        return bool(self.state[channel]["off"] == "HIMP")

    @command("[:SENSe#]:CURRent[:DC]:PROTection:TRIPped?", "[:SENSe#]:VOLTage[:DC]:PROTection:TRIPped?")
    def _tripped(self, channel: int, parameters: Parameters) -> str:
        return str(int(self.terminal(channel).at_compliance))

    @command(":INITiate[:IMMediate]")
    def _initiate(self, channel: int, parameters: Parameters) -> None:
        if not self.state[1]["output"]:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        self._readings = ",".join(self._sample() for _ in range(self.state[1]["count"]))

    @command(":FETCh?")
    def _fetch(self, channel: int, parameters: Parameters) -> str:
        if not self._readings:
            raise ScpiError(-230)
        return self._readings

    @command(":READ?")
    def _read(self, channel: int, parameters: Parameters) -> str:
        self._initiate(channel, ())
        return self._readings

    @command(":MEASure:CURRent[:DC]?")
    def _measure_current(self, channel: int, parameters: Parameters) -> str:
        return self._configure_and_read(CURR)

    @command(":MEASure:VOLTage[:DC]?")
    def _measure_voltage(self, channel: int, parameters: Parameters) -> str:
        return self._configure_and_read(VOLT)

    def _configure_and_read(self, quantity: str) -> str:
        self.state[1].update(
            {"measured": quantity, "output": True, "count": 1, f"{quantity} sense auto": True}
        )
        self.changed("output", 1)
        return self._read(1, ())

    def _sample(self) -> str:
        state = self.state[1]
        forced, quantities = state["function"], (VOLT, CURR) if state["concurrent"] else (state["measured"],)
        result = self.measure(1, quantities, state["cycles"])
        overflow = any(abs(result.values[quantity]) == INFINITY for quantity in quantities)
        status = overflow | result.at_limit << 3 | result.at_range_limit << 16 | state["remote"] << 22
        values = result.values | {"RES": NOT_A_NUMBER, "TIME": self.clock.time, "STAT": status}
        if forced not in quantities:
            values[forced] = state[f"{forced} level"]
        return ",".join(f"{values[element]:+.6E}" for element in state["elements"])
