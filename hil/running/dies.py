"""Turns `--set`, `--defect`, `--die`, `--realism` and `--flaw` into recipes for simulated dies."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from hil.chip.part import find_part
from hil.errors import InputError, unknown
from hil.running.settings import Settings
from hil.sim import generated
from hil.sim.die import DieRecipe
from hil.sim.realism import BENCH_FLAWS, LEVELS, MAINS, Flaw, Realism
from hil.sim.scpi.twin import model_flaws
from hil.spec import units
from hil.spec.datasheet import Datasheet

_DEFAULT_REALISM = "typical"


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
    for defect in filter(generated.is_generated, settings.defects):
        for part in generated.owners(made, defect):
            known[part].add(defect)
    for defect in settings.defects:
        if not any(defect in names for names in known.values()):
            raise InputError(f"--defect: {unknown('defect', defect, set().union(*known.values()))}")
    realism = _realism(settings.realism)
    flaws = [*BENCH_FLAWS, *(flaw for circuit in circuits.values() for flaw in circuit.flaws)]
    if settings.flaws:
        flaws += model_flaws()
    sizes = dict(_size(assignment, flaws) for assignment in settings.flaws)
    if settings.mains:
        sizes[MAINS.name] = settings.mains
    if sizes.get(MAINS.name, 50) not in (50, 60):
        raise InputError(f"the mains has 50 or 60 Hz, not {sizes[MAINS.name]:g}")
    return {
        part: replace(
            recipe, defects=frozenset(known[part] & set(settings.defects)), realism=realism, flaws=sizes
        )
        for part, recipe in made.items()
    }


def _realism(given: str | None) -> Realism:
    for level in LEVELS:
        if level == (given or _DEFAULT_REALISM).strip().lower():
            return level
    raise InputError(f"--realism: {unknown('level', given or '', LEVELS)}")


def _size(assignment: str, flaws: Iterable[Flaw]) -> tuple[str, float]:
    name, equals, text = (word.strip() for word in assignment.partition("="))
    known = {flaw.name: flaw for flaw in flaws}
    try:
        if not equals:
            raise InputError("expected NAME=SIZE")
        if name not in known:
            raise InputError(unknown("flaw", name, known))
        flaw = known[name]
        size = units.parse(text, flaw.unit)
        if size < 0 <= min(*flaw.typical, *flaw.harsh, flaw.ideal):
            raise InputError("it cannot be negative")
        return name, size
    except InputError as error:
        raise InputError(f"--flaw {assignment}: {error}") from None


def _die(part: str, other: str | None) -> str:
    if other is None:
        return part
    die = find_part(other)
    if die.package != find_part(part).package:
        raise InputError(f"--die: a {die.name} does not fit the board of a {part}")
    return die.name
