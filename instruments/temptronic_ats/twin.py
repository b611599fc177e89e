"""A simulated ThermoStream, whose head is over the chip."""

from math import copysign, exp
from random import Random
from typing import ClassVar

from hil import simulation
from hil.instrument import InstrumentSpec, Thermal
from hil.simulation import Circuit, Count, Flaw, Number, Parameters, ScpiError, Timer, command

from .accuracy import ACCURACY, AMBIENT

LOOSE_THERMOCOUPLE = Flaw("loose_thermocouple", "", (0, 0), (0, 0))
"""It hangs in the room, and so no longer follows the chip."""
_COMPRESSOR_TIME = 70.0
_SETPOINT = Number("setpoint", AMBIENT, -99.9, 225)
_STEP = 2.0
_FULL_ERROR_AT = 60.0
_FORCED_TIME_CONSTANT, _STILL_TIME_CONSTANT = 8.0, 120.0
_INTERNAL_ERROR = 128


class Twin(simulation.Twin):
    role = Thermal
    identity = "TEMPTRONIC,ATS-545,{serial},1.0"
    flaws = (LOOSE_THERMOCOUPLE,)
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
        ":ULIM": Number("hottest", 225, 25, 225),
        ":ADMD": Number("difference", 300, 10, 300),
        ":COOL": Count("compressor", 1, 0, 1),
        ":TTIM": Count("test time", 1000, 0, 9999),
    }
    constants: ClassVar = {":CLER": None, ":WHAT?": "10"}

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._tolerance = random.uniform(-ACCURACY, ACCURACY)
        self._setpoints = [125.0, AMBIENT, -55.0]
        self._timer: Timer | None = None
        self._outside_at = self._ready_at = 0.0
        self._compressing = True
        self._loose = self.has(LOOSE_THERMOCOUPLE)

    def execute(self, message: str) -> bytes | None:
        # Going to remote or local changes nothing here.
        if message.strip().upper() in ("%RM", "%GL"):
            return None
        return super().execute(message)

    def outputs_on(self) -> bool:
        return bool(self.state[1]["flow"]) and self._setpoint != AMBIENT

    def trip(self) -> None:
        self.state[1]["flow"] = 0
        self.changed("flow", 1)

    def reset(self) -> None:
        super().reset()
        self.trip()

    def changed(self, name: str, channel: int) -> None:
        if self.state[1]["compressor"] and not self._compressing:
            self._ready_at = self.clock.time + _COMPRESSOR_TIME
        self._compressing = bool(self.state[1]["compressor"])
        self._outside_at = self.clock.time
        if self._timer is None:
            self._timer = self.clock.after(_STEP, self._step)

    @property
    def _setpoint(self) -> float:
        return self._setpoints[int(self.state[1]["number"])]

    @property
    def _sensed(self) -> float:
        if self._loose:
            return AMBIENT
        return self.circuit.temperature + self._sensor_error(self.circuit.temperature)

    def _sensor_error(self, celsius: float) -> float:
        """A thermocouple's error grows with its distance from the cold junction, taken here as exact."""
        return self._tolerance * max(-1.0, min(1.0, (celsius - AMBIENT) / _FULL_ERROR_AT))

    def _final_air(self) -> float:
        """Where the air ends up. It chases a reading that never moves as far as it is let."""
        state, air = self.state[1], self._setpoint - self._sensor_error(self._setpoint)
        if self._loose and state["dut mode"] and self._setpoint != AMBIENT:
            air = AMBIENT + copysign(state["difference"], self._setpoint - AMBIENT)
        cools = state["compressor"] and self.clock.time >= self._ready_at
        return float(min(max(air, state["coldest"] if cools else AMBIENT), state["hottest"]))

    def _step(self) -> None:
        state, now = self.state[1], self.circuit.temperature
        forced = state["flow"] and state["head"]
        target = self._final_air() if forced else AMBIENT
        left = (now - target) * exp(-_STEP / (_FORCED_TIME_CONSTANT if forced else _STILL_TIME_CONSTANT))
        arrived = abs(left) < 0.05
        self._timer = (
            None if arrived and self.clock.time > self._ready_at else self.clock.after(_STEP, self._step)
        )
        if now != target:
            self.circuit.warm_to(target if arrived else target + left)
        if abs(self._sensed - self._setpoint) > state["window"]:
            self._outside_at = self.clock.time

    @command(":SETP")
    def _set_setpoint(self, channel: int, parameters: Parameters) -> None:
        state, celsius = self.state[1], _SETPOINT.parse(parameters)
        if not state["coldest"] <= celsius <= state["hottest"]:
            raise ScpiError(-222)
        self._setpoints[state["number"]] = celsius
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
        ready, off, up = self.clock.time >= self._ready_at, not state["compressor"], not state["head"]
        return str(1 << 8 | ready << 6 | state["flow"] << 5 | state["dut mode"] << 4 | off << 3 | up << 2)

    @command(":EROR?")
    def _error_bits(self, channel: int, parameters: Parameters) -> str:
        return str(_INTERNAL_ERROR if "endless_errors" in self.faults else 0)
