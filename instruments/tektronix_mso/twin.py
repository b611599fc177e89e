"""A simulated MSO54."""

from math import log
from typing import ClassVar

import numpy as np

from hil.simulation import (
    Capture,
    Choice,
    Count,
    Flag,
    Flaw,
    Number,
    Parameters,
    ScopeTwin,
    ScpiError,
    command,
)

from .accuracy import LONGEST_RECORD, MODEL, SHORTEST_RECORD

PLAIN_PROBES = Flaw("mso_plain_probes", "", (0, 1), (0, 1), "a choice of probes")
"""They are of a kind that the scope does not recognise."""
_SOURCES = tuple(f"CH{channel}" for channel in (1, 2, 3, 4))
_RATES = [rate * 10**power for power in range(10) for rate in (1.25, 2.5, 6.25)]
_RUN = Choice("run", "STOP", "RUN", "OFF", "ON", "0", "1")
_ON = Flag("on", False)


class _Word(Choice):
    """It answers with the whole word."""

    def __init__(self, name: str, *keywords: str) -> None:
        super().__init__(name, *keywords)
        self._whole = {self.convert(keyword): keyword.upper() for keyword in keywords}

    def show(self, value: str) -> str:
        return self._whole[value]


class Twin(ScopeTwin):
    """Like the real one, it takes the nearest setting that it has, and reports no error for that."""

    model = MODEL
    identity = "TEKTRONIX,MSO54,{serial},CF:91.1CT FV:1.44.3.433"
    divisions = 10
    codes = (1, 128, 255)
    flaws = (PLAIN_PROBES,)
    lacks = (":SYSTem:ERRor[:NEXT]?", ":SINGle", ":RUN", ":STOP")
    settings: ClassVar = {
        ":DISplay:GLObal:CH#:STATE": Flag("shown", False),
        ":CH#:SCAle": Number("scale", 1, 0, 1e6),
        ":CH#:OFFSet": Number("offset", 0, -1e6, 1e6),
        ":HORizontal:MODe": _Word("horizontal", "AUTO", "MANual"),
        ":HORizontal[:MODe]:SAMPLERate": Number("rate", 6.25e9, 1e-3, 1e12),
        ":HORizontal[:MODe]:RECOrdlength": Count("length", 2500, 1, 1e10),
        ":HORizontal:POSition": Number("reference", 50, 0, 100),
        ":HORizontal:DELay:MODe": Flag("delayed", False),
        ":HORizontal:DELay:TIMe": Number("position", 0, -500, 500),
        ":ACQuire:MODe": _Word("mode", "SAMple"),
        ":ACQuire:STOPAfter": _Word("stop after", "RUNSTop", "SEQuence"),
        ":TRIGger:A:TYPe": _Word("trigger", "EDGE"),
        ":TRIGger:A:MODe": _Word("sweep", "AUTO", "NORMal"),
        ":TRIGger:A:EDGE:SOUrce": _Word("source", *_SOURCES),
        ":TRIGger:A:EDGE:SLOpe": _Word("edge", "RISe", "FALL"),
        ":TRIGger:A:LEVel:CH#": Number("threshold", 0, -1e4, 1e4),
        ":DATa:SOUrce": _Word("read", *_SOURCES),
        ":DATa:ENCdg": _Word("encoding", "RIBinary"),
        ":DATa:WIDth": Count("width", 1, 1, 1),
        ":DATa:STARt": Count("first", 1, 1, 1),
        ":DATa:STOP": Count("last", 2500, 1, 1e10),
        ":VERBose": Flag("verbose", True),
    }
    constants: ClassVar = {
        ":HORizontal:MAIn:UNIts?": '"s"',
        ":WFMOutpre:YOFf?": "0.0E+0",
        ":WFMOutpre:BYT_Nr?": "1",
        ":WFMOutpre:BN_Fmt?": "RI",
        ":WFMOutpre:BYT_Or?": "MSB",
        ":WFMOutpre:ENCdg?": "BINARY",
        ":WFMOutpre:XUNit?": '"s"',
        ":WFMOutpre:YUNit?": '"V"',
    }
    _headers = True

    def reset(self) -> None:
        super().reset()
        for state in self.state.values():
            state["probe"] = 1.0 if self.has(PLAIN_PROBES) else self.spec.attenuation

    def reboot(self) -> None:
        super().reboot()
        self._headers = True

    def label(self, header: str, reply: bytes) -> bytes:
        return b"%b %b" % (header[:-1].encode(), reply) if self._headers and header[0] != "*" else reply

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        if name in ("scale", "offset"):
            scale = min(max(state["scale"] / state["probe"], 1e-3), MODEL.scales[1])
            largest = MODEL.largest_offset(scale) * state["probe"]
            state.update(scale=scale * state["probe"], offset=min(max(state["offset"], -largest), largest))
        elif name == "rate":
            state["rate"] = min(_RATES, key=lambda rate: abs(log(rate / state["rate"])))
        elif name == "length":
            state["length"] = min(max(state["length"], SHORTEST_RECORD), LONGEST_RECORD)

    def extent(self, channels: int) -> tuple[float, float]:
        state = self.state[1]
        span = state["length"] / state["rate"]
        return state["position"] * state["delayed"] - span * state["reference"] / 100, span

    def points(self, capture: Capture) -> int:
        return round(capture.span * float(self.state[1]["rate"]))

    def begin(self) -> None:
        state = self.state[1]
        state["level"] = self.state[int(state["source"][-1])]["threshold"]
        state["slope"] = "POS" if state["edge"] == "RIS" else "NEG"
        super().begin()

    @command(":HEADer")
    def _use_headers(self, channel: int, parameters: Parameters) -> None:
        self._headers = _ON.parse(parameters)

    @command(":ALLEv?")
    def _events_text(self, channel: int, parameters: Parameters) -> str:
        events = ",".join(f'{abs(error.code)},"{error.text}"' for error in self.errors)
        self.errors.clear()
        return events or '0,"No events to report - queue empty"'

    @command(":CH#:PRObe:GAIN?")
    def _probe_gain(self, channel: int, parameters: Parameters) -> str:
        return f"{1 / self.state[channel]['probe']:.4E}"

    @command(":CLEAR")
    def _clear_screen(self, channel: int, parameters: Parameters) -> None:
        self.captured = None

    @command(":ACQuire:STATE")
    def _start_or_stop(self, channel: int, parameters: Parameters) -> None:
        if _RUN.parse(parameters) in ("STOP", "OFF", "0"):
            self._stop(channel, ())
        elif self.state[1]["stop after"] == "SEQ":
            self._arm(channel, ())
        else:
            self._run(channel, ())

    @command(":ACQuire:STATE?")
    def _is_running(self, channel: int, parameters: Parameters) -> str:
        self.update()
        return str(int(self.running))

    @command(":ACQuire:NUMACq?")
    def _count(self, channel: int, parameters: Parameters) -> str:
        self.update()
        return str(int(self.captured is not None and self.pending is None))

    @command(":TRIGger:STATE?")
    def _trigger_state(self, channel: int, parameters: Parameters) -> str:
        self.update()
        if self.pending is None:
            return "AUTO" if self.running else "SAVE"
        if self.clock.time < self.pending.ready:
            return "ARMED"
        return "READY" if self.pending.trigger is None else "TRIGGER"

    @command(":TRIGger")
    def _force(self, channel: int, parameters: Parameters) -> None:
        if (
            Choice("action", "FORCe").parse(parameters)
            and self.pending
            and self.clock.time < self.pending.ready
        ):
            raise ScpiError(-221)
        self.force()

    @command(":WFMOutpre:NR_Pt?")
    def _length(self, channel: int, parameters: Parameters) -> str:
        return str(min(len(self.record().codes), self.state[1]["last"]))

    @command(":WFMOutpre:XINcr?")
    def _interval(self, channel: int, parameters: Parameters) -> str:
        return f"{self.record().interval:.10E}"

    @command(":WFMOutpre:PT_Off?")
    def _trigger_point(self, channel: int, parameters: Parameters) -> str:
        return str(round(len(self.record().codes) * self.state[1]["reference"] / 100))

    @command(":WFMOutpre:XZEro?")
    def _time_at_that_point(self, channel: int, parameters: Parameters) -> str:
        record = self.record()
        return f"{record.start + int(self._trigger_point(channel, ())) * record.interval:.10E}"

    @command(":WFMOutpre:YMUlt?")
    def _step(self, channel: int, parameters: Parameters) -> str:
        return f"{self.record().step:.10E}"

    @command(":WFMOutpre:YZEro?")
    def _zero(self, channel: int, parameters: Parameters) -> str:
        record = self.record()
        return f"{record.centre + (128 - record.middle) * record.step:.10E}"

    @command(":CURVe?")
    def _curve(self, channel: int, parameters: Parameters) -> bytes:
        record = self.record()
        payload = (record.codes[: self.state[1]["last"]] ^ np.uint8(128)).tobytes()
        return self.block(record, payload, len(str(len(payload))))
