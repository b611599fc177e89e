"""Takes a miss to its simplest conditions, and finds where it begins and ends."""

from __future__ import annotations

from typing import Any

from hil.explore.conditions import Condition, OneOf, Span, completed
from hil.explore.survey import Miss, Survey
from hil.fuzz.allowance import SHRINK_SHARE

_HALVINGS = 8


class _OutOfTime(Exception):
    pass


def simplified(survey: Survey, miss: Miss) -> Miss:
    """Set one condition after another to its simplest value, for as long as the same row misses."""
    before = None
    try:
        while miss.point != before:
            before = miss.point
            for condition in reversed(survey.conditions):
                if miss.point[condition.name] != condition.plain:
                    miss = _with(survey, miss, condition, condition.plain) or miss
    except _OutOfTime:
        pass
    return miss


def extent(survey: Survey, miss: Miss) -> list[str]:
    """The miss's conditions in words, and for each how far it can move alone before the miss ends."""
    lines = []
    for condition in survey.conditions:
        if condition.applies(miss.point):
            line = f"{condition.label}: {condition.shown(miss.point[condition.name])}"
            try:
                reach = _reach(survey, miss, condition)
            except _OutOfTime:
                reach = ""
            lines.append(f"{line} ({reach})" if reach else line)
    return lines


def _reach(survey: Survey, miss: Miss, condition: Condition) -> str:
    value = miss.point[condition.name]
    if isinstance(condition, OneOf):
        others = [option for option in condition.options if option != value]
        also = [option for option in others if _with(survey, miss, condition, option)]
        if also == others:
            return "any other too" if others else ""
        return f"also {', '.join(map(condition.shown, also))}" if also else "only this"
    assert isinstance(condition, Span)
    low, high = (_edge(survey, miss, condition, end) for end in (condition.low, condition.high))
    if (low, high) == (condition.low, condition.high):
        return "at both ends of the range too"
    return "only this" if low == high else f"from {condition.shown(low)} to {condition.shown(high)}"


def _edge(survey: Survey, miss: Miss, span: Span, end: float) -> float:
    """The value nearest to `end` at which the row still misses."""
    missing: float = miss.point[span.name]
    if missing == end or _with(survey, miss, span, end):
        return end
    passing = end
    for _ in range(_HALVINGS):
        middle = span.at((span.share_of(missing) + span.share_of(passing)) / 2)
        if middle in (missing, passing):
            break
        if _with(survey, miss, span, middle):
            missing = middle
        else:
            passing = middle
    return missing


def _with(survey: Survey, miss: Miss, condition: Condition, value: Any) -> Miss | None:
    if not survey.time.fits(SHRINK_SHARE):
        raise _OutOfTime
    again = survey.visit(completed(survey.conditions, {**miss.point, condition.name: value})).miss
    return again if again and again.row == miss.row else None
