"""The test board of the TPS61160 and TPS61161: the datasheet's application, with jumpers or relays."""

from collections.abc import Collection, Mapping
from math import sqrt
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hil.buses.wiring import EASYSCALE_ROUTES
from hil.chip import board
from hil.chip.board import Jumper, in_unit
from hil.errors import InputError, UnsafeSetpoint

SW_RATING = 40.0
FULL_SCALE = 0.2
CLAMP_TOLERANCE = 0.1
"""In V. The clamp starts to conduct within this of its setting."""
FB_BIAS = 0.4
"""The level that the route "bias:FB" puts on FB."""
SENSE_GAIN = 1.0
"""V per A of inductor current, on the VOUT probe while "sense:IL" is made."""
LIMITER = 0.095
"""The mean current that the limiter lets into the inductor, in A. With less, SW may not reach 39 V."""
LIMITER_SENSE = 6.8
"""In Ω: the resistor that sets it."""
FULL_PEAK = 0.84
"""The most that a good chip lets the inductor carry, in A."""
LIMITER_BIAS = 1.5e3
"""In Ω: the limiter's base resistor, which loads VIN."""
SHUNT_BLEEDER = 1e3
"""In Ω, across the capacitor on the net SHUNT."""
STRING_TAP = 100e3
"""In Ω, on the plain board: from near the top of the string to ground. It shows that the string is joined."""
JUNCTION = 0.65

_MOST_ON_SHUNT = 0.5
_LONGEST_PERIOD = 2e-6
_FROM_THE_LIMITER = 2.3
"""What is left of a VIN of 3.6 V."""
_SMU_ERROR = 0.06
_HIGHEST_SHUTDOWN_TEST = 4.2
_RELAY_BOARD_ONLY = ("open:SW", "open:FB", "bias:FB", "sense:IL", "force:SW", "board:clamp")

Volts = Annotated[float, in_unit("V"), Field(gt=0)]
Ohms = Annotated[float, in_unit("Ω"), Field(gt=0)]
Percent = Annotated[float, in_unit("%"), Field(ge=0, le=30)]
Leakage = Annotated[float, in_unit("A"), Field(ge=0, le=1e-4)]


def ringing_share(amps: float) -> float:
    """The part of the inductor's current that rings. A small one gives a slow edge, which rings less."""
    return amps * amps / (amps + 0.15)


