"""The simulated current sinks, with their errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple, get_args

from hil.parts.pump import flaws
from hil.parts.pump.design import CurrentRow, Design, Level, Segment
from hil.parts.pump.stage import Curve
from hil.sim.die import DieRecipe, Parameters, Spread

# The share by which a regulated current rises per volt of VIN.
_LINE_SLOPE = 5e-5
_VIN = 3.5


class Errors(NamedTuple):
    """The largest relative errors of a good die: of each segment's gain, and of a sink against that."""

    fine: float
    coarse: float
    aux: float
    mismatch: float


def spreads(design: Design, mismatch: float, most: Errors) -> dict[str, Spread]:
    """The relative errors of each segment, and of each sink in it. `mismatch` is their deviation."""
    fine = Spread(0, 0.0025, legal=(-0.017, 0.017))
    other = Spread(0, mismatch, legal=(-most.mismatch, most.mismatch))
    return {
        "gain fine": Spread(0, 0.011, 8e-5, legal=(-most.fine, most.fine)),
        "gain coarse": Spread(0, 0.008, 8e-5, legal=(-most.coarse, most.coarse)),
        "gain aux": Spread(0, 0.015, 8e-5, legal=(-most.aux, most.aux)),
        **{
            f"{pin} {segment}": fine if segment == "fine" else other
            for pin in design.sinks
            for segment in get_args(Segment)
        },
        "I_OFF": Spread(20e-9, 3e-9, 0.1e-9),
    }


def defects(design: Design) -> dict[str, str]:
    return {
        **{f"{pin.lower()}_dead": f"{pin} sinks nothing" for pin in design.sinks},
        **{f"{pin.lower()}_leaky": f"{pin} sinks 20 µA while it is off" for pin in design.sinks},
        "step_not_monotonic": f"step {len(design.steps) // 2} gives a little less than the step below it",
    }


HOT_DEFECTS = {"sinks_run_away_when_hot": "above 50 °C every current rises by 0.5 % per kelvin"}


