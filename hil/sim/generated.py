"""Defects that are spelt out as an effect under a trigger, such as "FS=450kHz if vin=9..12".

A chip that can have them keeps a subclass of its circuit as `Circuit` in its package's `faulty` module.
"""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from hil.chip.part import Part, find_part
from hil.errors import InputError
from hil.sim.die import DieRecipe

SEPARATOR = " if "


def is_generated(defect: str) -> bool:
    return SEPARATOR in defect


def faulty_circuit(part: Part) -> Any:
    """The class of the part's die that takes such defects. Raises `InputError` if it has none."""
    if find_spec(f"{part.package}.faulty") is None:
        raise InputError(f"the simulated {part.name} takes no generated defects")
    return import_module(f"{part.package}.faulty").Circuit


def circuit_for(part: Part, recipe: DieRecipe) -> Any:
    """The class of the die that `recipe` describes."""
    return faulty_circuit(part) if any(map(is_generated, recipe.defects)) else part.circuit


def owners(parts: Iterable[str], defect: str) -> list[str]:
    """Those of `parts` that can have `defect`. Raises `InputError` if none can."""
    found, refusals = [], []
    for part in parts:
        try:
            faulty_circuit(find_part(part)).parse(defect)
            found.append(part)
        except InputError as error:
            refusals.append(error)
    if not found:
        raise InputError(f"--defect {defect!r}: {refusals[0]}")
    return found
