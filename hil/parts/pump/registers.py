"""A simulated pump's registers, and the logic defects that they can have."""

from __future__ import annotations

from collections.abc import Collection

from hil.parts.pump.design import Control, Design

SEQUENCE_DEFECTS = {
    "second_brownout_clears": "two brown-outs with no write between them clear the registers",
    "brownout_with_open_lamp_loses_step": (
        "a brown-out while open-lamp detection is on clears the main bank's step"
    ),
    "foreign_frame_after_brownout_loses_step": (
        "after a brown-out, a frame for another address clears the main bank's step"
    ),
    "gear_jump_loses_sub_step": "going straight from forced 1x to forced 1.5x clears the sub bank's step",
    "third_write_spills": "the third write in a row to the main bank's step lands in the sub bank's too",
    "reenabling_loses_step": "turning the main bank off and on again, with no new step, clears its step",
}


def defects(design: Design) -> dict[str, str]:
    return {
        **{
            f"{name}_bit_{bit}_stuck_{state}": f"bit {bit} of the {name} register is always {state}"
            for name, mask in design.registers.items()
            for bit in range(8)
            for state in ("high", "low")
            if mask >> bit & 1
        },
        **{f"{name}_swapped": f"the {name.replace('_', ' ')} are crossed" for name in design.swaps},
        "banks_swapped": "the main and sub banks follow each other's step",
        "registers_lost_at_uvlo1": "UVLO1 clears the registers",
        "registers_kept_through_uvlo2": "UVLO2 does not clear the registers",
        **SEQUENCE_DEFECTS,
    }


class Registers:
    def __init__(self, design: Design, defects: Collection[str]) -> None:
        self._design, self._defects = design, defects
        self._stuck_high, stuck_low = (
            [
                sum(1 << bit for bit in range(8) if f"{name}_bit_{bit}_stuck_{state}" in defects)
                for name in design.registers
            ]
            for state in ("high", "low")
        )
        self._working = [mask & ~low for mask, low in zip(design.registers.values(), stuck_low, strict=True)]
        self.values = [0] * len(design.registers)
        self.control = Control()
        self._decoded: list[int] = []
        self.browned_out = False
        """Whether there has been a brown-out since the registers were last cleared."""
        self.clear()

    def clear(self) -> None:
        self.values = list(self._stuck_high)
        self.browned_out = self._unwritten_since_brownout = self._main_paused = False
        self._main_writes = 0
        self._decode()

    def write(self, register: int, value: int) -> None:
        design, before = self._design, self.control
        self._store(register, value)
        self._unwritten_since_brownout = False
        self._main_writes = self._main_writes + 1 if register == design.main else 0
        if self._main_writes >= 3:
            self._upset("third_write_spills", design.sub, value)
        if (before.gain, self.control.gain) == (1.0, 1.5):
            self._upset("gear_jump_loses_sub_step", design.sub)
        was_on, is_on = (design.sinks[0] in control.levels for control in (before, self.control))
        if register == design.main:
            self._main_paused = False
        elif was_on != is_on:
            if is_on and self._main_paused:
                self._upset("reenabling_loses_step", design.main)
            self._main_paused = was_on

    def brown_out(self) -> None:
        """VIN has fallen through UVLO1."""
        defects = self._defects
        again = self._unwritten_since_brownout and "second_brownout_clears" in defects
        if again or "registers_lost_at_uvlo1" in defects:
            self.clear()
        if self.control.open_lamp:
            self._upset("brownout_with_open_lamp_loses_step", self._design.main)
        self.browned_out = self._unwritten_since_brownout = True

    def hear_foreign_frame(self) -> None:
        if self.browned_out:
            self._upset("foreign_frame_after_brownout_loses_step", self._design.main)

    def _upset(self, defect: str, register: int, value: int = 0) -> None:
        if defect in self._defects:
            self._store(register, value)

    def _store(self, register: int, value: int) -> None:
        self.values[register] = value & self._working[register] | self._stuck_high[register]
        self._decode()

    def _decode(self) -> None:
        if self.values == self._decoded:
            return
        design, values, self._decoded = self._design, list(self.values), list(self.values)
        for name, (register, one, other) in design.swaps.items() if self._defects else ():
            if (
                f"{name}_swapped" in self._defects
                and (values[register] >> one ^ values[register] >> other) & 1
            ):
                values[register] ^= 1 << one | 1 << other
        if "banks_swapped" in self._defects:
            values[design.main], values[design.sub] = values[design.sub], values[design.main]
        self.control = design.decode(values)
