"""Drives a TPS60255 beside its oracle. Its registers show only in the supply current."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from hil.buses.easyscale import RFA, data_byte
from hil.fuzz.machine import Belief, Move, Operation, Pick, expect, leaning_to_ends

from ..common import fuzz_easyscale
from ..common.fuzz_easyscale import Frame, Ignored, Noise, Wire
from ..pump import fuzz_machine
from ..pump.fuzz_oracle import Chip, Demand, Registers
from . import fuzz_oracle

# The lowest ten steps are lost in the chip's own supply current.
_STEPS = (*leaning_to_ends(32), *range(16, 32))


def _frame(pick: Pick) -> Frame:
    register = pick((1, 0, 1, 2, 2, 3, 3))
    if register == 2:
        value = pick((0x0F, 0x1F, 0)) or pick(range(32))
    else:
        value = pick(range(32) if register == 3 else _STEPS)
    return Frame(data=data_byte(register, value, rfa=pick((True, False))))


class Machine(fuzz_machine.PumpMachine):
    operations = (*fuzz_machine.OPERATIONS, *fuzz_easyscale.OPERATIONS)

    @cached_property
    def _wire(self) -> Wire:
        return Wire(self, "IF", self.dut.bus_address)

    def moves(self) -> list[Move]:
        return [Move(_frame, 8, staple=True), *self._wire.moves(_frame), *super().moves()]

    def demand(self, registers: Registers) -> Demand | None:
        return fuzz_oracle.demand(registers)

    def after_ena_low(self, chip: Chip) -> Iterable[Chip]:
        return fuzz_oracle.after_ena_low(chip)

    def reset(self) -> None:
        super().reset()
        self._wire.hold(True)
        self.bench.wait(self.dut.board.settling)

    def transmit(self, operation: Operation) -> None:
        if isinstance(operation, Frame):
            self._write(operation)
        elif isinstance(operation, Ignored):
            self._wire.send_ignored(operation)
        elif isinstance(operation, Noise):
            self.enable(True)
            self._wire.send_noise(operation)
            chip = next(iter(self.belief))
            self.belief = Belief(chip)
            for register, value in enumerate(chip.registers):
                self._write(Frame(data=data_byte(register, value, rfa=True)))

    def words(self, operation: Operation) -> str:
        if isinstance(operation, Frame):
            return f"{operation}: {self.dut.describe(bytes([operation.data]))}"
        if isinstance(operation, Noise):
            return f"{operation}, with ENA high; then write each register again"
        return super().words(operation)

    def _write(self, frame: Frame) -> None:
        acknowledged = self._wire.send(frame)
        register, value = frame.data >> 5 & 3, frame.data & 31
        if self.ena:
            expect(acknowledged or not frame.data & RFA, f"the chip did not acknowledge {frame.data:#04x}")
            self.belief.advance(lambda chip: [chip.writing(register, value)])
        else:
            # Whether the interface listens while ENA is low is not stated.
            self.belief.advance(lambda chip: [chip, chip.writing(register, value)])
