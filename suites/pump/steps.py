"""Every step and level of a sink. The datasheets specify few of them, so the limits are our own."""

from itertools import pairwise

from hil import PartPlan, Reading, Recorder
from hil.parts.pump.driver import AUX_LEVELS, PumpDriver

from ..common.baseline import less_leakage
from .accuracy import point
from .conditions import GEARS, SINK_VOLTS, VIN, in_turn
from .measuring import hold, light, sink_current


def record_steps(dut: PumpDriver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """Record I_STEP, K_STEP and STEP_RISE over the plan's steps, and I_OFF for a step that is off."""
    steps = sorted({int(step) for step in plan.points("step")})
    hold(dut, pin)
    for vin, gear in in_turn(plan.points("step_vin")):
        _go_to(dut, vin)
        light(dut, pin, step=steps[-1], gear=gear)
        currents = {step: _record_step(dut, record, pin, step) for step in reversed(steps)}
        rises = [
            100 * (currents[high] - currents[low]) / (dut.nominal(high).value - dut.nominal(low).value)
            for low, high in pairwise(steps)
        ]
        if rises:
            record("STEP_RISE", min(rises, key=float), channel=pin, vin=vin, gear=gear)


def _record_step(dut: PumpDriver, record: Recorder, pin: str, step: int) -> Reading:
    dut.dim(step)
    nominal, at = dut.nominal(step), point(dut, pin)
    if nominal.value:
        size = dut.nominal(max(step, 1)).value - dut.nominal(max(step, 1) - 1).value
        current = sink_current(dut, pin, min(0.01, 0.12 * size / nominal.value))
        record("K_STEP", current.error_from(nominal), **at)
    else:
        current = off_current(dut, pin)
        record("I_OFF", current, **at)
    record("I_STEP", current, **at)
    return current


def record_levels(dut: PumpDriver, record: Recorder, plan: PartPlan, pin: str) -> None:
    """Record K_AUX at each level of the 80 mA sink."""
    hold(dut, pin)
    for vin, gear in in_turn(plan.points("step_vin")):
        _go_to(dut, vin)
        for level in AUX_LEVELS:
            light(dut, pin, step=0, level=level, gear=gear)
            record(
                "K_AUX", sink_current(dut, pin, 0.01).error_from(dut.nominal_aux(level)), **point(dut, pin)
            )


def record_off(dut: PumpDriver, record: Recorder, pin: str, *, step: int) -> None:
    """Record I_OFF in each gear, with every other switch on."""
    hold(dut, pin)
    dut.power(VIN)
    light(dut, *(switch[0] for switch in dut.switches if pin not in switch), step=step, level=100, gear="1x")
    for gear in GEARS:
        dut.shift(gear)
        record("I_OFF", off_current(dut, pin), channel=pin, vin=VIN, gear=gear)


def off_current(dut: PumpDriver, pin: str) -> Reading:
    """The current of a sink that is off."""
    current = dut.bench.force(pin, volts=SINK_VOLTS).current(50e-6, 0.1e-6)
    return less_leakage(current, SINK_VOLTS, None, dut.board.leakage_allowance)


def _go_to(dut: PumpDriver, vin: float) -> None:
    """Leave forced 1.5x first, which a higher VIN could take past the rating of VOUT."""
    if dut.setting.gear == "1.5x":
        dut.shift("1x")
    dut.power(vin)
