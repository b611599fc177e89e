"""Keysight InfiniiVision 3000 X-Series, after its Programmer's Guide."""

from collections.abc import Iterator

from hil.instrument import Acquisition, Assumption, ScpiScope, Trace, round_up

from .accuracy import MODEL

_RUNNING = 8
_MOST_POINTS = 2_000_000
_HOLE = b"\0"


class Driver(ScpiScope):
    model = MODEL
    identifies_as = r"^(Keysight|Agilent) Technologies, ?[DM]SO-?X ?3\d\d4[ATG],"
    setup = (
        ":TRIG:SWE NORM",
        ":STOP",
        ":TRIG:MODE EDGE",
        ":TIM:REF CENT",
        ":TIM:VERN ON",
        *(f":CHAN{channel}:VERN ON" for channel in ScpiScope.channels),
        ":WAV:FORM BYTE",
        ":WAV:UNS ON",
        ":WAV:POIN:MODE RAW",
    )
    witness = (":TRIG:SWE?", "NORM")
    clipped = (1, 255)
    force_trigger = ":TRIG:FORC"

    def start(self, acquisition: Acquisition) -> float:
        link, span = self.link, max(acquisition.span, 50e-9)
        put = link.force if link.put(":TIM:SCAL", span / 10) else link.put
        put(":TIM:POS", acquisition.span * (0.5 - acquisition.before))
        link.put(":TRIG:EDGE:SOUR", f"CHAN{acquisition.trigger}")
        link.put(":TRIG:EDGE:SLOP", "POS" if acquisition.rising else "NEG")
        link.force(":TRIG:EDGE:LEV", acquisition.level)
        # Reading the arm event register clears it, so that the next 1 belongs to this arming.
        link.ask(":STOP", "*OPC?", ":AER?")
        link.send(":SING")
        self.wait_until(lambda: link.number(link.ask(":AER?")[0]) == 1, span + 0.02, "it does not arm")
        return span * (1 - min(0.0, acquisition.before))

    def stopped(self) -> bool:
        return not int(self.link.number(self.link.ask(":OPER:COND?")[0])) & _RUNNING

    def read(self, channel: int, acquisition: Acquisition) -> Trace:
        link = self.link
        link.put(":WAV:SOUR", f"CHAN{channel}")
        # The scope thins its record by a whole factor, and so may give fewer points than were asked for.
        asked, points = round_up(min(max(acquisition.points, 1000), _MOST_POINTS)), 0.0
        while True:
            link.put(":WAV:POIN", asked)
            fewer = points
            form, _, points, _, xinc, xorigin, xref, yinc, yorigin, yref = link.numbers(
                link.ask(":WAV:PRE?")[0], 10
            )
            if points >= acquisition.points or points <= fewer or asked >= _MOST_POINTS:
                break
            asked = round_up(asked * 1.5)
        codes = self.port.query_block(":WAV:DATA?")
        filled = codes.strip(_HOLE)
        if form != 0 or len(codes) != points or _HOLE in filled:
            self.port.fail(f"the trace of channel {channel} does not match its preamble, or has holes")
        skipped = len(codes) - len(codes.lstrip(_HOLE))
        return Trace(filled, xorigin + (skipped - xref) * xinc, xinc, yorigin - yref * yinc, yinc)

    def try_assumptions(self) -> Iterator[Assumption]:
        *_, scale = self.link.ask(":CHAN1:SCAL 0.73", ":CHAN1:SCAL?")
        yield Assumption("it takes a fine scale", abs(self.link.number(scale) - 0.73) < 0.02, f"{scale} V")
