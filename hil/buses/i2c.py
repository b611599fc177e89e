"""An I2C host. A whole sequence is one USB exchange, and every bit of it is read back."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from hil.buses import i2c_steps, mpsse
from hil.buses.i2c_steps import START, STOP, Bits, Byte, I2cTiming, Program, Read, StartOrStop, Step
from hil.buses.link import MpsseLink
from hil.buses.mpsse import TICK
from hil.buses.pins import DATA_IN, DATA_OUT, SCL, SCL_IN, TIMED_SCL
from hil.buses.wiring import I2C_PULL_UP, SHIFTER_RANGE, shifter_load
from hil.errors import BenchFault, NoAcknowledge

__all__ = [
    "I2C_PULL_UP",
    "SHIFTER_RANGE",
    "START",
    "STOP",
    "TICK",
    "Bits",
    "Byte",
    "Exchange",
    "I2c",
    "I2cTiming",
    "Read",
    "Step",
    "shifter_load",
]

_IDLE = (SCL | DATA_OUT, SCL | DATA_OUT)
_MID_FRAME = (DATA_OUT, SCL | DATA_OUT)
_OPEN_DRAIN = SCL | TIMED_SCL | DATA_OUT
_BOTH_HIGH = SCL_IN | DATA_IN
_MOST_STEPS = 100
"""More could fill the adapter's reply buffer while the host is still writing."""


class Exchange(NamedTuple):
    """What came back from a sequence: its acknowledges, and the bytes that were read."""

    acks: list[bool]
    """One for each acknowledge slot."""
    data: bytes


