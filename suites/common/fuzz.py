"""Operations on the supply and the LEDs, which every chip's fuzzer uses."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from pydantic import Field

from hil import InputError, Part, Reading, unknown
from hil.fuzz.machine import Machine, Operation

_DIP = 5e-3
_QUICK = 6


class Supply(Operation):
    name = "supply"
    volts: float

    def check(self, part: Part) -> None:
        lowest, highest = part.board.sweeps["vin"]
        if not lowest <= self.volts <= highest:
            raise InputError(f"volts: {self.volts:g} is outside {lowest:g} to {highest:g}")

    def __str__(self) -> str:
        return f"Set VIN to {self.volts:g} V"


class BrownOut(Operation):
    name = "brown_out"
    volts: float = Field(ge=0.5, le=2.0)

    def __str__(self) -> str:
        return f"Drop VIN to {self.volts:g} V for {_DIP * 1e3:g} ms, and restore it"


class Led(Operation):
    name = "led"
    pin: str
    open: bool

    def check(self, part: Part) -> None:
        pins = [route.removeprefix("open:") for route in part.board.routes if route.startswith("open:")]
        # The boost board's other "open" routes are not LEDs.
        pins = ["LED"] if "LED" in pins else pins
        if self.pin not in pins:
            raise InputError(unknown("pin", self.pin, pins))

    def __str__(self) -> str:
        led = "the LED string" if self.pin == "LED" else f"the LED on {self.pin}"
        return f"{'Open' if self.open else 'Reconnect'} {led}"


def power_cycle(machine: Machine, volts: float) -> None:
    """Leaves every LED connected. The sketch's VIN is high while the supply is in its operating range."""
    bench = machine.bench
    bench.power_off()
    for route in sorted(bench.routes):
        if route.startswith("open:") and bench.has(f"live:{route}"):
            bench.route(route, False)
    bench.wait(_DIP)
    bench.power(volts)
    machine.sketch.level("VIN", True)


def brown_out(machine: Machine, volts: float) -> None:
    bench, before = machine.bench, machine.bench.vin
    machine.sketch.level("VIN", False)
    bench.power(volts)
    bench.wait(_DIP)
    bench.power(before)
    machine.sketch.level("VIN", True)


def switch_led(machine: Machine, led: Led) -> None:
    machine.bench.route(f"open:{led.pin}", led.open)
    machine.sketch.level(f"{led.pin} open", led.open)


def decisive(
    measure: Callable[[float, float], Reading],
    most: float,
    within: float,
    bands: Iterable[tuple[float, float]],
) -> Reading:
    """A reading good to `within`, unless a far quicker one is clearly in or out of each of the `bands`.

    `measure` takes the size to expect, which at first is the `most` that there can be, and the uncertainty.
    """
    quick = measure(most, _QUICK * within)
    if quick.invalid:
        return measure(most, within)
    value, doubt = quick.value, quick.uncertainty
    # Being outside may fail the chip, so that needs more room than being inside.
    if all(
        low + doubt <= value <= high - doubt or not between(quick, low - doubt, high + doubt)
        for low, high in bands
    ):
        return quick
    return measure(min(most, abs(value) + doubt), within)


def between(reading: Reading, lowest: float, highest: float) -> bool:
    """The fuzzer blames the chip only for what lies outside by more than the uncertainty."""
    return lowest - reading.uncertainty <= float(reading) <= highest + reading.uncertainty
