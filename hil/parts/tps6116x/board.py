"""The test board of the TPS61160 and TPS61161: the datasheet's application, with relays around it."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from hil.buses.wiring import EASYSCALE_ROUTES
from hil.chip import board
from hil.chip.board import in_unit
from hil.errors import InputError, UnsafeSetpoint

SW_RATING = 40.0
LOWEST_OVP = 25.0
FULL_SCALE = 0.2
CLAMP_TOLERANCE = 0.2
"""In V. The clamp starts to conduct within this of its setting."""
FB_BIAS = 0.4
"""The level that the route "bias:FB" puts on FB."""
SENSE_GAIN = 1.0
"""V per A of inductor current, on the VOUT probe while "sense:IL" is made."""

Volts = Annotated[float, in_unit("V"), Field(gt=0)]
Ohms = Annotated[float, in_unit("Ω"), Field(gt=0)]
Percent = Annotated[float, in_unit("%"), Field(ge=0, le=10)]


class Board(board.Board):
    leds: int = Field(7, ge=2)
    led_voltage: Volts = 3.2
    """Across one LED at 20 mA."""
    led_dark_voltage: Volts = 2.6
    """Below this an LED passes no more than some tens of µA."""
    r_set: Annotated[float, in_unit("Ω"), Field(ge=8, le=20)] = 10.0
    inductor: Annotated[float, in_unit("H"), Field(ge=10e-6, le=22e-6)] = 22e-6
    inductor_resistance: Ohms = 0.4
    diode_drop: Volts = 0.45
    """Across the Schottky diode at the switch's current limit."""
    diode_tolerance: Volts = 0.15
    """How far that drop may be off, over current and temperature."""
    output_capacitor: Annotated[float, in_unit("F"), Field(ge=0.47e-6, le=10e-6)] = 1e-6
    comp_capacitor: Annotated[float, in_unit("F"), Field(gt=0, le=1e-6)] = 220e-9
    clamp: Volts = 39.2
    """The shunt regulator on VOUT, which saves a chip whose open-LED protection does not act."""
    pull_up: Annotated[float, in_unit("Ω"), Field(ge=33, le=100)] = 47.0
    """From VIN to SW while "pull:SW" is made."""
    shunt: Annotated[float, in_unit("Ω"), Field(ge=1, le=3)] = 1.0
    """From the net SHUNT to the SW pin, relay contact included."""
    probe_resistance: Ohms = 10e6
    resistor_tolerance: Percent = 0.5
    """Of `r_set`, `shunt` and the gain of the current sense amplifier."""

    ratings: ClassVar[Mapping[str, tuple[float, float]]] = {
        "VIN": (-0.3, 20.0),
        "CTRL": (-0.3, 20.0),
        "HIGH": (-0.3, 20.0),
        "LOW": (-0.3, 20.0),
        "FB": (-0.3, 3.0),
        "COMP": (-0.3, 3.0),
        "SW": (-0.3, SW_RATING),
        "SHUNT": (-0.3, 0.5),
        "VOUT": (-0.3, SW_RATING),
    }
    needs_adapter: ClassVar[bool] = True
    supply_limit: ClassVar[float] = 1.0
    force_limit: ClassVar[float] = 0.1
    routes: ClassVar[tuple[str, ...]] = (
        *EASYSCALE_ROUTES,
        *(f"force:{net}" for net in ("CTRL", "FB", "COMP", "SW", "SHUNT", "VOUT")),
        *("dmm:FB", "dmm:VOUT", "generator"),
        *("open:LED", "open:L", "open:SW", "open:FB", "pull:SW", "bias:FB", "sense:IL"),
    )
    probes: ClassVar[tuple[str, ...]] = ("CTRL", "SW", "FB", "VOUT")
    generator_net: ClassVar[str | None] = "CTRL"
    capacitive: ClassVar[frozenset[str]] = frozenset({"VIN", "COMP", "SHUNT", "VOUT"})
    sweeps: ClassVar[Mapping[str, tuple[float, float]]] = {
        "vin": (2.7, 18.0),
        "step": (0, 31),
        "duty": (1.0, 99.0),
        "frequency": (5e3, 100e3),
    }

    @model_validator(mode="after")
    def _suits_both_parts(self) -> Self:
        if self.led_voltage < self.led_dark_voltage + 0.4:
            raise ValueError("led_voltage must be at least 0.4 V above led_dark_voltage")
        lit = self.leds * self.led_voltage + FULL_SCALE + self.diode_drop
        if lit > LOWEST_OVP:
            raise ValueError(
                f"{self.leds} leds put {lit:.3g} V on SW; a TPS61160 may trip at {LOWEST_OVP:g} V"
            )
        if self.highest_vin < 9:
            raise ValueError(f"{self.leds} leds are too few: the suite needs a string that is dark at 9 V")
        peak = self.clamp + CLAMP_TOLERANCE + self.diode_drop + self.diode_tolerance
        if round(peak, 6) > SW_RATING:
            raise ValueError(
                f"clamp and diode let SW reach {peak:.4g} V, above its rating of {SW_RATING:g} V"
            )
        if self.clamp - CLAMP_TOLERANCE + self.diode_drop <= 39:
            raise ValueError("clamp must let SW pass 39 V, or a good TPS61161 may never trip")
        return self

    @property
    def highest_vin(self) -> float:
        """Above this the supply lights the string through the inductor, and the chip cannot stop it."""
        return self.leds * self.led_dark_voltage

    @property
    def highest_vout(self) -> float:
        """The most that an SMU can hold on VOUT without feeding the clamp."""
        return self.clamp - CLAMP_TOLERANCE

    def switches_dry(self, route: str) -> bool:
        # A MOSFET opens the string; the relay only drives its gate.
        return route in ("open:LED", "sense:IL") or super().switches_dry(route)

    def check_point(self, sweep: str, point: float) -> None:
        super().check_point(sweep, point)
        if sweep == "vin" and point > self.highest_vin:
            raise InputError(self._lights_the_string(point))
        if sweep == "step" and point != int(point):
            raise InputError(f"{point:g} is not a whole step")

    def check(self, net: str, volts: float) -> None:
        super().check(net, volts)
        if net == "VIN" and volts > self.highest_vin:
            raise UnsafeSetpoint(self._lights_the_string(volts))
        if net == "VOUT" and volts > self.highest_vout:
            raise UnsafeSetpoint(f"{volts:g} V on VOUT would feed the clamp at {self.clamp:g} V")

    def _lights_the_string(self, vin: float) -> str:
        return (
            f"a VIN of {vin:g} V lights the string of {self.leds} LEDs, dark up to {self.highest_vin:.3g} V"
        )
