"""Promises that must hold however the chip was running, and for as long as it is left."""

import pytest

from hil import Bench, Datasheet, PartPlan, Reading, Recorder
from hil.parts.tps6116x.driver import NOMINAL_VIN, SOFT_START, Driver

from .common import FAMILY, STATES, holds, record_promises, start_running

pytestmark = FAMILY

_LOCKED_OUT = 1.5
"""A VIN far under the typical lockout of 2.2 V."""


@pytest.mark.rows("STATES")
@pytest.mark.after("T_OFF")
def test_stops_from_each_state(bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    """A low of 2.5 ms on CTRL stops the chip, and so does a low VIN, however it is dimmed."""
    for state, enter in STATES.items():
        bench.power(NOMINAL_VIN)
        with enter(dut):
            kept = {"it runs": dut.running()}
        bench.adapter.easyscale.shutdown(datasheet.row("T_OFF").min or 0.0)
        kept["a long low on CTRL stops it"] = not dut.running()
        # A bench supply's step would outlast the adapter's burst of PWM.
        if bench.quick_supply or state != "PWM":
            with enter(dut):
                bench.power(_LOCKED_OUT)
                kept["a low VIN stops it"] = not dut.running()
            bench.power(NOMINAL_VIN)
            bench.wait(SOFT_START)
            kept["it starts again when VIN is back"] = dut.running()
        record_promises(record, "STATES", kept, state=state)


@pytest.mark.rows("DWELL")
def test_states_hold(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """Left alone, the chip keeps its brightness, its mode and its shutdown. The supply current shows them."""
    dwell = max(plan.points("dwell"))

    def supply() -> Reading:
        return bench.supply_current(0.5, 1e-3)

    def keeps_its_brightness() -> bool:
        # Warming LEDs take a few percent less; a bit of the step is worth 10 % or more from the third up.
        first = float(supply())
        return holds(dut, lambda: abs(float(supply()) - first) < 0.06 * first + 2e-3, dwell)

    bench.power(NOMINAL_VIN)
    start_running(dut)
    kept = {"full scale holds with CTRL high": keeps_its_brightness()}
    dut.light(27)
    kept["a written step holds"] = keeps_its_brightness()
    kept["EasyScale mode holds"] = dut.listens()
    dut.shutdown()
    kept["a shutdown holds"] = holds(dut, lambda: not dut.running(), dwell)
    record_promises(record, "DWELL", kept, dwell=dwell)
