"""The TPS60255's test board."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from hil.buses.wiring import EASYSCALE_ROUTES
from hil.errors import InputError
from hil.parts.pump.board import (
    ABSOLUTE_MAXIMUM,
    ROUTES,
    PumpBoard,
    pump_isolation,
    pump_jumpers,
    pump_test_points,
    sink_routes,
)

PLACEHOLDER_ADDRESS = 0x5A
"""Made up for the simulated die. It says nothing about a real TPS60255."""


def _hexadecimal(value: Any) -> Any:
    """`address = "0x5A"` means the same as `address = 0x5A`."""
    return int(value, 16) if isinstance(value, str) and value.strip().lower().startswith("0x") else value


class Board(PumpBoard):
    address: Annotated[int, Field(ge=0, le=0xFF, strict=True), BeforeValidator(_hexadecimal)] | None = None
    """The EasyScale device address. There is no default, since we have no source for it."""

    sinks = ("GA1", "GA2", "GA3", "GA4", "GB1", "GB2", "GC")
    ratings = dict.fromkeys(("VIN", "VOUT", "ENA", "HIGH", "LOW", *sinks), ABSOLUTE_MAXIMUM)
    routes = (*sink_routes(sinks), *ROUTES, *EASYSCALE_ROUTES)
    jumpers = pump_jumpers(sinks)
    isolation = pump_isolation(sinks)
    test_points = pump_test_points(sinks)
    bus = "easyscale"
    bus_nets = ("IF", "ENA")
    probes = ("IF", "VOUT", "C1P", "ENA")
    below_vin = frozenset({"ENA", "HIGH", "LOW"})
    sweeps: ClassVar[Mapping[str, tuple[float, float]]] = {
        "vin": (2.7, 6.0),
        "step_vin": (2.7, 6.0),
        "loop_vin": (2.7, 6.0),
        "step": (0, 31),
        "gear_step": (12, 31),
        "dwell": (0.1, 600.0),
    }
    simulated_settings: ClassVar[Mapping[str, Any]] = {"address": PLACEHOLDER_ADDRESS}

    def check_complete(self) -> None:
        self.stated_address()

    def stated_address(self) -> int:
        if self.address is None:
            raise InputError(
                "board.address: the TPS60255's EasyScale address is missing, and it is not guessed. Take it "
                "from the datasheet's protocol figure, or find it with `hil scan --rack FILE`; then put "
                "`address = 0x..` under [board] in the rack file"
            )
        return self.address
