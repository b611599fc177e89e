"""Keysight 34465A, after the Truevolt Series Operating and Service Guide."""

from hil import Reading
from hil.instrument import OVERLOAD, Connection, Dmm, Range, Ranging, ScpiInstrument

from .accuracy import VOLTS

_RANGE_CHANGE = 5e-3


class Driver(ScpiInstrument, Dmm):
    identifies_as = r"^(Keysight|Agilent) Technologies, ?344(65|70)A,"
    line_frequency = "sensed"
    setup = (":CONF:VOLT:DC 10", ":SENS:VOLT:IMP:AUTO ON", ":SENS:VOLT:ZERO:AUTO ON")
    witness = (":SENS:VOLT:IMP:AUTO?", "1")

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._volts = VOLTS.on_bench("V", connection.allowances)
        self._range: Range | None = None

    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        # The 100 V range loads the net with 10 MΩ, so it is used only for what the others cannot read.
        *lower, highest = VOLTS.ranges
        reading = Ranging(self._volts, lower, self._take, self._delay, within).measure(expect)
        if reading is OVERLOAD:
            return Ranging(self._volts, [highest], self._take, self._delay, within).measure(expect)
        return reading

    def _delay(self, on: Range) -> float:
        return 0.0 if on is self._range else _RANGE_CHANGE

    def _take(self, on: Range, cycles: float) -> Reading:
        self._range = on
        self.link.put(":SENS:VOLT:RANG", on.full_scale)
        self.link.put(":SENS:VOLT:NPLC", cycles)
        return self._volts.reading(self.link.number(self.link.ask(":READ?")[0]), on, cycles)
