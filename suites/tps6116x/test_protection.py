"""The current limits and the open-LED protection. No test lets SW pass 40 V, overshoot included."""

import pytest

from hil import Bench, Datasheet, Inconclusive, PartPlan, Reading, Recorder
from hil.parts.tps6116x.board import CLAMP_TOLERANCE, SENSE_GAIN
from hil.parts.tps6116x.driver import NOMINAL_VIN, OUTPUT_HELD, SOFT_START, TOP_STEP, Driver

from ..common.marks import limit_marks
from . import overload
from .common import FAMILY, STATES, holds, nominal_and_highest, record_promises, supplies
from .overload import LIMITED
from .regulation import steady_feedback

pytestmark = FAMILY

_HELD = ("open:LED", "force:VOUT")
_LIVE = ("board:clamp", "live:open:LED", "force:VOUT")
_HIGHEST_OVERLOAD_VIN = 5.0
"""Above it the converter delivers more than the SMU may sink."""


@pytest.mark.rows("ILIM")
@pytest.mark.needs(*_HELD, "scope:SW", ideally=("sense:IL", "scope:VOUT", "scope:CTRL"))
def test_current_limit(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """The switch turns off at 0.56 to 0.84 A."""
    with dut.holding_output():
        for vin in (vin for vin in supplies(dut, plan) if vin <= _HIGHEST_OVERLOAD_VIN):
            bench.power(vin)
            peak, duty = overload.current_limit(dut), round(100 * (1 - vin / (OUTPUT_HELD + 0.45)))
            if peak.bound and peak < 0.84:
                peak = Reading.inconclusive(
                    "the maximum duty, not the current limit, may have ended the pulse"
                )
            # At a low VIN the board's resistance alone may keep the current under the limit.
            if vin == NOMINAL_VIN or not peak.is_inconclusive:
                record("ILIM", peak, vin=vin, ideal_duty=duty)


@pytest.mark.rows("ILIM_START", "T_HALF_LIM")
@pytest.mark.needs(*_HELD, "sense:IL", "scope:VOUT", "scope:CTRL")
def test_start_up_limit(dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    """For 5 ms after COMP has ramped, the limit is about 0.4 A."""
    with dut.holding_output():
        peak, lasts, trace = overload.start_into_overload(dut)
    record("ILIM_START", peak, vin=NOMINAL_VIN)
    record("T_HALF_LIM", lasts, vin=NOMINAL_VIN)
    marks = limit_marks(datasheet.row("ILIM"), "volts", SENSE_GAIN)
    rows = ["ILIM", "ILIM_START", "T_HALF_LIM"]
    record.trace("Start into an overload", {"IL": trace.between(0, 12e-3)}, rows, marks, {"IL": "A"})


@pytest.mark.rows("VOVP")
@pytest.mark.needs(*_HELD, ideally=LIMITED)
def test_open_led_threshold(
    bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet, plan: PartPlan
) -> None:
    """With FB low, the chip stops once SW passes 25 to 27 V, or 37 to 39 V on the TPS61161."""
    row = datasheet.row("VOVP")
    near, spread = row.typ or 0.0, 0.8
    with dut.holding_output() as vout:
        highest = overload.highest_safe_output(dut)
        for vin in supplies(dut, plan) if dut.limited else [NOMINAL_VIN]:
            bench.power(vin)
            threshold = overload.open_led_threshold(dut, vout, highest, near, spread)
            if threshold.bound == ">" and threshold <= (row.in_effect.high or 0.0):
                threshold = Reading.inconclusive(overload.out_of_reach(dut, highest))
            record("VOVP", threshold, vin=vin)
            if not threshold.invalid:
                near, spread = threshold.value, 0.099


@pytest.mark.rows("OPEN_LED")
@pytest.mark.after("VOVP")
@pytest.mark.needs(*_HELD, ideally=LIMITED)
def test_open_led_from_each_state(
    bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet, plan: PartPlan
) -> None:
    """The protection acts however the chip is dimmed, and holds it off until CTRL toggles."""
    board = dut.board
    beyond = (datasheet.row("VOVP").max or 0.0) - board.diode_drop + board.diode_tolerance
    with dut.holding_output() as vout:
        if (highest := overload.highest_safe_output(dut)) < beyond:
            raise Inconclusive(overload.out_of_reach(dut, highest))
        vins = nominal_and_highest(dut, plan) if dut.limited else [NOMINAL_VIN]
        for vin in vins:
            bench.power(vin)
            for state, enter in STATES.items():
                with enter(dut):
                    bench.wait(dut.trip_time(dut.nominal(6)))
                    kept = {"it runs below the threshold": overload.converting(dut)}
                    overload.raise_output(vout, beyond)
                    kept["an open string stops it"] = not overload.goes_on(dut, vout)
                    vout.volts(OUTPUT_HELD)
                # The edges of PWM toggle CTRL, which may start the chip again.
                if state != "PWM":
                    dwell = max(plan.points("dwell")) if vin == NOMINAL_VIN and "dim" not in state else 0.0
                    kept["it stays off"] = holds(dut, lambda: not dut.running(), dwell)
                dut.shutdown()
                record_promises(record, "OPEN_LED", kept, state=state, vin=vin)


def _require_safe_clamp(dut: Driver) -> None:
    """Watch SW with the SMU holding VOUT low, before only the board's clamp does."""
    dut.open_led()
    with dut.holding_output():
        highest = overload.highest_safe_output(dut)
    dut.bench.release()
    dut.open_led(False)
    if highest < dut.board.clamp + CLAMP_TOLERANCE - 0.06:
        raise Inconclusive(f"needs a clamp under {highest:.1f} V, or a tighter loop: SW overshoots too far")


@pytest.mark.rows("BROKEN_STRING")
@pytest.mark.after("VOVP", "OPEN_LED")
@pytest.mark.needs(*_LIVE)
def test_string_opens(bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    """A string that breaks while it is lit stops the chip until CTRL toggles."""
    _require_safe_clamp(dut)
    bench.power(NOMINAL_VIN)
    dut.light(14)
    if bench.has("scope:VOUT"):
        level = float(dut.levels(["VOUT"], 44.0)["VOUT"]) + 1.5
        traces = bench.capture(
            {"VOUT": (0.0, 44.0)}, span=20e-3, trigger="VOUT", level=level, timeout=0.1, forced=True,
            stimulus=dut.open_led,
        )  # fmt: skip
        marks = limit_marks(datasheet.row("VOVP"), "volts", offset=-dut.board.diode_drop)
        record.trace("The string opens", traces, ["BROKEN_STRING", "VOVP"], marks)
    dut.open_led()
    bench.wait(dut.trip_time(dut.nominal(14)))
    kept = {"an open string stops the chip": not dut.running()}
    dut.open_led(False)
    bench.wait(2 * SOFT_START)
    kept["it stays off once the string is whole"] = not dut.running()
    dut.start()
    kept["toggling CTRL starts it again"] = dut.running()
    record_promises(record, "BROKEN_STRING", kept)


@pytest.mark.rows("VFB_OVP")
@pytest.mark.after("VOVP")
@pytest.mark.needs(*_LIVE, "dmm:FB", "force:FB")
def test_open_led_feedback_threshold(bench: Bench, dut: Driver, record: Recorder) -> None:
    """The protection acts only while FB is under half the reference, at 200 mV and at 20 mV."""
    _require_safe_clamp(dut)
    dut.feedback()
    bench.power(NOMINAL_VIN)
    dut.start_easyscale()
    references = {}
    for step in (TOP_STEP, 6):
        dut.write(step)
        references[step] = steady_feedback(dut)
        assert references[step] > 5e-3, f"step {step} does not light the string"
    bench.power_off()
    dut.open_led()
    bench.force("FB", volts=0.25)
    bench.power(NOMINAL_VIN)
    for step, reference in references.items():
        record(
            "VFB_OVP", 100 * overload.tripping_feedback(dut, step, float(reference)) / reference, step=step
        )
