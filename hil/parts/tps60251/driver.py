"""TPS60251 (datasheet revision C, and the earlier text)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, cast

from hil.chip.registers import Registers
from hil.parts.pump.driver import AUX_LEVELS, PumpDriver, Setting
from hil.parts.tps60251.register_map import REGISTERS
from hil.spec.reading import Reading

if TYPE_CHECKING:
    from hil.parts.tps60251.board import Board

ADDRESS = 0x77
ENABLE, SUB, MAIN, AUX = range(4)

EN_OPEN_LAMP = 0x40
ENABLE_BITS = {("DM1", "DM2", "DM3", "DM4"): 0x20, ("DS1",): 0x08, ("DS2",): 0x10, ("DM5",): 0x04}
DM5_AS_MAIN, DM5_AS_AUX = 0b01, 0b10
GEAR_BITS = {"auto": 0b00, "1x": 0b01, "1.5x": 0b10}

# Equations 3 to 6, in µA.
_AUX_MICROAMPS = {20: 2000 * 8, 40: 4000 * 8, 70: 6000 * 9.333, 100: 8000 * 10}


def led_current(step: int, r_is: float = 562e3) -> float:
    """Equations 1 and 2, in A."""
    reference = _reference(r_is)
    if step < 16:
        return reference * step * 100 / 3.5e-6 * 1e-6
    return (reference * step * 500 / 3.5e-6 - reference * 1714.29e6) * 1e-6


def aux_current(level: int, r_is: float = 562e3) -> float:
    return _reference(r_is) * _AUX_MICROAMPS[level] / 3.5e-6 * 1e-6


def _reference(r_is: float) -> float:
    return 1.254 / r_is + 1.276e-6


class Driver(PumpDriver):
    """DM5 follows `step` like any other sink unless `light` is given a `level`."""

    address = ADDRESS
    banks: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "main": ("DM1", "DM2", "DM3", "DM4"),
        "sub": ("DS1", "DS2"),
        "aux": ("DM5",),
    }
    bank_registers: ClassVar[Mapping[str, int]] = {"main": MAIN, "sub": SUB, "aux": AUX}
    switches = tuple(ENABLE_BITS)
    steps = range(64)

    @property
    def bus_address(self) -> int:
        return ADDRESS

    @property
    def set_resistor(self) -> Reading:
        return cast("Board", self.board).set_resistor

    def _send(self, register: int, value: int) -> None:
        self.bench.adapter.i2c.write(ADDRESS, register, value)

    @property
    def registers(self) -> Registers:
        """The registers as the chip reads them back, under the datasheet's names."""
        return Registers(REGISTERS, self.read)

    def read(self, register: int) -> int:
        return self.bench.adapter.i2c.read(ADDRESS, register)

    def encode(self, setting: Setting) -> list[tuple[int, int]]:
        if setting.level is None:
            mode, aux = DM5_AS_MAIN, setting.step_of("aux")
        else:
            mode, aux = DM5_AS_AUX, AUX_LEVELS.index(setting.level)
        enables = sum(bit for pins, bit in ENABLE_BITS.items() if pins[0] in setting.pins)
        return [
            # Leave shutdown first: it may hold the other registers at zero.
            (ENABLE, mode),
            (SUB, setting.step_of("sub")),
            (MAIN, setting.step),
            (AUX, aux << 2 | GEAR_BITS[setting.gear]),
            (ENABLE, EN_OPEN_LAMP * setting.open_lamp | enables | mode),
        ]

    def shut_down(self) -> None:
        self.write(ENABLE, 0x00)

    def nominal(self, step: int) -> Reading:
        current = led_current(step, self._r_is)
        return Reading(current, current * self._tolerance)

    def nominal_aux(self, level: int) -> Reading:
        current = aux_current(level, self._r_is)
        return Reading(current, current * self._tolerance)

    @cached_property
    def _r_is(self) -> float:
        return self.set_resistor.value

    @cached_property
    def _tolerance(self) -> float:
        """The relative uncertainty that R_IS gives every current."""
        return 1 - _reference(self._r_is + self.set_resistor.uncertainty) / _reference(self._r_is)

    @staticmethod
    def describe(data: bytes) -> str:
        if not data:
            return ""
        register, *values = data
        if register > AUX:
            return f"register {register}, which the datasheet does not define"
        if not values:
            return f"select the {('enable', 'sub bank', 'main bank', 'aux and gear')[register]} register"
        return _describe(register, values[0]) + (", then more bytes" if values[1:] else "")


def _describe(register: int, value: int) -> str:
    if register == ENABLE:
        if value & 3 not in (DM5_AS_MAIN, DM5_AS_AUX):
            return "shutdown"
        names = ("main bank", "DS1", "DS2", "DM5")
        on = [name for name, bit in zip(names, ENABLE_BITS.values(), strict=True) if value & bit]
        return (
            f"enable {', '.join(on) or 'no LED'}; DM5 as {'main' if value & 3 == DM5_AS_MAIN else 'aux'}; "
            f"open-lamp detection {'on' if value & EN_OPEN_LAMP else 'off'}"
        )
    if register == AUX:
        level, gear = AUX_LEVELS[value >> 2 & 3], ("auto", "1x", "1.5x", "auto")[value & 3]
        return f"DM5 {_step(value >> 2)} as main, or {level} % as aux; gear {gear}"
    return f"{'main' if register == MAIN else 'sub'} bank, {_step(value & 0x3F)}"


def _step(step: int) -> str:
    """With the current that the datasheet's table prints."""
    return f"step {step}, {led_current(step) / led_current(10):.1f} mA" if step else "step 0, off"
