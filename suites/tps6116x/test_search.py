"""The searches over conditions."""

from collections.abc import Iterator
from typing import cast

import pytest

from hil import Inconclusive, MissingEquipment
from hil.explore import Condition, Explorer, OneOf, Point, Result, Space, Span
from hil.fuzz.machine import expect
from hil.parts.tps6116x.driver import NOMINAL_VIN, SETTLING, SOFT_START, TOP_STEP, Driver

from ..common.baseline import less_leakage
from ..common.search import address_blocks, easyscale_results, stays_above
from . import overload
from .common import FAMILY, UNFED, holds
from .pwm import Dimmer, duty_on_ctrl
from .regulation import feedback_after, output_on_scope, power_in, power_out, steady_feedback, switching
from .search_state import EASYSCALE, PWM, STEADY, BoostSpace
from .test_bus import easyscale_chip
from .test_supply import resting_current
from .test_switch import on_resistance
from .traces import excursion, ramp_time

pytestmark = [FAMILY, pytest.mark.optional("search"), pytest.mark.rows("SEARCH")]

_BRIGHT = 0.05
"""From this FB up the converter skips no cycles, and the scope tells a flicker from its own noise."""


class Lit(BoostSpace):
    """VIN stays under what lights the string by itself."""

    def conditions(self) -> list[Condition]:
        self.highest_vin = float(self.dut.dark_vin(min(18.0, self.dut.board.highest_vin // 1)))
        return super().conditions()


class Regulation(Lit):
    name, title = "regulation", "Regulation and transients"

    def visit(self, at: Point) -> Iterator[Result]:
        dut, bench, vin, reference = self.dut, self.bench, at["vin"], self.reference(at)
        self.power(at)
        last, scope = self.lead_up_to(at), bench.has("scope:FB", "scope:CTRL")
        if last and scope and at["entry"] == "start":
            trace = feedback_after(dut, last, SOFT_START, rising=True)["FB"]
            yield Result("FB_ENVELOPE", excursion(trace))
            # In EasyScale mode the ramp may head for a step that the shutdown has kept.
            if at["mode"] != EASYSCALE:
                yield Result("T_STEP", ramp_time(trace) / 32)
        elif last and scope and at["mode"] == EASYSCALE:
            yield Result("FB_ENVELOPE", excursion(feedback_after(dut, last, 6e-3, rising=False)["FB"]))
        elif last:
            last()
        bench.wait(2 * SETTLING)
        if scope and reference >= _BRIGHT:
            # Slow PWM leaves a ripple of a quarter of the level.
            steady = stays_above(bench, "FB", 0.6 * reference, 0.3, at["held"])
            expect(steady, f"FB falls under {0.6 * reference * 1e3:.0f} mV while nothing changes")
        else:
            bench.wait(at["held"])
        if at["mode"] == PWM:
            duty = duty_on_ctrl(bench, at["frequency"], self.high(at))
            feedback = bench.voltage("FB", 0.2)
            yield Result("PWM_ERROR", feedback - duty / 100 * dut.nominal(TOP_STEP), True, None, {"vin": vin})
        elif (feedback := steady_feedback(dut)).invalid or reference == dut.nominal(TOP_STEP):
            yield Result("VREF", feedback, True, None, {"vin": vin})
        else:
            yield Result("VFB_ERROR", feedback - reference, True, None, {"vin": vin, "step": at["step"]})
        if reference >= _BRIGHT and bench.has("scope:SW", "scope:VOUT"):
            delivered = power_out(dut, feedback, output_on_scope(dut))
            yield Result("EFFICIENCY", 100 * delivered / power_in(dut, feedback))
        if reference and bench.has("scope:SW") and vin <= 0.85 * dut.board.lit_voltage:
            frequency = switching(dut)[0]
            # Close under the string's voltage, and at a light load, a good chip may skip cycles.
            may_skip = reference < _BRIGHT or vin > 0.4 * dut.board.lit_voltage
            halved = cast(float, self.datasheet.row("FS").max) / 2
            if not may_skip or (not frequency.invalid and frequency > 1.02 * halved):
                yield Result("FS", frequency, True, None, {"vin": vin})
        if at["mode"] == EASYSCALE:
            expect(dut.listens(at["step"]), "the chip has left EasyScale mode")


class BurstsOfPwm(Space):
    """All the PWM that a rack without a generator has."""

    name, title = "bursts", "PWM from the adapter"
    size = 0.2
    dut: Driver

    def conditions(self) -> list[Condition]:
        dut = self.dut
        highest = float(dut.dark_vin(min(18.0, dut.board.highest_vin // 1)))
        dimmer, duties = Dimmer(dut), (50, 25, 75)
        held = [f for f in range(6_000, 100_001, 1_000) if not any(dimmer.lacks(f, duty) for duty in duties)]
        if not held:
            raise MissingEquipment(dimmer.lacks(6e3, 25))
        return [
            Span("vin", "VIN", 2.7, highest, "V", simplest=NOMINAL_VIN),
            Span("frequency", "Frequency", 5e3, float(held[-1]), "Hz", logarithmic=True),
            OneOf("duty", "Duty, in %", duties),
        ]

    def visit(self, at: Point) -> Iterator[Result]:
        self.bench.power(at["vin"])
        yield Result("PWM_ERROR", Dimmer(self.dut).error(at["frequency"], at["duty"]), True, None, at)


class Control(Lit):
    name, title = "control", "The bus, stopping and starting"

    def conditions(self) -> list[Condition]:
        ways = ("shortest shutdown", "under the lockout", "just over the lockout")
        return [*super().conditions(), OneOf("way", "Then", ways), address_blocks(256, {"mode": [EASYSCALE]})]

    def visit(self, at: Point) -> Iterator[Result]:
        dut, bench, way = self.dut, self.bench, at["way"]
        self.power(at)
        self.enter(at)
        expect(dut.running() or not self.reference(at), "the chip does not run")
        if at["mode"] == EASYSCALE:
            yield from easyscale_results(easyscale_chip(dut, self.datasheet, at["step"]), at["block"])
        if way == "shortest shutdown":
            self._check_the_shutdown(at)
            return
        vin = 1.5 if way == "under the lockout" else self._figure("VUVLO", "max") + 0.02
        if at["mode"] == PWM:
            bench.pwm(at["frequency"], at["duty"] / 100, 1.3)
        # An SMU overshoots by a share of its step, so the last step is a small one.
        for volts in (3.0, vin + 0.1, vin):
            bench.power(volts)
        if way == "under the lockout":
            expect(not dut.running(), f"the chip runs at a VIN of {vin:g} V")
        elif self.reference(at):
            expect(dut.running(), f"the chip stops at a VIN of {vin:g} V")

    def _check_the_shutdown(self, at: Point) -> None:
        dut, easyscale, off = self.dut, self.bench.adapter.easyscale, self._figure("T_OFF")
        if at["mode"] == EASYSCALE:
            easyscale.pulses([200e-6, off])
            expect(not dut.listens(), "a low of 2.5 ms does not end EasyScale mode")
        self.stop(at)
        expect(holds(dut, lambda: not dut.running(), at["held"]), "the chip runs with CTRL low")
        if at["mode"] != PWM:
            delay, low, window = map(self._figure, ("T_ES_DELAY", "T_ES_DET", "T_ES_WIN"))
            for first in (delay, window - low):
                dut.shutdown()
                easyscale.pulses([first, low])
                expect(dut.listens(), f"a low from {first * 1e6:.0f} µs on does not select EasyScale")

    def _figure(self, row: str, side: str = "min") -> float:
        return cast(float, getattr(self.datasheet.row(row), side))


class Protection(BoostSpace):
    """The SMU holds VOUT in the open string's place, so that a chip without protection comes to no harm."""

    name, title = "protection", "Open-LED protection"
    # The amplifier's offset may cancel a smaller reference.
    dimmest = (4, 7.0)

    def conditions(self) -> list[Condition]:
        dut, row = self.dut, self.datasheet.row("VOVP")
        drop, slack = dut.board.diode_drop, dut.board.diode_tolerance
        self._under, self._beyond = cast(float, row.min) - drop - slack, cast(float, row.max) - drop + slack
        with dut.holding_output():
            self._highest = overload.highest_safe_output(dut)
        if self._highest < self._beyond:
            raise Inconclusive(overload.out_of_reach(dut, self._highest))
        # Without the limiter a higher VIN delivers more than the SMU may sink.
        self.highest_vin = min(18.0, dut.board.highest_vin // 1) if dut.limited else 4.2
        return super().conditions()

    def visit(self, at: Point) -> Iterator[Result]:
        dut, bench = self.dut, self.bench
        self.power(at)
        with dut.holding_output() as vout:
            try:
                self.enter(at)
                bench.wait(dut.trip_time(self.reference(at)))
                overload.raise_output(vout, self._under)
                expect(overload.converting(dut), f"the chip stops at a VOUT of only {self._under:.1f} V")
                overload.raise_output(vout, self._beyond)
                goes_on = overload.goes_on(dut, vout)
                expect(not goes_on, f"the chip goes on at a VOUT of {self._beyond:.1f} V")
                # The edges of PWM toggle CTRL, which may start the chip again.
                if at["mode"] != PWM:
                    vout.volts(self._under - 2)
                    expect(holds(dut, lambda: not dut.running(), 4.0), "the chip starts again by itself")
            finally:
                self.stop(at)
            if at["mode"] == STEADY:
                near = cast(float, self.datasheet.row("VOVP").typ)
                threshold = overload.open_led_threshold(dut, vout, self._highest, near, 0.8)
                yield Result("VOVP", threshold, True, None, {"vin": at["vin"]})


class Unloaded(BoostSpace):
    name, title = "unloaded", "The chip without its inductor"
    size = 0.5

    def conditions(self) -> list[Condition]:
        self.highest_vin = min(18.0, self.dut.board.highest_vin // 1)
        return super().conditions()

    def visit(self, at: Point) -> Iterator[Result]:
        dut, bench, board, vin = self.dut, self.bench, self.dut.board, at["vin"]
        self.power(at)
        self.enter(at)
        quiescent = bench.settle(lambda: bench.supply_current(2e-3, 10e-6), 5e-6, at_least=10e-3)
        yield Result("IQ", quiescent, at["mode"] == STEADY, None, {"vin": vin})
        self.stop(at)
        bench.wait(at["held"])
        # The soakage falls as 1/t, so it is waited out only if the limit is near.
        limit = cast(float, self.datasheet.row("ISD").limits(conditions={"vin": vin}).high)
        amps = resting_current(bench, 0.05 * limit)
        if not amps + 2 * amps.uncertainty < 0.9 * limit:
            amps = resting_current(bench)
        leakage = less_leakage(amps, vin, board.leakage, board.leakage_allowance)
        yield Result("ISD", leakage, True, None, {"vin": vin})
        if at["mode"] == STEADY and vin >= 3.0 and bench.has("force:SHUNT", "scope:SW"):
            yield Result("RDS_ON" if vin >= NOMINAL_VIN else "RDS_ON_3V", on_resistance(bench, dut, vin))


@pytest.mark.needs("dmm:FB")
def test_search_regulation(explore: Explorer) -> None:
    """FB, the frequency and the efficiency are right in each state, and FB on the way into it."""
    explore(Regulation)


@pytest.mark.needs("dmm:FB", "scope:CTRL")
def test_search_bursts(explore: Explorer) -> None:
    """FB follows whatever PWM the adapter can make."""
    explore(BurstsOfPwm)


def test_search_control(explore: Explorer) -> None:
    """In each state the chip keeps its timing and its one address; CTRL and the lockout stop it."""
    explore(Control)


@pytest.mark.after("VOVP")
@pytest.mark.needs("open:LED", "force:VOUT", ideally=overload.LIMITED)
def test_search_protection(explore: Explorer) -> None:
    """In each state the protection acts within its limits, and holds."""
    explore(Protection)


@pytest.mark.needs("open:L", ideally=UNFED)
def test_search_unloaded(explore: Explorer) -> None:
    """The chip's own currents and its switch's resistance hold at every VIN."""
    explore(Unloaded)
