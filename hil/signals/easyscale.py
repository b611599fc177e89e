"""EasyScale frames, mode entries, shutdowns and timing from the edges of one line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hil.signals.easyscale_framing import BITS, LONGEST_PULSE, PULSES, SHORTEST_SIGNAL, SHUTDOWN, LinePulses
from hil.signals.edges import Flags, Indices, Line
from hil.signals.timing import Series, Timing, seen

_DETECTION = 260e-6


@dataclass(frozen=True)
class EasyScaleFrame:
    start: float
    end: float
    address: int
    data: int
    """The whole byte, with the request for acknowledge in bit 7."""
    acknowledged: bool | None
    """None if no acknowledge was requested, or the trace ends too soon to tell."""
    byte_times: tuple[float, float]


@dataclass(frozen=True)
class Event:
    kind: str
    """Either "shutdown" or "entry"."""
    start: float
    end: float


@dataclass(frozen=True)
class DecodedEasyScale:
    frames: list[EasyScaleFrame]
    events: list[Event]
    timing: Timing
    stray_pulses: int
    """Pulses that belong to no frame or event."""


def decode_easyscale(line: Line, address: int | None = None) -> DecodedEasyScale:
    """The expected `address` only helps to find where frames begin among stray pulses."""
    pulses = LinePulses(line)
    firsts = pulses.frames(address)
    stray = np.ones(len(pulses.low) + 1, dtype=np.bool_)
    stray[(firsts[:, None] + np.arange(PULSES)).ravel()] = stray[-1] = False
    frames, ends = [], (firsts + 8).tolist()
    acks: list[int] = []
    for first in firsts.tolist():
        frame, last = _frame(pulses, first, stray)
        frames.append(frame)
        if pulses.low[last] < SHUTDOWN:
            (acks if frame.acknowledged else ends).append(last)
    entries = np.flatnonzero(stray[:-1] & pulses.after_waking)
    stray[entries] = False
    shutdowns = np.flatnonzero((stray[:-1] & (pulses.low > LONGEST_PULSE)) | (pulses.low >= SHUTDOWN))
    stray[shutdowns] = False
    events = [Event("entry", pulses.end(n - 1), pulses.end(n)) for n in entries.tolist()]
    events += [Event("shutdown", pulses.start(n), pulses.end(n)) for n in shutdowns.tolist()]
    if pulses.starts_off:
        events.append(Event("shutdown", line.start, pulses.end(-1)))
    delays = Series.pulses(line, pulses.falls[entries] - 1)
    timing = _bit_timing(pulses, firsts) | seen(
        T_EOS=_lows(pulses, ends),
        T_ACKN=_lows(pulses, acks),
        T_OFF=_lows(pulses, shutdowns.tolist()),
        T_ES_DELAY=delays,
        T_ES_DET=_lows(pulses, entries.tolist()),
        T_ES_WIN=Series(np.round(delays.values + _DETECTION, 12), delays.uncertainties, delays.at),
    )
    return DecodedEasyScale(frames, sorted(events, key=lambda event: event.start), timing, int(stray.sum()))


def _frame(pulses: LinePulses, first: int, stray: Flags) -> tuple[EasyScaleFrame, int]:
    """The frame that begins with the pulse `first`, and its last pulse."""
    low, high, last = pulses.low, pulses.high, first + PULSES - 1
    address, data = np.packbits(high[first + BITS] > low[first + BITS]).tolist()
    acknowledged = None
    if data & 0x80:
        # A host that lets go early shows a brief high before the chip pulls the line down.
        if stray[last + 1] and low[last] + high[last] < 20e-6 and low[last + 1] > SHORTEST_SIGNAL:
            last += 1
            stray[last] = False
        if low[last] > max(SHORTEST_SIGNAL, 1.1 * low[first + 8]):
            acknowledged = True if low[last] < SHUTDOWN else None
        elif high[last] > 0:
            acknowledged = False
    times = pulses.start(first), pulses.start(first + 9)
    return EasyScaleFrame(times[0], pulses.end(last), address, data, acknowledged, times), last


def _lows(pulses: LinePulses, chosen: list[int]) -> Series:
    edges = pulses.falls[chosen]
    return Series.pulses(pulses.line, edges[edges + 1 < len(pulses.line)])


def _bit_timing(pulses: LinePulses, firsts: Indices) -> Timing:
    bits = (firsts[:, None] + BITS).ravel()
    ones = pulses.high[bits] > pulses.low[bits]
    low, high = (Series.pulses(pulses.line, pulses.falls[bits] + edge) for edge in (0, 1))
    openings = pulses.falls[np.r_[firsts, firsts + 9]]
    return seen(
        T_START=Series.pulses(pulses.line, openings[openings > 0] - 1),
        T_H_LB=high.where(~ones),
        T_L_LB=low.where(~ones),
        T_H_HB=high.where(ones),
        T_L_HB=low.where(ones),
        RATIO_LB=low.over(high).where(~ones),
        RATIO_HB=high.over(low).where(ones),
    )
