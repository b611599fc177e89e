"""TPS60255. Its registers cannot be read: their state shows only in the currents."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, cast

from hil.chip.registers import Registers
from hil.parts.pump.driver import PumpDriver, Setting
from hil.parts.tps60255.register_map import REGISTERS
from hil.spec.reading import Reading

if TYPE_CHECKING:
    from hil.parts.tps60255.board import Board

GROUP_B, GROUP_A, ENABLE, GC_AND_MODE = range(4)

EN_OPEN_LAMP = 0x10
ENABLE_BITS = {("GA1", "GA2", "GA3"): 0x02, ("GA4",): 0x01, ("GB1",): 0x08, ("GB2",): 0x04}
EN_GC = 0x01
# The level's low bit is in D2 and its high bit in D1.
LEVEL_BITS = {20: 0b00, 40: 0b10, 70: 0b01, 100: 0b11}
MODE_BITS = {"auto": 0b00, "1x": 0b10, "1.5x": 0b01, "shutdown": 0b11}


def led_current(step: int) -> float:
    """In A. Step 0 is not off."""
    return (step + 1) * 0.1e-3 if step < 10 else 1e-3 + (step - 9) * 1.1e-3


def aux_current(level: int) -> float:
    return 80e-3 * level / 100


class Driver(PumpDriver):
    """The "main" bank is group A, "sub" is group B, and "aux" is GC, at 20 % unless given a `level`."""

    banks: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "main": ("GA1", "GA2", "GA3", "GA4"),
        "sub": ("GB1", "GB2"),
        "aux": ("GC",),
    }
    bank_registers: ClassVar[Mapping[str, int]] = {"main": GROUP_A, "sub": GROUP_B, "aux": GC_AND_MODE}
    switches = (*ENABLE_BITS, ("GC",))
    steps = range(32)

    @property
    def bus_address(self) -> int:
        return cast("Board", self.board).stated_address()

    @property
    def registers(self) -> Registers:
        """The registers as they were last written, under the datasheet's names."""
        return Registers(REGISTERS, self._written.get, written=True)

    def current_of(self, pin: str) -> Reading:
        return self.nominal_aux(self.setting.level or 20) if pin == "GC" else super().current_of(pin)

    def _send(self, register: int, value: int) -> None:
        self.bench.adapter.easyscale.write(self.bus_address, register, value)

    def encode(self, setting: Setting) -> list[tuple[int, int]]:
        enables = sum(bit for pins, bit in ENABLE_BITS.items() if pins[0] in setting.pins)
        gc = LEVEL_BITS[setting.level or 20] << 1 | EN_GC * ("GC" in setting.pins)
        return [
            (GC_AND_MODE, MODE_BITS[setting.gear] << 3 | gc),
            (GROUP_B, setting.step_of("sub")),
            (GROUP_A, setting.step),
            (ENABLE, EN_OPEN_LAMP * setting.open_lamp | enables),
        ]

    def shut_down(self) -> None:
        self.write(GC_AND_MODE, dict(self.encode(self.setting))[GC_AND_MODE] | MODE_BITS["shutdown"] << 3)

    def nominal(self, step: int) -> Reading:
        return Reading(led_current(step))

    def nominal_aux(self, level: int) -> Reading:
        return Reading(aux_current(level))

    @staticmethod
    def describe(data: bytes) -> str:
        if not data:
            return ""
        register, value = data[0] >> 5 & 3, data[0] & 0x1F
        if register == ENABLE:
            on = [pin for pins, bit in ENABLE_BITS.items() if value & bit for pin in pins]
            detection = "on" if value & EN_OPEN_LAMP else "off"
            return f"enable {', '.join(on) or 'no LED'}; open-lamp detection {detection}"
        if register == GC_AND_MODE:
            mode = next(name for name, bits in MODE_BITS.items() if bits == value >> 3)
            level = next(level for level, bits in LEVEL_BITS.items() if bits == value >> 1 & 3)
            return f"GC {'on' if value & EN_GC else 'off'} at {level} %; mode {mode}"
        return f"group {'A' if register == GROUP_A else 'B'}, step {value}, {led_current(value) * 1e3:.1f} mA"
