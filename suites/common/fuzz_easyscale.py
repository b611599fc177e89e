"""Pulse trains for an EasyScale chip: legal frames, frames that it must ignore, and noise."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import ceil
from typing import Annotated, NamedTuple

from pydantic import Field

from hil import Datasheet, InputError, Part
from hil.buses.easyscale import RFA, USUAL, Answer, Bit, Timing, frame_pulses
from hil.fuzz.machine import Level, Machine, Move, Operation, Pick, expect

Byte = Annotated[int, Field(ge=0, le=255)]

_US = 1e-6
_MARGIN = 2
"""In µs, inside each limit, for the line's rise time. The bus suite tests the limits themselves."""
_NOISE = (0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 40.0, 190.0, 370.0, 620.0, 1000.0)


class _Window(NamedTuple):
    """Legal timing in µs, on the adapter's 2 µs grid."""

    shortest: int
    longest: int

    @classmethod
    def of(cls, datasheet: Datasheet) -> _Window:
        """Both chips limit the start and the end of stream as they do the parts of a bit."""
        shortest, longest = datasheet.row("T_H_LB").min, datasheet.row("T_L_LB").max
        assert shortest is not None
        assert longest is not None
        return cls(2 * ceil(round(shortest / _US, 3) / 2) + _MARGIN, round(longest / _US) - _MARGIN)

    def bits(self) -> list[tuple[int, int]]:
        slowest = self.longest // 4 * 2 - 2 * _MARGIN
        shorts = (self.shortest, self.shortest, 10, 24, 60, slowest)
        least_ratio = [(short, 2 * short + 3 * _MARGIN) for short in shorts]
        wide_ratio = [(short, min(4 * short, self.longest)) for short in shorts]
        return [*least_ratio, *wide_ratio, (self.shortest, self.longest)]

    def gaps(self) -> list[tuple[int, int]]:
        usual = (10, self.shortest, 100)
        return [(start, eos) for start in usual for eos in (*usual, self.longest)]


class Frame(Operation):
    """A legal frame. `timing` has the short and the long part of each bit, then start and EOS, in µs."""

    name = "frame"
    data: Byte
    timing: Annotated[tuple[tuple[int, int], ...], Field(min_length=17, max_length=17)] | None = None

    def check(self, part: Part) -> None:
        if self.timing is None:
            return
        shortest, longest = _Window.of(part.datasheet())
        if not all(shortest <= length <= longest for pair in self.timing for length in pair):
            raise InputError(f"timing: a legal frame's pulses last {shortest} to {longest} µs")
        if any(2 * short > long for short, long in self.timing[:16]):
            raise InputError("timing: a legal bit's long part is at least twice its short part")

    def __str__(self) -> str:
        asks = " and ask for an acknowledge" if self.data & RFA else ""
        lengths = [short + long for short, long in (self.timing or ())[:16]]
        timed = f", in bits of {min(lengths)} to {max(lengths)} µs" if lengths else ""
        return f"Send {self.data:#04x}{asks}{timed}"


class Ignored(Operation):
    """It must draw no acknowledge and change nothing."""

    data: Byte


class Foreign(Ignored):
    name = "foreign"
    flip: int = Field(ge=1, le=255)

    def __str__(self) -> str:
        return f"Send {self.data:#04x} to another address, the chip's XOR {self.flip:#04x}"


class Short(Ignored):
    name = "short"
    bits: int = Field(ge=1, le=15)

    def __str__(self) -> str:
        return f"Send only {self.bits} of the 16 bits of a frame with {self.data:#04x}"


class Noise(Operation):
    """It may do anything to the registers, but the chip must take the next legal frame."""


class Garbled(Noise):
    name = "garbled"
    data: Byte
    pulse: int = Field(ge=1, le=35)
    microseconds: float = Field(ge=0.1, le=1000)

    def __str__(self) -> str:
        level = "low" if self.pulse % 2 else "high"
        return (
            f"Send {self.data:#04x} with pulse {self.pulse} of the frame {level} for {self.microseconds:g} µs"
        )


class Overlong(Noise):
    name = "overlong"
    data: Byte
    extra: int = Field(ge=1, le=16)

    def __str__(self) -> str:
        return f"Send {self.data:#04x} with {self.extra} bits too many"


class Glitch(Noise):
    name = "glitch"
    microseconds: float = Field(ge=0.1, le=1000)

    def __str__(self) -> str:
        return f"Pull the line low for {self.microseconds:g} µs"


OPERATIONS = (Frame, Foreign, Short, Garbled, Overlong, Glitch)


