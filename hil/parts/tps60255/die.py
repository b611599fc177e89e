"""The simulated TPS60255."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar, cast

from hil.chip.board import Board
from hil.parts.pump import die, registers, sinks
from hil.parts.pump.design import Control, CurrentRow, Design, Level
from hil.parts.tps60255.board import PLACEHOLDER_ADDRESS
from hil.sim import easyscale
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Spread

_A, _B = ("GA1", "GA2", "GA3", "GA4"), ("GB1", "GB2")
_STEPS = [
    *(Level("fine", tenths * 100e-6) for tenths in range(1, 11)),
    *(Level("coarse", tenths * 100e-6) for tenths in range(21, 253, 11)),
]
_GC = {percent: Level("aux", 0.8e-3 * percent) for percent in (20, 40, 70, 100)}
_ENABLE_BIT = {"GB1": 3, "GB2": 2, "GA1": 1, "GA2": 1, "GA3": 1, "GA4": 0}


def _decode(values: Sequence[int]) -> Control:
    group_b, group_a, enable, gc = values
    if gc >> 3 == 3:
        return Control()
    on = {pin: _STEPS[group_a if pin in _A else group_b] for pin in _A + _B if enable >> _ENABLE_BIT[pin] & 1}
    if gc & 1:
        on["GC"] = _GC[(20, 70, 40, 100)[gc >> 1 & 3]]
    return Control(on, (None, 1.5, 1.0)[gc >> 3], bool(enable >> 4), awake=True)


DESIGN = Design(
    sinks=(*_A, *_B, "GC"),
    steps=_STEPS,
    aux_levels=_GC,
    specified=_STEPS[22],
    current_rows={
        "KA": CurrentRow("error", (*_A, *_B, "GC"), (_STEPS[22], _STEPS[0], _GC[100])),
        "K_STEP": CurrentRow("error", _A + _B, (_STEPS[21], _STEPS[1])),
        "K_AUX": CurrentRow("error", ("GC",), (_GC[100],)),
        "KA_1MA": CurrentRow("error", _A + _B, (_STEPS[9],)),
        "IG_AB_MAX": CurrentRow("amps", _A + _B, (_STEPS[31],), volts=0.2),
        "IGC_MAX": CurrentRow("amps", ("GC",), (_GC[100],), volts=0.2),
    },
    matching_rows={"KM": (_A + _B, _STEPS[22]), "KM_GB": (_B, _STEPS[0])},
    registers={"group_b": 0x1F, "group_a": 0x1F, "enable": 0x1F, "gc": 0x1F},
    main=1,
    sub=0,
    swaps={
        "step_bits": (1, 0, 1),
        "group_a_enable_bits": (2, 0, 1),
        "group_b_enable_bits": (2, 2, 3),
        "gc_level_bits": (3, 1, 2),
        "gear_bits": (3, 3, 4),
    },
    decode=_decode,
)


class Circuit(die.PumpCircuit):
    """Its address is a placeholder, whatever the board's settings say."""

    design = DESIGN
    spreads: ClassVar[Mapping[str, Spread]] = {
        **die.SPREADS,
        **easyscale.spreads(easyscale.TPS60255),
        **sinks.spreads(DESIGN, 0.0012, sinks.Errors(fine=0.12, coarse=0.065, aux=0.11, mismatch=0.027)),
        "IQ_1X5": Spread(6.1e-3, 0.25e-3, 3e-6, legal=(4.5e-3, 7.6e-3)),
        "ISD": Spread(0.52e-6, 0.06e-6, 3e-9, legal=(0.1e-6, 0.9e-6)),
        "VUVLO2": Spread(1.31, 0.018, -0.3e-3, legal=(1.21, 1.44)),
        "FS": Spread(750e3, 18e3, -150, legal=(630e3, 870e3)),
        "VUVLO1": Spread(2.3, 0.03, -0.3e-3, legal=(2.1, 2.485)),
        "VHYS_UVLO1": Spread(0.2, 0.015, legal=(0.12, 0.28)),
        "VOUT_OV": Spread(6.6, 0.07, 0.3e-3, legal=(6.12, 6.98)),
        "RO_1X": Spread(0.97, 0.018, 2.4e-3, legal=(0.65, 1.13)),
        "RO_1X5": Spread(2.8, 0.07, 7e-3, legal=(2.2, 3.33)),
        "VDROPOUT": Spread(0.06, 0.005, 0.2e-3, legal=(0.04, 0.097)),
        "VTH_GU": Spread(0.105, 0.003, 20e-6, legal=(0.085, 0.116)),
        "VTH_GD": Spread(0.552, 0.007, 50e-6, legal=(0.527, 0.583)),
    }
    sequence_defects = tuple(registers.SEQUENCE_DEFECTS)
    defects: ClassVar[Mapping[str, str]] = {**die.defects(DESIGN), **easyscale.DEFECTS}

    def __init__(self, clock: VirtualClock, board: Board, recipe: DieRecipe) -> None:
        super().__init__(clock, board, recipe)
        self.port = easyscale.EasyScalePort(
            self, easyscale.TPS60255, net="IF", address=PLACEHOLDER_ADDRESS, write=self._write
        )
        self.port.on_event = self._hear

    @classmethod
    def settable(cls, recipe: DieRecipe) -> set[str]:
        return super().settable(recipe) - {"VACKNL"}

    def drive_pwm(self, period: float, duty: float) -> None:
        cast(easyscale.EasyScalePort, self.port).drive_pwm(period, duty)
