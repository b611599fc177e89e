"""The states of a pump that its searches visit, and the ways into them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar, cast

from hil import Inconclusive, Reading
from hil.explore import Condition, OneOf, Point, Result, Space, Span
from hil.parts.pump.driver import AUX_LEVELS, START_UP, PumpDriver, Setting

from ..common.search import HELD
from .conditions import HEADROOM_VIN, VIN
from .fuzz_oracle import SINK_BIAS, gains, kept
from .gearbox import Gearbox
from .measuring import light
from .output import limits_its_output

_EVENTS = ("nothing", "brown-out", "ENA pulse", "shutdown", "low VIN", "high VIN", "foreign frame", "shifts")
_ENTRIES = ("none", "start", "step up", "step down", "shift from 1x", "shift from 1.5x")
_LEVELS = {f"{level} %": level for level in AUX_LEVELS}
_BETWEEN_LOCKOUTS = 1.85
_DISCHARGE = 5e-3


class PumpSpace(Space):
    """A visit lights the chip, puts it through an event, makes a last write, and holds it there."""

    dut: PumpDriver
    tabled_step: ClassVar[int]
    """The step at which the datasheet states the accuracy."""
    aux_has_steps: ClassVar[bool] = False
    starts_from_shutdown: ClassVar[bool] = False
    """Whether a shutdown keeps the registers, and only the write that ends it starts every bank at once."""

    patience = 0.0
    """The seconds that this chip's automatic shifts take."""

    def conditions(self) -> list[Condition]:
        self.patience = self.patience or self._time_the_shifts()
        top, lowest = self.dut.steps[-1], self.dut.board.sweeps["vin"][0]
        stepped = ["at the sub step"] if self.aux_has_steps else []
        return [
            Span("vin", "VIN", float(lowest), self._highest_vin, "V", simplest=VIN),
            OneOf("gear", "Gear", ("auto", "1x", "1.5x")),
            OneOf("main", "Main bank on", (True, False), {True: 3}),
            Span("main_step", "Main step", 0, top, simplest=self.tabled_step, bands=16),
            OneOf("sub", "Sub bank on", (False, True)),
            Span("sub_step", "Sub step", 0, top, simplest=self.tabled_step, bands=16),
            OneOf("torch", "80 mA sink", ["off", *_LEVELS, *stepped], {"off": 2}),
            OneOf("detection", "Open-lamp detection", (False, True)),
            OneOf("event", "Earlier event", _EVENTS),
            OneOf("entry", "Last write", _ENTRIES, {"none": 2}),
            HELD,
        ]

    def setting(self, at: Point) -> Setting:
        on = {"main": at["main"], "sub": at["sub"], "aux": at["torch"] != "off"}
        pins = frozenset(pin for bank in on if on[bank] for pin in self.dut.bank(bank))
        level, step = _LEVELS.get(at["torch"]), at["sub_step"]
        return Setting(pins, at["main_step"], level, at["gear"], at["detection"], step, step)

    def reset(self) -> None:
        """Leave the board without power, and with every LED that a relay had taken away."""
        bench = self.bench
        self.dut.enable(False)
        bench.power_off()
        bench.release()
        for pin in self.dut.board.sinks:
            if f"open:{pin}" in bench.routes and bench.has(f"live:open:{pin}"):
                bench.route(f"open:{pin}", False)
        bench.wait(_DISCHARGE)

    def lead_up_to(self, at: Point, setting: Setting) -> Callable[[], object] | None:
        """Do all but the last write on the way to `setting`, and return that write if there is one."""
        dut, entry, top = self.dut, at["entry"], self.dut.steps[-1]
        first, last = setting, None
        if entry.startswith("step"):
            other = setting.step // 2 if entry == "step up" else (setting.step + top + 1) // 2
            first = replace(setting, step=other)
            last = partial(self._write, setting, "main")
        elif entry.startswith("shift"):
            first = replace(setting, gear=entry.removeprefix("shift from "))
            last = partial(self._write, setting, "aux")
        dut.power(at["vin"])
        dut.apply(first)
        self._put_through(at["event"], first)
        if entry == "start" and self.starts_from_shutdown:
            dut.shut_down()
            self.bench.wait(START_UP)
            return partial(self._write, setting, "aux")
        if entry == "start":
            dut.apply(replace(setting, pins=frozenset()))
            dut.prepare(
                *setting.pins,
                step=setting.step,
                sub_step=setting.sub_step,
                aux_step=setting.aux_step,
                level=setting.level,
                gear=setting.gear,
                open_lamp=setting.open_lamp,
            )
            return dut.start
        return last

    def enter(self, at: Point, setting: Setting) -> None:
        if last := self.lead_up_to(at, setting):
            last()
        self.bench.wait(self.patience + at["held"])

    def _time_the_shifts(self) -> float:
        gearbox = Gearbox(self.dut, "main", step=self.tabled_step)
        # A pump that does not shift is the directed tests' to fail.
        with suppress(AssertionError, Inconclusive):
            _ = gearbox.band
        return max(4 * START_UP, gearbox.patience)

    def accuracy_row(self, pin: str) -> str:
        setting, bank = self.dut.setting, self.dut.bank_of(pin)
        if bank == "aux" and setting.level is not None:
            return "K_AUX"
        return "KA" if setting.step_of(bank) == self.tabled_step else "K_STEP"

    def supply(self, pins_decide: bool = False) -> Iterator[Result]:
        """Judge the supply current by the LEDs' limits, in the gear that the chip should be in.

        With `pins_decide` an SMU holds a sink, which leaves the automatic gear open.
        """
        dut, vin = self.dut, self.bench.vin
        setting, load = dut.setting, dut.load
        lit = {pin: dut.current_of(pin).value for pin in setting.pins - dut.missing_leds}
        spread = sum(amps * self._most(self.accuracy_row(pin)) / 100 for pin, amps in lit.items())
        misled = pins_decide or (not setting.open_lamp and bool(setting.pins & dut.missing_leds))
        allowed = gains(setting.gear, vin, lit, misled)
        # A lower range at first would limit the current of a chip that is lit when it should not be.
        look = self.bench.supply_current(0.9 * dut.board.supply_limit, 10e-3)
        expected = 0.9 * dut.board.supply_limit if look.invalid else abs(look.value) + look.uncertainty
        current = self.bench.supply_current(expected, 0.2e-3 + 0.01 * load)
        # Switching losses rise with VIN, and the sinks' bias with what is programmed.
        programmed = sum(dut.current_of(pin).value for pin in setting.pins)
        own = {1.0: 1e-3, 1.5: self._most("IQ_1X5") * max(1.0, vin / VIN)}
        bands = [
            (
                gain * (load - spread) * kept(gain, allowed, vin, lit) or -own[1.0],
                gain * (load + spread) + own[gain] + SINK_BIAS * programmed,
            )
            for gain in allowed
        ]
        nearest = min(bands, key=lambda band: max(band[0] - current.value, current.value - band[1]))
        yield Result("I_IN", current, limits=nearest)

    def _most(self, row: str) -> float:
        return cast(float, self.datasheet.row(row).in_effect.high)

    def _write(self, setting: Setting, bank: str) -> None:
        register = self.dut.bank_registers[bank]
        self.dut.setting = setting
        self.dut.write(register, dict(self.dut.encode(setting))[register])
        self.bench.wait(START_UP)

    def _put_through(self, event: str, setting: Setting) -> None:
        dut, vin = self.dut, self.bench.vin
        excursions = {"brown-out": _BETWEEN_LOCKOUTS, "low VIN": 3.0, "high VIN": self._highest_vin}
        if event in excursions:
            self.bench.power(excursions[event])
            self.bench.wait(self.patience)
            dut.power(vin)
        elif event == "foreign frame":
            self.acknowledges(dut.bus_address ^ 0x15)
        elif event == "shifts":
            for gear in ("1.5x", "1x", setting.gear):
                self._write(replace(setting, gear=gear), "aux")
        elif event != "nothing":
            dut.shut_down() if event == "shutdown" else dut.enable(False)
            dut.apply(setting)
        self.bench.wait(self.patience)

    def acknowledges(self, address: int) -> bool:
        adapter = self.bench.adapter
        if self.dut.board.bus == "i2c":
            return adapter.i2c.probe(address)
        return adapter.easyscale.send(address, 0x80).acknowledged

    @cached_property
    def _highest_vin(self) -> float:
        """Above the headroom, only the chip's own limit keeps 1.5x within the rating of VOUT."""
        self.dut.power(VIN)
        light(self.dut, "main", step=1, gear="1.5x")
        return float(self.dut.board.sweeps["vin"][1]) if limits_its_output(self.dut) else HEADROOM_VIN


def reachable(dut: PumpDriver, kind: str, pins: Sequence[str]) -> list[str]:
    """Those of `pins` whose route of that kind takes no move by hand."""
    return [pin for pin in pins if dut.bench.has(f"{kind}:{pin}")]


def fine_enough(reading: Reading, limit: float) -> bool:
    return reading.uncertainty < 0.15 * limit
