"""The defects that a part is graded on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from hil.chip.part import find_part
from hil.journal.run import Measurement
from hil.sim.die import DieRecipe
from hil.verdicts.assessment import UnitResult

OUTSIDE = 1.5
"""How far a parametric defect lies past its limit, in uncertainties of the reading."""
_LEAST_OUTSIDE = 1e-3


class Defect(NamedTuple):
    part: str
    kind: Literal["parametric", "logic", "sequence", "generated"]
    name: str
    """As `--defect` takes it, or `--set` for a parametric one."""
    row: str = ""
    tests: tuple[str, ...] = ()
    """The test functions that are likeliest to catch it, such as those that record its row."""


def logic_defects(part: str) -> list[Defect]:
    circuit = find_part(part).circuit
    return [
        Defect(part, "sequence" if name in circuit.sequence_defects else "logic", name)
        for name in circuit.defects
    ]


def parametric_defects(good: UnitResult) -> tuple[list[Defect], list[str]]:
    """One past each limit that a `good` die was judged by, and the datasheet rows whose limits got none."""
    unit, defects, left_out = good.unit, [], []
    settable = find_part(unit.part).circuit.settable(DieRecipe(unit.part, unit.datasheet.revision))
    for id, result in good.rows.items():
        values = list(just_outside(result.measurements, result.row.unit)) if id in settable else []
        ids = (test.id for test in unit.tests.values() if id in test.rows)
        tests = tuple(dict.fromkeys(test.rpartition("::")[2].partition("[")[0] for test in ids))
        defects += [Defect(unit.part, "parametric", f"{id}={value:.6g}", id, tests) for value in values]
        if not values and (result.row.min, result.row.max) != (None, None):
            left_out.append(id)
    return defects, left_out


def placed_again(defect: Defect, tried: UnitResult) -> Defect:
    """A parametric defect, placed by the uncertainty of its own die: that may be larger than a good die's."""
    result, value = tried.rows[defect.row], float(defect.name.partition("=")[2])
    places = just_outside(result.measurements, result.row.unit)
    nearest = min(places, key=lambda place: abs(place - value), default=value)
    return defect._replace(name=f"{defect.row}={nearest:.6g}")


def just_outside(measurements: list[Measurement], unit: str) -> Iterator[float]:
    uncertainties: dict[tuple[float, int], list[float]] = defaultdict(list)
    for reading in measurements:
        for limit, outwards in ((reading.min, -1), (reading.max, 1)):
            if limit is not None and reading.uncertainty == reading.uncertainty:
                uncertainties[limit, outwards].append(reading.uncertainty)
    for (limit, outwards), spreads in uncertainties.items():
        value = limit + outwards * max(OUTSIDE * max(spreads), _LEAST_OUTSIDE * abs(limit))
        # No die has a negative time or resistance.
        if value != limit and (value > 0 or limit < 0 or unit == "%"):
            yield value
