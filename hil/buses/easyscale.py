"""An EasyScale and PWM host. Its timing comes from the adapter's clock, never from the computer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from hil.buses import mpsse
from hil.buses.link import MpsseLink
from hil.buses.mpsse import GET_PINS, TICK
from hil.buses.pins import DATA_IN, DATA_OUT
from hil.buses.train import Echo, Train, pack, unpack
from hil.errors import BenchFault, MissingEquipment, NoAcknowledge
from hil.spec.reading import Reading

RFA = 0x80

_REST = 2e-3
"""High for this long, a chip's decoder has given up on any frame."""
_TAIL = 12e-6
_LATEST_ACKNOWLEDGE = 50e-6
_SHORTEST_HOLD = 30e-6
"""Chips acknowledge for hundreds of microseconds. Anything shorter than this is interference."""
_LONGEST_HOLD = 20e-3
_COMMAND_BYTES = 24
_WINDOW_BYTES = 24
_PWM_STEPS = 20


class Bit(NamedTuple):
    """How long a bit is low and then high, in seconds."""

    low: float
    high: float


@dataclass(frozen=True)
class Timing:
    """A frame's times, in seconds. The defaults suit every chip. `bits` times each of the 16 bits apart."""

    zero: Bit = Bit(15e-6, 5e-6)  # noqa: RUF009
    one: Bit = Bit(5e-6, 15e-6)  # noqa: RUF009
    start: float = 10e-6
    eos: float = 10e-6
    last_eos: float | None = None
    bits: Sequence[Bit] | None = None


USUAL = Timing()


def data_byte(register: int, value: int, rfa: bool = False) -> int:
    """Make a frame's second byte. `rfa` asks for an acknowledge. Raises `ValueError` if it does not fit."""
    if not (0 <= register < 4 and 0 <= value < 32):
        raise ValueError(f"EasyScale has 4 registers of 5 bits, so it cannot write {value} to {register}")
    return RFA * rfa | register << 5 | value


def frame_pulses(address: int, data: int, timing: Timing = USUAL) -> list[float]:
    """The lengths of a frame's alternate levels, from its high start to its last end of stream."""
    levels = unpack(bytes([address, data]))
    bits = timing.bits or [timing.one if level == "1" else timing.zero for level in levels]
    if len(bits) != 16:
        raise ValueError(f"a frame has 16 bits, not {len(bits)}")
    first, second = ([seconds for bit in byte for seconds in bit] for byte in (bits[:8], bits[8:]))
    last_eos = timing.eos if timing.last_eos is None else timing.last_eos
    return [timing.start, *first, timing.eos, timing.start, *second, last_eos]


@dataclass(frozen=True)
class Answer:
    """What the wire showed of a frame or of pulses. Times are in seconds."""

    _echo: Echo
    _hold: tuple[float, float] | None

    @property
    def acknowledged(self) -> bool:
        """Whether the chip pulled the line low, asked or not."""
        return self._hold is not None

    @property
    def pulses(self) -> list[float]:
        """The lengths as sent, after rounding to the adapter's clock."""
        return [count * self._echo.train.period for count in self._echo.train.counts]

    def reading(self, index: int) -> Reading:
        """The length of one pulse at the chip."""
        return self._echo.width(index)

    @property
    def lag(self) -> float:
        """The most by which the line's slow rise shortened each high, and lengthened each low."""
        return self._echo.lag

    @property
    def delay(self) -> Reading:
        """From the last falling edge to the acknowledge. A bound if the host had not let go by then."""
        if self._hold is None:
            return Reading.failed("the chip did not acknowledge")
        delay, host_low = self._hold[0] - self._echo.start_of(-1), self.pulses[-1] + self.lag
        if delay < host_low:
            return Reading.within(host_low, self._echo.limit).beyond("<")
        return Reading.within(delay, self._echo.limit)

    @property
    def duration(self) -> Reading:
        """How long the chip held the line. A bound if it outlasted the window."""
        delay = self.delay
        if self._hold is None:
            return delay
        echo = self._echo
        release = Reading.within(
            self._hold[1] - echo.start_of(-1) - self.lag, echo.window_period / 2 + 3 * mpsse.COMMAND_GAP
        )
        duration = release - (Reading.between(Reading(0), delay) if delay.bound else delay)
        return duration.beyond(">") if echo.window.endswith("0") else duration


