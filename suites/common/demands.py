"""The search behind a row that is a demand on the host."""

from collections.abc import Callable
from functools import cache

from hil import Bracket, Row, find_threshold


def find_margin(
    works: Callable[[float], bool], row: Row, side: str, easy: float, hard: float, resolution: float
) -> Bracket:
    """Try the chip at the row's limit, then find where it stops working between `easy` and `hard`."""
    limit = row.in_effect.low if side == "min" else row.in_effect.high
    start = easy if limit is None else sorted((easy, limit, hard))[1]
    works = cache(works)
    if start == easy or not works(start):
        return find_threshold(works, easy, hard if start == easy else start, resolution)
    if start == hard:
        return Bracket(hard, None, hard > easy)
    return find_threshold(works, start, hard, resolution)


def printed(row: Row, side: str) -> float:
    """The datasheet's own figure, for a stimulus that is a condition of another row."""
    figure = row.min if side == "min" else row.max
    if figure is None:
        raise ValueError(f"{row.id} has no {side}")
    return figure
