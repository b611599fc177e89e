"""Measures at every combination of some conditions, and gives a table."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from math import nan
from typing import TYPE_CHECKING, Any

from hil.chip.board import Board
from hil.errors import InputError, InvalidMeasurement, UnsafeSetpoint
from hil.spec.reading import Reading

if TYPE_CHECKING:
    import pandas as pd

Measure = Callable[..., Any] | Mapping[str, Callable[..., Any]]

VALUE = "value"
_INVALID = "invalid"
_UNITS = {"vin": "V", "temperature": "°C"}


def column(name: str, what: str) -> str:
    """The column that holds `what`, such as the uncertainty, of the result `name`."""
    return what if name == VALUE else f"{name}_{what}"


class Sweep:
    """`setters` apply the conditions that have their names, in their order."""

    def __init__(
        self, measure: Measure, conditions: Mapping[str, Any], setters: Mapping[str, Callable[[Any], object]]
    ) -> None:
        functions = dict(measure) if isinstance(measure, Mapping) else {VALUE: measure}
        self._points = {name: _points(name, values) for name, values in conditions.items()}
        self._calls = {name: (f, _taken(f, conditions)) for name, f in functions.items()}
        self._setters = {name: setter for name, setter in setters.items() if name in conditions}
        self._lines: list[dict[str, Any]] = []
        self._units = {name: unit for name, unit in _UNITS.items() if name in conditions}
        used = set(setters).union(*(taken for _, taken in self._calls.values()))
        if unused := [name for name in conditions if name not in used]:
            raise InputError(
                f"nothing would set {unused[0]}: the sweep sets {' and '.join(setters)} itself, "
                "and the function needs a parameter for any other condition"
            )

    def check(self, board: Board) -> None:
        """Raise `UnsafeSetpoint` if any point is past the board's ratings."""
        for name, unit in _UNITS.items():
            for point in self._points.get(name, ()):
                if isinstance(point, bool) or not isinstance(point, int | float):
                    raise InputError(f"{name} takes numbers in {unit}, not {point!r}")
        for vin in self._points.get("vin", ()):
            board.check("VIN", vin)
        coldest, hottest = board.temperatures
        for celsius in self._points.get("temperature", ()):
            if not coldest <= celsius <= hottest:
                raise UnsafeSetpoint(f"{celsius:g} °C is outside the rating of {coldest:g} to {hottest:g} °C")

    def run(self, verify: Callable[[], object]) -> None:
        """A line is kept only once `verify` has found the rack as it was set."""
        for values in product(*self._points.values()):
            point = dict(zip(self._points, values, strict=True))
            # Each time, since the function may have changed what was set.
            for name, setter in self._setters.items():
                setter(point[name])
            line = point | self._measure(point)
            verify()
            self._lines.append(line)

    def table(self) -> pd.DataFrame:
        import pandas as pd

        names = list(dict.fromkeys([*self._points, *(name for line in self._lines for name in line)]))
        table = pd.DataFrame(self._lines, columns=sorted(names, key=lambda name: name == _INVALID))
        for name in (name for name in names if name == _INVALID or name.endswith("bound")):
            if table[name].map(lambda cell: isinstance(cell, str)).any():
                table[name] = table[name].fillna("")
        table.attrs = {"conditions": list(self._points), "units": dict(self._units)}
        return table

    def _measure(self, point: Mapping[str, Any]) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        reasons = []
        for label, (function, taken) in self._calls.items():
            try:
                result = function(**{name: point[name] for name in taken})
            except InvalidMeasurement as error:
                reasons.append(str(error))
                continue
            for name, one in _named(label, result).items():
                if name in point or name in cells or name == _INVALID:
                    raise InputError(f"two columns would be called {name}; give the result another name")
                cells |= self._cells(name, one)
                if isinstance(one, Reading) and one.invalid:
                    reasons.append(one.invalid if name == VALUE else f"{name}: {one.invalid}")
        return cells | ({_INVALID: "; ".join(reasons)} if reasons else {})

    def _cells(self, name: str, result: Any) -> dict[str, Any]:
        if not isinstance(result, Reading):
            return {name: nan if result is None else result}
        if unit := getattr(result, "unit", ""):
            self._units[name] = unit
        cells: dict[str, Any] = {name: result.value, column(name, "uncertainty"): result.uncertainty}
        return cells | ({column(name, "bound"): result.bound} if result.bound else {})


def _points(name: str, values: Any) -> list[Any]:
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes) else [values]
    if not given:
        raise InputError(f"{name} has no points")
    return [_plain(point) for point in given]


def _plain(point: Any) -> Any:
    """Without numpy's types, and the 3.3000000000000003 of `arange`, which `== 3.3` would miss."""
    import numpy as np

    if isinstance(point, np.floating):
        return float(f"{float(str(point)):.12g}")
    return point.item() if isinstance(point, np.generic) else point


def _taken(function: Any, conditions: Mapping[str, Any]) -> list[str]:
    """The conditions that `function` has parameters for."""
    if not callable(function):
        raise InputError(f"a sweep takes a function, as in `lambda: bench.voltage(NET)`, not {function!r}")
    signature = inspect.signature(function)
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
    taken = [name for name in conditions if takes_all or name in signature.parameters]
    try:
        signature.bind(**dict.fromkeys(taken))
    except TypeError as error:
        raise InputError(f"the sweep cannot call its function: {error}; add it as a condition") from None
    return taken


def _named(label: str, result: Any) -> dict[str, Any]:
    if hasattr(result, "_asdict"):
        result = result._asdict()
    elif isinstance(result, tuple | list):
        return {f"{label}_{number}": one for number, one in enumerate(result)}
    if isinstance(result, Mapping):
        return {column(label, str(name)): one for name, one in result.items()}
    return {label: result}
