"""What a test board offers the rack, and what it can stand."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple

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


class Jumper(NamedTuple):
    """How a person makes one of the board's routes."""

    label: str
    """As it is marked on the board, such as "JP1"."""
    place: str
    """What it joins, such as "the LED on DM1"."""
    fitted: bool = False
    """Whether fitting it makes the route. Otherwise pulling it does."""
    may_stay: bool = False
    """Whether the route may stay made for a whole run, beside a lead that nobody moves."""


class Board(BaseModel):
    """A subclass describes a chip family's board. Its fields are the rack file's `[board]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    build: Literal["plain", "relay"] = "relay"
    """The datasheet's circuit with jumpers, or the board for a relay card. The rack decides the default."""

    ratings: ClassVar[Mapping[str, tuple[float, float]]]
    """The absolute minimum and maximum voltage of each net that an instrument may drive."""
    supply_limit: ClassVar[float]
    """The compliance on VIN, in A."""
    force_limit: ClassVar[float]
    """The most current that the force channel may pass, in A."""
    routes: ClassVar[tuple[str, ...]] = ()
    """What relays can do: "force:NET" and "dmm:NET" join a net to that bus; other names change the board."""
    jumpers: ClassVar[Mapping[str, Jumper]] = {}
    """The routes that a person can make, such as "open:DM1"."""
    test_points: ClassVar[Mapping[str, str]] = {}
    """Where on the board a person finds each net that takes a lead. Without any, those of `routes` do."""
    isolation: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """For each net, the jumper routes to make before a lead forces it. A "force" relay does that itself."""
    needs_adapter: ClassVar[bool] = False
    """Whether the chip does nothing without its bus."""
    bus: ClassVar[Literal["i2c", "easyscale"] | None] = None
    bus_nets: ClassVar[tuple[str, ...]] = ()
    """The nets that the adapter drives, such as SCL, SDA and ENA."""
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

    @property
    def lead_points(self) -> Mapping[str, str]:
        """The nets that an SMU's or a DMM's lead may go on, each with its place."""
        routed = (route.partition(":")[2] for route in self.routes if route.startswith(("force:", "dmm:")))
        return self.test_points or dict.fromkeys(routed, "")

    @property
    def nets(self) -> tuple[str, ...]:
        """Every net that the description names."""
        routed = (route.partition(":")[2] for route in self.routes if route.startswith(("force:", "dmm:")))
        return tuple(dict.fromkeys(("VIN", *self.test_points, *routed, *self.probes, *self.ratings)))

    def lacks(self, need: str) -> str:
        """Say why this board, as it is built, cannot stand a test's need; "" if it can.

        The reason starts with "needs". A need "board:NAME" is for this method alone, such as "board:clamp".
        """
        return ""

    def check_lead(self, instrument: Literal["smu", "dmm", "scope"], net: str) -> None:
        """Raise `InputError` if it is impossible or unsafe to wire that instrument straight to `net`."""
        if instrument != "scope" and self.test_points and net not in (*self.test_points, "VIN"):
            raise InputError(f"{net} cannot take a meter's lead; these can: {', '.join(self.test_points)}")
        for jumper in (self.jumpers[route] for route in self.isolation.get(net, ())):
            if instrument == "smu" and not (jumper.may_stay or jumper.fitted):
                raise InputError(
                    f"an SMU that stays on {net} would fight what drives it, since other tests need "
                    f'{jumper.label} fitted; wire the channel to "force" and set manual_routes = true'
                )
        within_reach = dict.fromkeys(("VIN", *self.probes, *self.bus_nets, *self.test_points))
        if self.build == "plain" and self.test_points and net not in within_reach:
            raise InputError(
                f"the plain board has no point for a probe on {net}; it has {', '.join(within_reach)}"
            )

    def check_route(self, route: str) -> None:
        """Raise `InputError` if this build of the board has no place for the relays of `route`."""
        kind, _, net = route.partition(":")
        reachable = route in self.jumpers or (kind in ("force", "dmm") and net in (*self.lead_points, "VIN"))
        if self.build == "plain" and not reachable:
            raise InputError(f'{route} takes the relay board, but [board] says build = "plain"')

    def leaves_out(self, sweep: str, point: float) -> str:
        """Say why this board cannot stand a point that is legal for the chip; "" if it can.

        A run goes on without that point, and says so. The reason starts with "needs".
        """
        return ""

    def switches_dry(self, route: str) -> bool:
        """Whether the relays of `route` may move while the board is live."""
        return route.startswith("dmm:")

    def check_complete(self) -> None:
        """Raise `InputError` if a run needs a setting that `[board]` lacks."""

    def check_point(self, sweep: str, point: float) -> None:
        """Refuse a plan's point that no board of this chip could run."""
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
