"""TPS61160 and TPS61161, datasheet SLVS791C."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from hil.bench.chip_driver import ChipDriver

if TYPE_CHECKING:
    from hil.spec.reading import Reading

    from .board import Board

ADDRESS = 0x72
TOP_STEP = 31
NOMINAL_VIN = 3.6
SOFT_START = 10e-3
"""Seconds from enabling the chip until FB has settled: 32 steps of 213 µs, then the reference filter."""
SETTLING = 2.5e-3
"""Seconds until FB has followed a new step or duty."""

_AWAKE = 0.25e-3  # A; far above shutdown with the LEDs' leakage, and far below the quiescent current
_WEAKEST_AMPLIFIER = 240e-6  # S
_COMP_SWING = 1.2  # V


class Driver(ChipDriver):
    """The board must be powered before CTRL can go high."""

    address = ADDRESS

    @property
    def board(self) -> Board:
        return cast("Board", self.bench.board)

    @staticmethod
    def nominal(step: int) -> float:
        """The FB voltage of an EasyScale step from 0 to 31."""
        if not 0 <= step <= TOP_STEP:
            raise ValueError(f"step {step} is outside 0 to {TOP_STEP}")
        # The ladder rises by 3 mV a step, by 6 mV from step 12 and by 12 mV from step 23.
        return max(2 + 3 * step, 6 * step - 34, 12 * step - 172) / 1000 if step else 0.0

    @staticmethod
    def describe(data: bytes) -> str:
        if len(data) != 1:
            return ""
        register, step = data[0] >> 5 & 3, data[0] & TOP_STEP
        if register:
            return f"register {register}, which the chip does not have"
        return f"step {step}, FB at {Driver.nominal(step) * 1000:.0f} mV"

    def shutdown(self) -> None:
        """Hold CTRL low until the chip is off. It stays low."""
        self.bench.adapter.easyscale.shutdown()

    def start(self) -> None:
        """Restart in PWM mode with CTRL high, which is full scale."""
        self.shutdown()
        self.bench.adapter.easyscale.hold(True)
        self.bench.wait(SOFT_START)

    def start_easyscale(self) -> None:
        """Restart in EasyScale mode."""
        self.shutdown()
        self.bench.adapter.easyscale.enter()
        self.bench.wait(SOFT_START)

    def write(self, step: int) -> None:
        """Set a step from 0 to 31 and let FB follow. Raises `NoAcknowledge` outside EasyScale mode."""
        self.nominal(step)
        self.bench.adapter.easyscale.write(ADDRESS, 0, step)
        self.bench.wait(SETTLING)

    def light(self, step: int) -> None:
        """Restart in EasyScale mode at `step`."""
        self.start_easyscale()
        self.write(step)

    def listens(self, step: int = TOP_STEP) -> bool:
        """Whether the chip is in EasyScale mode, told by its acknowledging a write of `step`."""
        from hil.buses.easyscale import data_byte

        return self.bench.adapter.easyscale.send(ADDRESS, data_byte(0, step, rfa=True)).acknowledged

    def open_led(self, opened: bool = True) -> None:
        """Break or mend the LED string, with the chip running or not."""
        self.bench.route("open:LED", opened)

    def trip_time(self, shortfall: float) -> float:
        """The longest that a chip takes to reach its limits with FB `shortfall` volts below the reference."""
        slewing = self.board.comp_capacitor * _COMP_SWING / (_WEAKEST_AMPLIFIER * shortfall)
        # At the start-up current limit the supply gives at least half a watt.
        charging = self.board.output_capacitor * self.board.clamp**2
        return slewing + charging

    def feedback(self, within: float = 0.1e-3) -> Reading:
        """The FB voltage on the DMM."""
        return self.bench.voltage("FB", 0.2, within)

    def running(self) -> bool:
        """Whether the chip is enabled, told by its supply current."""
        # A range below the load would starve the chip, so the coarse reading comes first.
        coarse = self.bench.supply_current(self.board.supply_limit / 2, 10e-3)
        if coarse.invalid or coarse > 30e-3:
            return True
        return self.bench.supply_current(50e-3, _AWAKE / 3) > _AWAKE

    def responds(self) -> bool:
        # A chip whose lockout threshold is far too high wakes only at the second level.
        for vin in (NOMINAL_VIN, min(12.0, self.board.highest_vin)):
            self.bench.power(vin)
            self.start_easyscale()
            if self.running() or self.listens():
                return True
        return False
