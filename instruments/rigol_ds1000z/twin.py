"""A simulated DS1104Z."""

from math import inf
from typing import ClassVar

from hil.simulation import (
    COMMON_SETTINGS,
    SOURCES,
    Capture,
    Choice,
    Count,
    Flaw,
    Number,
    Parameters,
    Record,
    ScopeTwin,
    ScpiError,
    command,
)

from .accuracy import HORIZONTAL_DIVISIONS, LONGEST_READ, MODEL, depths, sample_rate

OLD_FIRMWARE = Flaw("ds1000z_old_firmware", "", (0, 1), (0, 1), "pklaus/ds1054z issue 5")
"""The preamble describes the screen even when the memory is read."""
NO_ORIGIN = Flaw("ds1000z_no_origin", "", (0, 1), (0, 1), "a preamble that a user published")
STOPS_SHORT = Flaw("ds1000z_stops_short", "", (0, 1), (1, 1), "a user's script")
"""From a slow time base, one command gets no further than 5 µs a division."""
_USB_PAUSE = 0.05 * (1 - 1e-6)
_SCREEN_RECORD = 1200
_FORMATS = {"BYTE": 0, "WORD": 1}
_MODES = {"NORM": 0, "MAX": 1, "RAW": 2}


class Twin(ScopeTwin):
    model = MODEL
    identity = "RIGOL TECHNOLOGIES,DS1104Z,{serial},00.04.04.SP4"
    no_error = '0,"No error"'
    divisions = HORIZONTAL_DIVISIONS
    codes = (0, 127, 255)
    offset_sign = -1
    arming_time = 50e-3
    message_time = 1e-3
    settings: ClassVar = COMMON_SETTINGS | {
        ":TIMebase[:MAIN]:SCALe": Number("timebase", 1e-6, 5e-9, 50),
        ":TIMebase[:MAIN]:OFFSet": Number("position", 0, -500, 500),
        ":TRIGger:SWEep": Choice("sweep", "AUTO", "NORMal", "SINGle"),
        ":TRIGger:EDGe:SOURce": Choice("source", *SOURCES),
        ":TRIGger:EDGe:SLOPe": Choice("slope", "POSitive", "NEGative"),
        ":TRIGger:EDGe:LEVel": Number("level", 0, -1e4, 1e4),
        ":ACQuire:MDEPth": Count("depth", 12_000, 3000, 24_000_000, AUTO=12_000),
        ":WAVeform:FORMat": Choice("format", *_FORMATS),
        ":WAVeform:MODE": Choice("mode", "NORMal", "MAXimum", "RAW"),
        ":WAVeform:POINts": Count("points", _SCREEN_RECORD, 1, 24_000_000),
        ":WAVeform:STARt": Count("first", 1, 1, 24_000_000),
        ":WAVeform:STOP": Count("last", _SCREEN_RECORD, 1, 24_000_000),
    }
    flaws = (OLD_FIRMWARE, NO_ORIGIN, STOPS_SHORT)
    _heard = -inf
    _timebase = 1e-6

    def points(self, capture: Capture) -> int:
        if self.state[1]["mode"] == "NORM" or self.running:
            return _SCREEN_RECORD
        return int(min(self.state[1]["depth"], round(capture.span * sample_rate(len(capture.inputs)))))

    def extent(self, channels: int) -> tuple[float, float]:
        """On a fast time base the memory holds more than the screen."""
        (start, screen), state = super().extent(channels), self.state[1]
        span = max(screen, state["depth"] / sample_rate(channels)) if state["mode"] == "RAW" else screen
        return start - (span - screen) / 2, span

    def execute(self, message: str) -> bytes | None:
        hurried = self.spec.resource.upper().startswith("USB") and self.clock.time < self._heard + _USB_PAUSE
        reply = None if hurried else super().execute(message)
        self._heard = self.clock.time
        return reply

    def changed(self, name: str, channel: int) -> None:
        super().changed(name, channel)
        if name == "timebase":
            if self._timebase >= 1e-3 and self.has(STOPS_SHORT):
                self.state[1]["timebase"] = max(5e-6, self.state[1]["timebase"])
            self._timebase = self.state[1]["timebase"]
        if name == "depth":
            shown = sum(state["shown"] for state in self.state.values())
            if not self.running or self.state[1]["depth"] not in depths(shown):
                raise ScpiError(-221)

    def begin(self) -> None:
        super().begin()
        self.state[1]["sweep"] = "SING"

    @command(":TRIGger:STATus?")
    def _trigger_status(self, channel: int, parameters: Parameters) -> str:
        self.update()
        if not self.running:
            return "STOP"
        if self.pending is None:
            return "AUTO" if self.state[1]["sweep"] == "AUTO" else "WAIT"
        if self.clock.time < self.pending.ready:
            return "RUN"
        return "WAIT" if self.pending.trigger is None else "TD"

    @command(":TFORce")
    def _force(self, channel: int, parameters: Parameters) -> None:
        self.force()

    @command(":ACQuire:SRATe?")
    def _rate(self, channel: int, parameters: Parameters) -> str:
        return f"{1 / self.record().interval:.8e}"

    @command(":WAVeform:PREamble?")
    def _preamble(self, channel: int, parameters: Parameters) -> str:
        record, state = self.record(), self.state[1]
        points, interval, start = len(record.codes), record.interval, record.start
        if self.has(OLD_FIRMWARE):
            start, screen = super().extent(1)
            points, interval = _SCREEN_RECORD, screen / _SCREEN_RECORD
        elif self.has(NO_ORIGIN) and state["mode"] == "RAW":
            start = 0.0
        return (
            f"{_FORMATS[state['format']]},{_MODES[state['mode']]},{points},1,{interval:.6e},"
            f"{start:.6e},0,{record.step:.6e},{_origin(record)},{record.middle}"
        )

    @command(":WAVeform:XINCrement?")
    def _x_increment(self, channel: int, parameters: Parameters) -> str:
        return self._preamble(channel, ()).split(",")[4]

    @command(":WAVeform:XORigin?")
    def _x_origin(self, channel: int, parameters: Parameters) -> str:
        return self._preamble(channel, ()).split(",")[5]

    @command(":WAVeform:YINCrement?")
    def _y_increment(self, channel: int, parameters: Parameters) -> str:
        return self._preamble(channel, ()).split(",")[7]

    @command(":WAVeform:YORigin?")
    def _y_origin(self, channel: int, parameters: Parameters) -> str:
        return self._preamble(channel, ()).split(",")[8]

    @command(":WAVeform:YREFerence?")
    def _y_reference(self, channel: int, parameters: Parameters) -> str:
        return self._preamble(channel, ()).split(",")[9]

    @command(":WAVeform:DATA?")
    def _data(self, channel: int, parameters: Parameters) -> bytes:
        record, state = self.record(), self.state[1]
        codes = record.codes[state["first"] - 1 : state["last"]]
        payload = (codes.astype("<u2") if state["format"] == "WORD" else codes).tobytes()
        if len(payload) > LONGEST_READ:
            self.queue(ScpiError(-222))
            payload = b""
        return self.block(record, payload, 9)


def _origin(record: Record) -> int:
    """The offset, in whole codes."""
    return round(-record.centre / record.step)
