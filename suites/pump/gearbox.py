"""The pump's gear, seen from outside: in 1.5x the supply current is half as large again."""

from collections.abc import Callable, Sequence
from math import copysign

from hil import Bench, Bracket, Reading, find_threshold
from hil.parts.pump.driver import PumpDriver

from .conditions import HEADROOM_VIN

HIGH_VIN, LOW_VIN = 5.5, 2.7
"""Beyond the gear thresholds of any white LED, on either side, and above UVLO1."""


class Gearbox:
    """Lights `targets`, learns the supply current in each forced gear, and leaves the pump in auto."""

    def __init__(
        self, bench: Bench, dut: PumpDriver, *targets: str, step: int, open_lamp: bool = False
    ) -> None:
        self._bench = bench
        bench.power(HEADROOM_VIN)
        pins = dut.light(*targets, step=step, gear="1.5x", open_lamp=open_lamp)
        self.load = len(pins) * dut.nominal(step).value
        self._boosted = self._supply()
        dut.shift("1x")
        self._direct = self._supply()
        dut.shift("auto")

    @property
    def has_both_gears(self) -> bool:
        return self._boosted > 1.2 * self._direct > 0.1 * self.load

    def require_both_gears(self) -> None:
        assert self.has_both_gears, (
            f"the chip draws {self._direct * 1e3:.1f} mA in forced 1x and {self._boosted * 1e3:.1f} mA "
            f"in forced 1.5x, with {self.load * 1e3:.1f} mA of LEDs on"
        )

    def boosts(self, vin: float | None = None) -> bool:
        """Whether the pump is in 1.5x, after going to `vin`."""
        if vin is not None:
            self._bench.power(vin)
        return self._supply() > (self._direct + self._boosted) / 2

    def stays(self, boosting: bool) -> bool:
        """Whether the pump is in that gear all through a reading. Chatter gives a current in between."""
        share = (self._supply() - self._direct) / (self._boosted - self._direct)
        return share > 0.75 if boosting else share < 0.25

    def find_shift_up(self, resolution: float) -> Bracket:
        def still_direct(vin: float) -> bool:
            self._bench.power(HIGH_VIN)
            return not self.boosts(vin)

        return find_threshold(still_direct, HIGH_VIN, LOW_VIN, resolution, near=(3.0, 4.2))

    def find_shift_down(self, resolution: float) -> Bracket:
        def still_boosting(vin: float) -> bool:
            self._bench.power(LOW_VIN)
            return self.boosts(vin)

        return find_threshold(still_boosting, 3.0, HIGH_VIN, resolution, near=(3.4, 4.6))

    def vin_at(self, bracket: Bracket) -> Reading:
        return bracket.reading(lambda vin: self._bench.power(vin, settle=False))

    def _supply(self) -> float:
        return float(self._bench.supply_current(1.5 * self.load, 0.05 * self.load))


def ends(bracket: Bracket, shift: str) -> tuple[float, float]:
    """The last VIN before the pump shifts `shift`, "up" or "down", and the first after."""
    assert bracket.held is not None, f"the pump shifts {shift} at any VIN from {LOW_VIN} to {HIGH_VIN} V"
    assert bracket.failed is not None, f"the pump shifts {shift} at no VIN from {LOW_VIN} to {HIGH_VIN} V"
    return bracket.held, bracket.failed


def sweep_through_shift(
    bench: Bench, start: float, vins: Sequence[float], measure: Callable[[Reading], list[Reading]]
) -> list[tuple[float, list[Reading]]]:
    """Each of `vins` with what `measure` reads there, VOUT first, coming from `start`.

    The supply's error may decide the gear of a point next to the shift. Those two points are tried again
    that much nearer to it, and their uncertainties reach to what is read there.
    """
    bench.power(start)
    points = [(vin, measure(bench.power(vin))) for vin in vins]
    boosting = [readings[0] > vin for vin, readings in points]
    shift = next((index for index in range(1, len(vins)) if boosting[index] != boosting[index - 1]), None)
    for index, across in () if shift is None else ((shift - 1, shift), (shift, shift - 1)):
        vin, readings = points[index]
        nearer = vin + copysign(bench.power(vin, settle=False).uncertainty, vins[across] - vin)
        bench.power(start)
        readings[:] = [
            Reading(one.value, max(one.uncertainty, abs(float(other) - one.value)), invalid=one.invalid)
            for one, other in zip(readings, measure(bench.power(nearer)), strict=True)
        ]
    return points
