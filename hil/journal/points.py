"""Which readings of different units and nights were taken at the same point."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from hil.journal.run import Measurement


class Point(NamedTuple):
    """What a reading shares with its like on other units and nights."""

    spec: str
    test: str
    """The test's name, without its path and parameters."""
    conditions: tuple[tuple[str, Any], ...]
    repeat: int
    """Counts the readings of one visit that agree in all of the above."""

    def without(self, name: str) -> Point:
        """What the points of a sweep over the condition `name` have in common."""
        return self._replace(conditions=tuple(pair for pair in self.conditions if pair[0] != name))


def points_of(measurements: Iterable[Measurement]) -> Iterator[Point]:
    """The point of each reading of one unit in one run."""
    seen: dict[object, int] = {}
    for m in measurements:
        key = m.spec, _test_name(m.test), tuple(sorted(m.conditions.items()))
        seen[key] = repeat = seen.get(key, -1) + 1
        yield Point(*key, repeat)


@cache
def _test_name(test: str) -> str:
    return test.partition("[")[0].rpartition("::")[2]


def shared_points(visits: Iterable[Iterable[Measurement]]) -> list[Point]:
    """The point of each reading of several visits. Tests get renamed, so a name counts only where it must."""
    found = [list(points_of(measurements)) for measurements in visits]
    ambiguous = set()
    for points in found:
        tests: dict[object, str] = {}
        ambiguous |= {
            (spec, at) for spec, test, at, _ in points if tests.setdefault((spec, at), test) != test
        }
    shared = {
        point: point if (point.spec, point.conditions) in ambiguous else point._replace(test="")
        for point in set().union(*found)
    }
    return [shared[point] for points in found for point in points]
