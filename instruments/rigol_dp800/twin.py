"""A simulated DP832, without the option for a finer resolution."""

from random import Random
from typing import ClassVar

from hil.instrument import InstrumentSpec, Range
from hil.simulation import Choice, Circuit, Count, Flag, Number, Parameters, ScpiError, SupplyTwin, command

from .accuracy import DELAY, DP832, TIME_CONSTANTS

_CHANNEL = Choice("channel", "CH1", "CH2", "CH3")
_SWITCH = Flag("switch", False)
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_VOLTS, _AMPS = Number("volts", 0, 0, 32), Number("amps", 3, 0, 3.2)
_MOST_ON_CH3 = 5.3


class Twin(SupplyTwin):
    identity = "RIGOL TECHNOLOGIES,DP832,{serial},00.01.16"
    channels = (1, 2, 3)
    no_error = '0,"No error"'
    message_time = 5e-3
    accuracy = DP832.source
    delay = DELAY
    time_constants = TIME_CONSTANTS
    settings: ClassVar = {
        f":SOURce#:VOLTage{_LEVEL}": _VOLTS,
        f":SOURce#:CURRent{_LEVEL}": _AMPS,
        ":INSTrument:NSELect": Count("selected", 1, 1, 3),
    }
    constants: ClassVar = {"*OPT?": "0,0,0,0,0"}

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._shares = random.uniform(-1, 1), random.uniform(-1, 1)

    def reset(self) -> None:
        super().reset()
        self._protected: set[int] = set()

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        if channel == 3 and state["volts"] > _MOST_ON_CH3:
            raise ScpiError(-222)
        state.update(volts=round(state["volts"], 2), amps=round(state["amps"], 3))
        if name != "selected":
            super().changed(name, channel)

    @command(":OUTPut[:STATe]")
    def _switch(self, channel: int, parameters: Parameters) -> None:
        channel = self._named(parameters[:-1])
        self.state[channel]["output"] = _SWITCH.parse(parameters[-1:])
        self.changed("output", channel)

    @command(":OUTPut[:STATe]?")
    def _switched(self, channel: int, parameters: Parameters) -> str:
        return "ON" if self.state[self._named(parameters)]["output"] else "OFF"

    @command(":OUTPut:OVP[:STATe]")
    def _protect(self, channel: int, parameters: Parameters) -> None:
        change = self._protected.add if _SWITCH.parse(parameters[-1:]) else self._protected.discard
        change(self._named(parameters[:-1]))

    @command(":OUTPut:OVP[:STATe]?")
    def _is_protected(self, channel: int, parameters: Parameters) -> str:
        return "ON" if self._named(parameters) in self._protected else "OFF"

    @command(":OUTPut:MODE?", ":OUTPut:CVCC?")
    def _mode(self, channel: int, parameters: Parameters) -> str:
        return "CC" if self.terminal(self._named(parameters)).at_compliance else "CV"

    @command(":MEASure[:VOLTage][:DC]?")
    def _volts(self, channel: int, parameters: Parameters) -> str:
        return _shown(self.terminal(self._named(parameters)).volts, DP832.volts, self._shares[0])

    @command(":MEASure:CURRent[:DC]?")
    def _amps(self, channel: int, parameters: Parameters) -> str:
        return _shown(self.terminal(self._named(parameters)).amps, DP832.amps, self._shares[1])

    def _named(self, parameters: Parameters) -> int:
        return int(_CHANNEL.parse(parameters)[-1] if parameters else self.state[1]["selected"])


def _shown(value: float, accuracy: Range, share: float) -> str:
    return f"{max(0.0, value + share * accuracy.limit(value)):.2f}"
