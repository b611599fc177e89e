"""Temptronic ThermoStream ATS with a T-type thermocouple on the chip. Its commands are not SCPI."""

from math import isfinite, nan

from hil import Reading
from hil.instrument import Thermal, VisaInstrument, VisaPort

from .accuracy import ACCURACY, AMBIENT, COLDEST, HOTTEST, RESOLUTION

_HOT, _AMBIENT, _COLD = 0, 1, 2
_FLOWING = 1 << 5
_WINDOW = 1.0
_POLL = 2.0
_PATIENCE = 1800.0
"""Seconds that the chip may spend outside the window."""


class Driver(VisaInstrument, Thermal):
    """It has no error queue for commands, so each setting is read back."""

    identifies_as = r"TEMPTRONIC|inTEST|ThermoStream"
    _setpoint = AMBIENT
    _flowing = False

    def reset(self) -> None:
        self._turn_off(self.port)
        self.port.write("CLER")
        _set(self.port, "DSNS", 1)
        _set(self.port, "DUTM", 1)
        self.verify()

    def verify(self) -> None:
        port = self.port
        if errors := int(_number(port, "EROR?")):
            port.fail(f"it reports the error bits {errors:#x}; see its screen")
        if _number(port, "DUTM?") != 1 or abs(_number(port, "SETP?") - self._setpoint) > RESOLUTION:
            port.fail("it has rebooted, or something else has changed its settings")
        if self._flowing and not int(_number(port, "AUXC?")) & _FLOWING:
            port.fail("its air has stopped")

    def go_to(self, celsius: float, soak: float) -> None:
        self.require("a temperature in °C", celsius, COLDEST, HOTTEST)
        self.require("a soak in s", soak, 0, 86400)
        self.verify()
        self._aim(self.port, celsius)
        # The head stays where the operator has put it: lowering it could crush the probes.
        self.port.write("FLOW 1")
        self._flowing = True
        clock = self.connection.clock
        deadline = clock.now() + soak + _PATIENCE
        arrived = None
        while True:
            clock.sleep(_POLL)
            now, reading = clock.now(), self.temperature().value
            if abs(reading - celsius) > _WINDOW:
                arrived = None
            elif arrived is None:
                arrived = now
            if arrived is not None and now - arrived >= soak:
                return
            if now > deadline:
                self.port.fail(f"the chip is at {reading:g} °C, not {celsius:g} °C; is the head down?")

    def temperature(self) -> Reading:
        celsius = _number(self.port, "TEMP?")
        self.verify()
        return Reading.within(celsius, ACCURACY) + Reading.within(0, RESOLUTION / 2)

    def _turn_off(self, port: VisaPort) -> None:
        """The air stays as it is: stopping it would leave a cold board to frost over."""
        port.write("%RM")
        self._aim(port, AMBIENT)

    def _aim(self, port: VisaPort, celsius: float) -> None:
        _set(port, "SETN", _COLD if celsius <= 20 else _AMBIENT if celsius < 30 else _HOT)
        self._setpoint = round(celsius, 1)
        _set(port, "SETP", self._setpoint)


def _set(port: VisaPort, name: str, value: float) -> None:
    port.write(f"{name} {value:g}")
    if abs(_number(port, f"{name}?") - value) > RESOLUTION / 2:
        port.fail(f"it did not take {name} {value:g}")


def _number(port: VisaPort, query: str) -> float:
    reply = port.query(query)
    try:
        value = float(reply)
    except ValueError:
        value = nan
    if not isfinite(value):
        port.fail(f"{reply[:80]!r} does not answer {query}")
    return value
