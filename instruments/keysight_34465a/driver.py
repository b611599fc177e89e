"""Keysight 34465A, after the Truevolt Series Operating and Service Guide."""

from hil import Reading
from hil.instrument import OVERLOAD, Connection, Dmm, Range, Ranging, ScpiInstrument

from .accuracy import AMPS, SHUNTS, VOLTS

_RANGE_CHANGE = 5e-3
_MOST_BURDEN = 0.03
"""The volts that a lower current range may take from VIN."""
_SETTLING = 10 * 20e-6
"""Seconds for each ohm of the shunt: ten time constants with 20 µF on VIN."""


class Driver(ScpiInstrument, Dmm):
    identifies_as = r"^(Keysight|Agilent) Technologies, ?344(65|70)A,"
    line_frequency = "sensed"
    setup = (":CONF:VOLT:DC 10", ":SENS:VOLT:IMP:AUTO ON", ":SENS:VOLT:ZERO:AUTO ON")
    witness = (":SENS:VOLT:IMP:AUTO?", "1")

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._volts = VOLTS.on_bench("V", connection.allowances)
        self._amps = AMPS.on_bench("A", connection.allowances)
        self._carrying = AMPS.ranges[-1]
        self._range: Range | None = None

    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        # The 100 V range loads the net with 10 MΩ, so it is used only for what the others cannot read.
        *lower, highest = VOLTS.ranges
        reading = Ranging(self._volts, lower, self._take, self._delay, within).measure(expect)
        if reading is OVERLOAD:
            return Ranging(self._volts, [highest], self._take, self._delay, within).measure(expect)
        return reading

    def carry(self, most: float) -> float:
        self.require("a current in A", most, 0, AMPS.ranges[-1].full_scale)
        # The lower ranges have larger shunts.
        self._carrying = AMPS.fit(max(most, 1.0))
        self.link.put(":SENS:CURR:RANG", self._carrying.full_scale)
        self.link.put(":SENS:FUNC", '"CURR"')
        self.link.confirm()
        return SHUNTS[self._carrying.full_scale]

    def measure_current(self, expect: float | None = None, within: float | None = None) -> Reading:
        look = self._take_current(self._carrying, min(AMPS.noise))
        if look.invalid or (within is not None and look.uncertainty <= within):
            return look
        # Each look is on a range whose shunt the one before has shown to be harmless.
        on = self._carrying
        while True:
            most = abs(look.value) + look.uncertainty
            lower = [r for r in AMPS.ranges if most <= r.full_scale < on.full_scale]
            lower = [r for r in lower if most * SHUNTS[r.full_scale] <= _MOST_BURDEN]
            if not lower or (within is not None and self._amps.uncertainty(most, on, 1.0) <= within):
                return self._take_current(on, 1.0)
            on = lower[0]
            if (look := self._take_current(on, min(AMPS.noise))).invalid:
                return self._take_current(self._carrying, 1.0)

    def _take_current(self, on: Range, cycles: float) -> Reading:
        link = self.link
        link.put(":SENS:CURR:NPLC", cycles)
        if link.put(":SENS:CURR:RANG", on.full_scale):
            link.confirm()
            self.connection.clock.sleep(_SETTLING * SHUNTS[on.full_scale])
        link.send(":READ?")
        link.put(":SENS:CURR:RANG", self._carrying.full_scale)
        return self._amps.reading(link.number(link.ask()[0]), on, cycles)

    def _delay(self, on: Range) -> float:
        return 0.0 if on is self._range else _RANGE_CHANGE

    def _take(self, on: Range, cycles: float) -> Reading:
        self._range = on
        self.link.put(":SENS:VOLT:RANG", on.full_scale)
        self.link.put(":SENS:VOLT:NPLC", cycles)
        return self._volts.reading(self.link.number(self.link.ask(":READ?")[0]), on, cycles)
