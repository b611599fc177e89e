"""The error amplifier and the reference filter in front of it."""

import pytest

from hil import Bench, Earlier, PartPlan, Reading, Recorder
from hil.parts.tps6116x.driver import NOMINAL_VIN, SETTLING, TOP_STEP, Driver

from ..common.baseline import less_leakage
from ..common.wiring import confirm_route
from .common import FAMILY, PULLED_UP, extremes, start_running
from .regulation import feedback_after
from .traces import mean_delay

pytestmark = FAMILY

_COMP_LEVEL = 1.0
_FOR_GEA = ("ICOMP", "VREF_50MV", "VREF_20MV")
_CHOPPING = 100e3
"""The PWM that halves the reference at a known instant, which a write does not."""


def comp_current(bench: Bench) -> Reading:
    """The current out of COMP, where the SMU holds it."""
    comp = bench.force("COMP", volts=_COMP_LEVEL, limit=1e-3)
    return -bench.settle(lambda: comp.current(90e-6, 0.05e-6), 0.05e-6)


def hold_comp(bench: Bench) -> None:
    bench.force("COMP", volts=_COMP_LEVEL, limit=1e-3)
    bench.power(NOMINAL_VIN)


@pytest.mark.rows("IFB")
@pytest.mark.needs("open:L", "live:open:FB", "force:FB")
def test_feedback_bias_current(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """FB takes at most 2 µA at 200 mV."""
    board = dut.board
    through_r_set = 0.1 / board.r_set
    confirm_route("force:FB", bench.force("FB", volts=0.1).current(through_r_set, 1e-3) > through_r_set / 2)
    bench.route("open:FB")
    feedback = bench.force("FB", volts=0.2, limit=1e-3)
    for vin in extremes(dut, plan):
        bench.power(vin)
        start_running(dut)
        amps = bench.settle(lambda: feedback.current(2e-6, 20e-9), 20e-9)
        record("IFB", abs(less_leakage(amps, 0.2, None, board.leakage_allowance)), vin=vin)


@pytest.mark.rows("ICOMP_SOURCE", "ICOMP")
@pytest.mark.needs(*PULLED_UP, "force:COMP")
def test_comp_source_current(bench: Bench, dut: Driver, record: Recorder) -> None:
    """With FB at ground, 200 mV below the reference, COMP sources about 100 µA; less at lower steps."""
    hold_comp(bench)
    dut.start()
    record("ICOMP_SOURCE", comp_current(bench), vin=NOMINAL_VIN)
    dut.start_easyscale()
    for step in (6, 14):
        dut.write(step)
        record("ICOMP", comp_current(bench), vin=NOMINAL_VIN, step=step)


@pytest.mark.rows("ICOMP_SINK")
@pytest.mark.needs("bias:FB", "open:L", "force:COMP")
def test_comp_sink_current(bench: Bench, dut: Driver, record: Recorder) -> None:
    """With FB biased 200 mV above the reference, COMP sinks about 100 µA."""
    hold_comp(bench)
    dut.start()
    record("ICOMP_SINK", -comp_current(bench), vin=NOMINAL_VIN)


def transconductance(earlier: Earlier) -> Reading:
    """COMP's current from step 6 to step 14, over what those steps gave on FB in closed loop."""
    swing = earlier("VREF_50MV", step=14) - earlier("VREF_20MV", step=6)
    assert swing > 5e-3, "steps 6 and 14 give the same feedback voltage"
    return (earlier("ICOMP", step=14) - earlier("ICOMP", step=6)) / swing


@pytest.mark.rows("GEA")
@pytest.mark.uses(*_FOR_GEA)
def test_transconductance(record: Recorder, earlier: Earlier) -> None:
    """The amplifier has 240 to 400 µS."""
    record("GEA", transconductance(earlier), vin=NOMINAL_VIN)


@pytest.mark.rows("T_FB", "Q_COMP")
@pytest.mark.needs("dmm:COMP", "scope:CTRL", "scope:FB")
def test_loop_response(bench: Bench, dut: Driver, record: Recorder) -> None:
    """When PWM halves the reference: how long FB takes to follow, and the charge that COMP moves for it."""
    board, easyscale = dut.board, bench.adapter.easyscale

    def comp() -> Reading:
        return bench.voltage("COMP", 1.0)

    def chop() -> None:
        with easyscale.pwm(_CHOPPING, 0.5, 8e-3):
            pass

    comp()
    bench.power(NOMINAL_VIN)
    dut.start()
    delay = mean_delay(feedback_after(dut, chop, 7e-3, rising=False)["FB"])
    # The scope triggers on the first fall, when the mean of the reference is already on its way.
    early = Reading.within(0.25 / _CHOPPING, 0.25 / _CHOPPING, "start of PWM", "s")
    record("T_FB", delay + early, vin=NOMINAL_VIN)
    full = bench.settle(comp, 0.2e-3)
    # The adapter holds slower PWM for longer, which the meter needs.
    with easyscale.pwm(10e3, 0.5, 0.3):
        bench.wait(2 * SETTLING)
        half = comp()
    capacitor = Reading.within(
        board.comp_capacitor, board.comp_capacitor * board.comp_tolerance / 100, "C_COMP"
    )
    record("Q_COMP", (full - half) * capacitor, vin=NOMINAL_VIN)


@pytest.mark.rows("T_REF")
@pytest.mark.uses("T_FB", "Q_COMP", *_FOR_GEA)
def test_reference_filter(record: Recorder, earlier: Earlier) -> None:
    """About 180 µs: FB's delay less the loop's, for which the amplifier has to move COMP's charge."""
    halved = Reading.within(Driver.nominal(TOP_STEP) / 2, 4e-3, "reference and duty")
    record("T_REF", earlier("T_FB") - earlier("Q_COMP") / transconductance(earlier) / halved, vin=NOMINAL_VIN)
