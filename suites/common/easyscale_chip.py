"""A chip on EasyScale as the bus tests see it."""

from collections.abc import Callable
from dataclasses import dataclass

from hil import Bench, Datasheet
from hil.buses.easyscale import RFA, USUAL, Answer, Timing

from .demands import printed


@dataclass(frozen=True)
class EasyScaleChip:
    """The methods of the bus rows take it powered and listening."""

    bench: Bench
    datasheet: Datasheet
    net: str
    address: int
    data: int
    """The data byte of every frame that is sent for its timing. It must leave the interface listening."""
    wake: Callable[[float], object]
    """Powers the board at this VIN, and brings the chip to where it takes frames."""

    @property
    def shortest(self) -> float:
        """The shortest legal part of a bit."""
        return printed(self.datasheet.row("T_H_LB"), "min")

    @property
    def longest(self) -> float:
        return printed(self.datasheet.row("T_L_LB"), "max")

    def send(self, timing: Timing = USUAL, *, fine: bool = False, window: float = 800e-6) -> Answer:
        return self.bench.adapter.easyscale.send(
            self.address, RFA | self.data, timing, fine=fine, window=window
        )

    def low_of_first(self, level: str) -> int:
        """The place among the frame's pulses of the low part of its first "0" or "1"."""
        bit = f"{self.address:08b}{RFA | self.data:08b}".index(level)
        return 1 + 2 * bit + 2 * (bit >= 8)
