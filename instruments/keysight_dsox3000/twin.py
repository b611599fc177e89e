"""A simulated DSOX3024T."""

from typing import ClassVar

import numpy as np

from hil.simulation import (
    COMMON_SETTINGS,
    SOURCES,
    Capture,
    Choice,
    Count,
    Flag,
    Number,
    Parameters,
    ScopeTwin,
    command,
)

from .accuracy import MODEL

_SAMPLE_RATE = 2.5e9
_DEPTH = 2_000_000
_SCREEN_RECORD = 62_500
_FORMATS = {"BYTE": 0, "WORD": 1, "ASC": 4}


class Twin(ScopeTwin):
    model = MODEL
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,{serial},07.30.2019051434"
    divisions = 10
    codes = (1, 128, 255)
    settings: ClassVar = COMMON_SETTINGS | {
        ":TIMebase:SCALe": Number("timebase", 100e-6, 2e-9, 50),
        ":TIMebase:POSition": Number("position", 0, -500, 500),
        ":TIMebase:REFerence": Choice("reference", "CENTer"),
        ":TIMebase:MODE": Choice("window", "MAIN"),
        ":TIMebase:VERNier": Flag("fine", False),
        ":TRIGger:SWEep": Choice("sweep", "AUTO", "NORMal"),
        ":TRIGger[:EDGE]:SOURce": Choice("source", *SOURCES),
        ":TRIGger[:EDGE]:SLOPe": Choice("slope", "POSitive", "NEGative"),
        ":TRIGger[:EDGE]:LEVel": Number("level", 0, -1e4, 1e4),
        ":ACQuire:TYPE": Choice("type", "NORMal"),
        ":WAVeform:FORMat": Choice("format", "BYTE", "WORD", "ASCii"),
        ":WAVeform:UNSigned": Flag("unsigned", True),
        ":WAVeform:BYTeorder": Choice("order", "MSBFirst", "LSBFirst"),
        ":WAVeform:POINts": Count("points", 1000, 100, 8_000_000),
        ":WAVeform:POINts:MODE": Choice("mode", "NORMal", "MAXimum", "RAW"),
    }
    _armed_at: float | None = None

    def points(self, capture: Capture) -> int:
        depth = _SCREEN_RECORD if self.state[1]["mode"] == "NORM" else _DEPTH
        return int(min(self.state[1]["points"], depth, round(capture.span * _SAMPLE_RATE)))

    def begin(self) -> None:
        super().begin()
        self._armed_at = self.pending.ready if self.pending else None

    @command(":AER?")
    def _take_arm_event(self, channel: int, parameters: Parameters) -> str:
        if self._armed_at is None or self.clock.time < self._armed_at:
            return "+0"
        self._armed_at = None
        return "+1"

    @command(":OPERegister:CONDition?")
    def _condition(self, channel: int, parameters: Parameters) -> str:
        self.update()
        return "+8" if self.running else "+0"

    @command(":TRIGger:FORCe")
    def _force(self, channel: int, parameters: Parameters) -> None:
        self.force()

    @command(":DIGitize")
    def _digitise(self, channel: int, parameters: Parameters) -> None:
        for parameter in parameters:
            self.state[int(Choice("source", *SOURCES).convert(parameter)[-1])]["shown"] = True
        self.acquire()

    @command(":WAVeform:PREamble?")
    def _preamble(self, channel: int, parameters: Parameters) -> str:
        record, state = self.record(), self.state[1]
        width = 256 if state["format"] == "WORD" else 1
        reference = (record.middle - (0 if state["unsigned"] else 128)) * width
        return (
            f"{_FORMATS[state['format']]:+d},+0,{len(record.codes):+d},+1,{record.interval:+.8E},"
            f"{record.start:+.8E},+0,{record.step / width:+.8E},{record.centre:+.8E},{reference:+d}"
        )

    @command(":WAVeform:DATA?")
    def _data(self, channel: int, parameters: Parameters) -> bytes:
        record, state = self.record(), self.state[1]
        codes = record.codes if state["unsigned"] else record.codes ^ np.uint8(128)
        if state["format"] == "ASC":
            volts = record.centre + (record.codes - float(record.middle)) * record.step
            payload = ",".join(f"{value: .6e}" for value in volts).encode()
        elif state["format"] == "WORD":
            payload = (
                (codes.astype(np.uint16) << 8).astype(">u2" if state["order"] == "MSBF" else "<u2").tobytes()
            )
        else:
            payload = codes.tobytes()
        return self.block(record, payload, 8)
