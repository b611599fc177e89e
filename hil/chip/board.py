"""What a test board offers the rack, and what it can stand."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict

from hil.errors import InputError, UnsafeSetpoint
from hil.spec import units


def in_unit(unit: str) -> BeforeValidator:
    """Lets a file give an `Annotated[float, in_unit("Ω")]` field as 562e3 or as "562 kΩ"."""

    def convert(value: Any) -> float:
        try:
            return units.parse(value, unit)
        except InputError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(convert)


class Board(BaseModel):
    """A subclass describes a chip family's board. Its fields are the rack file's `[board]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    ratings: ClassVar[Mapping[str, tuple[float, float]]]
    """The absolute minimum and maximum voltage of each net that an instrument may drive."""
    supply_limit: ClassVar[float]
    """The compliance on VIN, in A."""
    force_limit: ClassVar[float]
    """The most current that the force channel may pass, in A."""
    routes: ClassVar[tuple[str, ...]] = ()
    """What relays can do: "force:NET" and "dmm:NET" join a net to that bus; other names change the board."""
    probes: ClassVar[tuple[str, ...]] = ()
    """The nets on the scope's channels in the standard wiring."""
    generator_net: ClassVar[str | None] = None
    """The net that the route "generator" hands to a function generator."""
    capacitive: ClassVar[frozenset[str]] = frozenset({"VIN"})
    """Nets with more capacitance than an SMU takes in its normal mode."""
    below_vin: ClassVar[frozenset[str]] = frozenset()
    """Nets that may never be driven above VIN."""
    sink_voltage: ClassVar[float] = 0.4
    """Where `Bench.current` holds a pin."""
    settling: ClassVar[float] = 1e-3
    """Seconds until the board has followed a change of a source."""
    temperatures: ClassVar[tuple[float, float]] = (-40.0, 85.0)
    sweeps: ClassVar[Mapping[str, tuple[float, float]]] = {}
    """What a plan may sweep, with the lowest and highest point of each."""
    simulated_settings: ClassVar[Mapping[str, Any]] = {}
    """What a simulated rack states in `[board]`, where a real one has no default."""

    def switches_dry(self, route: str) -> bool:
        """Whether the relays of `route` may move while the board is live."""
        return route.startswith("dmm:")

    def check_complete(self) -> None:
        """Raise `InputError` if a run needs a setting that `[board]` lacks."""

    def check_point(self, sweep: str, point: float) -> None:
        """Refuse a plan's point that this board cannot run."""
        lowest, highest = self.sweeps[sweep]
        if not lowest <= point <= highest:
            raise InputError(f"{point:g} is outside {lowest:g} to {highest:g}")

    def check(self, net: str, volts: float) -> None:
        """Refuse a level that could damage the chip."""
        if net not in self.ratings:
            raise UnsafeSetpoint(f"{net} has no rating on this board, so nothing may drive it")
        lowest, highest = self.ratings[net]
        if not lowest <= volts <= highest:
            raise UnsafeSetpoint(f"{volts:g} V on {net} is outside its rating of {lowest:g} to {highest:g} V")
