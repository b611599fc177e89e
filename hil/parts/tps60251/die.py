"""The simulated TPS60251."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar, cast

from hil.chip.board import Board as AnyBoard
from hil.parts.pump import die, registers, sinks
from hil.parts.pump.design import Control, CurrentRow, Design, Level
from hil.parts.tps60251.board import Board
from hil.sim import i2c
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Spread

_MAIN, _SUB = ("DM1", "DM2", "DM3", "DM4"), ("DS1", "DS2")
_ALL = (*_MAIN, *_SUB, "DM5")
_STEPS = [
    *(Level("fine", step * 100e-6) for step in range(16)),
    *(Level("coarse", 2e-3 + step * 0.5e-3) for step in range(48)),
]
_AUX = {percent: Level("aux", 0.8e-3 * percent) for percent in (20, 40, 70, 100)}
_IS_SERIES = 10e3
# With the 1.2 % that VIS adds, these reach to the limits of the currents.
_LEGAL = sinks.Errors(fine=0.06, coarse=0.02, aux=0.1, mismatch=0.023)
_ENABLE_BIT = {**dict.fromkeys(_MAIN, 5), "DS2": 4, "DS1": 3, "DM5": 2}


def _decode(values: Sequence[int]) -> Control:
    enable, sub, main, aux = values
    if enable & 3 in (0, 3):
        return Control()
    levels = {
        **dict.fromkeys(_MAIN, _STEPS[main]),
        **dict.fromkeys(_SUB, _STEPS[sub]),
        "DM5": _STEPS[aux >> 2] if enable & 1 else list(_AUX.values())[aux >> 2 & 3],
    }
    on = {pin: level for pin, level in levels.items() if enable >> _ENABLE_BIT[pin] & 1}
    return Control(on, (None, 1.0, 1.5, None)[aux & 3], bool(enable >> 6 & 1), awake=True)


DESIGN = Design(
    sinks=_ALL,
    steps=_STEPS,
    aux_levels=_AUX,
    specified=_STEPS[42],
    current_rows={
        "KA": CurrentRow("error", _ALL, (_STEPS[42], _STEPS[1], _AUX[100])),
        "K_STEP": CurrentRow("error", _ALL, (_STEPS[41], _STEPS[2])),
        "K_AUX": CurrentRow("error", ("DM5",), (_AUX[100],)),
        "RATIO_SUB_100U": CurrentRow("ratio", _SUB, (_STEPS[1],)),
        "RATIO_SUB_15M": CurrentRow("ratio", _SUB, (_STEPS[42],)),
        "RATIO_MAIN_100U": CurrentRow("ratio", _MAIN, (_STEPS[1],)),
        "RATIO_MAIN_15M": CurrentRow("ratio", _MAIN, (_STEPS[42],)),
        "RATIO_DM5": CurrentRow("ratio", ("DM5",), (_AUX[100],)),
        "ID_MS": CurrentRow("amps", (*_MAIN, *_SUB), (_STEPS[63],), volts=0.2),
        "ID_DM5": CurrentRow("amps", ("DM5",), (_AUX[100],)),
    },
    matching_rows={"KM_MAIN": (_MAIN, _STEPS[42]), "KM_SUB": (_SUB, _STEPS[1])},
    registers={"enable": 0x7F, "sub": 0x3F, "main": 0x3F, "aux": 0xFF},
    main=2,
    sub=1,
    swaps={
        "dm5_mode_bits": (0, 0, 1),
        "sub_enable_bits": (0, 3, 4),
        "step_bits": (2, 0, 1),
        "gear_bits": (3, 0, 1),
        "aux_level_bits": (3, 2, 3),
    },
    decode=_decode,
)

_ENA_AFTER_BROWNOUT = {
    "ena_after_brownout_keeps_registers": "after a brown-out, ENA low no longer clears the registers"
}


class Circuit(die.PumpCircuit):
    design = DESIGN
    spreads: ClassVar[Mapping[str, Spread]] = {
        **die.SPREADS,
        **i2c.SPREADS,
        **sinks.spreads(DESIGN, 0.0012, _LEGAL),
        "IQ_1X5": Spread(5.3e-3, 0.2e-3, 3e-6, legal=(4e-3, 6.3e-3)),
        "ISD": Spread(0.52e-6, 0.06e-6, 3e-9, legal=(0.1e-6, 1.2e-6)),
        "VUVLO2": Spread(1.31, 0.018, -0.3e-3, legal=(1.21, 1.49)),
        "FS": Spread(750e3, 18e3, -150, legal=(605e3, 895e3)),
        "VUVLO1": Spread(2.4, 0.03, -0.3e-3, legal=(2.215, 2.585)),
        "VHYS_UVLO1": Spread(0.21, 0.015, legal=(0.12, 0.3)),
        "VOUT_OV": Spread(6.5, 0.07, 0.3e-3, legal=(6.02, 6.98)),
        "RO_1X": Spread(0.88, 0.025, 3e-3, legal=(0.65, 1.13)),
        "RO_1X5": Spread(3.35, 0.1, 7e-3, legal=(2.6, 4.75)),
        "VIS": Spread(1.254, 0.005, 30e-6, legal=(1.231, 1.277)),
        "VDROPOUT": Spread(0.08, 0.005, 0.2e-3, legal=(0.05, 0.117)),
        "VTH_GU": Spread(0.1, 0.003, 20e-6, legal=(0.089, 0.116)),
        "VTH_GD": Spread(0.55, 0.01, 50e-6, legal=(0.497, 0.603)),
    }
    sequence_defects = (*registers.SEQUENCE_DEFECTS, *_ENA_AFTER_BROWNOUT)
    defects: ClassVar[Mapping[str, str]] = {
        **die.defects(DESIGN),
        **i2c.DEFECTS,
        "ena_keeps_registers": "ENA low does not clear the registers",
        **_ENA_AFTER_BROWNOUT,
    }

    def __init__(self, clock: VirtualClock, board: AnyBoard, recipe: DieRecipe) -> None:
        settings = cast(Board, board)
        error = recipe.random("R_IS").uniform(-1, 1) * settings.r_is_tolerance / 100
        super().__init__(clock, board, recipe, set_resistor=settings.r_is * (1 + error))
        self.port = i2c.I2cPort(self, address=0b1110111, write=self._write, read=self._read)
        self.port.on_event = self._hear

    @classmethod
    def spreads_for(cls, recipe: DieRecipe) -> Mapping[str, Spread]:
        if recipe.revision != "early":
            return cls.spreads
        gear_down = Spread(0.47, 0.01, 50e-6, legal=(0.417, 0.523))
        return {**cls.spreads, **sinks.spreads(DESIGN, 0.006, _LEGAL), "VTH_GD": gear_down}

    @classmethod
    def settable(cls, recipe: DieRecipe) -> set[str]:
        return super().settable(recipe) - {"IQ_1X"}

    def voltage(self, net: str) -> float:
        if net == "IS":
            return self.true["VIS"] * (self._alive and self.registers.control.awake)
        return super().voltage(net)

    def _load_on(self, net: str | None, volts: float) -> float:
        if net != "IS":
            return super()._load_on(net, volts)
        held = self.voltage(net)
        return (volts - held) / _IS_SERIES if held else volts / (_IS_SERIES + cast(Board, self.board).r_is)

    def _write(self, register: int, value: int) -> None:
        if register < len(self.registers.values):
            self.registers.write(register, value)
            if register == 0 and not self.registers.control.awake:
                self.registers.clear()
            self._written()

    def _read(self, register: int) -> int:
        values = self.registers.values
        return values[register] if register < len(values) else 0

    def _disable(self) -> None:
        defects = self.recipe.defects
        forgets_to = self.registers.browned_out and "ena_after_brownout_keeps_registers" in defects
        if not forgets_to and "ena_keeps_registers" not in defects:
            super()._disable()
