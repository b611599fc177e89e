"""The rack time that a plan spends outside its tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hil.bench.bench import AMBIENT
from hil.bench.rack import Rack
from hil.bench.roles import Thermal, find_driver

if TYPE_CHECKING:
    from hil.sim.die import DieRecipe


def has_forcer(rack: Rack) -> bool:
    return any(issubclass(find_driver(spec.model), Thermal) for spec in rack.instruments.values())


def reachable(rack: Rack, celsius: float) -> bool:
    return celsius == AMBIENT or rack.manual_temperature or has_forcer(rack)


def overhead(recipe: DieRecipe, rack: Rack, temperatures: Sequence[float], soak: float) -> float:
    """For one unit: connecting, a simulated forcer's moves, and the soaks."""
    from hil.sim.rack import SimulatedRack

    with SimulatedRack(recipe, like=rack) as simulated, simulated.bench() as bench:
        for before, celsius in zip([AMBIENT, *temperatures], temperatures, strict=False):
            if bench.has("thermal"):
                bench.heat(celsius, soak)
            elif celsius != before:
                bench.wait(soak)
        return bench.clock.now()


def duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 9.95 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
