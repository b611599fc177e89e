"""Turns `--set`, `--defect` and `--die` into recipes for simulated dies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from hil.chip.part import find_part
from hil.errors import InputError, unknown
from hil.running.settings import Settings
from hil.sim.die import DieRecipe
from hil.spec import units
from hil.spec.datasheet import Datasheet


def recipes(settings: Settings, datasheets: Mapping[str, Datasheet]) -> dict[str, DieRecipe]:
    """A recipe for each part. A value or a defect goes to those that have it, which one at least must."""
    made = {part: DieRecipe(_die(part, settings.die), sheet.revision) for part, sheet in datasheets.items()}
    circuits = {part: find_part(part).circuit for part in made}
    seen = set()
    for assignment in settings.values:
        id, equals, text = (word.strip() for word in assignment.partition("="))
        try:
            if not equals:
                raise InputError("expected ID=VALUE")
            id = id.upper()
            owners = [part for part in made if id in datasheets[part].rows]
            if not owners:
                raise InputError(unknown("row ID", id, {row for d in datasheets.values() for row in d.rows}))
            owners = [part for part in owners if id in circuits[part].settable(made[part])]
            if not owners:
                raise InputError(f"the simulated die has no value of its own for {id}")
            if id in seen:
                raise InputError(f"{id} is set twice")
            seen.add(id)
            for part in owners:
                value = units.parse(text, datasheets[part].rows[id].unit)
                made[part] = replace(made[part], values={**made[part].values, id: value})
        except InputError as error:
            raise InputError(f"--set {assignment}: {error}") from None
    known = {part: {*circuit.defects, *circuit.hot_defects} for part, circuit in circuits.items()}
    for defect in settings.defects:
        if not any(defect in names for names in known.values()):
            raise InputError(f"--defect: {unknown('defect', defect, set().union(*known.values()))}")
    return {
        part: replace(made[part], defects=frozenset(known[part] & set(settings.defects))) for part in made
    }


def _die(part: str, other: str | None) -> str:
    if other is None:
        return part
    die = find_part(other)
    if die.package != find_part(part).package:
        raise InputError(f"--die: a {die.name} does not fit the board of a {part}")
    return die.name
