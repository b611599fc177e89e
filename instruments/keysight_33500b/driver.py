"""Channel 1 of a Keysight 33500B, after the 33500 Series Operating and Service Guide."""

from collections.abc import Iterator

from hil.instrument import Assumption, Generator, ScpiInstrument, VisaPort

from .accuracy import HIGHEST_FREQUENCY, LEAST_AMPLITUDE, MOST_VOLTS, NARROWEST_PULSE

_RIPPLE = LEAST_AMPLITUDE
"""A steady level is kept as the middle of a square wave that swings this far either way."""


class Driver(ScpiInstrument, Generator):
    """A steady level and a square wave share their offset, so a change between them would pass through other
    voltages. The square wave therefore shrinks to the level before it stops, and grows from it at its start.
    """

    identifies_as = r"^(Keysight|Agilent) Technologies, ?335\d\d[AB],"
    # With the default load of 50 Ω, a pin would get twice the voltage.
    setup = (
        ":OUTP1:LOAD INF",
        # Its attenuators interrupt the output as they switch, so they are held where any level fits.
        *(f":SOUR1:VOLT {MOST_VOLTS:g}", f":SOUR1:VOLT:OFFS {MOST_VOLTS / 2:g}", ":SOUR1:VOLT:RANG:AUTO OFF"),
        *(":SOUR1:FUNC DC", f":SOUR1:VOLT {2 * _RIPPLE}", ":SOUR1:VOLT:OFFS 0"),
    )
    witness = (":OUTP1:LOAD?", "9.9E37")
    _on = _pulsing = False
    _levels = (-_RIPPLE, _RIPPLE)

    def reset(self) -> None:
        self._on = self._pulsing = False
        self._levels = (-_RIPPLE, _RIPPLE)
        super().reset()

    def hold(self, volts: float) -> None:
        self.require("a level in V", volts, _RIPPLE - MOST_VOLTS, MOST_VOLTS - _RIPPLE)
        levels = (volts - _RIPPLE, volts + _RIPPLE)
        if self._pulsing:
            self._move_levels(*levels)
            self.link.send(":SOUR1:FUNC DC")
        elif levels != self._levels:
            self.link.force(":SOUR1:VOLT:OFFS", volts)
        self._pulsing, self._levels = False, levels
        self._turn_on()

    def pwm(self, frequency: float, duty: float, high: float) -> None:
        if duty in (0, 1):
            self.hold(high * duty)
            return
        self.require("a frequency in Hz", frequency, 1e-6, HIGHEST_FREQUENCY)
        least = max(1e-4, NARROWEST_PULSE * frequency)
        self.require("a duty", duty, least, 1 - least)
        self.require("a high level in V", high, 2 * _RIPPLE, MOST_VOLTS)
        if not self._pulsing:
            self.link.send(":SOUR1:FUNC SQU")
        self.link.put(":SOUR1:FREQ", frequency)
        self.link.put(":SOUR1:FUNC:SQU:DCYC", 100 * duty)
        self._move_levels(0.0, high)
        self._pulsing = True
        self._turn_on()

    def verify(self) -> None:
        state, function, offset = self.link.ask(":OUTP1?", ":SOUR1:FUNC?", ":SOUR1:VOLT:OFFS?")
        self._expect_output(state)
        middle = sum(self._levels) / 2
        if function != ("SQU" if self._pulsing else "DC") or abs(self.link.number(offset) - middle) > 5e-3:
            self.port.fail("something else has changed its waveform")

    def _move_levels(self, low: float, high: float) -> None:
        """The low level must stay below the high one at every step."""
        steps = [("LOW", low, self._levels[0]), ("HIGH", high, self._levels[1])]
        for name, new, old in steps if low + LEAST_AMPLITUDE < self._levels[1] else reversed(steps):
            if new != old:
                self.link.force(f":SOUR1:VOLT:{name}", new)
        self._levels = (low, high)

    def _turn_on(self) -> None:
        if self._on and self.link.idle and self.link.ready:
            return
        self._expect_output(self.link.ask(":OUTP1?")[0])
        if not self._on:
            self._on = True
            self._expect_output(self.link.ask(":OUTP1 ON", ":OUTP1?")[0])

    def _expect_output(self, reply: str) -> None:
        if bool(self.link.number(reply)) != self._on:
            self.port.fail(f"its output is {'off' if self._on else 'on'} unasked")

    def turn_off(self, port: VisaPort) -> None:
        self._on = False
        if port.query(":OUTP1 OFF;:OUTP1?").lstrip("+") != "0":
            port.fail("its output does not turn off")

    def try_assumptions(self) -> Iterator[Assumption]:
        held, amplitude = self.link.ask(":SOUR1:VOLT:RANG:AUTO?", ":SOUR1:VOLT?")
        small = not self.link.number(held) and self.link.number(amplitude) < 5 * _RIPPLE
        yield Assumption("it takes a small amplitude with its attenuators held", small, f"{amplitude} V")
        yield Assumption(
            "a new level does not interrupt the output", None, "watch CTRL on the scope in a run"
        )
