"""The current limits and the open-LED protection. The board's clamp keeps SW under 40 V throughout."""

import pytest

from hil import Bench, Datasheet, Reading, Recorder
from hil.parts.tps6116x.board import SENSE_GAIN
from hil.parts.tps6116x.driver import NOMINAL_VIN, SOFT_START, TOP_STEP, Driver
from hil.signals import Waveform

from ..common.hysteresis import find_flip
from ..common.marks import limit_marks
from .common import FAMILY, record_promises, rewire, start_running, steady_feedback
from .traces import ramp_peak, step_up

pytestmark = FAMILY

_OVERLOAD = 25e-3
"""Seconds of each run into the clamp."""
_LOWEST_VOUT = 20.0
"""Below this the converter delivers more than an SMU can sink above 21 V."""


def overload_current(
    bench: Bench, dut: Driver, start: float, span: float, top: float, points: int = 2000
) -> Waveform:
    """The inductor current in A, up to `top`, from `start` seconds after the chip is enabled."""

    def run() -> None:
        bench.adapter.easyscale.hold(True)
        bench.wait(max(0.0, start + span))
        dut.shutdown()

    return bench.capture(
        {"VOUT": (-0.1 * top * SENSE_GAIN, top * SENSE_GAIN)},
        span=span,
        trigger="CTRL",
        level=NOMINAL_VIN / 2,
        before=-start / span,
        points=points,
        stimulus=run,
    )["VOUT"]


@pytest.mark.rows("ILIM", "ILIM_START", "T_HALF_LIM")
def test_current_limit(bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    """COMP is held high and the string is open. FB is biased high, so that the protection stays out."""
    bench.require("scope:CTRL", "scope:VOUT", "force:COMP")
    rewire(bench, "open:LED", "bias:FB", "sense:IL")
    bench.force("COMP", volts=2.0, limit=1e-3)
    bench.power(NOMINAL_VIN)
    dut.shutdown()
    gain = Reading.within(SENSE_GAIN, SENSE_GAIN * dut.board.resistor_tolerance / 100)
    cycles = 20e-6
    for top in (1.0, 3.0):
        zero, early, late = (
            overload_current(bench, dut, at, cycles, top) for at in (-cycles, 1.2e-3, _OVERLOAD)
        )
        peaks = {"ILIM_START": ramp_peak(early, zero), "ILIM": ramp_peak(late, zero)}
        if not any(peak.bound for peak in peaks.values()):
            break
    for row, peak in peaks.items():
        record(row, peak / gain, vin=NOMINAL_VIN)
    whole = overload_current(bench, dut, 0.0, _OVERLOAD, top, points=50_000)
    released = step_up(whole, 0.05 * SENSE_GAIN, 2e-6)
    record("T_HALF_LIM", released, vin=NOMINAL_VIN)
    shown = {"IL (1 V per A)": whole.between(0, 10e-3)}
    marks = [
        {"label": "full limit", "time": released.value},
        *limit_marks(datasheet.row("ILIM"), "volts", SENSE_GAIN),
    ]
    record.trace("Start into an overload", shown, ["ILIM", "ILIM_START", "T_HALF_LIM"], marks)


@pytest.mark.rows("VOVP")
def test_open_led_threshold(bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    """The SMU stands in for the string and sinks what the chip delivers. SW is a diode's drop above it."""
    board, row = dut.board, datasheet.row("VOVP")
    rewire(bench, "open:LED")
    vout = bench.force("VOUT", volts=_LOWEST_VOUT)

    def level(volts: float) -> Reading:
        vout.volts(volts)
        return vout.level()

    def restart() -> None:
        level(_LOWEST_VOUT)
        dut.start()
        bench.wait(dut.trip_time(dut.nominal(TOP_STEP)))

    def runs_at(volts: float) -> bool:
        level(volts)
        return dut.running()

    bench.power(NOMINAL_VIN)
    typical = (row.typ or 0.0) - board.diode_drop
    trips = find_flip(
        runs_at, restart, _LOWEST_VOUT, board.highest_vout, 0.1, (typical - 0.75, typical + 0.75)
    )
    dut.shutdown()
    record(
        "VOVP",
        trips.reading(level) + Reading.within(board.diode_drop, board.diode_tolerance),
        vin=NOMINAL_VIN,
    )


@pytest.mark.rows("VFB_OVP")
def test_open_led_feedback_threshold(bench: Bench, dut: Driver, record: Recorder) -> None:
    bench.require("dmm:FB", "force:FB", "open:LED")
    bench.power(NOMINAL_VIN)
    dut.start_easyscale()
    references = {}
    for step in (TOP_STEP, 6):
        dut.write(step)
        references[step] = steady_feedback(dut)
        assert references[step] > 5e-3, f"step {step} does not light the string"
    rewire(bench, "open:LED")
    bench.force("FB", volts=0.25)
    bench.power(NOMINAL_VIN)
    for step, reference in references.items():
        record("VFB_OVP", 100 * tripping_feedback(bench, dut, step, float(reference)) / reference, step=step)


def tripping_feedback(bench: Bench, dut: Driver, step: int, reference: float) -> Reading:
    """The FB voltage below which a chip trips once VOUT has run up into the clamp."""
    on_the_clamp = False

    def level(volts: float) -> Reading:
        return bench.force("FB", volts=volts).level()

    def restart() -> None:
        nonlocal on_the_clamp
        level(0.25)
        dut.light(step)
        on_the_clamp = False

    def runs_at(volts: float) -> bool:
        nonlocal on_the_clamp
        level(volts)
        if not on_the_clamp:
            bench.wait(dut.trip_time(reference - volts))
            on_the_clamp = True
        return dut.running()

    near = (0.42 * reference, 0.58 * reference)
    trips = find_flip(runs_at, restart, 0.95 * reference, 0.02 * reference, 0.011 * reference, near)
    dut.shutdown()
    return trips.reading(level)


@pytest.mark.rows("OPEN_LED")
def test_open_led_latch(bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet) -> None:
    bench.require("open:LED")
    bench.power(NOMINAL_VIN)
    start_running(dut)
    if bench.has("scope:FB", "scope:VOUT"):
        windows = {"VOUT": (0.0, 44.0), "FB": (-0.04, 0.28)}
        traces = bench.capture(
            windows, span=4e-3, trigger="FB", level=0.1, rising=False, stimulus=dut.open_led
        )
        marks = limit_marks(datasheet.row("VOVP"), "volts", offset=-dut.board.diode_drop)
        record.trace("The string opens", {"VOUT": traces["VOUT"]}, ["OPEN_LED", "VOVP"], marks)
    dut.open_led()
    bench.wait(dut.trip_time(dut.nominal(TOP_STEP)))
    kept = {"an open string stops the chip": not dut.running()}
    dut.open_led(False)
    bench.wait(2 * SOFT_START)
    kept["it stays off once the string is whole"] = not dut.running()
    dut.start()
    kept["toggling CTRL starts it again"] = dut.running()
    record_promises(record, "OPEN_LED", kept)
