"""A simulated B2902A."""

from math import copysign
from typing import ClassVar

from hil.instrument import CURR, VOLT
from hil.simulation import (
    INFINITY,
    NOT_A_NUMBER,
    Choice,
    Choices,
    Flag,
    Flaw,
    Function,
    Number,
    Parameters,
    ScpiError,
    SmuTwin,
    channel_list,
    command,
    common_settings,
)

from .accuracy import MODEL

CLIPS = Flaw("b2902_clips", "", (0, 1), (1, 1), "the manual does not say")
"""Whether a current past its range reads as the end of the range, and only the status tells."""
_FUNCTION = Function("measured", "VOLTage", "CURRent", "RESistance")
_CYCLES = Number("cycles", 0.1, 4e-4, 100)


class Twin(SmuTwin):
    model = MODEL
    channels = (1, 2)
    identity = "Keysight Technologies,B2902A,{serial},3.4.2011.5100"
    flaws = (CLIPS,)
    senses_mains = False
    settings: ClassVar = common_settings(
        MODEL, {VOLT: 2, CURR: 100e-6}, "[:SENSe#]:{limited}[:DC]:PROTection[:LEVel]"
    ) | {
        "[:SOURce#]:FUNCtion:MODE": Choice("function", "VOLTage", "CURRent"),
        "[:SENSe#]:CURRent[:DC]:NPLCycles": _CYCLES,
        "[:SENSe#]:VOLTage[:DC]:NPLCycles": _CYCLES,
        ":SENSe#:REMote": Flag("remote", False),
        ":OUTPut#:HCAPacitance[:STATe]": Flag("capacitive", False),
        ":OUTPut#:OFF:MODE": Choice("off", "NORMal", "HIZ", "ZERO"),
        ":OUTPut#:ON:AUTO": Flag("automatic", True),
        ":FORMat:ELEMents:SENSe": Choices(
            "elements", "VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce"
        ),
    }

    def floats_when_off(self, channel: int) -> bool:
        return bool(self.state[channel]["off"] == "HIZ")

    @command(":SENSe#:FUNCtion[:ON]")
    def _enable(self, channel: int, parameters: Parameters) -> None:
        """Voltage and current are always measured here."""
        for parameter in parameters:
            _FUNCTION.convert(parameter)

    @command("[:SENSe#]:CURRent[:DC]:PROTection:TRIPped?", "[:SENSe#]:VOLTage[:DC]:PROTection:TRIPped?")
    def _tripped(self, channel: int, parameters: Parameters) -> str:
        return str(int(self.terminal(channel).at_compliance))

    @command(":MEASure?")
    def _measure_all(self, channel: int, parameters: Parameters) -> str:
        return self._report(parameters, self.state[1]["elements"])

    @command(":MEASure:CURRent[:DC]?")
    def _measure_current(self, channel: int, parameters: Parameters) -> str:
        return self._report(parameters, (CURR,))

    @command(":MEASure:VOLTage[:DC]?")
    def _measure_voltage(self, channel: int, parameters: Parameters) -> str:
        return self._report(parameters, (VOLT,))

    @command(":MEASure:RESistance?")
    def _measure_resistance(self, channel: int, parameters: Parameters) -> str:
        return self._report(parameters, ("RES",))

    def _report(self, parameters: Parameters, elements: tuple[str, ...]) -> str:
        fields = []
        for channel in sorted(channel_list(parameters)) if parameters else (1,):
            if channel not in self.channels:
                raise ScpiError(-222)
            state = self.state[channel]
            if state["automatic"] and not state["output"]:
                state["output"] = True
                self.changed("output", channel)
            result = self.measure(channel, (VOLT, CURR), state["cycles"])
            overflow = abs(result.values[CURR]) == INFINITY or abs(result.values[VOLT]) == INFINITY
            if abs(result.values[CURR]) == INFINITY and self.has(CLIPS):
                result.values[CURR] = copysign(1.05 * state["CURR sense"], result.values[CURR])
            values = result.values | {
                "RES": NOT_A_NUMBER,
                "TIME": self.clock.time,
                "STAT": (state["function"] == CURR) + 2 * result.at_limit + (overflow << 13),
                "SOUR": state[f"{state['function']} level"],
            }
            fields += [f"{values[element]:+.6E}" for element in elements]
        return ",".join(fields)