class Wire:
    """The chip's EasyScale line, which is called `net`."""

    def __init__(self, machine: Machine, net: str, address: int) -> None:
        self._machine, self._net, self._address = machine, net, address
        self._bus = machine.bench.adapter.easyscale

    def moves(self, frame: Callable[[Pick], Frame]) -> list[Move]:
        """Variations on the legal frames that `frame` makes up."""
        window = _Window.of(self._machine.datasheet)
        bits, gaps = window.bits(), window.gaps()

        def timed(pick: Pick) -> Operation:
            return Frame(data=frame(pick).data, timing=(*(pick(bits) for _ in range(16)), pick(gaps)))

        def ignored(pick: Pick) -> Operation:
            if pick((True, False)):
                flip = pick((1, 2, 4, 8, 16, 32, 64, 128, 0)) or pick(range(1, 256))
                return Foreign(data=frame(pick).data, flip=flip)
            return Short(data=frame(pick).data, bits=pick(range(15, 0, -1)))

        def noise(pick: Pick) -> Operation:
            match pick(range(3)):
                case 0:
                    return Glitch(microseconds=pick(_NOISE))
                case 1:
                    return Overlong(data=frame(pick).data, extra=pick(range(1, 17)))
            return Garbled(data=frame(pick).data, pulse=pick(range(1, 36)), microseconds=pick(_NOISE))

        return [Move(timed), Move(ignored, 2), Move(noise, 2)]

    def hold(self, high: bool) -> None:
        self._bus.hold(high)
        self._machine.sketch.level(self._net, high)

    def pulses(self, durations: list[float], rest: float = 2e-3) -> Answer:
        start = self._machine.bench.clock.now()
        return self._sketched(start, self._bus.pulses(durations, rest=rest))

    def send(self, frame: Frame) -> bool:
        """Whether the chip acknowledged."""
        start = self._machine.bench.clock.now()
        answer = self._sketched(start, self._bus.send(self._address, frame.data, self._timing(frame)))
        expect(bool(frame.data & RFA) or not answer.acknowledged, "the chip acknowledged without being asked")
        return answer.acknowledged

    def send_ignored(self, frame: Ignored) -> None:
        if isinstance(frame, Short):
            # A byte's bits are followed by its end of stream, and the second byte has a start before it.
            pulses = frame_pulses(self._address, frame.data)[: 1 + 2 * frame.bits + 2 * (frame.bits > 8)]
            answer = self.pulses([*pulses, USUAL.eos])
            expect(not answer.acknowledged, f"the chip acknowledged a frame of {frame.bits} bits")
        elif isinstance(frame, Foreign):
            answer = self.pulses(frame_pulses(self._address ^ frame.flip, frame.data))
            expect(
                not answer.acknowledged, f"the chip acknowledged address {self._address ^ frame.flip:#04x}"
            )

    def send_noise(self, noise: Noise) -> float:
        """Returns the longest time for which the line was low."""
        if isinstance(noise, Garbled):
            pulses = frame_pulses(self._address, noise.data)
            pulses[noise.pulse] = noise.microseconds * _US
        elif isinstance(noise, Overlong):
            pulses = frame_pulses(self._address, noise.data)
            pulses[-1:-1] = [*USUAL.one] * noise.extra
        else:
            assert isinstance(noise, Glitch)
            pulses = [USUAL.start, noise.microseconds * _US]
        self.pulses(pulses)
        return max(pulses[1::2])

    def _timing(self, frame: Frame) -> Timing:
        if frame.timing is None:
            return USUAL
        *pairs, (start, eos) = frame.timing
        ones = f"{self._address:08b}{frame.data:08b}"
        bits = [
            Bit(short * _US, long * _US) if one == "1" else Bit(long * _US, short * _US)
            for one, (short, long) in zip(ones, pairs, strict=True)
        ]
        # A long last low would hide the acknowledge.
        last = USUAL.eos if frame.data & RFA else None
        return Timing(start=start * _US, eos=eos * _US, last_eos=last, bits=bits)

    def _sketched(self, start: float, answer: Answer) -> Answer:
        self._machine.sketch.burst(start, _levels(self._net, answer))
        return answer


def _levels(net: str, answer: Answer) -> Iterator[Level]:
    pulses = answer.pulses
    if answer.acknowledged and answer.delay.bound:
        pulses[-1] = max(pulses[-1], answer.delay.value / 2 + answer.duration.value)
    elif answer.acknowledged:
        pulses += [answer.delay.value - pulses[-1], answer.duration.value]
    for index, seconds in enumerate(pulses):
        yield net, index % 2 == 0, seconds
    yield net, True, 0.0
