"""Plans: the points to sweep, the temperatures, and the time for fuzzing and searching."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hil.chip.board import Board
from hil.chip.part import part_names
from hil.errors import InputError, UnsafeSetpoint, unknown
from hil.files.toml import TomlTable, read_model

FORMAT = 1
BUILT_IN = ("smoke", "standard", "nightly")
_MOST_POINTS = 10_000
_MOST_SWEEPS = 200
_MOST_TEMPERATURES = 200


def _expand(points: Any) -> Any:
    """Spell out `{ first, last, by }`."""
    if not isinstance(points, dict):
        return points
    keys: dict[str, Any] = {"first": None, "last": None, "by": 1} | points
    first, last, by, *unknown_keys = keys.values()
    if unknown_keys or not all(type(x) in (int, float) for x in (first, last, by)):
        raise ValueError("a range has the numbers first, last and by")
    steps = (last - first) / by if by else -1
    if not 0 <= steps < _MOST_POINTS:
        raise ValueError(f"steps of {by} must lead from {first} to {last} in under {_MOST_POINTS} points")
    return [round(first + by * index, 12) for index in range(int(steps + 1e-9) + 1)]


def _checked(points: Any) -> Any:
    points = _expand(points)
    if not isinstance(points, list) or not all(type(point) in (int, float) for point in points):
        raise ValueError(f"expected a list of numbers, not {points!r}")
    if not points:
        raise ValueError("needs at least one point")
    if len(points) > _MOST_POINTS:
        raise ValueError(f"has over {_MOST_POINTS:,} points, which is the limit")
    if len(set(points)) < len(points):
        raise ValueError("a point is listed twice")
    return points


def _few_sweeps(parts: Any) -> Any:
    """Refuse them before their ranges are spelt out."""
    tables = parts.values() if isinstance(parts, dict) else ()
    if sum(len(sweeps) for sweeps in tables if isinstance(sweeps, dict)) > _MOST_SWEEPS:
        raise ValueError(f"has over {_MOST_SWEEPS} sweeps, which is the limit")
    return parts


Points = Annotated[list[int | float], BeforeValidator(_checked)]


class Fuzz(TomlTable):
    seconds: float = Field(default=60, gt=0)
    """The rack time of each fuzz test, shrinking included."""
    examples: int = Field(default=20, gt=0)


class Search(TomlTable):
    seconds: float = Field(default=1200, gt=0)
    """The rack time of each search, the narrowing of a miss included."""
    points: int = Field(default=400, gt=0)


class Plan(TomlTable):
    """What a plan file leaves out comes from the standard plan."""

    format: int = FORMAT
    temperatures: Points = Field(default=[25], max_length=_MOST_TEMPERATURES)
    soak: float = Field(default=0.0, ge=0)
    include: list[str] = Field(default=[])
    fuzz: Fuzz | None = None
    search: Search = Search()
    sweeps: Annotated[dict[str, dict[str, Points]], BeforeValidator(_few_sweeps)] = Field(default={})


@dataclass(frozen=True)
class PartPlan:
    """The `plan` fixture: the plan as it applies to the part under test."""

    name: str
    seed: int
    fuzz: Fuzz
    sweeps: dict[str, list[Any]]
    leaves_out: Callable[[str, float], str] = lambda sweep, point: ""

    def points(self, sweep: str) -> list[Any]:
        """List the points of `sweep` that the board can stand."""
        return [point for point in self.asked(sweep) if not self.leaves_out(sweep, point)]

    def left_out(self, sweep: str) -> dict[Any, str]:
        """Give the other points, each with the reason."""
        return {point: why for point in self.asked(sweep) if (why := self.leaves_out(sweep, point))}

    def asked(self, sweep: str) -> list[Any]:
        """List every point that the plan has for `sweep`."""
        if sweep not in self.sweeps:
            raise InputError(unknown("sweep", sweep, self.sweeps))
        return list(self.sweeps[sweep])


def plan_path(name: str) -> Path:
    if name.lower() in BUILT_IN:
        return Path(str(resources.files("hil") / "plans" / f"{name.lower()}.toml"))
    if not Path(name).exists() and not Path(name).suffix:
        raise InputError(f"--plan: {unknown('plan', name, BUILT_IN)}")
    return Path(name)


def load_plan(name: str) -> Plan:
    path, standard_path = plan_path(name), plan_path("standard")
    plan = read_model(Plan, path, FORMAT)
    if path == standard_path:
        return plan
    if name.lower() not in BUILT_IN:
        for part in plan.sweeps.keys() - part_names():
            raise InputError(f"{path}: sweeps: {unknown('part', part, part_names())}")
    standard = read_model(Plan, standard_path, FORMAT)
    sweeps = {
        part: standard.sweeps.get(part, {}) | plan.sweeps.get(part, {})
        for part in standard.sweeps | plan.sweeps
    }
    stated = {key: getattr(plan, key) for key in plan.model_fields_set}
    return standard.model_copy(update=stated | {"sweeps": sweeps})


def sweeps_for(plan: Plan, part: str, board: Board) -> dict[str, list[Any]]:
    """The points of each of the board's sweeps. One that the plan lacks gets its two ends."""
    coldest, hottest = board.temperatures
    for celsius in plan.temperatures:
        if not coldest <= celsius <= hottest:
            raise InputError(
                f"temperatures: {celsius:g} °C is outside the {part}'s {coldest:g} to {hottest:g} °C"
            )
    stated = plan.sweeps.get(part, {})
    for sweep, points in stated.items():
        if sweep not in board.sweeps:
            raise InputError(f"sweeps.{part}: {unknown('sweep', sweep, board.sweeps)}")
        whole = all(isinstance(end, int) for end in board.sweeps[sweep])
        try:
            for point in points:
                board.check_point(sweep, point)
                if whole and not isinstance(point, int):
                    raise InputError(f"{point} is not a whole number")
        except (InputError, UnsafeSetpoint) as error:
            raise InputError(f"sweeps.{part}.{sweep}: {error}") from None
    return {sweep: list(ends) for sweep, ends in board.sweeps.items()} | stated
