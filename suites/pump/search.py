"""The pumps' searches: the sinks, the output, and the ways of turning off."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

from hil import MissingEquipment, Reading
from hil.explore import Condition, OneOf, Point, Result, Span
from hil.fuzz.machine import expect
from hil.parts.pump.driver import START_UP

from ..common.search import stays_above
from .accuracy import dropout, pin_range
from .conditions import HEADROOM_VIN, SINK_VOLTS
from .envelope import bus_clock, capture_write, dip, overshoot
from .fuzz_oracle import gains, regulates
from .measuring import look, running, sink_current
from .search_state import PumpSpace, fine_enough, reachable
from .supply import shutdown_currents
from .timing import switching

_FLICKER = 0.5
"""Volts that VOUT must not fall by while nothing is done to the chip."""
_ARMED = 0.195
_NOISE = 4e-3
"""What a threshold may wander by from one try to the next, in V."""


class Currents(PumpSpace):
    name, title = "currents", "Sink currents"

    def conditions(self) -> list[Condition]:
        pins = reachable(self.dut, "force", self.dut.board.sinks)
        if not pins:
            raise MissingEquipment("needs an SMU channel on a sink")
        return [
            *super().conditions(),
            OneOf("pin", "Sink", pins),
            OneOf("tabled", "That sink's bank at the datasheet's step instead", (True, False)),
            Span("volts", "Its voltage, as a share of the LEDs' range", 0.0, 1.0, bands=4),
        ]

    def visit(self, at: Point) -> Iterator[Result]:
        dut, pin, setting = self.dut, at["pin"], self.setting(at)
        bank = dut.bank_of(pin)
        if at["tabled"]:
            step = self.tabled_step
            setting = replace(setting, pins=setting.pins.union(dut.bank(bank)))
            if bank == "main":
                setting = replace(setting, step=step)
            else:
                setting = replace(setting, sub_step=step, aux_step=step)
        if bank == "aux" and not self.aux_has_steps:
            setting = replace(setting, level=setting.level or 100)
        highest = pin_range(at["vin"], "1.5x" if at["gear"] == "1.5x" else "1x")[1]
        volts = round(SINK_VOLTS + at["volts"] * max(0.0, min(highest, 4.0) - SINK_VOLTS), 3)
        self.bench.force(pin, volts=min(volts, SINK_VOLTS))
        self.enter(at, setting)
        nominal, conditions = dut.current_of(pin), {"channel": pin, "vin": at["vin"]}
        if pin not in setting.pins or not nominal.value:
            force = self.bench.force(pin, volts=SINK_VOLTS)
            yield Result("I_OFF", force.current(5e-6, 0.2e-6), conditions=conditions)
        else:
            row = self.accuracy_row(pin)
            error = sink_current(dut, pin, volts=volts).error_from(nominal)
            yield Result(row, error, tabled=volts == SINK_VOLTS, conditions=conditions)
        yield from self.supply(pins_decide=True)
        if at["tabled"] and bank != "aux":
            if setting.gear == "auto":
                self._check_the_shift_up(pin)
            yield Result("VDROPOUT", dropout(dut, pin), tabled=True, conditions=conditions)

    def _check_the_shift_up(self, pin: str) -> None:
        """Only where the other LEDs leave the pump in 1x, and draw enough to show its gear."""
        dut, bench, row = self.dut, self.bench, self.datasheet.row("VTH_GU")
        lit = {other: dut.current_of(other).value for other in dut.setting.pins - dut.missing_leds}
        if not regulates(1.0, bench.vin, lit) or (dut.missing_leds - {pin}) & dut.setting.pins:
            return
        force = bench.force(pin, volts=_ARMED)

        def supply_at(volts: float) -> float:
            force.volts(volts)
            bench.wait(self.patience)
            return float(bench.supply_current(1.5 * dut.load + 20e-3, 0.2e-3 + 0.01 * dut.load))

        direct = supply_at(_ARMED)
        if dut.load < 5e-3 or direct > 1.35 * dut.load + 1e-3:
            return
        shifted = 1.25 * direct
        over = cast(float, row.max) + _NOISE
        expect(supply_at(over) < shifted, f"the pump shifts up with {pin} at {over * 1e3:.0f} mV")
        under = (row.min or 0.5 * cast(float, row.typ)) - _NOISE
        expect(supply_at(under) > shifted, f"the pump stays in 1x with {pin} at {under * 1e3:.0f} mV")


class Output(PumpSpace):
    name, title = "output", "Output, gears and transients"

    def conditions(self) -> list[Condition]:
        ends = [pins[end] for pins, end in zip(self.dut.banks.values(), (0, -1, 0), strict=True)]
        pins = reachable(self.dut, "live:open", ends)
        return [*super().conditions(), OneOf("open", "Open LED", ("none", *pins), {"none": 3})]

    def visit(self, at: Point) -> Iterator[Result]:
        dut, bench = self.dut, self.bench
        if at["open"] != "none":
            bench.route(f"open:{at['open']}")
        setting = self.setting(at)
        last = self.lead_up_to(at, setting)
        was_lit, scope = dut.load > 0, bench.has("scope:VOUT", f"scope:{bus_clock(dut)}")
        if last and scope and setting.pins - dut.missing_leds:
            # VOUT keeps whatever charge it had while the pump is off.
            starts = at["entry"] == "start" or not was_lit
            window = (-0.5, 7.7) if starts else (at["vin"] - 1.6, min(1.5 * at["vin"], 7.0) + 0.7)
            trace = capture_write(dut, last, window)["VOUT"]
            yield Result("VOUT_OVERSHOOT", overshoot(trace))
            if not starts and dut.load and not self._may_shift():
                yield Result("VOUT_DIP", dip(trace))
        elif last:
            last()
        bench.wait(self.patience)
        if scope and dut.load:
            level = look(bench, "VOUT", highest=9.5)["VOUT"]
            floor = level.value - _FLICKER if not self._may_shift() else at["vin"] - 1.0
            steady = stays_above(bench, "VOUT", floor, 9.5, at["held"])
            expect(
                steady, f"VOUT falls from {level.value:.2f} V to under {floor:.2f} V while nothing changes"
            )
        else:
            bench.wait(at["held"])
        yield from self.supply()
        if dut.load:
            yield from self._levels()

    def _lit(self) -> dict[str, float]:
        return {pin: self.dut.current_of(pin).value for pin in self.dut.setting.pins - self.dut.missing_leds}

    def _may_shift(self) -> bool:
        """Whether a new load or warmer LEDs may shift the pump, so that VOUT rightly moves."""
        return len(gains(self.dut.setting.gear, self.bench.vin, self._lit(), misled=False)) > 1

    def _levels(self) -> Iterator[Result]:
        dut, bench, vin = self.dut, self.bench, self.bench.vin
        if "VIS" in self.datasheet.rows and bench.has("dmm:IS"):
            yield Result("VIS", bench.voltage("IS", 1.3, 1e-3), tabled=True, conditions={"vin": vin})
        if bench.has("dmm:VOUT"):
            vout = bench.voltage("VOUT", 7.0, 1e-3)
        elif bench.has("scope:VOUT"):
            vout = look(bench, "VOUT", highest=9.5)["VOUT"]
        else:
            return
        limit = self.datasheet.row("VOUT_OV").in_effect
        if fine_enough(vout, 0.3) or vout > cast(float, limit.high) + vout.uncertainty:
            yield Result("VOUT_OV", vout, limits=(None, limit.high))
        gain = 1.5 if vout > vin + 0.1 + vout.uncertainty else 1.0
        if dut.setting.gear != "auto" and vout > 0.8 * vin and regulates(1.5, vin, self._lit()):
            gear = "1.5x" if gain > 1 else "1x"
            # Under load, or at its limit, a good pump's 1.5x may be too near VIN for this meter to tell.
            least = min(1.5 * vin - 1.1 * dut.load * self._most("RO_1X5"), cast(float, limit.low))
            unclear = gear == "1x" and vout + vout.uncertainty >= least
            expect(
                unclear or gear == dut.setting.gear, f"the pump runs in {gear} when forced to the other gear"
            )
        if vout > vin + 1.0 and bench.has("scope:C1P"):
            yield Result("FS", switching(bench)[0], tabled=True, conditions={"vin": vin})
        if dut.load > 30e-3 and vout < cast(float, limit.low) - 0.1 and not self._may_shift():
            yield from self._impedance(gain, vout)

    def _impedance(self, gain: float, vout: Reading) -> Iterator[Result]:
        """The load is the supply current less what the chip may take for itself."""
        bench, row = self.bench, "RO_1X5" if gain > 1 else "RO_1X"
        supply = bench.supply_current(gain * self.dut.load, 2e-3 * self.dut.load)
        own = (self._most("IQ_1X5") * bench.vin / 3.5 if gain > 1 else 0.0) + 0.055 * self.dut.load
        load = (supply - Reading.within(own / 2, own / 2, "quiescent current")) / gain
        if load > 20e-3:
            ohms = (gain * bench.voltage("VIN", bench.vin, 1e-3) - vout) / load
            ohms = ohms.plus_within("lead resistance", gain**2 * bench.rack.allowances.lead_resistance)
            if fine_enough(ohms, self._most(row)):
                yield Result(row, ohms)


class TurningOff(PumpSpace):
    name, title = "turning_off", "Turning off, and staying on"

    def conditions(self) -> list[Condition]:
        ways = ["ENA low", "shutdown", "under UVLO1", "just over UVLO1", "shutdown current"]
        if self.bench.has("force:ENA"):
            ways.append("ENA at its highest low")
        return [*super().conditions(), OneOf("way", "Then", ways)]

    def visit(self, at: Point) -> Iterator[Result]:
        dut, bench, way = self.dut, self.bench, at["way"]
        if way == "ENA at its highest low":
            dut.power(at["vin"])
            bench.force("ENA", volts=cast(float, self.datasheet.row("VENA_H").min) + 0.1, limit=1e-3)
        self.enter(at, self.setting(at))
        yield from self.supply()
        lockout = self.datasheet.row("VUVLO1")
        if way == "just over UVLO1":
            if dut.load > 5e-3:
                bench.power(3.0)
                bench.power(vin := cast(float, lockout.max) + 3 * _NOISE)
                bench.wait(START_UP)
                # The LEDs may be dark here, but a running chip biases their sinks.
                expect(bench.supply_current(0.3, 0.05e-3) > 0.1e-3, f"the chip stops at a VIN of {vin:.2f} V")
            return
        if way == "shutdown current":
            # The TPS60251's row names the shutdown by register, and the other's is taken with ENA low.
            off = dut.shut_down if dut.board.bus == "i2c" else partial(dut.enable, False)
            bench.power(min(at["vin"], HEADROOM_VIN))
            for current, vin in shutdown_currents(dut, off, [at["vin"]], step=self.tabled_step):
                yield Result("ISD", current, tabled=True, conditions={"vin": vin})
            return
        if way == "ENA at its highest low":
            bench.force("ENA", volts=cast(float, self.datasheet.row("VENA_L").max) - _NOISE, limit=1e-3)
        elif way == "under UVLO1":
            bench.power((lockout.min or 2.0) - 3 * _NOISE)
        else:
            dut.shut_down() if way == "shutdown" else dut.enable(False)
        for seconds in (dut.board.settling, at["held"]):
            bench.wait(seconds)
            expect(not running(bench), f"the chip runs {seconds:.3g} s after: {way}")
