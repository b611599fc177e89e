"""How results are put into words, the same in every output."""

from __future__ import annotations

from collections.abc import Iterable

from hil.journal.run import Measurement, Run
from hil.spec import units
from hil.spec.conditions import condition as condition
from hil.spec.conditions import condition_name as condition_name
from hil.spec.conditions import condition_unit as condition_unit
from hil.spec.conditions import conditions as conditions
from hil.spec.units import figure as figure
from hil.spec.verdict import Verdict

SIMULATED = "SIMULATED: these readings come from a model of the chip and rack, not from hardware."
NOTHING_MEASURED = "No test gave an answer about the chip."
BASES = {"datasheet": "datasheet limit", "house": "our limit", "user": "user's limit"}


def label(verdict: Verdict | str) -> str:
    return verdict.replace("_", " ").capitalize()


def quantity(value: float, unit: str, digits: int = 6) -> str:
    return units.show(value, unit, digits)


def signed(value: float, unit: str) -> str:
    return ("+" if value > 0 else "") + quantity(value, unit, 3)


def relative(change: float, before: float, unit: str) -> str:
    """A change in percent, unless the value is a percentage itself."""
    return f"{change / abs(before) * 100:+.3g} %" if before and unit != "%" else ""


def temperatures(values: Iterable[float | None]) -> str:
    names = ("ambient (not controlled)" if t is None else condition("temperature", t) for t in values)
    return ", ".join(names) or "none"


def supplies(found: Iterable[object]) -> str:
    volts = sorted(value for value in found if isinstance(value, int | float))
    if len(volts) > 3:
        return f"VIN {volts[0]:.4g} to {volts[-1]:.4g} V ({len(volts)} points)"
    return f"VIN {', '.join(f'{value:.4g}' for value in volts)} V" if volts else ""


def reading(measurement: Measurement, unit: str) -> str:
    """Such as "15.031 ± 0.021 mA", "< 120 ± 12 ns" or "no reading: overload"."""
    value, uncertainty = measurement.value, measurement.uncertainty
    if measurement.shown:
        return measurement.shown
    if value != value:
        return f"no reading: {measurement.note}" if measurement.note else "no reading"
    return f"{measurement.bound} {units.show_within(value, uncertainty, unit)}".strip()


def limits(low: float | None, high: float | None, unit: str) -> str:
    if low is None:
        return "none" if high is None else f"≤ {quantity(high, unit)}"
    if high is None:
        return f"≥ {quantity(low, unit)}"
    return f"{quantity(low, unit)} to {quantity(high, unit)}"


def limit_of(measurement: Measurement, unit: str) -> str:
    """What a result was held against: its limits, or what it was expected to be."""
    low, high = measurement.min, measurement.max
    if measurement.expected and (low, high) == (None, None):
        return measurement.expected
    return ", ".join(filter(None, (measurement.expected, limits(low, high, unit))))


def margin(measurement: Measurement, unit: str) -> str:
    """A bound leaves the true margin unknown, but further from zero."""
    inside = measurement.margin
    if inside is None:
        return ""
    return margin_bound(measurement) + signed(inside, unit)


def margin_bound(measurement: Measurement) -> str:
    if not measurement.bound or measurement.margin is None:
        return ""
    return "> " if measurement.margin >= 0 else "< "


def judged(measurement: Measurement, unit: str) -> str:
    """A reading with its limit, conditions and verdict, on one line."""
    text = reading(measurement, unit)
    if measurement.expected or (measurement.min, measurement.max) != (None, None):
        text += f" against {limit_of(measurement, unit)} ({BASES[measurement.basis]})"
    if measurement.conditions:
        text += f" at {conditions(measurement.conditions)}"
    coarse = measurement.verdict is Verdict.NOT_MEASURED and measurement.value == measurement.value
    return f"{text}: {measurement.note if coarse else label(measurement.verdict).lower()}"


def ending(run: Run) -> str:
    """Why a run is not complete, or nothing if it is."""
    if run.ending == "complete":
        return ""
    if run.ending == "running":
        return "The run is still going: these are its results so far."
    if run.message.startswith("interrupted"):
        return f"The run was {run.message}."
    how = "was interrupted" if run.ending == "interrupted" else "was stopped by a bench fault"
    return f"The run {how}" + (f": {run.message}" if run.message else ".")
