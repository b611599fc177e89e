"""The pump's gear, seen from outside: in 1.5x the supply current is half as large again."""

from functools import cached_property
from typing import NamedTuple

from hil import Bracket, Inconclusive, Reading
from hil.parts.pump.driver import Gear, PumpDriver

from ..common.hysteresis import find_flip
from .conditions import HEADROOM_VIN
from .measuring import approach

LOW_VIN, HIGH_VIN = 2.63, 5.5
"""Just over the highest UVLO1, and beyond the shift down with any white LED."""
LONGEST_LAG = 0.5
"""The seconds that an automatic shift may take. The datasheets give no time."""

_STRIDE = 0.25
_FIRST_PATIENCE = 20e-3


class Band(NamedTuple):
    """Two supplies, a little below the shift up and a little above the shift down."""

    low: float
    high: float


class Gearbox:
    """Lights `targets`, learns the supply current in each forced gear, and leaves the pump in auto.

    Nothing is assumed of the LEDs' voltage, or of how long the chip takes to shift.
    """

    def __init__(
        self,
        dut: PumpDriver,
        *targets: str,
        step: int,
        level: int | None = None,
        open_lamp: bool | None = None,
    ) -> None:
        self.dut, self._bench = dut, dut.bench
        self.patience = _FIRST_PATIENCE
        """The seconds that the chip gets to shift."""
        self._bench.power(HEADROOM_VIN)
        detects = bool(dut.missing_leds) if open_lamp is None else open_lamp
        dut.light(*targets, step=step, level=level, gear="1.5x", open_lamp=detects)
        self.load = dut.load
        self._boosted = self._supply()
        dut.shift("1x")
        self._direct = self._supply()
        dut.shift("auto")

    @property
    def has_both_gears(self) -> bool:
        return self._boosted > 1.2 * self._direct > 0.1 * self.load

    def require_both_gears(self) -> "Gearbox":
        assert self.has_both_gears, (
            f"the chip draws {self._direct * 1e3:.1f} mA in forced 1x and {self._boosted * 1e3:.1f} mA "
            f"in forced 1.5x, with {self.load * 1e3:.1f} mA of LEDs on"
        )
        return self

    def boosts(self, vin: float | None = None) -> bool:
        """Whether the pump is in 1.5x, after going to `vin`."""
        if vin is not None:
            self._bench.power(vin)
            self._bench.wait(self.patience)
        return self._supply() > (self._direct + self._boosted) / 2

    def gear(self, vin: float | None = None) -> Gear:
        return "1.5x" if self.boosts(vin) else "1x"

    def stays(self, boosting: bool) -> bool:
        """Whether the pump is in that gear all through a reading. Chatter gives a current in between."""
        share = (self._supply() - self._direct) / (self._boosted - self._direct)
        return share > 0.75 if boosting else share < 0.25

    def lag(self, boosting: bool) -> float | None:
        """Wait for that gear, and give the seconds that it took; None if it does not come."""
        start = self._bench.clock.now()
        while self.boosts() != boosting:
            if (waited := self._bench.clock.now() - start) > LONGEST_LAG:
                return None
            self._bench.wait(waited / 2)
        return self._bench.clock.now() - start

    def learn_patience(self, *lags: float | None) -> None:
        """Allow half as long again as the slowest of these shifts took, and the settling before it."""
        self.patience = 1.5 * max(lag or 0.0 for lag in lags) + 3e-3

    @cached_property
    def shifts_up_at(self) -> float | None:
        """The first VIN of a coarse way down at which the pump is in 1.5x.

        Raises `Inconclusive` if the LEDs need no more than 1x down to the lockout.
        """
        vin = HEADROOM_VIN
        while vin > LOW_VIN:
            if self.boosts(vin := max(LOW_VIN, round(vin - _STRIDE, 3))):
                return vin
        if self.lag(True) is None and self._supply() > 0.5 * self._direct:
            raise Inconclusive(
                f"the LEDs stay lit in 1x down to {LOW_VIN} V, so the pump has no cause to shift"
            )
        return vin if self.boosts() else None

    @cached_property
    def shifts_down_at(self) -> float | None:
        """The first VIN of a coarse way up from `shifts_up_at` at which the pump is in 1x."""
        vin = self.shifts_up_at or LOW_VIN
        self.boosts(vin)
        while vin < HIGH_VIN:
            if not self.boosts(vin := min(HIGH_VIN, round(vin + _STRIDE, 3))):
                return vin
        return None if self.lag(False) is None else vin

    @cached_property
    def band(self) -> Band:
        """Find both shifts coarsely, and learn how long they take."""
        assert self.shifts_up_at, f"the pump shifts up at no VIN down to {LOW_VIN} V"
        assert self.shifts_down_at, f"the pump shifts down at no VIN up to {HIGH_VIN} V"
        # The LEDs' voltage moves as they warm up.
        band = Band(max(LOW_VIN, self.shifts_up_at - 0.1), self.shifts_down_at + 0.05)
        lags = []
        for vin, boosting in ((band.low, True), (band.high, False)):
            self._bench.power(vin)
            lags.append(self.lag(boosting))
        if None in lags and band.low == LOW_VIN:
            raise Inconclusive(f"the shift up is too close to {LOW_VIN} V, under which the chip may stop")
        assert None not in lags, "the pump does not shift again where it did before"
        self.learn_patience(*lags)
        return band

    def find_shift_up(self, resolution: float) -> Bracket:
        low, high = self.band
        near = (low + 0.05, low + 0.1 + _STRIDE)
        return find_flip(
            lambda vin: not self.boosts(vin), lambda: self.boosts(high), high, low, resolution, near
        )

    def find_shift_down(self, resolution: float, near: tuple[float, float] | None = None) -> Bracket:
        low, high = self.band
        near = near or (high - 0.1 - _STRIDE, high - 0.05)

        def still_boosts(vin: float) -> bool:
            if resolution < 5e-3:
                approach(self._bench, vin)
            return self.boosts(vin)

        return find_flip(still_boosts, lambda: self.boosts(low), low, high, resolution, near)

    def _supply(self) -> float:
        return float(self._bench.supply_current(1.5 * self.load, 0.05 * self.load))


def threshold(bracket: Bracket, shift: str) -> Reading:
    """The setpoint of VIN at which the pump shifts `shift`, "up" or "down"."""
    if bracket.held is None and shift == "down":
        raise Inconclusive(f"the shift up is too close to {LOW_VIN} V, under which the chip may stop")
    if bracket.failed is None and shift == "up" and bracket.held == LOW_VIN:
        raise Inconclusive(f"the LEDs stay lit in 1x down to {LOW_VIN} V, so the pump has no cause to shift")
    assert None not in bracket[:2], f"the pump does not shift {shift} again where it did before"
    return bracket.reading()
