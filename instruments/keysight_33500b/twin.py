"""A simulated 33522B. The circuit takes only levels and pulses, so a sine reaches it as a square wave."""

from math import floor, log10
from random import Random
from typing import ClassVar

from hil import simulation
from hil.instrument import Generator, InstrumentSpec
from hil.simulation import INFINITY, Choice, Circuit, Flag, Number, Pulses, ScpiError

from .accuracy import AMPLITUDE_ERROR, FREQUENCY_ERROR, HIGHEST_FREQUENCY, MOST_VOLTS, OFFSET_ERROR

_SETTLING = {"function": 5e-3, "output": 5e-3}
_OTHER_SETTLING = 1e-3
_ATTENUATOR_TIME = 5e-3
"""For which the output is at 0 V when the amplitude crosses a step of 10 dB. Both are estimates."""


class Twin(simulation.Twin):
    role = Generator
    channels = (1, 2)
    identity = "Agilent Technologies,33522B,{serial},4.00-1.19-2.00-58-00"
    settings: ClassVar = {
        ":OUTPut#[:STATe]": Flag("output", False),
        ":OUTPut#:LOAD": Number("load", 50, 1, 10e3, INFinity=INFINITY),
        "[:SOURce#]:FUNCtion": Choice("function", "SINusoid", "SQUare", "PULSe", "DC"),
        "[:SOURce#]:FREQuency": Number("frequency", 1e3, 1e-6, HIGHEST_FREQUENCY),
        "[:SOURce#]:FUNCtion:SQUare:DCYCle": Number("SQU", 50, 0.01, 99.99),
        "[:SOURce#]:FUNCtion:PULSe:DCYCle": Number("PULS", 10, 0.01, 99.99),
        "[:SOURce#]:VOLTage": Number("amplitude", 0.1, 1e-3, 2 * MOST_VOLTS),
        "[:SOURce#]:VOLTage:OFFSet": Number("offset", 0, -MOST_VOLTS, MOST_VOLTS),
        "[:SOURce#]:VOLTage:HIGH": Number("high", 0.05, -MOST_VOLTS, MOST_VOLTS),
        "[:SOURce#]:VOLTage:LOW": Number("low", -0.05, -MOST_VOLTS, MOST_VOLTS),
        "[:SOURce#]:VOLTage:RANGe:AUTO": Flag("ranging", True),
        "[:SOURce#]:VOLTage:UNIT": Choice("unit", "VPP"),
    }

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._attenuator = -2
        self._shares = [random.uniform(-1, 1) for _ in range(3)]

    def outputs_on(self) -> bool:
        return any(state["output"] for state in self.state.values())

    def trip(self) -> None:
        for state in self.state.values():
            state["output"] = False
        self._apply()

    def reset(self) -> None:
        super().reset()
        self._apply()

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        if name in ("high", "low"):
            if state["high"] - state["low"] < 1e-3:
                raise ScpiError(-221)
            state.update(amplitude=state["high"] - state["low"], offset=(state["high"] + state["low"]) / 2)
        elif name in ("amplitude", "offset"):
            swing = state["amplitude"] / 2
            state.update(high=state["offset"] + swing, low=state["offset"] - swing)
        attenuator = floor(2 * log10(state["amplitude"]))
        if (
            channel == 1
            and attenuator != self._attenuator
            and (state["ranging"] or attenuator > self._attenuator)
        ):
            self._attenuator = attenuator
            if state["output"] and self.spec.wiring:
                self.circuit.generate(Pulses(0.0, 0.0))
            self.spend(_ATTENUATOR_TIME)
        self.spend(_SETTLING.get(name, _OTHER_SETTLING))
        self._apply()

    def _apply(self) -> None:
        pulses = self._pulses() if self.state[1]["output"] else None
        if self.spec.wiring and pulses != self.circuit.generator:
            self.circuit.generate(pulses)

    def _pulses(self) -> Pulses:
        state, (amplitude_share, offset_share, frequency_share) = self.state[1], self._shares
        # It makes up for a drop across its own 50 Ω that a high impedance does not cause.
        boost = 1 + 50 / state["load"]
        amplitude = 0.0 if state["function"] == "DC" else state["amplitude"] * boost
        offset = state["offset"] * boost
        offset += offset_share * (
            OFFSET_ERROR[0] * abs(offset) + OFFSET_ERROR[1] * amplitude + OFFSET_ERROR[2]
        )
        if not amplitude:
            return Pulses(offset, offset)
        amplitude += amplitude_share * (AMPLITUDE_ERROR[0] * amplitude + AMPLITUDE_ERROR[1])
        frequency = state["frequency"] * (1 + frequency_share * FREQUENCY_ERROR)
        duty = state.get(state["function"], 50) / 100
        return Pulses(offset - amplitude / 2, offset + amplitude / 2, frequency, duty)
