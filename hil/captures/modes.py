"""Follows the dimming mode of a chip that chooses PWM or EasyScale each time its control line enables it."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hil.signals.easyscale_framing import LONGEST_PULSE
from hil.signals.edges import Line
from hil.spec.datasheet import Datasheet

Mode = Literal["pwm", "easyscale", "either"]
QUICKEST_DETECTION = 160e-6
"""TI gives the detection time as 213 µs ± 25 %. The datasheet states only the upper end."""


@dataclass(frozen=True)
class Wake:
    """The line rises after a low time that shut the chip down, or may have."""

    fell: float
    rose: float
    sure: bool
    """Every chip was off."""
    chosen: Mode
    """What a chip that was off makes of the pulses that follow."""
    mode: Mode
    """That, or "either" if a chip that stayed on is in another mode."""
    low: float
    """The longest low time that begins in the detection window."""


@dataclass(frozen=True)
class Modes:
    starts: list[Wake]
    off_time: float
    detection: float
    """The low time that selects EasyScale on every chip."""

    @classmethod
    def of(cls, line: Line, datasheet: Datasheet | None) -> Modes | None:
        """None for a part without modes."""
        rows = datasheet.rows if datasheet else {}
        limits = [
            rows[id].in_effect.low for id in ("T_OFF", "T_ES_DELAY", "T_ES_DET", "T_ES_WIN") if id in rows
        ]
        if len(figures := [limit for limit in limits if limit]) < 4:
            return None
        off_time, delay, detection, window = figures
        edges = np.r_[[] if line.initial else [line.start], line.times, line.end]
        falls, rises = edges[:-1:2], edges[1::2]
        lows = np.round(rises - falls, 12)
        waking = lows > LONGEST_PULSE
        # A capture triggered on the first rise shows little of the low time before it.
        if not line.initial and len(lows) > 1:
            waking[0] |= lows[0] > 1.5 * lows[1:10].max()
        starts: list[Wake] = []
        for n in np.flatnonzero(waking & (rises < line.end)).tolist():
            inside = slice(n + 1, int(np.searchsorted(falls, rises[n] + window)))
            ages, lengths = np.round(falls[inside] - rises[n], 12), lows[inside]
            ages, lengths = ages[lengths < off_time], lengths[lengths < off_time]
            low = float(lengths.max(initial=0))
            chosen: Mode = "either" if low > QUICKEST_DETECTION else "pwm"
            if ((ages >= delay) & (lengths >= detection) & (ages + detection <= window)).any():
                chosen = "easyscale"
            cut_short = n == 0 and not line.initial
            sure = bool(lows[n] >= off_time or (cut_short and lows[n] > LONGEST_PULSE))
            mode = chosen if sure or (starts and starts[-1].mode == chosen) else "either"
            starts.append(Wake(float(falls[n]), float(rises[n]), sure, chosen, mode, low))
        return cls(starts, off_time, detection)

    def before(self, time: float) -> Wake | None:
        """The last start before `time`."""
        count = bisect_right(self.starts, time, key=lambda start: start.rose)
        return self.starts[count - 1] if count else None

    def as_json(self) -> list[dict[str, float | str]]:
        return [{"start": start.rose, "mode": start.mode} for start in self.starts]