class Burst(NamedTuple):
    """PWM as sent: its `frequency` in Hz, and its `duty` from 0 to 1."""

    frequency: float
    duty: float


class EasyScale:
    """`bench.adapter.easyscale`. Times are in seconds, and a distorted frame raises `BenchFault`.

    Such a frame is not sent again, as it may have reached another register.
    """

    def __init__(self, link: MpsseLink) -> None:
        self._link = link

    def write(self, address: int, register: int, value: int) -> None:
        """Write five bits to register A1:A0. Raises `NoAcknowledge` unless the chip acknowledges them."""
        if not self.send(address, data_byte(register, value, rfa=True)).acknowledged:
            raise NoAcknowledge(f"nothing acknowledged the EasyScale address {address:#04x}")

    def send(
        self, address: int, data: int, timing: Timing = USUAL, *, fine: bool = False, window: float = 800e-6
    ) -> Answer:
        """Send one frame, and watch the line for `window` seconds if it asks for an acknowledge.

        `fine` samples as fast as the buffer allows, for the best readings, and rounds the timing to suit.
        """
        echo, holds = self._play(frame_pulses(address, data, timing), True, window if data & RFA else 0, fine)
        last_fall = echo.start_of(-1)
        on_time = all(-TICK < start - last_fall < _LATEST_ACKNOWLEDGE for start, _ in holds)
        if len(holds) > 1 or not on_time:
            raise self._distorted("low")
        self._log(f"{address:02X} {data:02X}{'+' if holds else '-'}")
        if not holds and (data & RFA or timing != USUAL):
            self._link.clock.sleep(_REST)
        return Answer(echo, holds[0] if holds else None)

    def pulses(self, durations: Sequence[float], end_high: bool = True, rest: float = _REST) -> Answer:
        """Alternate levels, the first high. The line then stays low, or high for at least `rest`."""
        echo, holds = self._play(durations, end_high, rest if end_high else 0, fine=False)
        self._log(f"pulses in µs: {' '.join(f'{seconds * 1e6:.4g}' for seconds in durations)}")
        return Answer(echo, holds[-1] if holds else None)

    def enter(self, delay: float = 200e-6, detect: float = 450e-6) -> Answer:
        """Wake a TPS6116x from shutdown into EasyScale mode: high for `delay`, low for `detect`, high."""
        return self.pulses([delay, detect], rest=0)

    def shutdown(self, seconds: float = 4e-3) -> None:
        """Take the line low, and return after `seconds` or more."""
        self.hold(False)
        self._link.clock.sleep(seconds)

    def hold(self, high: bool) -> None:
        """Hold the line high or low. Raises `BenchFault` if it reads low where it should be high."""
        link = self._link
        was_high = link.parked[0] & DATA_OUT
        before, after = link.exchange(
            GET_PINS + self._park(high) + link.set_pins(*link.parked) * 8 + GET_PINS, 2
        )
        self._log("high" if high else "low")
        # A low that nobody asked for may have shut the chip down.
        if was_high:
            link.check_released(before)
        if high:
            link.check_released(after)

    def longest_pwm(self, frequency: float, duty: float) -> float:
        """Return the seconds of PWM that the adapter's buffer holds, at `frequency` in Hz and that `duty`."""
        cycle, ticks = _cycle(frequency, duty)
        return (8 * (self._link.fifo - _COMMAND_BYTES) // len(cycle)) * len(cycle) * ticks * TICK

    @contextmanager
    def pwm(self, frequency: float, duty: float, seconds: float) -> Iterator[Burst]:
        """Modulate the line for `seconds`, at `frequency` in Hz and a `duty` from 0 to 1.

        The burst starts and ends high, and waits whole in the adapter's buffer, so no delay of the computer
        can stretch a low. Raises `MissingEquipment` if it does not fit, and `BenchFault` if the block
        outlasts it.
        """
        link = self._link
        if seconds > (longest := self.longest_pwm(frequency, duty)):
            raise MissingEquipment(
                f"needs a function generator: the FTDI holds {longest * 1e3:.3g} ms of PWM at "
                f"{frequency / 1e3:g} kHz and {duty:.0%}, and the reading takes {seconds * 1e3:.3g} ms"
            )
        cycle, ticks = _cycle(frequency, duty)
        burst = Burst(1 / (len(cycle) * ticks * TICK), cycle.count("1") / len(cycle))
        samples = cycle * ceil(seconds * burst.frequency)
        samples += "1" * (8 - len(samples) % 8)
        link.require_rate(len(samples) // 8, seconds)
        self.hold(True)
        link.exchange(mpsse.TWO_PHASE + mpsse.set_period(ticks), 0)
        self._log(f"PWM at {burst.frequency:.6g} Hz and {burst.duty:.1%} for {seconds:g} s")
        started = link.clock.now()
        link.busy_until = started + seconds + _REST
        link.post(mpsse.shift_bytes(pack(samples), read=False) + self._park(True))
        yield burst
        taken = link.clock.now() - started
        link.clock.sleep(max(0.0, seconds - taken))
        self.hold(True)
        link.busy_until = 0.0
        if taken > seconds:
            raise BenchFault(f"a reading took {taken * 1e3:.3g} ms and outlasted the FTDI's burst of PWM")

    def _play(
        self, durations: Sequence[float], end_high: bool, window: float, fine: bool
    ) -> tuple[Echo, list[tuple[float, float]]]:
        # The clock stops unseen when the buffer runs dry or the reply has no room, so all of it must fit.
        link = self._link
        room = link.fifo - _COMMAND_BYTES
        train = Train(durations, end_high, _TAIL, 8 * (room - _WINDOW_BYTES), fine)
        data = pack(train.samples)
        link.require_rate(len(data), len(train.samples) * train.period)
        # The line stays where it is until the first sample.
        commands = link.open_drain(0) + mpsse.TWO_PHASE + mpsse.set_period(train.ticks)
        commands += link.set_pins(link.parked[0] & DATA_OUT, DATA_OUT) + mpsse.shift_bytes(data)
        size = min(room - len(data), ceil(max(window, _SHORTEST_HOLD) / 8e-6)) if end_high else 0
        ticks = ceil(max(window, _SHORTEST_HOLD) / (8 * size * TICK) - 1e-9) if size else 1
        if size:
            commands += mpsse.set_period(ticks) + mpsse.shift_bytes(b"\xff" * size)
        link.parked = (DATA_OUT * end_high, DATA_OUT)
        reply = link.exchange(
            commands + link.set_pins(*link.parked), len(data) + size, sum(durations) + window
        )
        after = unpack(reply[len(data) :]) if size else ""
        echo = Echo(train, unpack(reply[: len(data)]), after, ticks * TICK)
        wrongly_high, wrongly_low = echo.differences()
        if after.endswith("0"):
            self._await_release()
        if wrongly_high:
            raise self._distorted("high")
        holds = echo.holds(wrongly_low)
        # No chip answers before it has seen a whole bit.
        if any(end - start < _SHORTEST_HOLD or start < echo.start_of(3) for start, end in holds):
            raise self._distorted("low")
        return echo, holds

    def _await_release(self) -> None:
        clock = self._link.clock
        deadline = clock.now() + _LONGEST_HOLD
        while True:
            late = clock.now() > deadline
            if self._link.read_pins() & DATA_IN:
                return
            if late:
                raise BenchFault(
                    "the EasyScale line is stuck low; check its pull-up, look for a short, "
                    "and check that the board has power"
                )

    def _park(self, high: bool) -> bytes:
        self._link.parked = (DATA_OUT * high, DATA_OUT)
        return self._link.open_drain(0) + self._link.set_pins(*self._link.parked)

    def _distorted(self, level: str) -> BenchFault:
        self._log(f"distorted: wrongly {level}")
        return BenchFault(
            f"the EasyScale line read back {level} where it should not; "
            "check that AD2 reads the line back, and look for interference"
        )

    def _log(self, text: str) -> None:
        self._link.transcript.log("es", text)


def _cycle(frequency: float, duty: float) -> tuple[str, int]:
    """One period of PWM in as few samples as give its duty, and the ticks that each lasts."""
    high, steps = Fraction(duty).limit_denominator(_PWM_STEPS).as_integer_ratio()
    if not 0 < high < steps or not 1e3 <= frequency <= 1e6:
        raise MissingEquipment(f"needs a function generator for PWM at {frequency:g} Hz and {duty:.1%}")
    return "1" * high + "0" * (steps - high), round(1 / (frequency * steps * TICK))
