"""The states of a boost converter that its searches visit, and the ways into them."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from hil.explore import Condition, OneOf, Point, Space, Span
from hil.parts.tps6116x.driver import ADDRESS, NOMINAL_VIN, SETTLING, SOFT_START, TOP_STEP, Driver

from ..common.search import HELD

STEADY, EASYSCALE, PWM = "CTRL high", "EasyScale", "PWM"
_EVENTS = ("nothing", "shutdown", "brown-out", "low VIN", "high VIN", "foreign frame", "other mode")
_LOCKED_OUT, _LOWEST_VIN = 1.5, 2.7
_LEAST_HIGH = 1.3
"""Over the 1.2 V that CTRL needs, by what a generator may be off."""


class BoostSpace(Space):
    """A visit starts the chip, puts it through an event, makes a last change, and holds it there."""

    dut: Driver
    dimmest: ClassVar[tuple[int, float]] = (0, 1.0)
    """The lowest step and duty."""
    highest_vin = 18.0

    def conditions(self) -> list[Condition]:
        step, duty = self.dimmest
        modulated = {"mode": [PWM]}
        # Only a generator holds PWM for as long as a visit takes.
        pwm: list[Condition] = [
            Span(
                "frequency",
                "Frequency",
                5e3,
                100e3,
                "Hz",
                simplest=10e3,
                bands=16,
                logarithmic=True,
                when=modulated,
            ),
            Span("duty", "Duty", duty, 99.0, "%", simplest=50.0, when=modulated),
            Span(
                "high",
                "High level, as a share of 1.3 V to VIN",
                0.0,
                1.0,
                simplest=1.0,
                bands=4,
                when=modulated,
            ),
        ]
        has_pwm = self.bench.has("generator")
        return [
            Span("vin", "VIN", _LOWEST_VIN, self.highest_vin, "V", simplest=NOMINAL_VIN, bands=12),
            OneOf("mode", "Mode", (STEADY, EASYSCALE, PWM)[: 2 + has_pwm], {EASYSCALE: 3, PWM: 3}),
            Span("step", "Step", step, TOP_STEP, simplest=TOP_STEP, bands=32, when={"mode": [EASYSCALE]}),
            *(pwm if has_pwm else []),
            OneOf("event", "Earlier event", _EVENTS),
            OneOf("entry", "Last change", ("none", "start", "brighter", "dimmer"), {"none": 2}),
            HELD,
        ]

    def reference(self, at: Point) -> float:
        """What FB should be at."""
        if at["mode"] == EASYSCALE:
            return self.dut.nominal(at["step"])
        return self.dut.nominal(TOP_STEP) * (at["duty"] / 100 if at["mode"] == PWM else 1)

    def reset(self) -> None:
        bench = self.bench
        bench.adapter.easyscale.hold(False)
        bench.power_off()
        if "generator" in bench.routes:
            bench.route("generator", False)

    def power(self, at: Point) -> None:
        """Give CTRL to the generator if the point needs it, and apply VIN."""
        if at["mode"] == PWM:
            self.bench.route("generator")
        self.bench.power(at["vin"])

    def lead_up_to(self, at: Point) -> Callable[[], object] | None:
        """Do all but the last change, and return that if there is one."""
        entry, first = at["entry"], dict(at)
        if entry in ("brighter", "dimmer") and at["mode"] != STEADY:
            name, (step, duty) = "step" if at["mode"] == EASYSCALE else "duty", self.dimmest
            ends = {"step": (step, TOP_STEP), "duty": (duty, 99.0)}[name]
            middle = (at[name] + ends[entry == "dimmer"]) / 2
            first[name] = round(middle) if name == "step" else middle
        self.start(first)
        self._put_through(first)
        if entry == "start":
            self.stop(at)
            return partial(self.start, at)
        return partial(self._dim, at) if first != at else None

    def enter(self, at: Point) -> None:
        if last := self.lead_up_to(at):
            last()
        self.bench.wait(at["held"])

    def stop(self, at: Point) -> None:
        if at["mode"] == PWM:
            self.bench.hold(0)
            self.bench.wait(SETTLING)
        else:
            self.dut.shutdown()

    def start(self, at: Point) -> None:
        """From a shutdown."""
        bench = self.bench
        if at["mode"] == PWM:
            # A long low in the first millisecond would select EasyScale.
            bench.hold(self.high(at))
        elif at["mode"] == EASYSCALE:
            bench.adapter.easyscale.enter()
        else:
            bench.adapter.easyscale.hold(True)
        bench.wait(SOFT_START)
        self._dim(at)

    def high(self, at: Point) -> float:
        """The generator's upper level. It stays under the lowest VIN of a visit that moves VIN."""
        top = _LOWEST_VIN if at["event"] == "low VIN" else min(at["vin"], 5.0)
        return round(float(_LEAST_HIGH + at["high"] * (top - _LEAST_HIGH)), 2)

    def _dim(self, at: Point) -> None:
        if at["mode"] == PWM:
            self.bench.pwm(at["frequency"], at["duty"] / 100, self.high(at))
            self.bench.wait(SETTLING)
        elif at["mode"] == EASYSCALE:
            self.dut.write(at["step"])

    def _put_through(self, at: Point) -> None:
        bench, event = self.bench, at["event"]
        if event in ("low VIN", "high VIN"):
            bench.power(_LOWEST_VIN if event == "low VIN" else self.highest_vin)
            bench.wait(SETTLING)
            bench.power(at["vin"])
            bench.wait(SETTLING)
        elif event == "foreign frame":
            if at["mode"] == EASYSCALE:
                bench.adapter.easyscale.send(ADDRESS ^ 0x15, 0x80 | at["step"] ^ TOP_STEP)
        elif event != "nothing":
            if event == "brown-out":
                if at["mode"] == PWM:
                    bench.hold(_LEAST_HIGH)
                bench.power(_LOCKED_OUT)
                bench.power(at["vin"])
            self.stop(at)
            if event == "other mode" and at["mode"] != PWM:
                other = STEADY if at["mode"] == EASYSCALE else EASYSCALE
                self.start({**at, "mode": other})
                self.stop(at)
            self.start(at)
