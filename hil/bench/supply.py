"""A bench supply on VIN, with the DMM that may be in series with it."""

from __future__ import annotations

from math import log

from hil.bench.allowances import Allowances
from hil.bench.roles import Dmm, Supply, VoltageSource
from hil.clock import Clock
from hil.errors import MissingEquipment, SettingRejected
from hil.spec import units
from hil.spec.reading import Reading

_CLOSE, _DISCHARGED = 2e-3, 50e-3
"""The volts from its level at which a step counts as over."""
_CAUTION = 2
"""The board's capacitors slow it, and its read-back is too coarse to show the last millivolts."""
_LONGEST_WAIT = 5.0


class PlainSupply(VoltageSource):
    def __init__(self, supply: Supply, ammeter: Dmm | None, clock: Clock, allowances: Allowances) -> None:
        self._supply, self._ammeter, self._clock = supply, ammeter, clock
        self._lead_ohms = self._ohms = allowances.supply_resistance
        self._level: Reading | None = None
        self._settled_at = self._most_amps = 0.0

    def source_voltage(self, volts: float, limit: float, *, capacitive: bool = False) -> None:
        if self._ammeter is not None:
            self._ohms = self._lead_ohms + self._ammeter.carry(limit)
        self._level = self._supply.set_voltage(volts, limit)

    def output(self, on: bool) -> None:
        self._supply.output(on)
        if not on:
            self._settled_at = self._most_amps = 0.0

    def level(self) -> Reading:
        """The level last set, less what the present load drops on its way to the board."""
        return self._at_the_board(self._setpoint())

    @property
    def slack(self) -> float:
        """One step of its setting, and what its leads drop at the highest load since it went on, in V."""
        return self._supply.step + self._most_amps * self._ohms

    def settle(self) -> None:
        level, supply = self._setpoint(), self._supply
        step, self._settled_at = level.value - self._settled_at, level.value
        constant = _CAUTION * supply.time_constants[step < 0]
        close = _CLOSE if level.value else _DISCHARGED
        start = self._clock.now()
        self._clock.sleep(supply.delay + constant * log(max(1.0, abs(step) / close)))
        while (waited := self._clock.now() - start) < _LONGEST_WAIT and abs(step) > 4 * level.uncertainty:
            found = supply.measure_voltage()
            arrived = abs(found.value - level.value) <= found.uncertainty + level.uncertainty + close
            if arrived or supply.measure_current().invalid:
                return
            self._clock.sleep(waited)

    def measure_current(self, expect: float | None = None, within: float | None = None) -> Reading:
        """Raises `MissingEquipment` if it takes a finer meter than the rack has."""
        own = self._load()
        if own.invalid:
            return own
        if self._ammeter is not None:
            return self._ammeter.measure_current(expect, within)
        enough = 2 * within if within is not None else abs(expect) / 4 if expect else own.uncertainty
        if own.uncertainty > enough:
            raise MissingEquipment(
                "needs an SMU on VIN, or a DMM in series with the supply, whose own meter is good to "
                f"±{units.show(own.uncertainty, 'A', 1)}"
            )
        return own

    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        return self._at_the_board(self._supply.measure_voltage())

    def _load(self) -> Reading:
        amps = self._supply.measure_current()
        if not amps.invalid:
            self._most_amps = max(self._most_amps, amps.value + amps.uncertainty)
        return amps

    def _setpoint(self) -> Reading:
        if self._level is None:
            raise SettingRejected("the supply has no level yet")
        return self._level

    def _at_the_board(self, volts: Reading) -> Reading:
        """The leads drop anything from nothing to what is allowed for."""
        amps = self._load()
        if amps.invalid:
            return amps
        half = (abs(amps.value) + amps.uncertainty) * self._ohms / 2
        return (volts - half).plus_within("supply leads", half)
