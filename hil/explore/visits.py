"""Where a search has been, tonight and on earlier nights: a count for each pair of bands."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import accumulate, combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError

from hil.errors import InputError
from hil.explore.conditions import Condition, Point, completed
from hil.files.limits import check_structure
from hil.files.text import naming, read_text

FORMAT = 1
FOLDER = "visited"

_Counts = dict[str, dict[str, NonNegativeInt]]


class _Stored(BaseModel):
    """Bands go by name, so the file outlives a change of the conditions or of the rack."""

    model_config = ConfigDict(extra="forbid", strict=True)

    format: int
    run: str
    """The run that made the `latest` visits. Its other units must find only those from `before`."""
    before: _Counts
    latest: _Counts


class Visits:
    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._conditions = conditions
        bands = [each.band_names for each in conditions]
        self._names = [
            f"{c.name}={band}" for c, names in zip(conditions, bands, strict=True) for band in names
        ]
        self._starts = [0, *accumulate(map(len, bands))]
        self._weights = np.array(
            [c.weight(n) for c, names in zip(conditions, bands, strict=True) for n in range(len(names))]
        )
        self.tonight = np.zeros((len(self._names),) * 2, dtype=int)
        self.earlier = self.tonight.copy()

    def add(self, point: Point) -> None:
        bands = [
            start + condition.band_of(point[condition.name])
            for condition, start in zip(self._conditions, self._starts, strict=False)
            if condition.applies(point)
        ]
        self.tonight[np.ix_(bands, bands)] += 1

    def least_visited(self, dice: Sequence[tuple[int, float]]) -> dict[str, Any]:
        """A point whose bands have seldom met. Each die breaks a tie, and gives a place in the band."""
        point: dict[str, Any] = {}
        chosen: list[int] = []
        for number, (condition, (tie, share)) in enumerate(zip(self._conditions, dice, strict=True)):
            point[condition.name] = condition.plain
            if not condition.applies(point):
                continue
            own = np.arange(self._starts[number], self._starts[number + 1])
            met = (np.array(chosen)[:, None], own) if chosen else (own[None, :], own[None, :])
            counts = (self.tonight[met] + self.earlier[met]) / self._weights[own]
            novelty = (1 / (1 + counts) ** 2).sum(axis=0)
            # Those nearly as new take part too, or the same bands would always come together.
            best = np.flatnonzero(novelty >= 0.9 * novelty.max())
            band = int(best[tie % len(best)])
            chosen.append(own[band])
            point[condition.name] = condition.within(band, share)
        return completed(self._conditions, point)

    def pairs(self) -> dict[str, int]:
        """How many pairs of bands can meet, and how many have."""
        possible = self._possible()
        return {
            "all": int(possible.sum()),
            "tonight": int((possible & (self.tonight > 0)).sum()),
            "ever": int((possible & (self.tonight + self.earlier > 0)).sum()),
        }

    def map(self) -> dict[str, Any]:
        """The first condition's bands against every other band."""
        first, *others = self._conditions
        across = slice(0, self._starts[1])
        rows = [
            {
                "condition": condition.label,
                "band": band,
                "tonight": self.tonight[start + number, across].tolist(),
                "earlier": self.earlier[start + number, across].tolist(),
            }
            for condition, start in zip(others, self._starts[1:], strict=False)
            for number, band in enumerate(condition.band_names)
        ]
        return {"across": first.label, "columns": first.band_names, "rows": rows}

    def load(self, path: Path, run: str) -> None:
        """Take the visits of runs other than `run`. Raises `InputError` for a damaged file."""
        index = {name: number for number, name in enumerate(self._names)}
        for one, others in _read(path, run).before.items():
            for other in others.keys() & index.keys() if one in index else ():
                count = min(others[other], 2**31)
                self.earlier[index[one], index[other]] = self.earlier[index[other], index[one]] = count

    def save(self, path: Path, run: str) -> None:
        from filelock import FileLock

        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.parent / ".lock", timeout=30):
            stored = _read(path, run)
            for one, other in zip(*np.nonzero(np.triu(self.tonight)), strict=True):
                _count(stored.latest, self._names[one], self._names[other], int(self.tonight[one, other]))
            draft = path.with_name(f".{path.name}.{os.getpid()}")
            draft.write_text(stored.model_dump_json() + "\n", encoding="utf-8")
            draft.replace(path)

    def _possible(self) -> Any:
        """Two bands cannot meet if they ask for different options of one choice."""
        asks: list[tuple[str, dict[str, set[Any]]]] = []
        for condition in self._conditions:
            for band in range(len(condition.band_names)):
                when = {name: set(options) for name, options in condition.when.items()}
                asks.append((condition.name, when | {condition.name: {condition.within(band, 0.5)}}))
        possible = np.zeros_like(self.tonight, dtype=bool)
        for (row, (name, one)), (column, (other_name, other)) in combinations_with_replacement(
            enumerate(asks), 2
        ):
            shared = one.keys() & other.keys()
            possible[row, column] = name != other_name and all(one[key] & other[key] for key in shared)
        return possible


def _count(counts: _Counts, one: str, other: str, more: int) -> None:
    one, other = sorted((one, other))
    row = counts.setdefault(one, {})
    row[other] = row.get(other, 0) + more


def _read(path: Path, run: str) -> _Stored:
    """The file as `run` sees it."""
    if not path.exists():
        return _Stored(format=FORMAT, run=run, before={}, latest={})
    text = read_text(path)
    with naming(path):
        check_structure(text)
    try:
        stored = _Stored.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"{path} is not a map of visits: {error.errors()[0]['msg']}") from None
    if stored.format != FORMAT:
        raise InputError(f"{path} has format {stored.format}, and this release reads format {FORMAT}")
    if stored.run != run:
        for one, others in stored.latest.items():
            for other, count in others.items():
                _count(stored.before, one, other, count)
        stored.run, stored.latest = run, {}
    return stored
