"""The feedback voltage under EasyScale, its soft start and its steps, and the converter's efficiency."""

from functools import partial
from itertools import pairwise

import pytest

from hil import Bench, PartPlan, Recorder
from hil.parts.tps6116x.driver import NOMINAL_VIN, TOP_STEP, Driver

from .common import FAMILY, extremes, nominal_and_highest, power_below_string, record_promises
from .regulation import feedback_after, output_on_scope, power_in, power_out, steady_feedback
from .traces import excursion, ramp_time

pytestmark = FAMILY

_EFFICIENCY_STEPS = (14, 23, TOP_STEP)
_STEP_CHANGES = (6, 14, 15, 16, 0, TOP_STEP, 6)
"""Small and large changes both ways, and that of every bit at once."""


@pytest.mark.rows("VREF", "VREF_50MV", "VREF_20MV")
@pytest.mark.needs("dmm:FB")
def test_reference(bench: Bench, dut: Driver, record: Recorder) -> None:
    """FB is at 196 to 204 mV at full scale, and within 3 mV of 50 mV and of 20 mV when dimmed."""
    dut.feedback()
    bench.power(NOMINAL_VIN)
    dut.start()
    record("VREF", steady_feedback(dut), vin=NOMINAL_VIN, mode="PWM", duty=100)
    dut.start_easyscale()
    for row, step in (("VREF", TOP_STEP), ("VREF_50MV", 14), ("VREF_20MV", 6)):
        dut.write(step)
        record(row, steady_feedback(dut), vin=NOMINAL_VIN, mode="EasyScale", step=step)


@pytest.mark.rows("VFB", "VFB_ERROR", "VFB_RISE")
@pytest.mark.sweep("vin")
@pytest.mark.needs("dmm:FB")
def test_steps(dut: Driver, record: Recorder, plan: PartPlan, vin: float) -> None:
    """Each step is within 4 mV of the datasheet's table, and above the step below."""
    dut.feedback()
    vin = power_below_string(dut, record, vin)
    dut.start_easyscale()
    levels = {}
    for step in sorted({0, TOP_STEP, *map(int, plan.points("step"))}, reverse=True):
        dut.write(step)
        levels[step] = steady_feedback(dut)
        record("VFB", levels[step], vin=vin, step=step)
        record("VFB_ERROR", levels[step] - dut.nominal(step), vin=vin, step=step)
    for step, below in pairwise(levels):
        record(
            "VFB_RISE", (levels[step] - levels[below]) / (step - below), vin=vin, step=step, from_step=below
        )


@pytest.mark.rows("RESET")
@pytest.mark.needs("dmm:FB")
def test_default_step(bench: Bench, dut: Driver, record: Recorder) -> None:
    """A power reset brings back full scale."""

    def starts_at_full_scale() -> bool:
        dut.start_easyscale()
        return steady_feedback(dut) > (dut.nominal(TOP_STEP) + dut.nominal(TOP_STEP - 1)) / 2

    dut.feedback()
    bench.power(NOMINAL_VIN)
    dut.light(6)
    finding = "puts the step back to full scale" if starts_at_full_scale() else "keeps the step"
    record.observation("Shutdown by CTRL", finding)
    dut.write(6)
    bench.power_off()
    bench.power(NOMINAL_VIN)
    record_promises(record, "RESET", {"a power reset brings back full scale": starts_at_full_scale()})


@pytest.mark.rows("T_STEP", "FB_ENVELOPE")
@pytest.mark.needs("scope:CTRL", "scope:FB")
def test_soft_start(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """FB ramps up in 32 steps of about 213 µs, and does not overshoot."""
    easyscale = bench.adapter.easyscale
    for vin in extremes(dut, plan):
        vin = power_below_string(dut, record, vin)
        traces = feedback_after(
            dut, partial(easyscale.hold, True), 20e-3, rising=True, ctrl=vin == NOMINAL_VIN
        )
        stair = ramp_time(traces["FB"]) / 32
        record("T_STEP", stair, vin=vin)
        record("FB_ENVELOPE", excursion(traces["FB"]), vin=vin, event="start")
        if vin == NOMINAL_VIN:
            shown = {net: trace.between(trace.start, 12e-3) for net, trace in traces.items()}
            marks = [] if stair.invalid else [{"label": "32 steps", "time": 32 * stair.value}]
            record.trace("Soft start", shown, ["T_STEP"], marks)
    bench.power(NOMINAL_VIN)
    dut.shutdown()
    trace = feedback_after(dut, easyscale.enter, 20e-3, rising=True)["FB"]
    record("FB_ENVELOPE", excursion(trace), vin=NOMINAL_VIN, event="start in EasyScale mode")


@pytest.mark.rows("FB_ENVELOPE")
@pytest.mark.needs("scope:CTRL", "scope:FB")
def test_step_changes(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """From one step to another, FB stays between the two."""
    for vin in nominal_and_highest(dut, plan):
        vin = power_below_string(dut, record, vin)
        dut.light(_STEP_CHANGES[0])
        for before, after in pairwise(_STEP_CHANGES):
            trace = feedback_after(dut, partial(dut.write, after), 6e-3, rising=False)["FB"]
            record("FB_ENVELOPE", excursion(trace), vin=vin, event=f"step {before} to {after}")


@pytest.mark.rows("EFFICIENCY")
@pytest.mark.needs("dmm:FB", ideally="dmm:VOUT")
def test_efficiency(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """The string and R_SET get at least 60 % of the power from VIN. Two passes save the meter's relays."""
    if not (metered := bench.has("dmm:FB", "dmm:VOUT")):
        bench.require("scope:VOUT")
    dut.feedback()
    vins = dict.fromkeys(power_below_string(dut, record, vin) for vin in plan.points("vin"))
    points = [(vin, step) for vin in vins for step in _EFFICIENCY_STEPS]
    dut.start_easyscale()
    inputs, outputs = {}, {}
    for point in points:
        bench.power(point[0])
        dut.write(point[1])
        feedback = steady_feedback(dut)
        inputs[point] = feedback, power_in(dut, feedback)
        if not metered:
            outputs[point] = output_on_scope(dut)
    if metered:
        bench.voltage("VOUT")
        dut.start_easyscale()
        for point in reversed(points):
            bench.power(point[0])
            dut.write(point[1])
            outputs[point] = bench.voltage("VOUT", dut.board.lit_voltage, 0.02)
    for (vin, step), (feedback, drawn) in inputs.items():
        efficiency = 100 * power_out(dut, feedback, outputs[vin, step]) / drawn
        led_current = round(dut.nominal(step) / dut.board.r_set, 6)
        record("EFFICIENCY", efficiency, vin=vin, step=step, led_current=led_current)
