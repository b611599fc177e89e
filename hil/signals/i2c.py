"""I2C frames and timing from the edges of SCL and SDA."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hil.signals.edges import Flags, Indices, Line
from hil.signals.timing import Series, Timing, seen


@dataclass(frozen=True)
class I2cFrame:
    """What follows a START or a repeated START that has a whole address byte."""

    start: float
    end: float
    address: int
    read: bool
    data: bytes
    acks: tuple[bool, ...]
    """For the address and then each byte. The last is missing if its clock never came."""
    repeated: bool
    ending: str
    """One of "stop", "restart", or "cut" by the end of the trace."""
    spare_bits: int
    """Bits of an unfinished last byte."""
    byte_times: tuple[float, ...]
    """The first clock of the address and of each byte."""


@dataclass(frozen=True)
class DecodedI2c:
    frames: list[I2cFrame]
    timing: Timing
    stray_clocks: int
    """Clock pulses outside any frame, as when the trace starts within one."""


def decode_i2c(scl: Line, sda: Line) -> DecodedI2c:
    """An SDA edge is a START or STOP only if SCL is high throughout it; any other is data."""
    phase, is_condition = _place(scl, sda)
    conditions, changes = np.flatnonzero(is_condition), np.flatnonzero(~is_condition)
    # Edge n of SCL opens phase n + 1.
    clocks = scl.rises[~np.isin(scl.rises + 1, phase[conditions])]
    bits = (np.searchsorted(phase, clocks, side="right") + sda.initial) % 2 == 1
    is_start = (conditions + sda.initial) % 2 == 1
    repeated = is_start & np.r_[False, is_start[:-1]][: len(conditions)]
    bounds = np.r_[np.searchsorted(clocks, phase[conditions]), len(clocks)].tolist()
    moments = [*sda.times[conditions].tolist(), max(scl.end, sda.end)]
    endings = [*np.where(is_start, "restart", "stop").tolist(), "cut"]
    clock_times = scl.times[clocks]
    frames, stray = [], len(clocks)
    for n in np.flatnonzero(is_start).tolist():
        first, last = bounds[n : n + 2]
        whole = (last - first + 1) // 9
        if not whole:
            continue
        stray -= last - first
        own = bits[first:last]
        octets = np.packbits(np.resize(own, (whole, 9))[:, :8]).tobytes()
        acks = (~own[8::9]).tolist()
        if len(own) % 9 == 8 and n + 1 < len(conditions):
            # The ninth clock has risen, and a START or STOP cut it short: SDA was high before a START.
            acks.append(not is_start[n + 1])
        frames.append(
            I2cFrame(
                start=moments[n],
                end=moments[n + 1],
                address=octets[0] >> 1,
                read=bool(octets[0] & 1),
                data=octets[1:],
                acks=tuple(acks),
                repeated=bool(repeated[n]),
                ending=endings[n + 1],
                spare_bits=max(0, len(own) - 9 * whole),
                byte_times=tuple(clock_times[first:last:9][:whole].tolist()),
            )
        )
    timing = _clock_timing(scl, clocks) | _data_timing(scl, sda, phase, changes)
    timing |= _condition_timing(scl, sda, phase, conditions, is_start)
    if scl.analog and sda.analog:
        timing |= seen(
            T_R=Series.slopes(scl, scl.rises) + Series.slopes(sda, sda.rises),
            T_F=Series.slopes(scl, scl.falls) + Series.slopes(sda, sda.falls),
        )
    return DecodedI2c(frames, timing, stray)


def _place(scl: Line, sda: Line) -> tuple[Indices, Flags]:
    """For each SDA edge, how many SCL edges count as before it, and whether it is a START or STOP."""
    phase = np.searchsorted(scl.times, sda.times, side="right")
    high = (phase + scl.initial) % 2 == 1
    early = high & (sda.leaves <= np.r_[-np.inf, scl.arrives][phase])
    late = high & ~early & (sda.arrives >= np.r_[scl.leaves, np.inf][phase])
    phase = phase - early + late
    is_condition = high & ~early & ~late
    # On a free bus, both lines falling within one sample is a START too brief to see, if a byte follows.
    after_stop = np.flatnonzero(is_condition[:-1] & ((np.arange(len(sda))[:-1] + sda.initial) % 2 == 0)) + 1
    brief = after_stop[~is_condition[after_stop] & (phase[after_stop] == phase[after_stop - 1] + 1)]
    brief = brief[sda.leaves[brief] <= scl.arrives[phase[brief] - 1]]
    following = np.r_[phase[is_condition], len(scl)]
    brief = brief[following[np.searchsorted(following[:-1], phase[brief])] - phase[brief] >= 16]
    phase[brief] -= 1
    is_condition[brief] = True
    return phase, is_condition


def _clock_timing(scl: Line, clocks: Indices) -> Timing:
    last = len(scl) - 1
    consecutive = clocks[:-1][np.diff(clocks) == 2]
    return seen(
        FSCL=Series.spans(scl, consecutive, consecutive + 2).rates(),
        T_HIGH=Series.pulses(scl, clocks[clocks < last]),
        T_LOW=Series.pulses(scl, scl.falls[scl.falls < last]),
    )


def _data_timing(scl: Line, sda: Line, phase: Indices, changes: Indices) -> Timing:
    held, set_up = changes[phase[changes] > 0], changes[phase[changes] < len(scl)]
    return seen(
        T_HD_DAT=Series.between(scl, phase[held] - 1, sda, held),
        T_SU_DAT=Series.between(sda, set_up, scl, phase[set_up]),
    )


def _condition_timing(scl: Line, sda: Line, phase: Indices, conditions: Indices, is_start: Flags) -> Timing:
    # Of several conditions while SCL is high, only the first follows its rise and the last precedes its fall.
    own = phase[conditions]
    first = (np.diff(own, prepend=-1) > 0) & (own > 0)
    last = np.diff(own, append=len(scl)) > 0
    starts, restarts = conditions[is_start & last], conditions[is_start & first]
    stops = conditions[~is_start & first]
    freed = np.flatnonzero(~is_start[:-1] & is_start[1:])
    return seen(
        T_HD_STA=Series.between(sda, starts, scl, phase[starts]),
        T_SU_STA=Series.between(scl, phase[restarts] - 1, sda, restarts),
        T_SU_STO=Series.between(scl, phase[stops] - 1, sda, stops),
        T_BUF=Series.between(sda, conditions[freed], sda, conditions[freed + 1]),
    )