class I2c:
    """`bench.adapter.i2c`. Addresses have 7 bits, and a stuck or disturbed line raises `BenchFault`.

    Nothing is tried twice, since a retry would hide a fault of the chip.
    """

    def __init__(self, link: MpsseLink) -> None:
        self._link = link
        self.frequency = link.spec.i2c_frequency
        """The clock of ordinary transfers, in Hz."""

    def write(self, address: int, register: int, value: int) -> None:
        """Write one byte to `register`. Raises `NoAcknowledge` if the chip leaves any byte unanswered."""
        steps = (START, Byte(address << 1), Byte(register), Byte(value), STOP)
        self._expect_acks(address, self._transfer(steps))

    def read(self, address: int, register: int) -> int:
        """Read one byte from `register`, with a repeated START. Raises `NoAcknowledge` as `write` does."""
        steps = (START, Byte(address << 1), Byte(register), START, Byte(address << 1 | 1), Read(), STOP)
        return self._expect_acks(address, self._transfer(steps))[0]

    def probe(self, address: int) -> bool:
        """Tell whether anything acknowledges `address`."""
        return self._transfer((START, Byte(address << 1), STOP)).acks[0]

    def raw(
        self, steps: Sequence[Step], timing: I2cTiming | None = None, frequency: float | None = None
    ) -> Exchange:
        """Send any sequence, legal or not, at a clock `frequency` in Hz or with `timing`.

        Without a final STOP it leaves SCL low, and the next raw sequence carries on from there. A missing
        acknowledge raises nothing; over 100 steps raise `ValueError`.
        """
        if len(steps) > _MOST_STEPS:
            raise ValueError(f"a sequence can have {_MOST_STEPS} steps at most")
        _, exchange, stopped = self._checked(tuple(steps), timing, frequency)
        if not stopped and self._link.parked == _IDLE:
            # A STOP cannot get through while the chip sends a 0. Only a fault outlasts nine clocks.
            self.recover()
        return exchange

    def recover(self) -> None:
        """Clock a chip out of a byte that it is sending or acknowledging, and end with a STOP."""
        # One clock at a time: eight more after an acknowledge would be written to a register.
        for _ in range(10):
            if self._lines() & DATA_IN and self._run((START, STOP))[2] & _BOTH_HIGH == _BOTH_HIGH:
                self._link.transcript.log("i2c", "bus freed")
                return
            self._run((Bits(1, 1),))
        self._link.parked = _IDLE
        raise _stuck(self._lines())

    def clock_rate(self, frequency: float) -> float:
        """Return the highest clock rate, in Hz, that the adapter can make without exceeding `frequency`."""
        return 1 / (1.5 * TICK * _ticks(frequency))

    def _transfer(self, steps: tuple[Step, ...]) -> Exchange:
        if self._link.parked == _MID_FRAME:
            self.recover()
        seen, exchange, stopped = self._checked(steps)
        if not stopped:
            raise self._held_low()
        if any(sent != bits for sent, bits in _data_bits(steps, seen)):
            raise BenchFault("SDA read back low in a bit sent high; look for interference on the bus")
        return exchange

    def _checked(
        self, steps: tuple[Step, ...], timing: I2cTiming | None = None, frequency: float | None = None
    ) -> tuple[list[str], Exchange, bool]:
        """Run `steps` and rule out what no chip could cause. The flag says whether both lines ended high."""
        if self._link.parked not in (_IDLE, _MID_FRAME):
            self.recover()
        was_idle = self._link.parked == _IDLE
        before, seen, after = self._run(steps, timing, frequency)
        exchange = self._exchange(steps, seen)
        if was_idle and before & _BOTH_HIGH != _BOTH_HIGH:
            raise self._held_low()
        if any(int(bits, 2) & ~int(sent, 2) for sent, bits in _data_bits(steps, seen)):
            raise BenchFault("SDA read back high in a bit sent low; check that AD2 reads the line back")
        return seen, exchange, after & _BOTH_HIGH == _BOTH_HIGH

    def _held_low(self) -> BenchFault:
        # With SDA low, every byte looks acknowledged and every register reads 0.
        self.recover()
        return BenchFault("an I2C line was held low during a transfer; check the bus for loose wires")

    def _lines(self) -> int:
        link = self._link
        settle = link.set_pins(link.parked[0] | DATA_OUT, link.parked[1]) * 8
        return link.exchange(link.open_drain(_OPEN_DRAIN) + settle + mpsse.GET_PINS, 1)[0]

    def _run(
        self, steps: tuple[Step, ...], timing: I2cTiming | None = None, frequency: float | None = None
    ) -> tuple[int, list[str], int]:
        """The pins before, the levels of SDA at each step's clocks, and the pins after."""
        link = self._link
        ticks = _ticks(frequency or link.spec.i2c_frequency)
        scl_high = link.parked != _MID_FRAME
        program = _compile(steps, timing, ticks, link.ena, scl_high)
        commands = link.open_drain(_OPEN_DRAIN) + mpsse.GET_PINS + program.commands + mpsse.GET_PINS
        if timing is not None:
            link.require_rate(len(commands), len(steps) * 9 * (timing.high + timing.low))
        link.parked = program.parked
        reply = link.exchange(commands, len(program.samples) + 2, len(steps) * 14 * ticks * TICK)
        bits = "".join(
            f"{byte >> shift:08b}"[-count:]
            for byte, (shift, count) in zip(reply[1:-1], program.samples, strict=True)
        )
        seen = []
        for step in steps:
            count = 0 if isinstance(step, StartOrStop) else len(i2c_steps.levels(step))
            seen.append(bits[:count])
            bits = bits[count:]
        return reply[0], seen, reply[-1]

    def _exchange(self, steps: Sequence[Step], seen: list[str]) -> Exchange:
        acks, data, words = [], bytearray(), []
        for step, bits in zip(steps, seen, strict=True):
            if isinstance(step, StartOrStop):
                words.append(step.value)
            elif isinstance(step, Read):
                data.append(int(bits[:8], 2))
                words.append(f"<{data[-1]:02X}")
            else:
                words.append(f"{step.value:02X}" if step.count == 8 else f"0b{bits[: step.count]}")
                if step.slot:
                    acks.append(bits[-1] == "0")
                    words[-1] += "+" if acks[-1] else "-"
        self._link.transcript.log("i2c", " ".join(words))
        return Exchange(acks, bytes(data))

    @staticmethod
    def _expect_acks(address: int, exchange: Exchange) -> bytes:
        if not exchange.acks[0]:
            raise NoAcknowledge(f"nothing acknowledged the I2C address {address:#04x}")
        if not all(exchange.acks):
            raise NoAcknowledge(f"{address:#04x} did not acknowledge byte {exchange.acks.index(False) + 1}")
        return exchange.data


def _data_bits(steps: Sequence[Step], seen: list[str]) -> Iterator[tuple[str, str]]:
    """The bits of each step that are the host's to set, as sent and as read back."""
    for step, bits in zip(steps, seen, strict=True):
        if isinstance(step, Bits) and step.count:
            yield i2c_steps.levels(step)[: step.count], bits[: step.count]


def _ticks(frequency: float) -> int:
    return ceil(1 / (1.5 * TICK * frequency) - 1e-9)


@lru_cache(maxsize=1024)
def _compile(
    steps: tuple[Step, ...], timing: I2cTiming | None, ticks: int, ena: int, scl_high: bool
) -> Program:
    if timing is None:
        return i2c_steps.clocked(steps, ticks, ena, scl_high)
    return i2c_steps.timed(steps, timing, ena, scl_high)


def _stuck(lines: int) -> BenchFault:
    if not lines & _BOTH_HIGH:
        return BenchFault("SCL and SDA are both low; check the pull-ups, and that the board has power")
    if not lines & SCL_IN:
        return BenchFault("SCL is stuck low; look for a short, or an unpowered chip on the bus")
    return BenchFault("SDA is stuck low, and nine clocks did not free it; look for a short on the line")
