"""Hypothesis chooses the points: mostly where no search has been, and in between near the least margins."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from random import Random
from typing import Any

from hypothesis import Phase, target
from hypothesis import strategies as st

from hil.explore.conditions import Condition, Point, Span, completed
from hil.explore.survey import Miss, Outcome, Survey
from hil.fuzz.drawing import FRESH, Stop, one_round, rounds

_SEARCH_SHARE = 0.75
"""Of the time. A point is narrowed down in fewer tries than a sequence is."""
_ROUNDS_BEFORE_A_CLIMB = 8
_CLIMB = 16
"""Points."""
_ROWS_CLIMBED = 3
_PLACES = 64
"""In a band."""
_REACH = 10
"""A climb moves a number by up to so many hundredths of its range."""


def steer(survey: Survey, seed: str, points: int) -> Miss | None:
    """The first miss in so many `points`, or in as many as the time allows."""
    hunt, random = _Hunt(survey, survey.points + points), Random(seed)
    # Fixed-length bytes are drawn evenly, whereas integers lean to a few favourites.
    dice = st.binary(min_size=2 * len(survey.conditions), max_size=2 * len(survey.conditions))
    with rounds():
        for climb in count():
            before = survey.points
            for _ in range(_ROUNDS_BEFORE_A_CLIMB):
                one_round(dice, hunt.go_somewhere_new, random, FRESH, Phase.generate)
            tightest = sorted(survey.worst, key=lambda row: survey.worst[row].margin)[:_ROWS_CLIMBED]
            if tightest:
                row = tightest[climb % len(tightest)]
                nearby = _near(survey.conditions, survey.worst[row].point)
                one_round(nearby, partial(hunt.climb, row), random, _CLIMB, Phase.target)
            if survey.points == before:
                break
    if hunt.error is not None:
        raise hunt.error
    return hunt.miss


class _Hunt:
    def __init__(self, survey: Survey, last_point: int) -> None:
        self.miss: Miss | None = None
        self.error: Exception | None = None
        self._survey, self._last_point = survey, last_point
        self._known: dict[tuple[Any, ...], Outcome] = {}

    def go_somewhere_new(self, dice: bytes) -> bool:
        places = ((place % _PLACES) / (_PLACES - 1) for place in dice[1::2])
        self._explore(self._survey.visits.least_visited(list(zip(dice[::2], places, strict=True))))
        return False

    def climb(self, row: str, point: Point) -> bool:
        with suppress(KeyError):
            target(-self._explore(point).margins[row])
        return False

    def _explore(self, point: Point) -> Outcome:
        survey, key = self._survey, tuple(point.values())
        if key not in self._known:
            if survey.points >= self._last_point or not survey.time.fits(_SEARCH_SHARE):
                raise Stop
            # Only a climb comes back to a point, and a long night must not fill the memory.
            if len(self._known) > 1000:
                self._known.clear()
            try:
                self._known[key] = survey.explore(point)
            except Exception as error:
                self.error = error
                raise Stop from None
            if miss := self._known[key].miss:
                self.miss = miss
                raise Stop
        return self._known[key]


def _near(conditions: Sequence[Condition], centre: Point) -> st.SearchStrategy[Point]:
    """Every number moves a little, and at most one condition jumps to any of its bands."""
    spans = [each for each in conditions if isinstance(each, Span) and each.applies(centre)]

    @st.composite
    def point(draw: st.DrawFn) -> Point:
        values = dict(centre)
        for span in spans:
            if move := draw(st.integers(-_REACH, _REACH)):
                values[span.name] = span.at(min(1, max(0, span.share_of(centre[span.name]) + move / 100)))
        if jumping := draw(st.sampled_from([None, *conditions])):
            values[jumping.name] = jumping.within(draw(st.integers(0, len(jumping.band_names) - 1)), 0.5)
        return completed(conditions, values)

    return point()
