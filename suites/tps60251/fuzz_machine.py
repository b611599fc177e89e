"""Drives a TPS60251 beside its oracle, and reads its registers back."""

from __future__ import annotations

from collections.abc import Iterable

from hil.buses.i2c import Exchange
from hil.fuzz.machine import Move, Operation, Pick, expect, leaning_to_ends
from hil.parts.tps60251.driver import ADDRESS

from ..pump import fuzz_machine
from ..pump.fuzz_oracle import Chip, Demand, Registers
from . import fuzz_i2c, fuzz_oracle
from .fuzz_i2c import CutRead, CutWrite, Foreign, ReadBack, Transfer, Write

_STEPS = leaning_to_ends(64)
_OTHERS = [address for address in range(1, 128) if address != ADDRESS]
_NEAR_MISSES = [ADDRESS ^ 1 << bit for bit in range(7)]


def _write(pick: Pick) -> Write:
    register = pick((0, 0, 1, 2, 2, 3, 3))
    if register == 0:
        # Mostly out of shutdown and with LEDs on, or there would be little to see.
        value = pick((0x20, 0x3C, 0x60, 0x7C, 0)) or pick(range(0, 256, 4))
        return Write(target=0, value=value | pick((1, 2, 1, 2, 1, 2, 0, 3)))
    step, rest = pick(_STEPS), pick(range(4))
    return Write(target=register, value=step << 2 | rest if register == 3 else rest << 6 | step)


def _foreign(pick: Pick) -> Operation:
    return Foreign(**dict(_write(pick)), address=pick(pick((_NEAR_MISSES, _OTHERS))))


def _cut(pick: Pick) -> Operation:
    if pick((False, False, True)):
        return CutRead(target=pick(range(4)), bits=pick(range(1, 8)))
    return CutWrite(**dict(_write(pick)), bits=pick(range(1, 24)), restart=pick((False, True)))


class Machine(fuzz_machine.PumpMachine):
    operations = (*fuzz_machine.OPERATIONS, *fuzz_i2c.OPERATIONS)

    def moves(self) -> list[Move]:
        return [
            Move(_write, 8, staple=True),
            Move(lambda pick: ReadBack(target=pick(range(4))), 3),
            Move(_foreign, 2),
            Move(_cut, 2),
            *super().moves(),
        ]

    def demand(self, registers: Registers) -> Demand | None:
        return fuzz_oracle.demand(registers, self.dut.nominal(10).value / 1e-3)

    def after_ena_low(self, chip: Chip) -> Iterable[Chip]:
        return [Chip()]

    def reset(self) -> None:
        super().reset()
        self.sketch.burst(self.bench.clock.now(), [("SCL", True, 0.0), ("SDA", True, 0.0)])

    def transmit(self, operation: Operation) -> None:
        assert isinstance(operation, Transfer)
        exchange = self._exchange(operation)
        if isinstance(operation, Foreign) and operation.address != ADDRESS:
            expect(not any(exchange.acks), f"the chip acknowledged a write to {operation.address:#04x}")
            return
        if not self.ena:
            return
        expect(
            all(exchange.acks),
            f"the chip did not acknowledge byte {[*exchange.acks, False].index(False) + 1}",
        )
        target = operation.target
        if isinstance(operation, Write | Foreign):
            self.belief.advance(lambda chip: fuzz_oracle.after_write(chip, target, operation.value))
        elif isinstance(operation, CutWrite) and operation.bits == 23:
            # The clock edge of the START or STOP may count as the last bit.
            value = operation.value & 0xFE | operation.restart
            self.belief.advance(lambda chip: [chip, *fuzz_oracle.after_write(chip, target, value)])
        elif isinstance(operation, ReadBack):
            self.belief.observe(
                f"register {target} reads {exchange.data[0]:#04x}",
                lambda chip: chip.registers[target] == exchange.data[0] & fuzz_oracle.USED_BITS[target],
                lambda chip: f"{chip.registers[target]:#04x}",
            )

    def inspect(self) -> None:
        for register in range(4):
            self.transmit(ReadBack(target=register))

    def words(self, operation: Operation) -> str:
        if isinstance(operation, Write):
            return f"{operation}: {self.dut.describe(bytes([operation.target, operation.value]))}"
        return super().words(operation)

    def _exchange(self, transfer: Transfer) -> Exchange:
        bench, steps = self.bench, transfer.steps()
        start = bench.clock.now()
        exchange = bench.adapter.i2c.raw(steps)
        self.sketch.burst(start, fuzz_i2c.levels(steps, exchange, bench.adapter.i2c.frequency))
        return exchange
