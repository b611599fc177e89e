"""The conditions that a test states with a reading, as the journal keeps them."""

from __future__ import annotations

from decimal import Decimal
from enum import Enum
from json.encoder import encode_basestring_ascii as quoted
from math import isfinite
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any

from hil.journal.file import encode
from hil.spec.units import LARGEST

# These are columns of measurements.csv, as the conditions are.
_COLUMNS = frozenset(
    (
        "part",
        "serial",
        "spec",
        "value",
        "unit",
        "uncertainty",
        "min",
        "typ",
        "max",
        "basis",
        "verdict",
        "test",
    )
)
# Taken for conditions, these would let any reading pass.
_MEANT_AS_LIMITS = frozenset(
    ("minimum", "maximum", "lsl", "usl", "limits", "min_limit", "max_limit", "low_limit", "high_limit")
) | {"lower_limit", "upper_limit"}
_REFUSED = _COLUMNS | _MEANT_AS_LIMITS


def check_names(conditions: dict[str, Any]) -> None:
    if _REFUSED.isdisjoint(conditions):
        return
    name = min(_REFUSED & conditions.keys())
    advice = "; give a limit as min= or max=" if name in _MEANT_AS_LIMITS else ""
    raise ValueError(f"{name!r} cannot be the name of a condition{advice}")


def make_plain(conditions: dict[str, Any]) -> str:
    """Turn each value into a number, a text or None, or raise `TypeError` or `ValueError`. Returns JSON."""
    # Formatted by hand, since this runs for every point of every sweep.
    pairs = []
    for name, value in conditions.items():
        kind = type(value)
        if kind is str:
            pairs.append(f"{quoted(name)}:{quoted(value)}")
        elif (kind is float or kind is int) and -LARGEST < value < LARGEST:
            pairs.append(f"{quoted(name)}:{value!r}")
        else:
            conditions[name] = plain(name, value)
            pairs.append(f"{quoted(name)}:{encode(conditions[name])}")
    return f"{{{','.join(pairs)}}}"


def plain(name: str, value: Any) -> float | str | None:
    if getattr(value, "shape", None) == ():
        # Widened as it is, the float32 3.6 would be 3.5999999046325684.
        value = float(str(value)) if value.dtype.kind == "f" else value.item()
    if isinstance(value, Enum):
        value = value.value if isinstance(value, int | float | str) else value.name
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str | PurePath):
        return str(value)
    if not isinstance(value, Real | Decimal):
        raise TypeError(f"the condition {name} must be a number or text, not {value!r}")
    number = int(value) if isinstance(value, Integral) else float(value)
    if abs(number) >= LARGEST or not isfinite(number):
        raise ValueError(f"the condition {name} must be a finite number, not {value!r}")
    return number


def swept(name: str, values: Any) -> list[Any]:
    """List the values of a condition that has one for each reading of an array."""
    import numpy as np

    points = np.ravel(values)
    kind = points.dtype.kind
    if kind in "iubU" or (points.dtype == float and (np.abs(points) < LARGEST).all()):
        return list(points.tolist())
    return [plain(name, point) for point in points]
