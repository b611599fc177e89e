"""Rows and limits that a user adds to those of a part, from a test or a limit sheet."""

from __future__ import annotations

import re
from dataclasses import replace
from math import inf

from hil.errors import InputError
from hil.spec import units
from hil.spec.datasheet import Datasheet
from hil.spec.reading import Reading
from hil.spec.row import Row

Limit = Reading | float | str | None
"""A figure in the row's base unit, or with a unit of its own, as in "50 mV"."""

_ANY_TEMPERATURE = (-273.15, 1000.0)


def blank_row(id: str, name: str, unit: str) -> Row:
    """Make a row of the user's own that has no limits yet. Raises `ValueError` for a wrong ID or unit."""
    if not isinstance(id, str) or not re.fullmatch(r"\w[\w.+/-]{0,39}", id.strip()):
        raise ValueError(f"a row's ID is up to 40 letters, digits and _ . + / -, not {id!r}")
    id, unit = id.strip().upper(), str(unit).strip()
    if units.has_prefix(unit):
        raise ValueError(
            f"readings are in base units, so the unit of {id} is {units.base(unit)!r}, not {unit!r}"
        )
    return Row(
        id=id, name=str(name or id), unit=units.base(unit), group="Your own", own=True,
        temperatures=_ANY_TEMPERATURE,
    )  # fmt: skip


def own_row(datasheet: Datasheet, id: str, name: str, unit: str, low: Limit, typ: Limit, high: Limit) -> Row:
    """Make the row that a test defines, with what a limit sheet has said of it."""
    row = blank_row(id, name, unit)
    if known := datasheet.rows.get(id.strip()) or datasheet.rows.get(row.id):
        if not known.own:
            raise ValueError(
                f"the part has a row {known.id} already; to tighten it, record its readings with min= or max="
            )
        if row.unit != known.unit:
            raise ValueError(f"{row.id} is in {known.unit or 'no unit'!r} already, not in {unit!r}")
        row = replace(known, name=str(name or known.name))
    (low, high), _ = stated_limits(row, low, high)
    return replace(row, min=low, typ=_figure(row, typ, None), max=high)


def stated_limits(row: Row, low: Limit, high: Limit) -> tuple[tuple[float | None, float | None], float]:
    """Give the limits that a test states, and their uncertainty where they were themselves measured."""
    least, most = _figure(row, low, -inf), _figure(row, high, inf)
    if least is not None and most is not None and least > most:
        raise ValueError(f"the min of {row.id}, {least:g}, is above its max, {most:g}")
    spread = max((limit.uncertainty for limit in (low, high) if isinstance(limit, Reading)), default=0.0)
    return (least, most), spread


def _figure(row: Row, given: Limit, unlimited: float | None) -> float | None:
    if given is None:
        return None
    try:
        figure = float(given) if isinstance(given, Reading | float | int) else units.parse(given, row.unit)
    except InputError as error:
        raise ValueError(f"a limit of {row.id}: {error}") from None
    if figure == unlimited:
        return None
    if not abs(figure) < units.LARGEST:
        raise ValueError(f"a limit of {row.id} must be a number, not {given!r}")
    return figure
