"""Proves the plain board's jumpers and lead, starting with what can harm nothing however they are."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hil.bench.moves import lead_net
from hil.bench.roles import Dmm
from hil.errors import InvalidMeasurement, WrongHookUp

from .board import FULL_SCALE, JUNCTION, LIMITER, LIMITER_BIAS, SHUNT_BLEEDER, STRING_TAP

if TYPE_CHECKING:
    from hil.bench.roles import SourceChannel

    from .driver import Driver

_GENTLE = 0.25
"""Volts that no pin minds, powered or not."""
_VIN = 3.6
_SWITCHING = 20e-3
"""More from VIN than this, and the switch is at work."""


class Proof:
    """Each step relies on those before it. All raise `WrongHookUp`."""

    def __init__(self, dut: Driver) -> None:
        self._dut, self._bench, self._board = dut, dut.bench, dut.board
        self._routes = dut.bench.routes
        routing = dut.bench.routing
        self._leads: dict[str | None, str] = {net: net for net in routing.fixed_leads}
        """The SMU channel that should be on each net. None has the loose lead while it is off the board."""
        if any(route.startswith("smu:") for route in routing.by_hand):
            self._leads[lead_net(self._routes & routing.by_hand, "smu")] = "force"
        self._by_hand = not routing.by_hand.isdisjoint(self._board.jumpers)

    def run(self) -> bool:
        """Returns False if the rack has too few probes, or the chip too little life, to tell."""
        bench = self._bench
        jumpers = self._by_hand and self._board.build == "plain"
        if jumpers and not bench.has("scope:SW", "scope:VOUT", "scope:CTRL"):
            if not self._routes.isdisjoint(self._board.jumpers):
                raise InvalidMeasurement("proving the jumpers takes scope probes on CTRL, SW and VOUT")
            jumpers = False
        for net, target in self._leads.items():
            self._find_lead(target, net)
        told = jumpers or not self._by_hand
        if jumpers:
            self._check_loads()
            self._check_ctrl()
            told = self._check_running()
        for net, target in self._leads.items():
            if net in (None, "COMP"):
                told &= self._check_comp(target, net == "COMP")
        return self._check_meters() and told

    def _expect(self, route: str, made: bool, seen: str) -> None:
        if made != (route in self._routes):
            jumper = self._board.jumpers[route]
            raise WrongHookUp(
                f"{jumper.label} seems {'fitted' if made == jumper.fitted else 'pulled'}: {seen}"
            )

    @contextmanager
    def _lead(self, target: str, volts: float, limit: float) -> Iterator[SourceChannel]:
        """The bench would move the lead to a net first, so its channel is driven directly."""
        channel = self._bench.equipment.source(target)
        try:
            self._hold(channel, volts, limit)
            yield channel
        finally:
            channel.output(False)

    def _hold(self, channel: SourceChannel, volts: float, limit: float) -> None:
        channel.source_voltage(volts, limit, capacitive=True)
        channel.output(True)
        channel.settle()
        self._bench.wait(self._board.settling)

    def _find_lead(self, target: str, wanted: str | None) -> None:
        """With the board off, each net shows by its resistance or on its probe. COMP shows by neither."""
        bench = self._bench
        probed = [net for net in ("VOUT", "CTRL") if bench.has(f"scope:{net}")]
        bench.power(0)
        with self._lead(target, 0.0, 50e-3) as lead:
            before = self._dut.levels(probed, 1.0)
            self._hold(lead, _GENTLE, 50e-3)
            after = self._dut.levels(probed, 1.0)
            amps = lead.measure_current(30e-3, 20e-6)
        if amps.invalid:
            raise WrongHookUp("the SMU's lead meets a short circuit")
        found = next((net for net in probed if after[net] - before[net] > 0.7 * _GENTLE), None)
        if amps > 0.6 * _GENTLE / self._board.r_set:
            found = "FB"
        elif found is None and amps > 0.6 * _GENTLE / SHUNT_BLEEDER:
            found = "SHUNT" if amps < 1.5 * _GENTLE / SHUNT_BLEEDER else "a net with another load"
        shows = wanted in ("FB", "SHUNT", *probed)
        if found != wanted and (shows or found is not None):
            place = f"on {found}" if found else f"not on {wanted}"
            raise WrongHookUp(
                f"the SMU's lead is {place}: it draws {float(amps) * 1e3:.2f} mA at {_GENTLE} V"
            )

    def _check_loads(self) -> None:
        """With the chip off, VIN feeds a resistor of its own for the limiter, the shunt and the string."""
        bench, routes = self._bench, self._routes
        self._dut.shutdown()
        bench.power(_VIN)
        amps = float(bench.supply_current(10e-3, 50e-6))
        limiter = (_VIN - JUNCTION) / LIMITER_BIAS
        fed = self._dut.levels(["SW"], 5.0)["SW"] > _VIN / 2
        seen = f"the board draws {amps * 1e3:.2f} mA with the chip off"
        if "open:L" in routes and routes.isdisjoint({"limit:L", "pull:SW"}):
            if fed:
                raise WrongHookUp("VIN still reaches SW: pull JP1, JP2 and JP5")
            self._check_through_the_shunt()
            return
        if not fed:
            raise WrongHookUp("VIN does not reach SW: look at JP1, JP2 and JP5")
        shunt = _VIN / SHUNT_BLEEDER
        self._expect("shunt:SW", amps > (limiter + shunt) / 2, seen)
        self._expect("limit:L", amps - shunt * ("shunt:SW" in routes) > limiter / 2, seen)
        if "VOUT" in self._leads:
            self._check_feed()
        bench.power(self._charge)
        bench.power(0)
        self._check_string()

    @property
    def _charge(self) -> float:
        """Enough for the tap to conduct, and too little to light even the lowest LEDs."""
        return min(self._board.highest_vin, 2.6 * self._board.tapped_leds + 3.5)

    def _check_string(self) -> None:
        """VOUT has just been charged. The tap runs it down, but only through JP3."""
        self._bench.wait(2 * STRING_TAP * self._board.output_capacitor)
        vout = self._dut.levels(["VOUT"], 12.0)["VOUT"]
        self._expect("open:LED", vout > self._charge - 1.0, f"the output capacitor is left at {vout:.3g} V")

    def _check_through_the_shunt(self) -> None:
        """Nothing feeds SW, so JP3 and JP6 show only to a lead on SHUNT. Without one they do not matter."""
        if "SHUNT" not in self._leads:
            return
        with self._lead(self._leads["SHUNT"], _GENTLE, 20e-3) as lead:
            # Only a lead that is known to be on SW may go higher.
            if joined := self._dut.levels(["SW"], 1.0)["SW"] > _GENTLE / 2:
                self._hold(lead, self._charge, 20e-3)
                self._hold(lead, 0.0, 20e-3)
        self._expect("shunt:SW", joined, f"SW {'follows' if joined else 'does not follow'} the lead")
        if joined:
            self._check_string()

    def _check_feed(self) -> None:
        """A lead that pulls VOUT down draws what feeds SW: the limiter's current, the pull-up's, or all."""
        with self._lead(self._leads["VOUT"], _GENTLE, 0.2) as lead:
            sunk = -lead.measure_current(0.2, 2e-3)
        self._expect("open:L", not sunk.invalid, "the lead on VOUT shows whether the inductor feeds SW")
        if not sunk.invalid:
            beyond = float(sunk) - LIMITER * ("limit:L" in self._routes)
            through_pull_up = (_VIN - 1) / self._board.pull_up
            self._expect("pull:SW", beyond > through_pull_up / 2, f"VOUT delivers {float(sunk) * 1e3:.0f} mA")

    def _check_ctrl(self) -> None:
        """Without VIN the chip stays off, whatever CTRL does."""
        self._bench.power(0)
        self._bench.adapter.easyscale.hold(True)
        high = self._dut.levels(["CTRL"], 5.0)["CTRL"] > 1.5
        self._dut.shutdown()
        self._expect("open:CTRL", not high, f"CTRL {'follows' if high else 'does not follow'} the adapter")

    def _check_running(self) -> bool:
        """Only the switch tells the inductor from the pull-up. The string, or else the lead, holds VOUT."""
        bench, dut, routes = self._bench, self._dut, self._routes
        pulled, inductor = "pull:SW" in routes, "open:L" not in routes
        if not (pulled or inductor) or ("VOUT" in self._leads and not inductor):
            return True
        if "shunt:SW" in routes or ("open:LED" in routes and "VOUT" not in self._leads):
            return False
        with self._running():
            drawn = bench.supply_current(0.5, 5e-3)
            vout = dut.levels(["VOUT"], 44.0)["VOUT"]
            load = FULL_SCALE / self._board.r_set
            if "open:LED" in routes:
                load = -bench.equipment.source(self._leads["VOUT"]).measure_current(0.1, 1e-3).value
            elif bench.has("scope:FB"):
                load = dut.levels(["FB"], 0.6)["FB"] / self._board.r_set
        if drawn.invalid:
            raise WrongHookUp("the running board takes all that the SMU gives: is JP5 fitted beside JP1?")
        if drawn < _SWITCHING:
            return False
        self._expect(
            "open:L", vout < max(_VIN + 1.5, self._charge - 1), f"the running chip puts VOUT at {vout:.3g} V"
        )
        if inductor:
            efficiency = vout * load / (_VIN * float(drawn))
            self._expect("pull:SW", efficiency < 0.42, f"the converter's efficiency is {efficiency:.0%}")
        return True

    @contextmanager
    def _running(self) -> Iterator[None]:
        from .driver import OUTPUT_HELD, OUTPUT_SINK, SOFT_START

        bench, dut = self._bench, self._dut
        bench.power(_VIN)
        if "open:CTRL" in self._routes and "CTRL" in self._leads:
            with self._lead(self._leads["CTRL"], 3.0, 1e-3):
                bench.wait(SOFT_START)
                yield
        elif "open:LED" in self._routes:
            with self._lead(self._leads["VOUT"], OUTPUT_HELD, OUTPUT_SINK) as lead:
                try:
                    # The driver would refuse, since it does not know that this lead holds VOUT.
                    dut.shutdown()
                    bench.adapter.easyscale.hold(True)
                    bench.wait(SOFT_START)
                    yield
                finally:
                    dut.shutdown()
                    self._hold(lead, _VIN, OUTPUT_SINK)
        else:
            dut.start()
            yield
            dut.shutdown()

    def _check_comp(self, target: str, wanted: bool) -> bool:
        """Held low, COMP stops the switch, and the running amplifier's current comes out through the lead."""
        if not self._routes.isdisjoint({"open:LED", "open:CTRL"}) and "open:L" not in self._routes:
            return False
        self._bench.power(_VIN)
        with self._lead(target, _GENTLE, 1e-3) as lead:
            self._dut.start()
            running, amps = self._dut.running(), lead.measure_current(1e-3, 1e-6)
            self._dut.shutdown()
        if running and wanted != (amps < -5e-6):
            raise WrongHookUp(
                f"the SMU's lead is {'not ' * wanted}on COMP: it takes {-float(amps) * 1e6:.0f} µA"
            )
        return running

    def _check_meters(self) -> bool:
        """A voltmeter's lead harms nothing. On FB it reads the reference, and on VOUT the string."""
        bench, routing = self._bench, self._bench.routing
        by_hand = lead_net(self._routes & routing.by_hand, "dmm")
        leads = {net: net for net in routing.targets(Dmm) if net != "dmm"} | (
            {"dmm": by_hand} if by_hand else {}
        )
        if not leads:
            return True
        if not self._routes.isdisjoint(self._board.jumpers):
            return False
        bench.power(_VIN)
        self._dut.start()
        if bench.supply_current(0.5, 5e-3) < _SWITCHING:
            return False
        spans = {
            "FB": (0.05, 0.35),
            "COMP": (0.4, 2.5),
            "CTRL": (2.6, 3.8),
            "VIN": (3.4, 3.8),
            "VOUT": (4.5, 40),
        }
        for target, net in leads.items():
            meter: Dmm = bench.equipment.find(Dmm, target)[0]
            volts = float(meter.measure_voltage(None, 0.01))
            if net in spans and not spans[net][0] < volts < spans[net][1]:
                raise WrongHookUp(f"the DMM's lead is not on {net}: it reads {volts:.3g} V")
        return spans.keys() >= set(leads.values())
