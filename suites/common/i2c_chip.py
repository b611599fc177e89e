"""A chip on I2C as the bus tests see it."""

from collections.abc import Callable
from dataclasses import dataclass

from hil import Bench, Datasheet
from hil.buses.i2c import START, STOP, Byte, I2cTiming, Read, Step
from hil.signals import Line, Waveform

STANDARD_MODE = 100e3
VIO = 1.8
"""The board's own bus voltage."""
_PATTERN = 0x2A
_WINDOW = (-0.4, 2.4)


@dataclass(frozen=True)
class I2cChip:
    """The methods of the bus rows take it powered and enabled."""

    bench: Bench
    datasheet: Datasheet
    address: int
    scratch: int
    """A register that reads back, and that may take any value while the LEDs are off."""
    awake: tuple[int, int]
    """A register and its value that leave the chip awake, with the LEDs off."""
    wake: Callable[[float], object]
    """Powers the board at this VIN, and enables the chip."""

    @property
    def reading(self) -> list[Step]:
        """A read of the scratch register."""
        write, read = Byte(self.address << 1), Byte(self.address << 1 | 1)
        return [START, write, Byte(self.scratch), START, read, Read(), STOP]

    def understands(self, timing: I2cTiming | None = None, frequency: float = STANDARD_MODE) -> bool:
        """Whether a write and a read of the scratch register both work with this stimulus."""
        write: list[Step] = [START, Byte(self.address << 1), Byte(self.scratch)]
        # An earlier probe may have written anything anywhere, and must not stand in for a lost write.
        restore: list[Step] = [*write[:2], *map(Byte, self.awake), *write, Byte(_PATTERN >> 1), STOP]
        self.bench.adapter.i2c.raw(restore, frequency=STANDARD_MODE)
        return self.takes(_PATTERN, timing, frequency)

    def takes(self, value: int, timing: I2cTiming | None = None, frequency: float = STANDARD_MODE) -> bool:
        """Whether `value` can be written to the scratch register, and read back, with this stimulus."""
        i2c = self.bench.adapter.i2c
        write: list[Step] = [START, Byte(self.address << 1), Byte(self.scratch), Byte(value), STOP]
        if not all(i2c.raw(write, timing, frequency).acks):
            return False
        acks, data = i2c.raw(self.reading, timing, frequency)
        return all(acks) and data[0] == value

    def capture(self, stimulus: Callable[[], object], span: float, points: int) -> dict[str, Waveform]:
        """SCL and SDA from the first START on."""
        windows = dict.fromkeys(("SCL", "SDA"), _WINDOW)
        return self.bench.capture(
            windows,
            span=span,
            trigger="SDA",
            level=0.9,
            rising=False,
            before=0.04,
            points=points,
            stimulus=stimulus,
        )

    def lines(self, stimulus: Callable[[], object], span: float, points: int) -> tuple[Line, Line]:
        traces = self.capture(stimulus, span, points)
        return Line.from_waveform(traces["SCL"]), Line.from_waveform(traces["SDA"])
