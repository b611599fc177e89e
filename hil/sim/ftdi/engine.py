"""The MPSSE command processor, after FTDI's application note AN_108."""

import re
from functools import lru_cache
from math import ceil
from random import Random

from hil.sim.clock import Timer, VirtualClock
from hil.sim.ftdi.wires import Wires

TCK, DO, DI, TMS = 0x01, 0x02, 0x04, 0x08

# The bits of a shifting opcode.
_BIT_MODE, _READ_ON_FALL, _LSB_FIRST, _WRITE, _READ, _WRITE_TMS = 0x02, 0x04, 0x08, 0x10, 0x20, 0x40

_WITH_TWO_ARGUMENTS = {0x80, 0x82, 0x86, 0x9E}
_RUNS = re.compile("0+|1+")
_PERIODIC = re.compile("(1+0+)\\1{15,}1+")
_STALL_CHANCE = 7 / 84
_STALL_SECONDS = (5e-6, 21e-6)


class Engine:
    """Commands run as they arrive, and move the clock. Only steady PWM carries on in the background."""

    def __init__(
        self, clock: VirtualClock, wires: Wires, fifo: int, drives_zero: bool, random: Random
    ) -> None:
        self.clock = clock
        self.wires = wires
        self.fifo = fifo
        self.gap = random.uniform(170e-9, 230e-9)
        """Seconds between two commands."""
        self.pin_time = random.uniform(150e-9, 550e-9)
        """Seconds that setting the pins takes, as public reports range."""
        self.stall_next = False
        self.glitch_next = False
        self.tms_takes_next_bit = False
        self.packet = (512, 0.0)
        """The bytes that USB brings at a time, and the seconds from one such packet to the next."""
        self.commands = bytearray()
        self.replies = bytearray()
        self.flush = False
        self._drives_zero = drives_zero
        self._random = random
        self._burst: Timer | None = None
        self._reset()

    def set_mode(self, mpsse: bool, high: int = 0) -> None:
        """Either way, the command in progress is dropped. The pins float, but for those driven `high`."""
        if self._burst is not None:
            self._burst.cancel()
        self.commands.clear()
        self._reset()
        self.enabled = mpsse
        self.wires.drive(0, high)

    def run(self) -> None:
        """Run each whole command that is waiting, while the replies have room."""
        commands, clock, at = bytes(self.commands), self.clock, 0
        while at < len(commands) and len(self.replies) < self.fifo and clock.time >= self.busy_until:
            opcode = commands[at]
            size = 3 if opcode == 0x80 else self._size(commands, at)
            command = commands[at : at + size]
            if len(command) < size:
                break
            at += size
            if opcode == 0x80:
                repeats = 1
                while commands.startswith(command, at):
                    repeats, at = repeats + 1, at + 3
                self._outputs = command[2]
                self._put(command[1], repeats * self.pin_time)
                continue
            if 0x10 <= opcode < 0x80:
                self._shift(command)
            else:
                self._configure(command)
            clock.advance_to(clock.time + self.gap)
        del self.commands[:at]

    def _reset(self) -> None:
        self.enabled = False
        self.busy_until = 0.0
        self._levels = self._outputs = self._open_drain = self._high_byte = self._divisor = 0
        self._driven = (0, 0)
        self._three_phase = False
        self._divide_by_five = True

    def _size(self, commands: bytes, at: int) -> int:
        opcode = commands[at]
        if not 0x10 <= opcode < 0x80:
            known = opcode in _WITH_TWO_ARGUMENTS and (opcode != 0x9E or self._drives_zero)
            return 3 if known else 1
        if opcode & (_BIT_MODE | _WRITE_TMS):
            return 3 if opcode & (_WRITE | _WRITE_TMS) else 2
        return 4 + int.from_bytes(commands[at + 1 : at + 3], "little") if opcode & _WRITE else 3

    def _configure(self, command: bytes) -> None:
        match tuple(command):
            case (0x81,):
                self.replies.append(self.wires.sense() & 0xFF)
            case (0x82, levels, outputs):
                self._high_byte = ~levels & outputs
            case (0x83,):
                self.replies.append(~self._high_byte & 0xFF)
            case (0x86, low, high):
                self._divisor = high << 8 | low
            case (0x87,):
                self.flush = True
            case (0x8A | 0x8B as opcode,):
                self._divide_by_five = opcode == 0x8B
            case (0x8C | 0x8D as opcode,):
                self._three_phase = opcode == 0x8C
            case (0x9E, low, _):
                self._open_drain = low
                self._put(self._levels, 0)
            case (0x85 | 0x96 | 0x97,):
                pass  # No loopback is on, and no simulated chip stretches the clock.
            case _:
                self.replies += bytes([0xFA, command[0]])

    def _drive_for(self, levels: int) -> tuple[int, int]:
        """The pins that are driven low, and those that are driven high."""
        return self._outputs & ~levels, self._outputs & levels & ~self._open_drain

    def _put(self, levels: int, seconds: float) -> None:
        self._levels = levels
        driven = self._drive_for(levels)
        if driven != self._driven:
            self._driven = driven
            self.wires.drive(*driven)
        if seconds:
            self.clock.advance_to(self.clock.time + seconds)

    def _shift(self, command: bytes) -> None:
        opcode, pin = command[0], DO
        bits = _bits(command)
        if opcode & _WRITE_TMS:
            pin = TMS
            self._levels = self._levels & ~DO | DO * (command[2] >> 7)
        elif not opcode & _WRITE:
            bits = ("1" if self._levels & DO else "0") * len(bits)
        half = (self._divisor + 1) * (5 if self._divide_by_five else 1) / 60e6
        if self._outputs & TCK:
            seen = self._clock_bits(bits, pin, half, opcode)
        else:
            period = half * (3 if self._three_phase else 2)
            if not opcode & _READ and len(command) <= self.fifo and self._start_burst(bits, period):
                return
            seen = self._stream(bits, pin, period)
        if opcode & _WRITE_TMS and self.tms_takes_next_bit:
            self._put(self._levels | TMS if command[2] >> len(bits) & 1 else self._levels & ~TMS, 0)
        if opcode & _READ:
            self.replies += _pack(seen, bool(opcode & _LSB_FIRST))

    def _clock_bits(self, bits: str, pin: int, half: float, opcode: int) -> str:
        clock, drive, sense, seen = self.clock, self.wires.drive, self.wires.sense, ""
        on_rise = opcode & _READ and not opcode & _READ_ON_FALL
        on_fall = opcode & _READ and opcode & _READ_ON_FALL
        levels = {"1": self._levels | pin, "0": self._levels & ~pin}
        phases = {bit: (self._drive_for(on), self._drive_for(on ^ TCK)) for bit, on in levels.items()}
        for bit in bits:
            idle, clocked = phases[bit]
            if idle != self._driven:
                self._driven = idle
                drive(*idle)
            clock.advance_to(clock.time + half)
            if on_rise:
                seen += "1" if sense() & DI else "0"
            drive(*clocked)
            clock.advance_to(clock.time + half)
            if on_fall:
                seen += "1" if sense() & DI else "0"
            drive(*idle)
            if self._three_phase:
                clock.advance_to(clock.time + half)
        self._levels = levels[bits[-1]]
        return seen

    def _stream(self, bits: str, pin: int, period: float) -> str:
        """With the clock pin idle, only the runs of equal bits matter."""
        size, interval = 8 * self.packet[0], self.packet[1]
        if len(bits) > size and (starved := interval - size * period) > 0:
            arrived = self._stream(bits[:size], pin, period)
            self._put(self._levels, starved)
            return arrived + self._stream(bits[size:], pin, period)
        if len(bits) > 8 * self.fifo:
            stalls = self.stall_next or self._random.random() < _STALL_CHANCE
            buffered = self._stream(bits[: 8 * self.fifo], pin, period)
            self.stall_next = False
            self._put(self._levels, stalls * self._random.uniform(*_STALL_SECONDS))
            return buffered + self._stream(bits[8 * self.fifo :], pin, period)
        if (
            self.glitch_next
            and len(bits) > 64
            and (at := bits.find("0111", len(bits) // 4, bits.rfind("0"))) > 0
        ):
            self.glitch_next = False
            bits = _dented(bits, at + 1)
        return self._play_runs(bits, pin, period)

    def _play_runs(self, bits: str, pin: int, period: float) -> str:
        """Each bit is sampled in its middle. The board moves the line by itself only when a timer fires."""
        clock, drive, sense, seen = self.clock, self.wires.drive, self.wires.sense, ""
        levels = {"1": self._levels | pin, "0": self._levels & ~pin}
        drives = {bit: self._drive_for(on) for bit, on in levels.items()}
        for run in _RUNS.findall(bits):
            if (driven := drives[run[0]]) != self._driven:
                self._driven = driven
                drive(*driven)
            start, done, size = clock.time, 0, len(run)
            end = start + size * period
            while (due := clock.next_due()) < end and (steady := ceil((due - start) / period - 0.5)) < size:
                if steady > done:
                    seen += ("1" if sense() & DI else "0") * (steady - done)
                    done = steady
                clock.advance_to(due)
            seen += ("1" if sense() & DI else "0") * (size - done)
            clock.advance_to(end)
        self._levels = levels[bits[-1]]
        return seen

    def _start_burst(self, bits: str, period: float) -> bool:
        periodic = _PERIODIC.fullmatch(bits)
        if periodic is None or not self._outputs & DO:
            return False
        cycle = periodic[1]
        self._put(self._levels | DO, 0)
        if not self.wires.drive_pwm(len(cycle) * period, cycle.count("1") / len(cycle)):
            return False
        self._burst = self.clock.after(
            (bits.rindex("0") + 1) * period, lambda: self.wires.drive(*self._driven)
        )
        self.busy_until = self.clock.time + len(bits) * period
        return True


def _dented(bits: str, start: int) -> str:
    """With the second half of the high run at `start` pulled low."""
    end = bits.index("0", start)
    middle = (start + end) // 2
    return bits[:middle] + "0" * (end - middle) + bits[end:]


@lru_cache(maxsize=512)
def _bits(command: bytes) -> str:
    """What a shifting command sends, in order. One that only reads gets as many zeros."""
    opcode = command[0]
    if opcode & (_BIT_MODE | _WRITE_TMS):
        count, data = (command[1] & 7) + 1, command[2:]
    else:
        count, data = 8 * (int.from_bytes(command[1:3], "little") + 1), command[3:]
    if opcode & _LSB_FIRST:
        return f"{int.from_bytes(data, 'little'):0{8 * len(data)}b}"[::-1][:count].ljust(count, "0")
    return f"{int.from_bytes(data, 'big'):0{8 * len(data)}b}"[:count].ljust(count, "0")


def _pack(seen: str, lsb_first: bool) -> bytes:
    """Bits enter a byte from the end opposite to the one that they leave by."""
    size = ceil(len(seen) / 8)
    if lsb_first:
        return (int(seen[::-1], 2) << -len(seen) % 8).to_bytes(size, "little")
    return int(seen, 2).to_bytes(size, "big")
