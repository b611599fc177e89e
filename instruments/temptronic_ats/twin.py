"""A simulated ThermoStream, whose head is over the chip."""

from math import exp
from random import Random
from typing import ClassVar

from hil import simulation
from hil.instrument import InstrumentSpec, Thermal
from hil.simulation import Circuit, Count, Number, Parameters, Timer, command

from .accuracy import ACCURACY, AMBIENT

_SETPOINT = Number("setpoint", AMBIENT, -99.9, 225)
_STEP = 2.0
_FULL_ERROR_AT = 60.0
_FORCED_TIME_CONSTANT, _STILL_TIME_CONSTANT = 8.0, 120.0
_INTERNAL_ERROR = 128


class Twin(simulation.Twin):
    role = Thermal
    identity = "TEMPTRONIC,ATS-545,{serial},1.0"
    message_time = 10e-3
    settings: ClassVar = {
        ":SETN": Count("number", 1, 0, 2),
        ":FLOW": Count("flow", 0, 0, 1),
        ":HEAD": Count("head", 1, 0, 1),
        ":DUTM": Count("dut mode", 0, 0, 1),
        ":DSNS": Count("sensor", 0, 0, 2),
        ":DUTC": Number("constant", 100, 20, 500),
        ":WNDW": Number("window", 1, 0.1, 9.9),
        ":SOAK": Count("soak", 30, 0, 9999),
        ":LLIM": Number("coldest", -60, -99, 25),
        ":ULIM": Number("hottest", 220, 25, 225),
        ":ADMD": Number("difference", 100, 10, 300),
        ":TTIM": Count("test time", 1000, 0, 9999),
    }
    constants: ClassVar = {":CLER": None, ":WHAT?": "10"}

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._tolerance = random.uniform(-ACCURACY, ACCURACY)
        self._setpoints = [125.0, AMBIENT, -55.0]
        self._timer: Timer | None = None
        self._outside_at = 0.0

    def execute(self, message: str) -> bytes | None:
        # Going to remote or local changes nothing here.
        return None if message.strip().upper() in ("%RM", "%GL") else super().execute(message)

    def outputs_on(self) -> bool:
        return bool(self.state[1]["flow"]) and self._setpoint != AMBIENT

    def trip(self) -> None:
        self.state[1]["flow"] = 0
        self.changed("flow", 1)

    def reset(self) -> None:
        super().reset()
        self.trip()

    def changed(self, name: str, channel: int) -> None:
        self._outside_at = self.clock.time
        if self._timer is None:
            self._timer = self.clock.after(_STEP, self._step)

    @property
    def _setpoint(self) -> float:
        return self._setpoints[int(self.state[1]["number"])]

    @property
    def _sensed(self) -> float:
        return self.circuit.temperature + self._sensor_error(self.circuit.temperature)

    def _sensor_error(self, celsius: float) -> float:
        """A thermocouple's error grows with its distance from the cold junction, taken here as exact."""
        return self._tolerance * max(-1.0, min(1.0, (celsius - AMBIENT) / _FULL_ERROR_AT))

    def _step(self) -> None:
        state, now = self.state[1], self.circuit.temperature
        forced = state["flow"] and state["head"]
        target = self._setpoint - self._sensor_error(self._setpoint) if forced else AMBIENT
        left = (now - target) * exp(-_STEP / (_FORCED_TIME_CONSTANT if forced else _STILL_TIME_CONSTANT))
        arrived = abs(left) < 0.05
        self._timer = None if arrived else self.clock.after(_STEP, self._step)
        if now != target:
            self.circuit.warm_to(target if arrived else target + left)
        if abs(self._sensed - self._setpoint) > state["window"]:
            self._outside_at = self.clock.time

    @command(":SETP")
    def _set_setpoint(self, channel: int, parameters: Parameters) -> None:
        self._setpoints[self.state[1]["number"]] = _SETPOINT.parse(parameters)
        self.changed("setpoint", channel)

    @command(":SETP?")
    def _get_setpoint(self, channel: int, parameters: Parameters) -> str:
        return f"{self._setpoint:.1f}"

    @command(":TEMP?", ":TMPD?", ":TMPA?")
    def _temperature(self, channel: int, parameters: Parameters) -> str:
        return f"{self._sensed:.1f}"

    @command(":TECR?")
    def _condition(self, channel: int, parameters: Parameters) -> str:
        state = self.state[1]
        inside = abs(self._sensed - self._setpoint) <= state["window"]
        return "1" if inside and self.clock.time - self._outside_at >= state["soak"] else "2"

    @command(":AUXC?")
    def _auxiliary_condition(self, channel: int, parameters: Parameters) -> str:
        state = self.state[1]
        return str(1 << 8 | 1 << 6 | state["flow"] << 5 | state["dut mode"] << 4 | (not state["head"]) << 2)

    @command(":EROR?")
    def _error_bits(self, channel: int, parameters: Parameters) -> str:
        return str(_INTERNAL_ERROR if "endless_errors" in self.faults else 0)
