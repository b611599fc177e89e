"""What the readers of all capture formats share."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from hil.errors import InputError
from hil.signals.edges import Line
from hil.spec import units

MOST_EDGES = 10_000_000
LATEST = 1e10
"""No time on a capture is further from zero, in seconds."""


@dataclass(frozen=True)
class ReadRequest:
    choose: Callable[[list[str]], list[int]]
    """Given the file's channel names, the positions of those to read."""
    period: float | None = None
    """The sample period, if the user states it."""
    thresholds: tuple[float, float] | None = None
    time_unit: float | None = None
    """What 1 is in seconds in a CSV file's time column, if the user states it."""


@dataclass(frozen=True)
class CaptureFile:
    names: list[str]
    lines: list[Line]
    period: float
    inferred: bool = False
    """The file does not state its sample period, so it was taken from the spacing of the edges."""
    notes: tuple[str, ...] = ()
    """What the reader had to assume."""


def check_edges(count: int) -> None:
    if count > MOST_EDGES:
        raise InputError(
            f"has over {MOST_EDGES:,} edges on the channels read; name them, or save a shorter part"
        )


def sample_period(rate: str) -> float:
    """The period of a `rate` such as "4 MHz" or "1 GSa/s"."""
    hertz = units.parse(re.sub(r"(?i)(sa?(mples)?/s|sps)\s*$", "Hz", rate), "Hz")
    if not 1e-3 <= hertz <= 1e15:
        raise InputError(f"{rate!r} is no sample rate")
    return 1 / hertz


def stated_period(request: ReadRequest, rate: str | None) -> float:
    """The user's sample period, or else that of the file's `rate`."""
    if request.period:
        return request.period
    if rate is None:
        raise InputError("states no sample rate; give it with --rate")
    return sample_period(rate)
