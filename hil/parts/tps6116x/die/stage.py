"""The power stage in its steady states: inductor, switch, diode and LED string."""

from __future__ import annotations

from collections.abc import Mapping
from math import ceil, exp, inf, log, log1p, sqrt
from typing import NamedTuple

from hil.parts.tps6116x.board import CLAMP_TOLERANCE, FULL_SCALE, LIMITER, STRING_TAP, Board
from hil.sim.die import DieRecipe

from . import flaws

_LED_SLOPE = 0.05  # V for each factor e of current
_LED_DRIFT = -1.5e-3  # V/K
_DARK_AMPS, _LIT_AMPS = 25e-6, 20e-3
_DIODE_DRIFT = -1.2e-3  # V/K
_LEAKING_DIODE = 0.15  # V at microamperes
_SW_CAPACITANCE = 60e-12
_OVERLAP = 8e-9  # s in each cycle with both current and voltage on the switch
_LIMITER_DROP = 1.3  # V
_RINGING, _SOFT_EDGE = 1.55, 0.15  # Ω at 1 nH, and A, fitted to ngspice


class Cycle(NamedTuple):
    """One period: the inductor's current rises to `peak` while `on`, and falls back while `off`."""

    on: float
    off: float
    period: float
    valley: float
    peak: float

    @property
    def drawn(self) -> float:
        """The mean current from VIN."""
        return (self.valley + self.peak) / 2 * (self.on + self.off) / self.period

    @property
    def delivered(self) -> float:
        """The mean current through the diode."""
        return (self.valley + self.peak) / 2 * self.off / self.period


