"""Rigol DS1000Z, after its Programming Guide."""

from collections.abc import Iterator
from math import ceil, floor, isclose

from hil.instrument import Acquisition, Assumption, ScpiScope, Trace, round_up

from .accuracy import HORIZONTAL_DIVISIONS, LONGEST_READ, MODEL, depths, sample_rate


class Driver(ScpiScope):
    model = MODEL
    identifies_as = r"^RIGOL TECHNOLOGIES, ?(DS|MSO)1\d\d4Z"
    joins = False
    usb_pacing = 0.05
    setup = (
        ":TRIG:MODE EDGE",
        ":TRIG:SWE NORM",
        *(f":CHAN{channel}:VERN ON" for channel in ScpiScope.channels),
        ":WAV:FORM BYTE",
        ":WAV:MODE RAW",
    )
    witness = (":CHAN1:VERN?", "1")
    clipped = (0, 255)
    force_trigger = ":TFOR"
    _depth = 0

    def offset_for(self, centre: float) -> float:
        return -centre

    def start(self, acquisition: Acquisition) -> float:
        link, span = self.link, acquisition.span
        scale = round_up(max(span / HORIZONTAL_DIVISIONS, 5e-9))
        screen = scale * HORIZONTAL_DIVISIONS
        if link.put(":TIM:MAIN:SCAL", scale):
            self._insist_on(scale)
            link.forget(":TIM:MAIN:OFFS")
        link.put(":TIM:MAIN:OFFS", span * (0.5 - acquisition.before))
        link.put(":TRIG:EDG:SOUR", f"CHAN{acquisition.trigger}")
        link.put(":TRIG:EDG:SLOP", "POS" if acquisition.rising else "NEG")
        link.force(":TRIG:EDG:LEV", acquisition.level)
        # It has no arm event. Once it has been seen to run, though, a stop can only be a new capture.
        link.send(":TRIG:SWE NORM", ":RUN")
        self.wait_until(lambda: self._status() != "STOP", 0.02, "it does not run")
        # The depth can be set only while it runs, and changes with the number of channels.
        choices = depths(len(self.verticals))
        needed = min(acquisition.points / span, sample_rate(len(self.verticals))) * screen
        self._depth = next((depth for depth in choices if depth >= needed * (1 - 1e-9)), choices[-1])
        link.force(":ACQ:MDEP", self._depth)
        link.ask(":SING", "*OPC?")
        if link.ask(":TRIG:SWE?") != ["SING"]:
            self.port.fail("it does not arm")
        self.wait_until(lambda: self._status() in ("WAIT", "TD", "STOP"), screen + 0.02, "it does not arm")
        return screen - span * min(0.0, acquisition.before)

    def _insist_on(self, scale: float) -> None:
        """From a slow time base, the first command can stop short of a fast one."""
        for _ in range(3):
            if isclose(self.link.number(self.link.ask(":TIM:MAIN:SCAL?")[0]), scale, rel_tol=1e-3):
                return
            self.link.force(":TIM:MAIN:SCAL", scale)
        self.port.fail(f"it does not take a time base of {scale:g} s")

    def _status(self) -> str:
        return self.link.ask(":TRIG:STAT?")[0]

    def stopped(self) -> bool:
        return self._status() == "STOP"

    def read(self, channel: int, acquisition: Acquisition) -> Trace:
        link = self.link
        link.put(":WAV:SOUR", f"CHAN{channel}")
        preamble, rate = link.ask(":WAV:PRE?", ":ACQ:SRAT?")
        form, kind, points, _, _, xorigin, xref, yinc, yorigin, yref = link.numbers(preamble, 10)
        # Some firmware rounds the preamble's interval to zero.
        if (form, kind) != (0, 2) or link.number(rate) <= 0:
            self.port.fail(f"it does not offer the raw bytes of channel {channel}")
        interval = 1 / link.number(rate)
        start = xorigin - xref * interval
        # Some firmware describes the screen here, or gives no origin. The memory is centred on the screen.
        if points != self._depth or xorigin == 0:
            points = self._depth
            start = link.number(link.ask(":TIM:MAIN:OFFS?")[0]) - (points + 1) / 2 * interval
        # Its screen is up to 2.5 times as long as the span, and it is slow to send.
        wanted = -acquisition.before * acquisition.span - start
        first = max(0, floor(wanted / interval))
        end = min(int(points), ceil((wanted + acquisition.span) / interval) + 1)
        chunks = []
        for at in range(first, end, LONGEST_READ):
            stop = min(end, at + LONGEST_READ)
            # The start may never lie past the stop.
            link.ask(":WAV:STAR 1", f":WAV:STOP {stop}", f":WAV:STAR {at + 1}")
            chunks.append(self.port.query_block(":WAV:DATA?"))
            if len(chunks[-1]) != stop - at:
                self.port.fail(f"it sent {len(chunks[-1])} points of channel {channel}, not {stop - at}")
        return Trace(b"".join(chunks), start + first * interval, interval, -(yorigin + yref) * yinc, yinc)

    def try_assumptions(self) -> Iterator[Assumption]:
        self.arm(Acquisition({1: (-1, 4)}, 1.2e-3, 1, 3.9, before=0.25, forced=True))
        self.fetch(0.0)
        preamble, rate, offset = self.link.ask(":WAV:PRE?", ":ACQ:SRAT?", ":TIM:MAIN:OFFS?")
        _, _, points, _, _, origin, *_ = self.link.numbers(preamble, 10)
        interval = 1 / self.link.number(rate)
        centred = abs(origin + points * interval / 2 - self.link.number(offset)) < 3 * interval
        told = points == self._depth and origin != 0
        yield Assumption("its memory is centred on the screen", centred if told else None, preamble)
