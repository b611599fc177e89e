"""What both charge pumps' datasheets promise about the supply current, given what the registers ask for."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

Registers = tuple[int, ...]
CLEARED: Registers = (0, 0, 0, 0)

# Wider than any row's limits, which the directed tests hold the chip to: the fuzzer looks for wrong states.
_LEAST, _MOST = 0.75, 1.2
_IMPEDANCE = {1.0: 1.2, 1.5: 5.0}
SINK_BIAS = 0.06
"""The most that a sink draws for itself, as a share of its setting. It does so without its LED too."""
_ASLEEP = 0.1e-3
_DROPOUT = 0.2
_GEAR_DOWN = 0.6
_AT_THE_SHIFT = 0.55
"""The share of its current that a sink keeps at the lowest VTH_GU, 85 mV, if it has lost a tenth at 140 mV:
the highest VDROPOUT, and a sixth more at full scale."""


class Demand(NamedTuple):
    """What a running chip's registers ask for."""

    amps: Mapping[str, float]
    """The nominal current of each sink that is enabled."""
    gear: Literal["auto", "1x", "1.5x"]
    detects_open_lamps: bool


class Chip(NamedTuple):
    registers: Registers = CLEARED
    dropped: frozenset[str] = frozenset()
    """Sinks whose open lamp was detected. Whether one lights again before it is re-enabled is not stated."""

    def writing(self, register: int, value: int) -> "Chip":
        return self._replace(registers=(*self.registers[:register], value, *self.registers[register + 1 :]))

    def detecting(self, demand: Demand | None, opened: frozenset[str]) -> "Chip":
        if demand is None:
            return self._replace(dropped=frozenset())
        dropped = self.dropped | opened if demand.detects_open_lamps else self.dropped
        return self._replace(dropped=dropped.intersection(demand.amps))


def supply_currents(
    demand: Demand | None, vin: float, opened: frozenset[str], dropped: frozenset[str]
) -> list[tuple[float, float]]:
    """The lowest and highest current of each gear that the chip may be in. No demand means shutdown."""
    if demand is None:
        return [(-_ASLEEP, _ASLEEP)]
    lit = {pin: amps for pin, amps in demand.amps.items() if pin not in opened}
    load, certain = sum(lit.values()), sum(amps for pin, amps in lit.items() if pin not in dropped)
    misled = not demand.detects_open_lamps and not opened.isdisjoint(demand.amps)
    allowed = gains(demand.gear, vin, lit, misled)
    # The table has IQ at 3.5 V only, and switching losses rise with VIN.
    quiescent = {1.0: 4e-3, 1.5: 9e-3 * max(1.0, vin / 3.5)}
    idle = SINK_BIAS * (sum(demand.amps.values()) - load)
    return [
        (
            gain * certain * _LEAST * kept(gain, allowed, vin, lit),
            gain * load * _MOST + quiescent[gain] + idle,
        )
        for gain in allowed
    ]


def kept(gain: float, allowed: Sequence[float], vin: float, lit: Mapping[str, float]) -> float:
    """The least share of their current that the sinks keep at `gain`, on a chip that may choose another."""
    if regulates(gain, vin, lit):
        return 1.0
    return _AT_THE_SHIFT if regulates(max(allowed), vin, lit) else 0.0


def gains(gear: str, vin: float, lit: Mapping[str, float], misled: bool) -> list[float]:
    """Those that a pump may run at with these LED currents. A sink without its LED has `misled` it."""
    if gear != "auto":
        return [1.5 if gear == "1.5x" else 1.0]
    return [1.0] if vin > _highest_forward_voltage(lit) + _GEAR_DOWN and not misled else [1.0, 1.5]


def regulates(gain: float, vin: float, lit: Mapping[str, float]) -> bool:
    """Whether any good pump has the voltage for any white LEDs at these currents."""
    return gain * vin - _IMPEDANCE[gain] * sum(lit.values()) > _highest_forward_voltage(lit) + _DROPOUT


def _highest_forward_voltage(lit: Mapping[str, float]) -> float:
    """Of white LEDs, when cold. The auxiliary sink has a larger one."""
    return min(4.3, 3.3 + 40 * max(lit.values(), default=0.0))
