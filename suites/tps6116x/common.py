"""What the family's tests share."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial

import pytest

from hil import PartPlan, Reading, Recorder
from hil.parts.tps6116x.driver import NOMINAL_VIN, SETTLING, TOP_STEP, Driver

FAMILY = pytest.mark.part("tps61160", "tps61161")

PULLED_UP = ("open:L", "pull:SW")
"""A resistor in the inductor's place, so that an open loop drives nothing."""
HIGHEST_PULLED_UP = 5.0
"""The VIN at which that resistor takes half a watt."""
UNFED = ("open:L", "force:SHUNT")
"""Nothing from VIN on SW. The lead on SHUNT is what lets the plain board's jumpers be proven."""


def start_running(dut: Driver) -> None:
    """Start the chip for a row that one which stays off would pass."""
    dut.start()
    assert dut.running(), "the chip does not start"


def supplies(dut: Driver, plan: PartPlan) -> list[float]:
    """The datasheet's VIN, then the plan's others that the board can stand. Those are extras to a row."""
    others = (vin for vin in plan.asked("vin") if not dut.board.leaves_out("vin", vin))
    return list(dict.fromkeys((NOMINAL_VIN, *others)))


def extremes(dut: Driver, plan: PartPlan) -> list[float]:
    """The datasheet's VIN, then the lowest and the highest of `supplies`."""
    points = supplies(dut, plan)
    return list(dict.fromkeys((NOMINAL_VIN, min(points), max(points))))


def nominal_and_highest(dut: Driver, plan: PartPlan) -> list[float]:
    return list(dict.fromkeys((NOMINAL_VIN, max(supplies(dut, plan)))))


def power_below_string(dut: Driver, record: Recorder, vin: float) -> float:
    """Power the board at `vin`, or as near as the LEDs stay dark, with the chip off. Returns that VIN."""
    dark = dut.dark_vin(vin)
    if dark != vin:
        record.observation(
            "LED string", f"VIN alone lights it above {dark:g} V, which stands in for {vin:g} V"
        )
    return dark


def holds(dut: Driver, condition: Callable[[], bool], seconds: float) -> bool:
    """Whether `condition` is true at each of several looks, ever further apart, over `seconds`."""
    for share in (1 / 32, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 4, 1 / 4) if seconds else (1,):
        dut.bench.wait(share * seconds)
        if not condition():
            return False
    return True


@contextmanager
def _steady(dut: Driver) -> Iterator[None]:
    dut.start()
    yield


@contextmanager
def _modulated(dut: Driver) -> Iterator[None]:
    dut.start()
    easyscale = dut.bench.adapter.easyscale
    with easyscale.pwm(5e3, 0.5, min(0.7, easyscale.longest_pwm(5e3, 0.5))):
        dut.bench.wait(SETTLING)
        yield


@contextmanager
def _at_step(step: int, dut: Driver) -> Iterator[None]:
    dut.light(step)
    yield


STATES: Mapping[str, Callable[[Driver], AbstractContextManager[None]]] = {
    "CTRL high": _steady,
    "PWM": _modulated,
    "EasyScale, bright": partial(_at_step, TOP_STEP),
    "EasyScale, dim": partial(_at_step, 6),
}
"""The ways in which a chip can be running. Each restarts it, and keeps it so for a block of up to 0.7 s."""


def record_promises(record: Recorder, row: str, kept: Mapping[str, bool], **conditions: object) -> None:
    """Record 1 for each promise that the chip broke, and 0 for the others."""
    for promise, was_kept in kept.items():
        record(row, Reading(not was_kept), check=promise, **conditions)
