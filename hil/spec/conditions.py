"""The conditions of a reading, such as its sink, supply and temperature, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from hil.spec import units
from hil.text import listing

_UNITS = {
    "vin": "V",
    "vio": "V",
    "vout": "V",
    "temperature": "°C",
    "load": "A",
    "frequency": "Hz",
    "duty": "%",
}
# Their values speak for themselves.
_UNNAMED = ("channel", "pin", "direction", "temperature")


def condition_unit(name: str) -> str:
    return _UNITS.get(name, "")


def condition_name(name: str) -> str:
    return name.upper() if condition_unit(name) == "V" else name.replace("_", " ")


def condition(name: str, value: object) -> str:
    """Word one condition, such as "VIN 3.6 V", "85 °C" or "step 42"."""
    return condition_values(name, [value])


def condition_values(name: str, values: Sequence[object]) -> str:
    """Word several values of one condition, such as "VIN 12 V, 18 V"."""
    text = listing(
        units.show(value, condition_unit(name), 5)
        if isinstance(value, int | float) and not isinstance(value, bool)
        else str(value)
        for value in values
    )
    if name == "side":
        return f"{text} side"
    return text if name in _UNNAMED else f"{condition_name(name)} {text}"


def conditions(values: Mapping[str, Any]) -> str:
    return ", ".join(condition(name, value) for name, value in values.items() if value is not None)