class Stage:
    """The board's parts lie somewhere within their tolerances, as on a real one."""

    def __init__(self, board: Board, true: Mapping[str, float], recipe: DieRecipe) -> None:
        random = recipe.random("board")

        def off_by(limit: float) -> float:
            return random.uniform(-limit, limit)

        self.temperature = 25.0
        self.feed_limit = inf
        """The most current that reaches the inductor, on average."""
        self._board, self._true = board, true
        tolerance = board.resistor_tolerance / 100
        self.r_set = board.r_set * (1 + off_by(tolerance))
        self.shunt = board.shunt * (1 + off_by(tolerance)) + recipe.size_of(flaws.CONTACTS)
        self.sense_error = off_by(tolerance)
        self.clamp = board.clamp + off_by(CLAMP_TOLERANCE)
        self._inductor = board.inductor * (1 + off_by(board.inductor_tolerance / 100))
        self._diode = board.diode_drop + off_by(board.diode_tolerance / 2)
        self.limiter = LIMITER * (1 + off_by(0.05))
        self.output_capacitor = board.output_capacitor
        self.comp_capacitor = board.comp_capacitor * (1 + recipe.size_of(flaws.COMP_CAPACITOR) / 100)
        self.sw_capacitance = recipe.size_of(flaws.SW_CAPACITANCE)
        self.loop_inductance = recipe.size_of(flaws.LOOP_INDUCTANCE)
        self._winding = board.inductor_resistance + recipe.size_of(flaws.POWER_PATH_CONTACTS)
        knee = _LED_SLOPE * log(_LIT_AMPS / _DARK_AMPS)
        self._led_resistance = (board.led_voltage - board.led_dark_voltage - knee) / _LIT_AMPS
        self.string_slope = board.leds * _LED_SLOPE
        # Nobody fits a string that the datasheet forbids.
        lit = min(recipe.size_of(flaws.LED_VOLTAGE), (board.lowest_trip - FULL_SCALE) / board.leds)
        self._dark = board.led_dark_voltage + (lit - board.led_voltage if lit else 0.0)
        self.tap = STRING_TAP if board.build == "plain" else inf
        self.tap_knee = board.tapped_leds * self._dark

    @property
    def diode(self) -> float:
        return self._diode + _DIODE_DRIFT * (self.temperature - 25)

    def switch_resistance(self, vin: float) -> float:
        """The gate drive follows VIN up to 3.6 V."""
        low, nominal = self._true["RDS_ON_3V"], self._true["RDS_ON"]
        return low + (nominal - low) * min(1.0, max(0.0, (vin - 3.0) / 0.6))

    def overshoot(self, amps: float) -> float:
        """How far SW rings above the diode's drop when the switch lets go of `amps`."""
        ohms: float = _RINGING * (self.loop_inductance / 1e-9) ** 0.68
        return ohms * amps * amps / (amps + _SOFT_EDGE)

    def peak_on_the_way(self, vin: float, vout: float) -> float:
        """The inductor's highest peak while COMP rises: that at which the limiter begins to act."""
        across = max(0.0, vin - _LIMITER_DROP)
        return sqrt(
            2 * self.feed_limit * across * max(0.0, 1 - across / vout) / self._true["FS"] / self._inductor
        )

    def tap_current(self, vout: float) -> float:
        return max(0.0, vout - self.tap_knee) / self.tap

    def string_voltage(self, amps: float) -> float:
        """VOUT with `amps` in the LEDs and R_SET."""
        junction = _LED_SLOPE * log1p(amps / self._saturation)
        return self._board.leds * (junction + amps * self._led_resistance) + amps * self.r_set

    def string_current(self, vout: float) -> float:
        resistance = self._board.leds * self._led_resistance + self.r_set
        slope = self.string_slope
        amps = min(self._saturation * exp(min(vout / slope, 200.0)), max(vout, 1e-3) / resistance)
        # Newton's method on the logarithm of the current, which comes down on the root from above.
        while (excess := slope * log(amps / self._saturation) + amps * resistance - vout) > 1e-6:
            amps *= exp(-excess / (slope + amps * resistance))
        return amps

    def resting_vout(self, vin: float) -> float:
        return max(0.0, vin - _LEAKING_DIODE)

    def regulated(self, vin: float, level: float) -> float:
        """FB for a reference at `level`: no less than VIN leaks through, no more than the limits allow."""
        most = self.limited(vin, self.string_voltage(level / self.r_set), self._true["ILIM"]).delivered
        if self.feed_limit < inf:
            most = self.feed_limit * (vin - _LIMITER_DROP) / self.string_voltage(level / self.r_set)
        return max(self.string_current(self.resting_vout(vin)), min(level / self.r_set, most)) * self.r_set

    def lighting(self, vin: float, amps: float) -> Cycle:
        """The cycle that keeps `amps` in the string."""
        true, period = self._true, 1 / self._true["FS"]
        top = max(self.string_voltage(amps) + self.diode, vin + 0.1)
        duty = 1 - vin / top
        resistance = self._winding + duty * self.switch_resistance(vin)
        # Balance the power: VIN·I = top·amps + resistance·I² + what each switching edge costs.
        across = vin - top * _OVERLAP / period / 2
        power = top * amps + _SW_CAPACITANCE * top * (top - vin) / period / 2 * min(1.0, amps / 2e-3)
        mean = (across - sqrt(max(0.0, across**2 - 4 * resistance * power))) / (2 * resistance)
        cycle = self._continuous(vin, top, mean)
        if cycle.valley > 0:
            return cycle
        cycle = self._discontinuous(vin, top, sqrt(2 * mean * period * vin * duty / self._inductor))
        if cycle.on >= true["T_MIN_ON"]:
            return cycle
        # The shortest pulse carries more than the string needs, so the chip skips cycles.
        shortest = self._discontinuous(vin, top, vin * true["T_MIN_ON"] / self._inductor)
        return shortest._replace(period=period * ceil(shortest.drawn / max(mean, 1e-9)))

    def limited(self, vin: float, vout: float, limit: float) -> Cycle:
        """The cycle with COMP at its top, which the current limit or the maximum duty ends."""
        top, most = max(vout + self.diode, vin + 0.1), self._true["DMAX"] / 100
        if self.feed_limit < limit:
            # At the maximum duty the limiter gives way, and leaves the inductor only what its current needs.
            vin = min(vin, (1 - most) * top + self.feed_limit * (self._winding + self.switch_resistance(vin)))
            if (cycle := self._continuous(vin, top, self.feed_limit)).valley > 0:
                return cycle
            peak, period = 2 * self.feed_limit, cycle.period
            return Cycle(most * period, (1 - most) * period, period, 0.0, peak)
        mean = limit
        for _ in range(3):
            cycle = self._continuous(vin, top, mean)
            mean = limit - (cycle.peak - cycle.valley) / 2
        resistance = self._winding + most * self.switch_resistance(vin)
        cycle = self._continuous(vin, top, min(mean, (vin - (1 - most) * top) / resistance))
        if cycle.valley > 0:
            return cycle
        return self._discontinuous(vin, top, min(limit, vin * most * cycle.period / self._inductor))

    @property
    def _saturation(self) -> float:
        dark = self._dark + _LED_DRIFT * (self.temperature - 25)
        return _DARK_AMPS * exp(-dark / _LED_SLOPE)

    def _continuous(self, vin: float, top: float, mean: float) -> Cycle:
        period = 1 / self._true["FS"]
        behind = vin - mean * self._winding
        bottom = mean * self.switch_resistance(vin)
        on = period * min(0.999, (top - behind) / (top - bottom))
        ripple = max(0.0, behind - bottom) * on / self._inductor
        return Cycle(on, period - on, period, mean - ripple / 2, mean + ripple / 2)

    def _discontinuous(self, vin: float, top: float, peak: float) -> Cycle:
        period, flux = 1 / self._true["FS"], self._inductor * peak
        on = min(flux / vin, period * (1 - vin / top))
        return Cycle(on, min(flux / (top - vin), period - on), period, 0.0, peak)
