"""A charge pump's board: one LED from VOUT to each sink, with a jumper or relays in each LED."""

from collections.abc import Iterable
from typing import Annotated, ClassVar

from pydantic import Field

from hil.chip.board import Board, Jumper, in_unit

ABSOLUTE_MAXIMUM = (-0.3, 7.0)
ROUTES = ("force:ENA", "force:VOUT", "dmm:VIN", "dmm:VOUT")

# Each is half as large again as the last, which no tolerance or diode can bridge.
_TAGS = (10e3, 15e3, 22e3, 33e3, 47e3, 68e3, 100e3)


def sink_routes(sinks: Iterable[str]) -> tuple[str, ...]:
    """A "force" route moves a sink from its LED to the SMU; an "open" route only takes the LED away."""
    return tuple(f"{kind}:{sink}" for kind in ("force", "dmm", "open") for sink in sinks)


def pump_jumpers(sinks: Iterable[str]) -> dict[str, Jumper]:
    leds = {
        f"open:{sink}": Jumper(f"JP{number}", f"the LED on {sink}", may_stay=True)
        for number, sink in enumerate(sinks, start=1)
    }
    return {**leds, "open:ENA": Jumper("JP8", "the adapter to ENA")}


def pump_isolation(sinks: Iterable[str]) -> dict[str, tuple[str, ...]]:
    return {net: (f"open:{net}",) for net in (*sinks, "ENA")}


def pump_test_points(sinks: Iterable[str]) -> dict[str, str]:
    places = {net: f"JP{number}, chip side" for number, net in enumerate((*sinks, "ENA"), start=1)}
    return {**places, "VOUT": "the output capacitor"}


class PumpBoard(Board):
    tags: Annotated[bool, Field(strict=True)] = True
    """Whether each sink of a plain board has its tag: a diode and a resistor from the pin to VIN."""
    leakage: Annotated[float, in_unit("A"), Field(ge=0, le=1e-4)] | None = None
    """What the board draws from VIN at 3.5 V with an empty socket. It is taken off the shutdown current."""
    leakage_allowance: Annotated[float, in_unit("A"), Field(ge=0, le=1e-4)] = 40e-9
    """The most that a net of the board leaks at 3.5 V, where that has not been measured."""

    needs_adapter = True
    sinks: ClassVar[tuple[str, ...]]

    # All LEDs at full scale draw 360 mA in 1.5x.
    supply_limit = 0.6
    force_limit = 0.2
    capacitive = frozenset({"VIN", "VOUT"})

    @property
    def tag_resistors(self) -> dict[str, float]:
        """The resistance in Ω by which a lead tells which sink it is on. The diode hides it from a test."""
        return dict(zip(self.sinks, _TAGS, strict=True)) if self.tags and self.build == "plain" else {}

    def moves_led(self, route: str) -> bool:
        """Whether the relays of `route` are in the path of an LED's current."""
        kind, _, net = route.partition(":")
        return kind in ("force", "open") and net in self.sinks
