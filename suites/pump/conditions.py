"""The supplies and gears at which both charge pumps are tested."""

from collections.abc import Sequence

from hil import PartPlan
from hil.parts.pump.driver import Gear

VIN = 3.5
"""The supply above both tables."""
HEADROOM_VIN = 4.6
"""White LEDs regulate in 1x here at any step, and half as much again is within the rating of VOUT."""
SINK_VOLTS = 0.4
AS_IN_1X5 = 1.3
"""So far over the shift down, 1x leaves the sinks about the voltage that they had in 1.5x."""
GEARS: tuple[Gear, ...] = ("1x", "1.5x")


def supplies(plan: PartPlan, lowest: float = 0.0, highest: float = 10.0) -> list[float]:
    """The plan's VIN points in a range. The table's own is always among them."""
    return sorted({VIN, *(vin for vin in plan.points("vin") if lowest <= vin <= highest)})


def in_turn(vins: Sequence[float]) -> list[tuple[float, Gear]]:
    """Share the two gears out among `vins`, for a sweep that is too long to run in both at each."""
    points: list[tuple[float, Gear]] = [
        (vin, "1x" if number % 2 or vin > HEADROOM_VIN else "1.5x") for number, vin in enumerate(sorted(vins))
    ]
    unused = set(GEARS) - {gear for _, gear in points}
    return [*points, *((min(points[0][0], HEADROOM_VIN), gear) for gear in unused)]