class Board(board.Board):
    leds: int = Field(7, ge=2)
    led_voltage: Volts = 3.2
    """Across one LED at 20 mA."""
    led_dark_voltage: Volts = 2.6
    """Below this an LED passes no more than some tens of µA."""
    r_set: Annotated[float, in_unit("Ω"), Field(ge=8, le=20)] = 10.0
    inductor: Annotated[float, in_unit("H"), Field(ge=10e-6, le=22e-6)] = 22e-6
    inductor_tolerance: Percent = 20.0
    inductor_resistance: Ohms = 0.4
    diode_drop: Volts = 0.45
    """Across the Schottky diode while the inductor feeds it."""
    diode_tolerance: Volts = 0.15
    """How far that drop may be off, over current and temperature."""
    loop_inductance: Annotated[float, in_unit("H"), Field(ge=0, le=100e-9)] = 3e-9
    """The most in the loop from SW through the diode and the output capacitor. It makes SW overshoot."""
    output_capacitor: Annotated[float, in_unit("F"), Field(ge=0.47e-6, le=10e-6)] = 1e-6
    comp_capacitor: Annotated[float, in_unit("F"), Field(gt=0, le=1e-6)] = 220e-9
    comp_tolerance: Percent = 5.0
    clamp: Volts = 38.7
    """The relay board's shunt regulator on VOUT, which saves a chip whose protection does not act."""
    limiters: bool = True
    """Whether the relay board limits the string's current, and the inductor's while the string is open."""
    pull_up: Annotated[float, in_unit("Ω"), Field(ge=33, le=100)] = 47.0
    """From VIN to SW while "pull:SW" is made."""
    shunt: Annotated[float, in_unit("Ω"), Field(ge=1, le=3)] = 1.0
    """From the net SHUNT to the SW pin, contact included."""
    contact_tolerance: Annotated[float, in_unit("Ω"), Field(ge=0, le=1)] = 0.05
    """How far that contact may have moved since `shunt` was measured."""
    probe_resistance: Ohms = 10e6
    resistor_tolerance: Percent = 0.5
    """Of `r_set`, `shunt` and the gain of the current sense amplifier."""
    leakage: Leakage | None = None
    """What the board draws from VIN at 3.5 V with an empty socket. It is taken off the shutdown current."""
    switch_leakage: Leakage | None = None
    """The same for SW at 35 V. It is taken off the switch's leakage."""
    leakage_allowance: Leakage = 40e-9
    """The most that a net of the board leaks at 3.5 V, where that has not been measured."""

    lowest_trip: ClassVar[float] = 25.0
    """The least VOVP of the part."""
    ratings: ClassVar[Mapping[str, tuple[float, float]]] = {
        "VIN": (-0.3, 20.0),
        "CTRL": (-0.3, 20.0),
        "HIGH": (-0.3, 20.0),
        "LOW": (-0.3, 20.0),
        "FB": (-0.3, 3.0),
        "COMP": (-0.3, 3.0),
        "SW": (-0.3, SW_RATING),
        "SHUNT": (-0.3, 20.0),
        "VOUT": (-0.3, SW_RATING),
    }
    needs_adapter: ClassVar[bool] = True
    bus: ClassVar[Literal["i2c", "easyscale"] | None] = "easyscale"
    bus_nets: ClassVar[tuple[str, ...]] = ("CTRL",)
    supply_limit: ClassVar[float] = 1.0
    force_limit: ClassVar[float] = 0.1
    routes: ClassVar[tuple[str, ...]] = (
        *EASYSCALE_ROUTES,
        *(f"force:{net}" for net in ("CTRL", "FB", "COMP", "SW", "SHUNT", "VOUT")),
        *("dmm:FB", "dmm:VOUT", "generator"),
        *("open:LED", "open:L", "open:SW", "open:FB", "pull:SW", "bias:FB", "sense:IL"),
    )
    jumpers: ClassVar[Mapping[str, Jumper]] = {
        "open:L": Jumper("JP1", "VIN to the inductor"),
        "limit:L": Jumper("JP2", "VIN to the current limiter", fitted=True),
        "open:LED": Jumper("JP3", "VOUT to the LED string"),
        "open:CTRL": Jumper("JP4", "the adapter to CTRL"),
        "pull:SW": Jumper("JP5", "VIN to the pull-up on SW", fitted=True),
        "shunt:SW": Jumper("JP6", "the shunt to SW", fitted=True),
    }
    test_points: ClassVar[Mapping[str, str]] = {
        "FB": "top of R_SET",
        "COMP": "top of its capacitor",
        "CTRL": "JP4, chip side",
        "VOUT": "JP3, diode side",
        "SHUNT": "far end of the shunt",
    }
    isolation: ClassVar[Mapping[str, tuple[str, ...]]] = {"CTRL": ("open:CTRL",), "SHUNT": ("shunt:SW",)}
    probes: ClassVar[tuple[str, ...]] = ("CTRL", "SW", "FB", "VOUT")
    generator_net: ClassVar[str | None] = "CTRL"
    capacitive: ClassVar[frozenset[str]] = frozenset({"VIN", "COMP", "SHUNT", "VOUT"})
    sweeps: ClassVar[Mapping[str, tuple[float, float]]] = {
        "vin": (2.7, 18.0),
        "step": (0, 31),
        "duty": (1.0, 99.0),
        "frequency": (5e3, 100e3),
        "dwell": (2.0, 30.0),
    }

    @model_validator(mode="after")
    def _suits_the_part(self) -> Self:
        if self.led_voltage < self.led_dark_voltage + 0.4:
            raise ValueError("led_voltage must be at least 0.4 V above led_dark_voltage")
        if self.lit_voltage > self.lowest_trip:
            raise ValueError(
                f"{self.leds} leds take {self.lit_voltage:.3g} V; the part may trip at {self.lowest_trip:g} V"
            )
        if self.highest_vin < _HIGHEST_SHUTDOWN_TEST:
            raise ValueError(f"{self.leds} leds are too few: the string must be dark at 4.2 V")
        peak = self.clamp + CLAMP_TOLERANCE + self.diode_drop + self.diode_tolerance
        if round(peak, 6) > SW_RATING:
            raise ValueError(
                f"clamp and diode let SW reach {peak:.4g} V, above its rating of {SW_RATING:g} V"
            )
        if self.clamp - CLAMP_TOLERANCE + self.diode_drop <= self.highest_trip:
            raise ValueError(f"clamp must let SW pass {self.highest_trip:g} V, or a good chip may never trip")
        return self

    @property
    def highest_trip(self) -> float:
        """The greatest VOVP of the part."""
        return self.lowest_trip + 2

    @property
    def lit_voltage(self) -> float:
        """VOUT at full scale."""
        return self.leds * self.led_voltage + FULL_SCALE

    @property
    def highest_vin(self) -> float:
        """Above this the supply lights the string through the inductor, and the chip cannot stop it."""
        return self.leds * self.led_dark_voltage

    @property
    def highest_vout(self) -> float:
        """The most that an SMU may hold on VOUT, which the diode alone takes to SW's rating."""
        return SW_RATING - self.diode_drop - self.diode_tolerance

    @property
    def tapped_leds(self) -> int:
        """How many LEDs lie above the plain board's tap."""
        return 2 if self.leds > 3 else 1

    def overshoot(self, amps: float) -> float:
        """The most by which SW passes VOUT and the diode's drop when the switch lets go of `amps`."""
        # The upper edge of ngspice's results, from 1 to 20 nH.
        ohms: float = 1.7 * (self.loop_inductance / 1e-9) ** 0.68
        return ringing_share(amps) * ohms

    @property
    def limited_peak(self) -> float:
        """The most that the inductor carries behind the limiter: at 3.6 V, or at any VIN once COMP is up."""
        least = self.inductor * (1 - self.inductor_tolerance / 100)
        rising = sqrt(2 * LIMITER * _LONGEST_PERIOD * _FROM_THE_LIMITER / least)
        # At 18 V the limiter passes a fifth more, and the inductor may run dry in each cycle.
        return max(rising, 2 * 1.2 * LIMITER / 0.93)

    def safe_vout(self, overshoot: float) -> float:
        """The most on VOUT that keeps SW within its rating, with that `overshoot` in V."""
        return self.highest_vout - overshoot - _SMU_ERROR

    def tap_current(self, vout: float) -> float:
        """About what the plain board's tap takes from the string."""
        return (
            max(0.0, vout - self.tapped_leds * self.led_dark_voltage) / STRING_TAP * (self.build == "plain")
        )

    def limits_inductor(self, routes: Collection[str]) -> bool:
        """Whether the limiter feeds the inductor with these `routes` made."""
        if self.build == "plain":
            return "limit:L" in routes and "open:L" in routes
        return self.limiters and "open:LED" in routes and "sense:IL" not in routes and "open:L" not in routes

    def limiter_is_on(self, routes: Collection[str]) -> bool:
        """Whether it has power, and so draws its own current."""
        return "limit:L" in routes or self.limits_inductor(routes)

    def resting_load(self, vin: float, routes: Collection[str]) -> float:
        """About what the board itself takes from VIN with these `routes` made, while the chip is off."""
        limiter = max(0.0, vin - JUNCTION) / LIMITER_BIAS * self.limiter_is_on(routes)
        fed = "open:L" not in routes or "limit:L" in routes or "pull:SW" in routes
        return limiter + self.tap_current(vin) * (fed and "open:LED" not in routes)

    def lacks(self, need: str) -> str:
        if self.build == "plain" and need.removeprefix("live:") in _RELAY_BOARD_ONLY:
            what = "its clamp" if need == "board:clamp" else f"the route {need.removeprefix('live:')}"
            return f"needs the relay board, for {what}"
        if self.build == "relay" and need == "limit:L":
            return "needs the plain board: on the relay board, open:LED brings the limiter in"
        if need == "board:clamp":
            peak = self.limited_peak if self.limiters else FULL_PEAK
            highest = self.highest_vout - self.overshoot(peak) - CLAMP_TOLERANCE
            if self.clamp > highest:
                return f"needs a clamp of at most {highest:.2f} V, or SW's overshoot passes {SW_RATING:g} V"
        return super().lacks(need)

    def check_lead(self, instrument: Literal["smu", "dmm", "scope"], net: str) -> None:
        if net == "SW" and instrument != "scope":
            raise InputError("a meter's lead on SW would load the switching node; only a scope's probe may")
        super().check_lead(instrument, net)

    def switches_dry(self, route: str) -> bool:
        # MOSFETs open the string and bridge the limiter; the relays only drive their gates.
        return route in ("open:LED", "sense:IL") or super().switches_dry(route)

    def leaves_out(self, sweep: str, point: float) -> str:
        if sweep != "vin":
            return ""
        if point > self.highest_vin:
            return f"needs more LEDs: {self._lights_the_string(point)}"
        # The least that the datasheet promises: a duty of 93 %, through an ohm and a half in all.
        top = self.lit_voltage + self.diode_drop
        if point - 1.5 * FULL_SCALE / self.r_set / 0.07 < 0.07 * top:
            return f"needs fewer LEDs: from {point:g} V the maximum duty may not reach {top:.3g} V"
        return ""

    def check_point(self, sweep: str, point: float) -> None:
        super().check_point(sweep, point)
        if sweep == "step" and point != int(point):
            raise InputError(f"{point:g} is not a whole step")

    def check(self, net: str, volts: float) -> None:
        super().check(net, volts)
        if net == "VIN" and volts > self.highest_vin:
            raise UnsafeSetpoint(self._lights_the_string(volts))
        if net == "VOUT" and volts > self.highest_vout:
            raise UnsafeSetpoint(f"{volts:g} V on VOUT would let SW pass its rating of {SW_RATING:g} V")
        if net == "SHUNT" and volts > _MOST_ON_SHUNT:
            raise UnsafeSetpoint(f"{volts:g} V on SHUNT is more than the switch may short")

    def _lights_the_string(self, vin: float) -> str:
        return (
            f"a VIN of {vin:g} V lights the string of {self.leds} LEDs, dark up to {self.highest_vin:.3g} V"
        )


class LongStringBoard(Board):
    """The board with a TPS61161, whose string may be longer."""

    lowest_trip: ClassVar[float] = 37.0
