"""Tektronix 4, 5 and 6 Series MSO, after their Programmer Manual."""

from collections.abc import Iterator, Mapping
from math import ceil, isclose

import numpy as np

from hil.instrument import Acquisition, Assumption, Connection, EventStatus, ScpiScope, Trace

from .accuracy import LONGEST_RECORD, MODEL, SHORTEST_RECORD

_PREAMBLE = ("NR_PT", "XINCR", "XZERO", "PT_OFF", "YMULT", "YZERO", "YOFF")
_FASTEST = 3.125e9
"""Samples a second that every model manages on every channel."""


class Driver(ScpiScope):
    """The scope rounds a setting without a word, so what matters is read back."""

    model = MODEL
    identifies_as = r"^TEKTRONIX, ?MSO[456][468]"
    errors = EventStatus("ALLEV?")
    setup = (
        ":HEADER OFF",
        ":VERBOSE ON",
        ":ACQUIRE:STATE STOP",
        ":ACQUIRE:STOPAFTER SEQUENCE",
        ":ACQUIRE:MODE SAMPLE",
        ":TRIGGER:A:TYPE EDGE",
        ":TRIGGER:A:MODE NORMAL",
        ":HORIZONTAL:MODE MANUAL",
        ":HORIZONTAL:POSITION 50",
        ":HORIZONTAL:DELAY:MODE ON",
        ":DATA:ENCDG RIBINARY",
        ":DATA:WIDTH 1",
        ":DATA:START 1",
    )
    witness = (":ACQUIRE:STOPAFTER?", "SEQUENCE")
    clipped = (1, 254)
    force_trigger = ":TRIGGER FORCE"

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._factors: dict[int, float] = {}
        """By channel, the volts at the probe's tip for each volt that the scope shows."""
        self._asked = self._rate = 0.0

    def reset(self) -> None:
        self._factors, self._asked = {}, 0.0
        super().reset()

    def show(self, verticals: Mapping[int, tuple[float, float]]) -> None:
        link = self.link
        link.send(":ACQUIRE:STATE STOP")
        for channel in self.channels:
            link.put(f":DISPLAY:GLOBAL:CH{channel}:STATE", channel in verticals)
        for channel, (scale, centre) in verticals.items():
            factor = self._factor(channel)
            put = link.force if link.put(f":CH{channel}:SCALE", scale / factor) else link.put
            put(f":CH{channel}:OFFSET", centre / factor)

    def start(self, acquisition: Acquisition) -> float:
        link, span, source = self.link, acquisition.span, f"CH{acquisition.trigger}"
        rate = self._sample_at(min(acquisition.points / span, LONGEST_RECORD / span / 2.5, _FASTEST))
        points = max(SHORTEST_RECORD, ceil(span * rate) + 2)
        link.put(":HORIZONTAL:RECORDLENGTH", points)
        link.force(":HORIZONTAL:DELAY:TIME", span * (0.5 - acquisition.before))
        link.put(":TRIGGER:A:EDGE:SOURCE", source)
        link.put(":TRIGGER:A:EDGE:SLOPE", "RISE" if acquisition.rising else "FALL")
        link.force(f":TRIGGER:A:LEVEL:{source}", acquisition.level / self._factor(acquisition.trigger))
        # With the old acquisition cleared away, a count above zero can only be this one's.
        *_, taken, length = link.ask(
            ":CLEAR", "*OPC?", ":HORIZONTAL:SAMPLERATE?", ":HORIZONTAL:RECORDLENGTH?"
        )
        seconds = link.number(length) / (link.number(taken) or rate)
        if seconds < span * (1 - 1e-6):
            self.port.fail(f"it records for {seconds:g} s, not for {span:g} s")
        link.force(":DATA:STOP", link.number(length))
        link.send(":ACQUIRE:STATE RUN")
        self.wait_until(self._armed_or_done, seconds + 0.02, "it does not arm")
        return seconds - span * min(0.0, acquisition.before)

    def stopped(self) -> bool:
        running, count = map(self.link.number, self.link.ask(":ACQUIRE:STATE?", ":ACQUIRE:NUMACQ?"))
        return not running and count > 0

    def read(self, channel: int, acquisition: Acquisition) -> Trace:
        link, factor = self.link, self._factor(channel)
        link.put(":DATA:SOURCE", f"CH{channel}")
        replies = link.ask(*(f":WFMOUTPRE:{name}?" for name in _PREAMBLE))
        points, interval, xzero, trigger, step, yzero, yoff = map(link.number, replies)
        signed = self.port.query_block(":CURVE?")
        if len(signed) != points:
            self.port.fail(f"it sent {len(signed)} points of channel {channel}, not {points:g}")
        codes = (np.frombuffer(signed, np.uint8) ^ np.uint8(128)).tobytes()
        zero = yzero - (128 + yoff) * step
        return Trace(codes, xzero - trigger * interval, interval, zero * factor, step * factor)

    def _armed_or_done(self) -> bool:
        state, count = self.link.ask(":TRIGGER:STATE?", ":ACQUIRE:NUMACQ?")
        return state in ("READY", "TRIGGER") or self.link.number(count) > 0

    def _sample_at(self, least: float) -> float:
        """Set a rate of `least` or more, and return it."""
        if least != self._asked:
            for wanted in (least, 2 * least):
                self.link.force(":HORIZONTAL:SAMPLERATE", wanted)
                self._rate = self.link.number(self.link.ask(":HORIZONTAL:SAMPLERATE?")[0])
                if self._rate >= least * (1 - 1e-9):
                    break
            self._asked = least
            self.link.forget(":HORIZONTAL:RECORDLENGTH")
        if not self._rate > 0:
            self.port.fail("it gives no sample rate")
        return self._rate

    def _factor(self, channel: int) -> float:
        """The scope allows for a probe that it recognises, and for no other."""
        if channel not in self._factors:
            gain = self.link.number(self.link.ask(f":CH{channel}:PROBE:GAIN?")[0])
            factor = gain * self.connection.spec.attenuation
            if gain != 1 and not isclose(factor, 1, rel_tol=0.01):
                self.port.fail(
                    f"the probe on channel {channel} has a gain of {gain:g}; correct `attenuation`"
                )
            self._factors[channel] = factor
        return self._factors[channel]

    def try_assumptions(self) -> Iterator[Assumption]:
        rate = self._sample_at(2e7)
        *_, after = self.link.ask(":HORIZONTAL:RECORDLENGTH 12345", ":HORIZONTAL:SAMPLERATE?")
        yield Assumption("a new record length keeps the sample rate", self.link.number(after) == rate, after)
