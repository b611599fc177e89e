"""The `bench` fixture: a rack in terms of the board's nets, inside the board's ratings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from hil.bench import settling
from hil.bench.equipment import Access, Equipment
from hil.bench.force import Force, check_force
from hil.bench.moves import Hands
from hil.bench.recovery import restart
from hil.bench.relays import Relays
from hil.bench.roles import (
    INTERRUPTED,
    Acquisition,
    Dmm,
    Generator,
    Instrument,
    Scope,
    Smu,
    Supply,
    Thermal,
)
from hil.bench.routing import HookUp, Routing, Way
from hil.bench.supply import PlainSupply
from hil.bench.wanted import WantedRoutes
from hil.buses.adapter import Adapter
from hil.chip.part import find_part
from hil.errors import (
    BenchFault,
    ChipError,
    InvalidMeasurement,
    MissingEquipment,
    NoTrigger,
    UnsafeSetpoint,
)
from hil.spec.reading import Reading

if TYPE_CHECKING:
    from hil.signals.waveform import Waveform

AMBIENT = 25

Dark = Callable[[frozenset[str]], AbstractContextManager[object]]


class Bench:
    """The `bench` fixture: the rack in terms of the board's nets. Figures are in V, A, s, Hz and °C.

    To a measurement, `expect` is the likely size and `within` the uncertainty that suffices. What the rack
    lacks raises `MissingEquipment`, which skips the test and gives its rows that reason. A level past the
    board's ratings raises `UnsafeSetpoint`, and an instrument's trouble `BenchFault`.
    """

    def __init__(self, access: Access, part: str) -> None:
        self.part = part
        self.rack = access.rack
        self.routing = Routing(access.rack)
        self.board = self.routing.board
        self.clock = access.clock
        self.transcript = access.transcript
        self.equipment = Equipment(access)
        self.dark: Dark = self.unpowered
        """Entered with the routes that are about to move, to stop the current in their relays. A chip's
        driver may replace it with something gentler than removing power."""
        self.restore: Callable[[], object] | None = None
        """Set by a chip's driver, to bring the chip back to its state after a move by hand in mid-test."""
        self.vin = 0.0
        """The supply's setpoint."""
        self.temperature: float | None = None
        """The last that `heat` reached."""
        self._soak = 0.0
        self._supply = self.equipment.supply
        self._powered = False
        self._changing = False
        """Whether a change of the supply or the generator was begun and never ended."""
        self._fault = ""
        """One that `power_off` got past, for `verify` to raise."""
        self._relays = Relays(self.equipment)
        self._marks = access.operator.marks
        self._hands = Hands(self.board, access.operator, self._prove)
        self._hands.proven = not self.routing.has_loose_or_fixed_leads
        self._wanted = WantedRoutes(self.board)
        self._forces: dict[str, Force] = {}
        """The SMU channels that are on, by what the rack file wires them to."""
        self._generator_high = 0.0
        if self.equipment.adapter is not None:
            self.adapter.expect_pull_up(
                lambda: self.vin >= 1 and self.routes.isdisjoint({"force:HIGH", "force:LOW"})
            )

    @property
    def adapter(self) -> Adapter:
        """The FTDI, with its buses. Raises `MissingEquipment` on a rack without one."""
        if self.equipment.adapter is None:
            raise MissingEquipment("needs an FTDI adapter")
        return self.equipment.adapter

    @property
    def quick_supply(self) -> bool:
        """Whether VIN follows within milliseconds, as from an SMU. A bench supply takes up to seconds."""
        return not isinstance(self._supply, PlainSupply)

    def at_threshold(self, volts: Reading) -> Reading:
        """Widen a voltage that was read at a threshold which a search of VIN found.

        A bench supply moves in steps, and sags with a load that changes there. An SMU adds nothing.
        """
        if isinstance(self._supply, PlainSupply):
            return volts.plus_within("step and sag of the supply", self._supply.slack)
        return volts

    def require(self, *needs: str) -> None:
        """Raise `MissingEquipment` unless the rack can meet these needs, such as "force:DM1"."""
        self.routing.ways(needs)

    def has(self, *needs: str) -> bool:
        """Tell whether the rack can meet these needs as it is hooked up now, without a move by hand."""
        try:
            return self.routing.hook_up(needs) <= self._hands.made
        except MissingEquipment:
            return False

    def arrange(self, needs: Collection[str]) -> None:
        """Turn the board off, and make the routes that `needs` take, by relay or by hand.

        They stay until `rest`. Raises `MissingEquipment`, or `InvalidMeasurement` if a move cannot be proven.
        """
        hook_up, routing = self.routing.hook_up(needs), self.routing
        if not self.resting:
            self.rest()
        if hook_up != self._hands.made or not self._hands.proven:
            self._move_by_hand(hook_up)
        forced = [need for need in needs if need.startswith("force:")]
        # A meter's relay waits for its reading, and so does the force bus if it has several nets to visit.
        now = (n for n in needs if not n.startswith("dmm:") and (n not in forced or len(forced) == 1))
        self._wanted = WantedRoutes(self.board, hook_up.union(*(routing.way(need).routes for need in now)))
        self._relays.make(self._wanted.all - hook_up)

    def wait(self, seconds: float) -> None:
        """Let `seconds` pass on the rack's clock, which in simulation takes no time."""
        self.clock.sleep(seconds)

    def settle(
        self, measure: Callable[[], Reading], within: float, *, at_least: float = 2e-3, timeout: float = 2.0
    ) -> Reading:
        """Take readings at doubling intervals until they stop moving, and return the last.

        `within` is how far the result may be from the final value, and `at_least` the seconds to watch for.
        What is left of the movement enters the uncertainty. After `timeout` seconds it is inconclusive.
        """
        return settling.settle(measure, within, self.clock, at_least, timeout)

    def repeat(self, measure: Callable[[], Reading], times: int = 3) -> Reading:
        """Return the mean of several readings, with their scatter in its uncertainty."""
        return settling.repeat(measure, times)

    def power(self, vin: float, *, settle: bool = True) -> Reading:
        """Set VIN and turn it on. Returns the setpoint; `supply_voltage` reads the level back.

        With `settle` it returns once VIN has arrived. Raises `UnsafeSetpoint` outside the board's rating.
        """
        self.board.check("VIN", vin)
        if vin:
            self._raise_fault()
            self._prove_first()
        for force in self._forces.values():
            if not force.listening:
                check_force(self.board, force.net, force.highest, 0, vin)
        self._check_generator(self._generator_high, vin)
        if not self._powered or vin != self.vin:
            self._changing = True
            self._supply.source_voltage(
                vin, self.board.supply_limit, capacitive="VIN" in self.board.capacitive
            )
            self._supply.output(True)
            self.vin, self._powered, self._changing = vin, True, False
            # A bench supply is too slow to make an edge that anything could be timed from.
            if settle or not self.quick_supply:
                self._supply.settle()
            if settle:
                self.wait(self.board.settling)
        return self._supply.level()

    def power_off(self) -> None:
        """Release the pins, then discharge VIN: an open output leaves the chip alive on its capacitor.

        It works after an interrupt or a fault too, and leaves the fault for `verify` or the next `power` to
        raise. It raises `BenchFault` only if a source cannot be reached, having turned off the others.
        """
        self._surely(self._power_off)

    def supply_current(self, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure the current into VIN, in A.

        Raises `MissingEquipment` if a bench supply's meter is too coarse.
        """
        return self._supply.measure_current(expect, within)

    def supply_voltage(self, within: float | None = None) -> Reading:
        """Measure VIN, in V. Behind a bench supply's leads a DMM reads it, if the rack has one."""
        if self.routing.has_role(Supply) and self.has("dmm:VIN") and self.routing.way("dmm:VIN").role is Dmm:
            return self.voltage("VIN", self.vin, within)
        return self._supply.measure_voltage(self.vin, within)

    def voltage(self, net: str, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure the DC voltage of `net`, in V, on a DMM or else on an idle SMU channel."""
        if net == "VIN" and self.routing.has_role(Supply) and not self.has("dmm:VIN"):
            return self.supply_voltage(within)
        way = self.routing.way(f"dmm:{net}")
        if way.role is Dmm:
            self._use(way, f"dmm:{net}")
            dmm: Dmm = self.equipment.find(Dmm, way.target)[0]
            return dmm.measure_voltage(expect, within)
        if net == "VIN":
            return self.supply_voltage(within)
        meter = self._forces.get(way.target)
        if meter is not None and meter.net != net and not meter.listening:
            raise MissingEquipment(f"needs a DMM for {net}, since the SMU has to hold {meter.net}")
        if meter is None or meter.net != net:
            self._release(way.target)
            self._use(way, f"dmm:{net}")
            meter = self._forces[way.target] = self._channel_on(net, way)
            meter.listen()
        return meter.voltage(expect, within)

    def current(self, pin: str, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure what a sink draws, in A, at the board's `sink_voltage`. The pin stays forced."""
        return self.force(pin, volts=self.board.sink_voltage).current(expect, within)

    def force(
        self, net: str, *, volts: float | None = None, amps: float | None = None, limit: float | None = None
    ) -> Force:
        """Put an SMU channel on `net` until `release`, and hold it at `volts` or drive `amps` into it.

        `limit` is the compliance: in A with `volts`, where the board's is the default, and in V with `amps`,
        which needs it. Raises `UnsafeSetpoint` past the net's rating, and `TypeError` for any other mix.
        """
        way = self.routing.way(f"force:{net}")
        force = self._forces.get(way.target)
        if force is None or force.net != net or force.listening:
            force = self._channel_on(net, way)
        if volts is not None and amps is None:
            check_force(self.board, net, volts, limit or 0, self.vin)
            apply = partial(force.volts, volts, limit)
        elif amps is not None and volts is None and limit is not None:
            check_force(self.board, net, limit, amps, self.vin)
            apply = partial(force.amps, amps, limit)
        else:
            raise TypeError("give volts, or amps with a limit in volts")
        if force is not self._forces.get(way.target):
            self._wanted.use(way)
            with self._switching(partial(self._release, way.target)):
                self._forces[way.target] = force
                if net not in self.board.below_vin or self._powered:
                    apply()
        apply()
        return force

    def is_forcing(self, net: str) -> bool:
        """Tell whether an SMU channel drives `net` now. After `power_off` its route is still made."""
        return any(force.net == net and not force.listening for force in self._forces.values())

    def release(self) -> None:
        """Turn off every SMU channel but the supply, and undo the routes that `force` made."""
        self._wanted.drop(Smu)
        with self._switching(partial(self._release, *self._forces)):
            pass

    def route(self, name: str, made: bool = True) -> None:
        """Make or break a route that changes the board, such as "open:DM1".

        Unless the chip's driver has a gentler way, power is removed meanwhile, which resets the chip.
        """
        if name.startswith(("force:", "dmm:")):
            raise ValueError(f"{name} is made by `force` or `voltage`")
        routes = self.routing.way(name).routes
        if name in self.routing.fixed and not made:
            raise MissingEquipment(f"needs manual_routes, to undo {name} for a lead that stays where it is")
        standing = self._wanted.standing
        self._wanted.standing = standing | routes if made else standing - routes
        with self._switching():
            pass

    @property
    def routes(self) -> frozenset[str]:
        """The routes that are made now, by whatever means. "smu:NET" is an SMU's lead straight on NET."""
        leads = (f"smu:{net}" for net in self.routing.fixed_leads)
        return self._relays.made.union(self._hands.made, self.routing.fixed, leads)

    @property
    def hooked_up(self) -> bool:
        """Whether the leads and jumpers have been proven to be as `routes` says."""
        return self._hands.proven

    def capture(
        self,
        windows: Mapping[str, tuple[float, float]],
        *,
        span: float,
        trigger: str,
        level: float,
        rising: bool = True,
        before: float = 0.1,
        points: int = 2000,
        stimulus: Callable[[], object] | None = None,
        timeout: float = 1.0,
        forced: bool = False,
    ) -> dict[str, Waveform]:
        """Arm the scope, run `stimulus`, and return a trace of each net in `windows`, or raise `NoTrigger`.

        A window is the lowest and highest voltage on screen. Time zero is at the share `before` of `span`.
        With `forced`, a trigger that has not come after `timeout` seconds is forced, which reads a quiet net.
        """
        scope: Scope = self.equipment.find(Scope, trigger)[0]
        channels: dict[str, int] = {}
        for net in (trigger, *windows):
            other: Scope
            other, channels[net] = self.equipment.find(Scope, net)
            if other is not scope:
                raise MissingEquipment(f"needs {trigger} and {net} on the same scope")
        screens = {channels[net]: window for net, window in windows.items()}
        scope.arm(Acquisition(screens, span, channels[trigger], level, rising, before, points, forced))
        if stimulus is not None:
            stimulus()
        traces = scope.fetch(timeout + span)
        if traces is None:
            raise NoTrigger(
                f"no trigger: {trigger} did not {'rise' if rising else 'fall'} through {level:.3g} V"
            )
        return {net: traces[channels[net]] for net in windows}

    def hold(self, volts: float) -> None:
        """Put out a steady level from the generator, in V. The route "generator" joins it to the board."""
        self._generator(volts).hold(volts)
        self._changing = False

    def pwm(self, frequency: float, duty: float, high: float) -> None:
        """Put out pulses of `high` V from the generator, at `frequency` in Hz and a `duty` from 0 to 1."""
        self._generator(high).pwm(frequency, duty, high)
        self._changing = False

    def heat(self, celsius: float, soak: float = 0.0, *, past_rating: bool = False) -> Reading:
        """Bring the chip to `celsius`, wait `soak` seconds there, and return its temperature.

        Raises `UnsafeSetpoint` outside the chip's rating. Only a test that runs on request may go
        `past_rating`.
        """
        coldest, hottest = self.board.temperatures
        if not past_rating and not coldest <= celsius <= hottest:
            raise UnsafeSetpoint(f"{celsius:g} °C is outside the rating of {coldest:g} to {hottest:g} °C")
        thermal: Thermal = self.equipment.find(Thermal)[0]
        self.temperature = None
        thermal.go_to(celsius, soak)
        self.temperature, self._soak = celsius, soak
        return thermal.temperature()

    def verify(self) -> None:
        """Raise `BenchFault` unless the rack is still as it was set."""
        self._raise_fault()
        self.equipment.verify()

    def reset(self) -> None:
        """Turn everything off and bring the rack to a known state, also after an interrupt or a fault."""
        self._restart(self.equipment.instruments.values())
        self._fault = ""
        self.rest()

    @property
    def resting(self) -> bool:
        """Whether every source is off and every relay is open."""
        return not (self._powered or self._torn or self._forces or self._generator_high or self._relays.made)

    def rest(self) -> None:
        """Turn everything off and open the relays. The temperature stays, and so do moves by hand."""
        self.dark, self.restore = self.unpowered, None
        try:
            self._surely(self._silence_generator)
            if self.equipment.adapter is not None:
                self.adapter.make_safe()
        finally:
            self.power_off()
        self._wanted = WantedRoutes(self.board, self._hands.made)
        self._relays.make(frozenset())

    @contextmanager
    def unpowered(self, moving: frozenset[str] = frozenset()) -> Iterator[None]:
        """Remove VIN for the time of the block. The force channel and the generator stay off after it."""
        vin = self.vin if self._powered else None
        self.power_off()
        yield
        if vin is not None:
            self.power(vin)

    @property
    def _torn(self) -> bool:
        return self._changing or self._relays.moving

    def _raise_fault(self) -> None:
        fault, self._fault = self._fault, ""
        if fault:
            raise BenchFault(fault)

    def _power_off(self) -> None:
        self._release(*self._forces)
        self._silence_generator()
        if self._powered:
            self.power(0)
            self._changing = True
            self._supply.output(False)
            self._powered = self._changing = False

    def _silence_generator(self) -> None:
        if self._generator_high:
            self.hold(0)

    def _surely(self, turn_off: Callable[[], None]) -> None:
        """Do `turn_off`; or, after an interrupt or a fault, turn every source off from scratch."""
        instruments = self.equipment.instruments
        if not self._torn and not any(instrument.trouble for instrument in instruments.values()):
            try:
                return turn_off()
            except BenchFault as fault:
                self._fault = str(fault)
        troubled = {name: instrument for name, instrument in instruments.items() if instrument.trouble}
        faults = (f"{name}: {one.trouble}" for name, one in troubled.items() if one.trouble != INTERRUPTED)
        self._fault = self._fault or next(faults, "")
        self._restart(troubled.values())
        self._power_off()
        return self._relays.make(self._wanted.all - self.routing.by_hand)

    def _restart(self, others: Collection[Instrument]) -> None:
        self._changing = True
        if any(isinstance(instrument, Thermal) for instrument in others):
            self.temperature = None
        restart(self.equipment, others)
        self._relays.made, self._relays.moving = frozenset(), False
        for force in self._forces.values():
            force.forget()
        self._forces, self._generator_high, self._powered = {}, 0.0, False
        self.power(0)

    def _channel_on(self, net: str, way: Way) -> Force:
        return Force(net, self.equipment.source(way.target), self.board, self.clock, lambda: self.vin)

    def _release(self, *targets: str) -> None:
        for target in targets:
            if target in self._forces:
                self._forces[target].release()
                del self._forces[target]

    def _use(self, way: Way, need: str) -> None:
        """Bring a voltmeter to its net, which must not disturb the chip."""
        by_hand = way.routes & self.routing.by_hand - self._hands.made
        if by_hand and self._powered and self.restore is None:
            raise MissingEquipment(
                f'needs @pytest.mark.needs("{need}"), so that the lead is moved before the chip is set up '
                f'(outside a test: lab.arrange("{need}"))'
            )
        self._wanted.use(way)
        with self._switching():
            pass

    @contextmanager
    def _switching(self, first: Callable[[], object] = lambda: None) -> Iterator[None]:
        """Make the wanted routes. `first` and the block run while no current flows in the moving relays."""
        by_hand = self._wanted.all & self.routing.by_hand
        if by_hand != self._hands.made or not self._hands.proven:
            self._move_in_mid_test(by_hand)
        relayed = self._wanted.all - by_hand
        moving = relayed ^ self._relays.made
        live = frozenset(route for route in moving if not self.board.switches_dry(route))
        with self.dark(live) if live else nullcontext():
            first()
            self._relays.make(relayed)
            yield

    def _prove_first(self) -> None:
        if not self._hands.proven:
            self._move_in_mid_test(self._hands.made)

    def _move_in_mid_test(self, hook_up: HookUp) -> None:
        vin, relays = self.vin if self._powered else 0.0, self._relays.made
        enabled = self.equipment.adapter is not None and self.adapter.enabled
        kept = self.dark, self.restore, self._wanted
        self.rest()
        celsius, soak = self.temperature, self._soak
        self._move_by_hand(hook_up)
        if celsius is not None and celsius != self.temperature:
            self.heat(celsius, soak)
        self.dark, self.restore, self._wanted = kept
        self._relays.make(relays)
        if vin:
            self.power(vin)
        if enabled:
            self.adapter.enable(True)
        if vin and self.restore is not None:
            self.restore()

    def _move_by_hand(self, hook_up: HookUp) -> None:
        """Nobody reaches into a hot or a frosty socket."""
        if self.temperature not in (None, AMBIENT):
            self.heat(AMBIENT)
        self._hands.make(hook_up)

    def _prove(self) -> str | None:
        self._wanted = WantedRoutes(self.board, self._hands.made)
        try:
            complaint = "" if find_part(self.part).driver(self).prove_hook_up(self._marks) else None
        except (InvalidMeasurement, ChipError, BenchFault) as error:
            complaint = str(error)
        self.rest()
        # A fault of the rack itself is not the operator's.
        self.verify()
        return complaint

    def _generator(self, high: float) -> Generator:
        generator: Generator = self.equipment.find(Generator, self.board.generator_net)[0]
        self._check_generator(high, self.vin)
        if high:
            self._prove_first()
        self._changing, self._generator_high = True, high
        return generator

    def _check_generator(self, high: float, vin: float) -> None:
        if high and self.board.generator_net:
            check_force(self.board, self.board.generator_net, high, 0, vin)
