"""The parts of an I2C sequence, and their MPSSE commands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from hil.buses import mpsse
from hil.buses.mpsse import COMMAND_GAP, TICK
from hil.buses.pins import DATA_OUT, ENA, SCL, TIMED_SCL


class StartOrStop(Enum):
    START = "S"
    STOP = "P"


START, STOP = StartOrStop.START, StartOrStop.STOP


@dataclass(frozen=True)
class Bits:
    """The lowest `count` bits of `value`, MSB first, and an acknowledge slot if `slot`."""

    value: int
    count: int
    slot: bool = False

    def __post_init__(self) -> None:
        if not (0 <= self.count <= 8 and 0 <= self.value < 1 << self.count):
            raise ValueError(f"{self.value} does not fit in {self.count} bits of a byte")


@dataclass(frozen=True)
class Byte(Bits):
    """Eight bits and their acknowledge slot."""

    count: int = 8
    slot: bool = True


@dataclass(frozen=True)
class Read:
    """A byte from the chip, and the host's answer to it."""

    ack: bool = False


Step = StartOrStop | Bits | Read


@dataclass(frozen=True)
class I2cTiming:
    """Seconds that the adapter aims for; a scope shows what they came to.

    Data changes `hold` after SCL falls, which may be negative, or `setup` before SCL rises if that is given.
    """

    high: float = 2.5e-6
    low: float = 3e-6
    hold: float = 1e-6
    setup: float | None = None
    start_hold: float = 2.5e-6
    start_setup: float = 2.5e-6
    stop_setup: float = 2.5e-6
    bus_free: float = 3e-6
    rising_hold: float | None = None
    """In place of `hold`, where data goes from 0 to 1."""


class Program(NamedTuple):
    commands: bytes
    samples: tuple[tuple[int, int], ...]
    """For each byte of the reply, the position and number of its bits that are clocked samples of SDA."""
    parked: tuple[int, int]


def levels(step: Bits | Read) -> str:
    """What the host puts on SDA at each clock of `step`."""
    if isinstance(step, Read):
        return "1" * 8 + ("0" if step.ack else "1")
    return f"{step.value:08b}"[8 - step.count :] + "1" * step.slot


# A command that sets the pins lasts 150 ns or more, so these many outlast every fast-mode minimum.
_CONDITION_REPEATS = 12
_HOLD_REPEATS = 4


def clocked(steps: Sequence[Step], ticks: int, ena: int, scl_high: bool) -> Program:
    """With SCL from the adapter's clock pin: high for half of `ticks`, and low for all of them."""
    outputs = SCL | DATA_OUT

    def put(high: int, repeats: int = _CONDITION_REPEATS) -> bytes:
        return mpsse.set_pins(high | ena, outputs | ENA) * repeats

    commands = mpsse.THREE_PHASE + mpsse.set_period(ticks)
    samples = []
    for step in steps:
        if scl_high and step is not START:
            commands += put(DATA_OUT, _HOLD_REPEATS)
        if step is START:
            commands += b"" if scl_high else put(DATA_OUT)
            commands += put(SCL | DATA_OUT) + put(SCL) + put(0, _HOLD_REPEATS)
        elif isinstance(step, StartOrStop):
            commands += put(0) + put(SCL) + put(SCL | DATA_OUT)
        else:
            bits = levels(step)
            for part in filter(None, (bits[:8], bits[8:])):
                commands += mpsse.shift_bits(int(part, 2), len(part))
                samples.append((0, len(part)))
        scl_high = step is STOP
    parked = SCL | DATA_OUT if scl_high else DATA_OUT
    return Program(commands + put(parked, 1), tuple(samples), (parked, outputs))


@dataclass
class _State:
    scl: int
    sda: int
    seconds: float
    sampled: bool = False


# Each state is two commands: a clock period, and one period on AD3.
_OVERHEAD = 2 * COMMAND_GAP


def timed(steps: Sequence[Step], timing: I2cTiming, ena: int, scl_high: bool) -> Program:
    """With SCL from AD3, so that each state of the two lines has a length of its own."""
    states = _merged(_states(steps, timing, scl_high))
    outputs = TIMED_SCL | DATA_OUT
    commands = mpsse.TWO_PHASE + mpsse.set_pins(TIMED_SCL * scl_high | DATA_OUT | ena, outputs | ENA)
    samples = []
    for state, following in zip(states, [*states[1:], None], strict=True):
        scl, count, seconds = state.scl, 1, state.seconds - _OVERHEAD
        if seconds < TICK / 2 and following is not None and following.sda == state.sda:
            # Too short for commands of its own, so the edge of SCL that ends it goes into the same one.
            scl, count, seconds = scl | following.scl << 1, 2, state.seconds
            following.seconds = max(following.seconds - seconds - _OVERHEAD, _OVERHEAD + TICK)
        commands += mpsse.set_period(max(1, round(seconds / TICK)))
        commands += mpsse.shift_tms(scl, count, state.sda, read=state.sampled)
        if state.sampled:
            samples.append((8 - count, 1))
    parked = (SCL * states[-1].scl | DATA_OUT, SCL | DATA_OUT)
    return Program(commands + mpsse.set_pins(parked[0] | ena, parked[1] | ENA), tuple(samples), parked)


def _states(steps: Sequence[Step], timing: I2cTiming, scl_high: bool) -> Iterator[_State]:
    usual = timing.hold if timing.setup is None else timing.low - timing.setup
    sda = 1

    def low_phase(level: int) -> Iterator[_State]:
        nonlocal sda
        hold = timing.rising_hold if level > sda and timing.rising_hold is not None else usual
        # A STOP or START has left SDA steady for its own sake, and only data can change early.
        yield _State(1, level, -hold) if hold < 0 and after_data else _State(0, sda, abs(hold))
        yield _State(0, level, timing.low - max(hold, 0))
        sda = level

    after_data = False
    yield _State(scl_high, 1, timing.bus_free)
    for step in steps:
        if step is START:
            if not scl_high:
                after_data = False
                yield from low_phase(1)
                yield _State(1, 1, timing.start_setup)
            yield _State(1, sda := 0, timing.start_hold)
        elif isinstance(step, StartOrStop):
            after_data = False
            yield from low_phase(0)
            yield _State(1, 0, timing.stop_setup)
            yield _State(1, sda := 1, timing.bus_free)
        else:
            for level in map(int, levels(step)):
                yield from low_phase(level)
                yield _State(1, level, timing.high, sampled=True)
                after_data = True
        after_data &= not isinstance(step, StartOrStop)
        scl_high = step is STOP
    if not scl_high:
        yield _State(0, sda, timing.low)


def _merged(states: Iterator[_State]) -> list[_State]:
    merged = [next(states)]
    for state in states:
        last = merged[-1]
        if (state.scl, state.sda) == (last.scl, last.sda):
            last.seconds += state.seconds
        elif state.seconds > TICK / 2 or state.scl:
            merged.append(state)
    return merged
