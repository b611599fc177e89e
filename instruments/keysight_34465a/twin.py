"""A simulated 34465A, which measures DC voltage, or the current of a bench supply."""

from collections.abc import Iterable
from random import Random
from typing import ClassVar

from hil import simulation
from hil.instrument import Dmm, InstrumentSpec
from hil.simulation import (
    Choice,
    Circuit,
    Converter,
    Count,
    Flag,
    Function,
    Lead,
    Number,
    Parameters,
    ScpiError,
    SupplyTwin,
    Text,
    command,
)

from .accuracy import AMPS, SHUNTS, VOLTS

_DC = "[:SENSe]:VOLTage[:DC]"
_RANGE = Number("range", 10, 0, 1000)
_RANGE_TIME = 5e-3
_READING_TIME = 0.3e-3
_TYPICAL_SHUNT = 0.75
"""As a share of the data sheet's limit. An estimate."""


class Twin(simulation.Twin):
    role = Dmm
    identity = "Keysight Technologies,34465A,{serial},A.03.01-03.15-03.01-00.52-03-02"
    settings: ClassVar = {
        "[:SENSe]:FUNCtion[:ON]": Function("function", "VOLTage", "CURRent"),
        "[:SENSe]:CURRent[:DC]:RANGe": Number("current range", 1, 0, 3),
        "[:SENSe]:CURRent[:DC]:NPLCycles": Number("current cycles", 10, 0.001, 100),
        f"{_DC}:RANGe": _RANGE,
        f"{_DC}:RANGe:AUTO": Flag("auto", True),
        f"{_DC}:NPLCycles": Number("cycles", 10, 0.001, 100),
        f"{_DC}:ZERO:AUTO": Flag("zero", True),
        f"{_DC}:IMPedance:AUTO": Flag("impedance", False),
        f"{_DC}:APERture:ENABled": Choice("aperture", "0", "OFF"),
        ":SAMPle:COUNt": Count("samples", 1, 1, 50_000),
        ":TRIGger:SOURce": Choice("trigger", "IMMediate"),
        ":DISPlay:TEXT[:DATA]": Text("text", ""),
    }
    constants: ClassVar = {"*OPT?": "0,0", ":ABORt": None}

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._converter = Converter(VOLTS, random)
        self._lead = Lead(self)
        self._range = VOLTS.fit(10)
        self._readings = ""
        self._ammeter = Converter(AMPS, random)
        self._supply: SupplyTwin | None = None

    def join(self, rack: Iterable[simulation.Twin]) -> None:
        if self.spec.in_series:
            self._supply = next(twin for twin in rack if isinstance(twin, SupplyTwin))

    def changed(self, name: str, channel: int) -> None:
        if name == "range":
            self.state[1]["auto"] = False
        elif name == "current range" and self._supply is not None:
            self.spend(_RANGE_TIME)
            self._supply.put_in_series(SHUNTS[AMPS.fit(self.state[1][name]).full_scale] * _TYPICAL_SHUNT)

    @command(":CONFigure[:VOLTage][:DC]")
    def _configure(self, channel: int, parameters: Parameters) -> None:
        automatic = not parameters or parameters[0].upper() in ("AUTO", "DEF", "DEFAULT")
        size = 10 if automatic else _RANGE.convert(parameters[0])
        self.state[1].update(range=size, auto=automatic, cycles=10, zero=True, impedance=False, samples=1)

    @command(f"{_DC}:RESolution?")
    def _resolution(self, channel: int, parameters: Parameters) -> str:
        state = self.state[1]
        return f"{VOLTS.fit(state['range']).full_scale * 3e-7 / state['cycles'] ** 0.5:+.8E}"

    @command(":INITiate[:IMMediate]")
    def _initiate(self, channel: int, parameters: Parameters) -> None:
        self._readings = ",".join(f"{self._sample():+.8E}" for _ in range(self.state[1]["samples"]))

    @command(":FETCh?")
    def _fetch(self, channel: int, parameters: Parameters) -> str:
        if not self._readings:
            raise ScpiError(-230)
        return self._readings

    @command(":READ?")
    def _read(self, channel: int, parameters: Parameters) -> str:
        self._initiate(channel, ())
        return self._readings

    @command(":MEASure[:VOLTage][:DC]?")
    def _measure(self, channel: int, parameters: Parameters) -> str:
        self._configure(channel, parameters)
        return self._read(channel, ())

    def _sample(self) -> float:
        state = self.state[1]
        if state["function"] == "CURR":
            return self._sample_current()
        on = VOLTS.fit(self._volts() if state["auto"] else state["range"])
        integration = state["cycles"] / self.line_frequency
        self.spend(_RANGE_TIME * (on is not self._range) + integration / 2)
        self._range = on
        value = self._converter.read(self._volts() + self._lead.volts(integration), on, state["cycles"])
        self.spend(integration / 2 + integration * state["zero"] + _READING_TIME)
        return value

    def _sample_current(self) -> float:
        cycles, on = self.state[1]["current cycles"], AMPS.fit(self.state[1]["current range"])
        integration = cycles / self.line_frequency
        self.spend(integration / 2)
        amps = self._supply.terminal().amps if self._supply else 0.0
        self.spend(1.5 * integration + _READING_TIME)
        return self._ammeter.read(amps + self._lead.amps(integration), on, cycles)

    def _volts(self) -> float:
        net = self.circuit.net_on(self.spec.wiring[1]) if self.spec.wiring else None
        return self.circuit.voltage(net) if net else 0.0
