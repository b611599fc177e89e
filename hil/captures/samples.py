"""Turns samples into edges a block at a time, so that memory follows the edges."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from hil.captures.source import check_edges
from hil.errors import InputError
from hil.signals.edges import Line, logic_thresholds, slice_analog
from hil.signals.waveform import Samples

Blocks = Callable[[], Iterable[tuple[Samples, Samples]]]
"""Gives a capture's blocks anew on each call: times, and values with a column per channel."""

_MOST_VOLTS = 500.0


class _Survey:
    """One channel's levels, and its edges for as long as it holds only 0 and 1."""

    def __init__(self) -> None:
        self.digital = True
        self.millivolts: Counter[int] = Counter()
        self.toggles: list[Samples] = []
        self.edges = 0
        self.first = self.last = 0.0

    def take(self, times: Samples, values: Samples) -> None:
        if not self.millivolts:
            self.first = self.last = values[0]
        ones, zeros = int(np.count_nonzero(values == 1)), int(np.count_nonzero(values == 0))
        self.digital &= ones + zeros == len(values)
        if self.digital:
            self.millivolts.update({0: zeros, 1000: ones})
            self.toggles.append(times[np.diff(values, prepend=self.last) != 0])
            self.edges += len(self.toggles[-1])
            self.last = values[-1]
        else:
            levels, counts = np.unique(np.rint(1000 * values).astype(np.int64), return_counts=True)
            self.millivolts.update(dict(zip(levels.tolist(), counts.tolist(), strict=True)))


class _Slicer:
    """A Schmitt trigger that carries an unfinished edge over to the next block."""

    def __init__(self, millivolts: Counter[int], thresholds: tuple[float, float] | None) -> None:
        levels, counts = np.array(sorted((+millivolts).items())).T
        # A sample off the screen is no higher than the screen's edge, as far as anyone knows.
        shown = levels[np.abs(levels) < 1000 * _MOST_VOLTS]
        if len(shown) and np.ptp(shown) >= 500:
            levels = np.clip(levels, shown[0], shown[-1])
        self.screen = levels[0] / 1000 - 1e-3, levels[-1] / 1000 + 1e-3
        self.low, self.high = thresholds or logic_thresholds(levels / 1000, counts)
        # Clean synthetic or averaged traces have few levels, which says nothing about the converter.
        self.resolution = float(np.diff(np.unique(levels)).min()) / 1000 if len(levels) > 8 else 0.0
        self.times = self.volts = np.zeros(0)
        self.pieces: list[Line] = []
        self.initial: bool | None = None
        self.edges = 0

    def take(self, times: Samples, volts: Samples) -> None:
        times, volts = np.r_[self.times, times], np.r_[self.volts, np.clip(volts, *self.screen)]
        decided = np.flatnonzero((volts <= self.low) | (volts >= self.high))
        if not len(decided):
            return
        # Noise makes a slow edge leave late and arrive early. This is about twice its deviation.
        noise = 2.1 * float(np.median(np.abs(np.diff(volts, prepend=volts[0]))))
        piece = slice_analog(times, volts, self.low, self.high, max(self.resolution, noise))
        self.pieces.append(piece)
        self.edges += len(piece)
        if self.initial is None:
            self.initial = piece.initial
        last = int(decided[-1])
        kept = np.unique(np.minimum([last, last + 1, len(times) - 1], len(times) - 1))
        self.times, self.volts = times[kept], volts[kept]

    def line(self, start: float, end: float) -> Line:
        times, leaves, arrives, slack = (
            np.concatenate([np.zeros(0), *(getattr(piece, name) for piece in self.pieces)])
            for name in ("times", "leaves", "arrives", "slack")
        )
        return Line(bool(self.initial), start, end, times, leaves, arrives, slack, analog=True)


def _surveys(blocks: Blocks, channels: int) -> tuple[list[_Survey], float, float]:
    surveys = [_Survey() for _ in range(channels)]
    start, end = None, 0.0
    for times, values in blocks():
        start, end = float(times[0]) if start is None else start, float(times[-1])
        for survey, column in zip(surveys, _bounded(values).T, strict=True):
            survey.take(times, column)
        check_edges(sum(survey.edges for survey in surveys))
    if start is None:
        raise InputError("holds no samples")
    return surveys, start, end


def lines_of(
    blocks: Blocks,
    channels: int,
    thresholds: tuple[float, float] | None,
    surveyed: Callable[[bool], bool] = lambda analog: False,
) -> list[Line]:
    """Analog channels take a second pass, once their levels are known. See also `sampled_at`.

    After the first pass `surveyed` is told whether all are analog, and answers whether the times will change.
    """
    surveys, start, end = _surveys(blocks, channels)
    digital = any(survey.digital for survey in surveys)
    if surveyed(not digital) and digital:
        surveys, start, end = _surveys(blocks, channels)
    slicers = {n: _Slicer(s.millivolts, thresholds) for n, s in enumerate(surveys) if not s.digital}
    for number, (times, values) in enumerate(blocks() if slicers else ()):
        start, end = start if number else float(times[0]), float(times[-1])
        bounded = _bounded(values)
        for n, slicer in slicers.items():
            slicer.take(times, bounded[:, n])
        check_edges(sum(slicer.edges for slicer in slicers.values()))
    return [
        slicers[n].line(start, end)
        if n in slicers
        else Line.from_times(bool(survey.first), np.concatenate(survey.toggles), 0, start, end)
        for n, survey in enumerate(surveys)
    ]


def sampled_at(line: Line, period: float) -> Line:
    """`line` with no edge known better than the sample `period` allows."""
    return replace(line, slack=np.maximum(line.slack, period / 2))


def _bounded(values: Samples) -> Samples:
    # Scopes write 9.9E+37 for a sample off the screen.
    return np.clip(values, -_MOST_VOLTS, _MOST_VOLTS)