class Sinks:
    """`set_resistor` is the true R_IS, for a chip whose currents follow one."""

    def __init__(
        self, design: Design, recipe: DieRecipe, true: Parameters, set_resistor: float | None = None
    ) -> None:
        self.temperature = 25.0
        self._design, self._true, self._set_resistor = design, true, set_resistor
        self._defects = recipe.defects
        self._pin_slope = recipe.size_of(flaws.SINK_SLOPE)
        self._trims: dict[tuple[str, Segment | Level], float] = {}
        self._trim(recipe.values)

    def curve(self, pin: str, level: Level, vin: float, factor: float = 1.0) -> Curve:
        """Current against pin voltage."""
        amps = factor * self._regulated(pin, level) * (1 + _LINE_SLOPE * (vin - _VIN))
        # The auxiliary sink is a wider transistor.
        density = level.amps / self._design.specified.amps / (3.2 if level.segment == "aux" else 1)
        dropout = max(1e-3, self._true["VDROPOUT"] * density**0.25)
        knee = max(min(1.4 * dropout, 0.2), 1.001 * dropout)
        flat = max(knee, 0.2) + 1e-6
        return Curve(
            (0.0, dropout, knee, flat, flat + 10),
            (0.0, 0.9 * amps, amps, amps, amps * (1 + 10 * self._pin_slope)),
        )

    def leakage(self, pin: str) -> float:
        return 20e-6 if f"{pin.lower()}_leaky" in self._defects else self._true["I_OFF"]

    def truth(self, row: str, conditions: Mapping[str, object]) -> float | None:
        design = self._design
        pin, vin = str(conditions.get("channel")), conditions.get("vin")
        vin = vin if isinstance(vin, int | float) else _VIN
        if row in design.matching_rows:
            pins, level = design.matching_rows[row]
            currents = [self.curve(pin, level, vin)(0.4) for pin in pins]
            if not (mean := fmean(currents)):
                return None
            # Two sinks are equally far from their mean: the first gives the sign. Of more, the higher does.
            furthest = max(currents, key=lambda amps: (round(abs(amps / mean - 1), 6), amps))
            worst = currents[0] if len(pins) == 2 else furthest
            return 100 * (worst / mean - 1)
        if pin not in design.sinks:
            return None
        if row == "I_OFF":
            return self.leakage(pin)
        volts = conditions.get("volts")
        plain = CurrentRow("amps", (), (design.specified,), volts if isinstance(volts, float) else 0.4)
        found = plain if row in ("I_STEP", "I_SINK", "VDROPOUT") else design.current_rows.get(row)
        if found is None:
            return None
        if isinstance(step := conditions.get("step"), int | float):
            level = design.steps[int(step)]
        elif isinstance(percent := conditions.get("level"), int | float):
            level = design.aux_levels[int(percent)]
        else:
            level = found.levels[0]
        if row == "VDROPOUT":
            curve = self.curve(pin, level, vin)
            return curve.inverse(0.9 * curve(0.2))
        amps = self.curve(pin, level, vin)(found.volts) if level.amps else self.leakage(pin)
        at_zero, at_one = self._amps_for(found, level, 0), self._amps_for(found, level, 1)
        return (amps - at_zero) / (at_one - at_zero)

    def _scale(self, v_is: float) -> float:
        return 1.0 if self._set_resistor is None else (v_is / self._set_resistor + 1.276e-6) / 3.5e-6

    def _regulated(self, pin: str, level: Level) -> float:
        true, trims, segment = self._true, self._trims, level.segment
        amps = level.amps * self._scale(true.get("VIS", 0.0))
        amps *= (1 + true[f"gain {segment}"]) * (1 + true[f"{pin} {segment}"])
        amps *= trims.get((pin, segment), 1.0) * trims.get((pin, level), 1.0)
        if f"{pin.lower()}_dead" in self._defects:
            return 0.0
        if self._defects & HOT_DEFECTS.keys():
            amps *= 1 + 0.005 * max(0.0, self.temperature - 50)
        return max(0.0, amps)

    def _amps_for(self, row: CurrentRow, level: Level, value: float) -> float:
        """The current at which `row` reads `value`."""
        if row.kind == "error":
            return level.amps * self._scale(1.254) * (1 + value / 100)
        if row.kind == "ratio" and self._set_resistor:
            return value * self._true["VIS"] / self._set_resistor
        return value

    def _trim(self, values: Mapping[str, float]) -> None:
        """Make the rows in `values` come true at 25 °C."""
        design = self._design
        for id, row in design.current_rows.items():
            for pin in row.pins if id in values else ():
                for level in row.levels:
                    # A row moves its whole segment, unless another has fixed that already.
                    alone = (pin, level.segment) in self._trims
                    self._aim(pin, level, self._amps_for(row, level, values[id]), row.volts, alone)
        for id, (pins, level) in design.matching_rows.items():
            if id in values:
                self._mismatch(pins, level, values[id] / 100)
        if "STEP_RISE" in values:
            self._set_rise(len(design.steps) - 1, values["STEP_RISE"] / 100)
        if "step_not_monotonic" in self._defects:
            self._set_rise(len(design.steps) // 2, -0.2)

    def _mismatch(self, pins: Sequence[str], level: Level, share: float) -> None:
        mean = fmean(self.curve(pin, level, _VIN)(0.4) for pin in pins)
        for pin in pins:
            self._aim(pin, level, mean * (1 + share if pin == pins[0] else 1 - share / (len(pins) - 1)))

    def _set_rise(self, step: int, share: float) -> None:
        below, level = self._design.steps[step - 1 : step + 1]
        rise = share * (level.amps - below.amps) * self._scale(1.254)
        for pin in self._design.sinks:
            self._aim(pin, level, self.curve(pin, below, _VIN)(0.4) + rise, alone=True)

    def _aim(self, pin: str, level: Level, amps: float, volts: float = 0.4, alone: bool = False) -> None:
        if now := self.curve(pin, level, _VIN)(volts):
            key = (pin, level if alone else level.segment)
            self._trims[key] = self._trims.get(key, 1.0) * amps / now
