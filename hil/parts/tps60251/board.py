"""The TPS60251's test board."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from hil.buses.wiring import I2C_ISOLATION, I2C_JUMPERS, I2C_ROUTES, I2C_TEST_POINTS
from hil.chip.board import in_unit
from hil.parts.pump.board import (
    ABSOLUTE_MAXIMUM,
    ROUTES,
    PumpBoard,
    pump_isolation,
    pump_jumpers,
    pump_test_points,
    sink_routes,
)
from hil.spec.reading import Reading


class Board(PumpBoard):
    r_is: Annotated[float, in_unit("Ω"), Field(ge=500e3, le=620e3)] = 562e3
    """The resistor on IS as measured or marked. The datasheet's limits hold for a 562 kΩ part."""
    r_is_tolerance: Annotated[float, in_unit("%"), Field(ge=0, le=5)] = 0.1

    sinks = ("DM1", "DM2", "DM3", "DM4", "DS1", "DS2", "DM5")
    ratings = dict.fromkeys(("VIN", "VOUT", "ENA", "VIO", "HIGH", "LOW", *sinks), ABSOLUTE_MAXIMUM)
    routes = (*sink_routes(sinks), *ROUTES, "dmm:IS", *I2C_ROUTES)
    jumpers = pump_jumpers(sinks) | I2C_JUMPERS
    isolation = pump_isolation(sinks) | I2C_ISOLATION
    test_points = pump_test_points(sinks) | {"IS": "R_IS, through 10 kΩ"} | I2C_TEST_POINTS
    bus = "i2c"
    bus_nets = ("SCL", "SDA", "ENA")
    probes = ("SCL", "SDA", "VOUT", "C1P")
    below_vin = frozenset({"ENA", "VIO", "HIGH", "LOW"})
    sweeps: ClassVar[Mapping[str, tuple[float, float]]] = {
        "vin": (3.0, 6.0),
        "step_vin": (3.0, 6.0),
        "loop_vin": (3.0, 6.0),
        "step": (0, 63),
        "gear_step": (20, 63),
        "dwell": (0.1, 600.0),
    }

    @property
    def set_resistor(self) -> Reading:
        return Reading.within(self.r_is, self.r_is * self.r_is_tolerance / 100)
