"""Temptronic ThermoStream ATS with a T-type thermocouple on the chip. Its commands are not SCPI."""

from collections.abc import Iterator
from math import isfinite, nan

from hil import Reading
from hil.instrument import Assumption, Thermal, VisaInstrument, VisaPort

from .accuracy import ACCURACY, AMBIENT, COLDEST, HOTTEST, RESOLUTION

_HOT, _AMBIENT, _COLD = 0, 1, 2
_HEAD_UP, _COMPRESSOR_OFF, _SENSES_CHIP, _FLOWING, _READY = (1 << bit for bit in range(2, 7))
_WINDOW = 1.0
_POLL = 2.0
_PATIENCE = 1800.0
"""Seconds that the chip may spend outside the window."""
_START_UP = 120.0
"""Seconds allowed for the compressor, which takes about 70."""
_AIR_LIMITS = (-99, 225)
_AIR_TO_CHIP = 50
"""The most kelvin between the air and the chip."""
_DEAF = (60.0, 2.0)
"""A thermocouple is not on the chip if it moves less, in so many seconds, than so many kelvin."""


class Driver(VisaInstrument, Thermal):
    """It has no error queue for commands, so each setting is read back."""

    identifies_as = r"TEMPTRONIC|inTEST|ThermoStream"
    _setpoint = AMBIENT
    _flowing = False

    def reset(self) -> None:
        self.reconnect()
        self.turn_off(self.port)
        self._flowing = False
        self.port.write("CLER")
        _set(self.port, "DSNS", 1)
        _set(self.port, "ADMD", _AIR_TO_CHIP)
        _set(self.port, "DUTM", 1)
        self.verify()

    def verify(self) -> None:
        port = self.port
        if errors := int(_number(port, "EROR?")):
            port.fail(f"it reports the error bits {errors:#x}; see its screen")
        state = int(_number(port, "AUXC?"))
        if not state & _SENSES_CHIP or abs(_number(port, "SETP?") - self._setpoint) > RESOLUTION:
            port.fail("it has rebooted, or something else has changed its settings")
        if self._flowing and not state & _FLOWING:
            port.fail("its air has stopped")
        if state & _HEAD_UP and self._setpoint != AMBIENT:
            port.fail("its head is up; lower it over the chip")

    def go_to(self, celsius: float, soak: float) -> None:
        self.require("a temperature in °C", celsius, COLDEST, HOTTEST)
        self.require("a soak in s", soak, 0, 86400)
        self.verify()
        self._prepare(celsius)
        self._aim(self.port, celsius)
        self.port.write("FLOW 1")
        self._flowing = True
        clock = self.connection.clock
        deadline = clock.now() + soak + _PATIENCE
        arrived = None
        began, first = clock.now(), self.temperature().value
        while True:
            clock.sleep(_POLL)
            now, reading = clock.now(), self.temperature().value
            if abs(reading - celsius) > _WINDOW:
                arrived = None
            elif arrived is None:
                arrived = now
            if arrived is not None and now - arrived >= soak:
                return
            deaf = now - began > _DEAF[0] and abs(reading - first) < _DEAF[1] < abs(reading - celsius) / 2
            if deaf or now > deadline:
                self.turn_off(self.port)
                self.port.fail(
                    f"the chip reads {reading:g} °C, not {celsius:g} °C; is the thermocouple on it, and is "
                    "`air_margin` in the rack file enough?"
                )

    def temperature(self) -> Reading:
        celsius = _number(self.port, "TEMP?")
        self.verify()
        return Reading.within(celsius, ACCURACY) + Reading.within(0, RESOLUTION / 2)

    def setup_problems(self) -> list[tuple[str, str]]:
        port, problems = self.port, []
        state = int(_number(port, "AUXC?"))
        if state & _HEAD_UP:
            problems.append(("its head is up", "lower it over the chip; no run moves it"))
        if state & _COMPRESSOR_OFF:
            problems.append(("its compressor is off", "turn it on, or a run waits 70 s for it when it cools"))
        elif not state & _READY:
            problems.append(("it is still starting up", "wait until its screen shows that it is ready"))
        air, wanted = (_number(port, "LLIM?"), _number(port, "ULIM?")), self._air_for(_number(port, "SETP?"))
        if air[0] < wanted[0] or air[1] > wanted[1]:
            finding = f"its air may go from {air[0]:g} to {air[1]:g} °C, past what was just set"
            problems.append(
                (finding, "see that nothing else controls it, and that its limits are not locked")
            )
        if not COLDEST - 20 < _number(port, "TMPD?") < HOTTEST + 20:
            problems.append(("its thermocouple gives no temperature", "plug a T-type one in"))
        return problems

    def try_assumptions(self) -> Iterator[Assumption]:
        self.port.write("COOL 1")
        self.port.write(f"SETN {_AMBIENT}")
        yield Assumption("it needs no pause after a command", _number(self.port, "SETN?") == _AMBIENT)
        yield Assumption("its air stays within the limits", None, "that takes a hot or a cold run")

    def turn_off(self, port: VisaPort) -> None:
        """The air stays as it is: stopping it would leave a cold board to frost over."""
        if port.serial:
            port.write("%RM")
        self._aim(port, AMBIENT)

    def _prepare(self, celsius: float) -> None:
        def state() -> int:
            return int(_number(self.port, "AUXC?"))

        found = state()
        # The head stays where the operator has put it: lowering it could crush the probes.
        if found & _HEAD_UP and celsius != AMBIENT:
            self.port.fail("its head is up; lower it over the chip")
        needed = _COMPRESSOR_OFF if celsius < AMBIENT else 0
        if found & needed:
            self.port.write("COOL 1")
        if found & (_READY | needed) != _READY:
            self.wait_until(lambda: state() & (_READY | needed) == _READY, _START_UP, "it does not get ready")

    def _air_for(self, celsius: float) -> tuple[int, int]:
        """The limits on the air, which are all that protects a chip whose thermocouple has come off."""
        margin = self.connection.spec.air_margin
        coldest, hottest = min(celsius, AMBIENT) - margin, max(celsius, AMBIENT) + margin
        return max(_AIR_LIMITS[0], round(coldest)), min(_AIR_LIMITS[1], round(hottest))

    def _aim(self, port: VisaPort, celsius: float) -> None:
        coldest, hottest = self._air_for(celsius)
        # No setpoint may lie outside the limits, so they widen before it moves and narrow after.
        if celsius > AMBIENT and _number(port, "ULIM?") < hottest:
            _set(port, "ULIM", hottest)
        if celsius < AMBIENT and _number(port, "LLIM?") > coldest:
            _set(port, "LLIM", coldest)
        _set(port, "SETN", _COLD if celsius <= 20 else _AMBIENT if celsius < 30 else _HOT)
        self._setpoint = round(celsius, 1)
        _set(port, "SETP", self._setpoint)
        _set(port, "ULIM", hottest)
        _set(port, "LLIM", coldest)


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
