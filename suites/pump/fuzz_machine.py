"""Drives a charge pump beside its oracle, and watches the supply current."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from functools import partial

from hil import Bench, Datasheet
from hil.fuzz.machine import Belief, Machine, Move, Operation
from hil.parts.pump.driver import START_UP, PumpDriver

from ..common.fuzz import BrownOut, Led, Supply, between, brown_out, decisive, power_cycle, switch_led
from .fuzz_oracle import Chip, Demand, Registers, supply_currents
from .gearbox import LONGEST_LAG

_ALWAYS_1X = 5.0
_BETWEEN_LOCKOUTS, _BELOW_LOCKOUTS = 1.85, 1.0


class Ena(Operation):
    name = "ena"
    high: bool

    def __str__(self) -> str:
        return f"Take ENA {'high' if self.high else 'low'}"


class EnaPulse(Operation):
    name = "ena_pulse"

    def __str__(self) -> str:
        return "Take ENA low for 1 ms, then high"


OPERATIONS = (Ena, EnaPulse, Supply, BrownOut, Led)


class PumpMachine(Machine):
    """A sequence starts from a power reset, at 5 V and with ENA high."""

    dut: PumpDriver

    def __init__(self, bench: Bench, dut: PumpDriver, datasheet: Datasheet) -> None:
        super().__init__(bench, dut, datasheet)
        self.belief = Belief(Chip())
        self.ena = False

    @abstractmethod
    def demand(self, registers: Registers) -> Demand | None:
        """None for the software shutdown."""

    @abstractmethod
    def after_ena_low(self, chip: Chip) -> Iterable[Chip]: ...

    @abstractmethod
    def transmit(self, operation: Operation) -> None:
        """Do an operation on the bus."""

    def moves(self) -> list[Move]:
        supplies = (_ALWAYS_1X, 3.0, 3.0, 3.5, 4.2, 6.0, _ALWAYS_1X)
        dips = (_BETWEEN_LOCKOUTS, _BETWEEN_LOCKOUTS, _BELOW_LOCKOUTS)
        moves = [
            Move(lambda pick: pick((EnaPulse(), EnaPulse(), Ena(high=True), Ena(high=False))), 2),
            Move(lambda pick: Supply(volts=pick(supplies)), 3),
            Move(lambda pick: BrownOut(volts=pick(dips)), 2),
        ]
        # The first and the last sink of each bank, so that a sequence often mends the LED that it opened.
        ends = dict.fromkeys(pins[end] for pins in self.dut.banks.values() for end in (0, -1))
        if pins := [pin for pin in ends if self.bench.has(f"live:open:{pin}")]:
            moves.append(Move(lambda pick: Led(pin=pick(pins), open=pick((True, False))), 2))
        return moves

    def reset(self) -> None:
        self.enable(False)
        power_cycle(self, _ALWAYS_1X)
        self.belief = Belief(Chip())
        self.enable(True)

    def apply(self, operation: Operation) -> None:
        match operation:
            case Ena():
                self.enable(operation.high)
            case EnaPulse():
                self.enable(False)
                self.enable(True)
            case Supply():
                self.bench.power(operation.volts)
            case BrownOut():
                brown_out(self, operation.volts)
                self.belief.advance(lambda chip: self._after_dip(chip, operation.volts))
            case Led():
                switch_led(self, operation)
            case _:
                self.transmit(operation)
        self.bench.wait(START_UP)
        self._observe()

    def words(self, operation: Operation) -> str:
        if isinstance(operation, Led):
            return f"{operation}, with VIN below UVLO1 while the relay moves"
        return str(operation)

    def enable(self, high: bool) -> None:
        self.sketch.level("ENA", high)
        self.dut.enable(high)
        self.ena = high
        if not high:
            self.belief.advance(self.after_ena_low)

    def _after_dip(self, chip: Chip, volts: float) -> Iterable[Chip]:
        lockout = self.datasheet.row("VUVLO2")
        assert lockout.min is not None
        assert lockout.max is not None
        if volts >= lockout.min:
            yield chip
        if volts <= lockout.max:
            yield Chip()

    def _observe(self) -> None:
        opened = self.dut.missing_leds

        def demand(chip: Chip) -> Demand | None:
            return self.demand(chip.registers) if self.ena else None

        def bands(chip: Chip) -> list[tuple[float, float]]:
            return supply_currents(demand(chip), self.bench.vin, opened, chip.dropped)

        def expected(chip: Chip) -> str:
            amps = " or ".join(f"{max(low, 0) * 1e3:.3g} to {high * 1e3:.3g} mA" for low, high in bands(chip))
            return f"{amps} (registers {bytes(chip.registers).hex(' ')})"

        self.belief.advance(lambda chip: [chip.detecting(demand(chip), opened)])
        allowed = [band for chip in self.belief for band in bands(chip)]
        # A lower range at first would limit the current of a chip that is lit when it should not be.
        measure = partial(
            decisive, self.bench.supply_current, 0.9 * self.dut.board.supply_limit, 1e-3, allowed
        )
        current = measure()
        may_shift = any(asked and asked.gear == "auto" for asked in map(demand, self.belief))
        if may_shift and not any(between(current, *band) for band in allowed):
            self.bench.wait(LONGEST_LAG)
            current = measure()
        self.belief.observe(
            f"the supply current is {float(current) * 1e3:.3g} mA at {self.bench.vin:g} V",
            lambda chip: any(between(current, *band) for band in bands(chip)),
            expected,
        )
