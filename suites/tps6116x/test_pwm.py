"""The feedback voltage under PWM, judged against the duty that the scope measures."""

from itertools import product
from random import Random

import pytest

from hil import Bench, PartPlan, Recorder
from hil.parts.tps6116x.driver import NOMINAL_VIN, TOP_STEP, Driver

from .common import FAMILY, power_below_string, supplies
from .pwm import Dimmer

pytestmark = [FAMILY, pytest.mark.needs("dmm:FB", "scope:CTRL", ideally="generator")]

_FULL_SCALE = Driver.nominal(TOP_STEP)
_SHARP_ENOUGH = 0.8e-3
"""The most that the duty's doubt may put on FB, in V, against a band of 4 mV."""


@pytest.fixture
def dimmer(bench: Bench, dut: Driver) -> Dimmer:
    dut.feedback()
    bench.power(NOMINAL_VIN)
    return Dimmer(dut)


@pytest.mark.rows("VREF_50MV", "VREF_20MV")
def test_pwm_reference(dimmer: Dimmer, record: Recorder) -> None:
    """At duties of 25 % and 10 %, FB is within 3 mV of 50 mV and of 20 mV."""
    frequency = 10e3 if dimmer.generator else 5e3
    for row, duty in (("VREF_50MV", 25), ("VREF_20MV", 10)):
        point = {"vin": NOMINAL_VIN, "mode": "PWM", "frequency": frequency, "duty": duty}
        if why := dimmer.lacks(frequency, duty):
            record.left_out(row, why, **point)
        else:
            record(row, dimmer.error(frequency, duty) + duty / 100 * _FULL_SCALE, **point)


@pytest.mark.rows("PWM_ERROR", "VFB_PWM")
def test_pwm_linearity(dimmer: Dimmer, record: Recorder, plan: PartPlan) -> None:
    """FB is within 4 mV of the duty times 200 mV."""
    for frequency, duty in product(plan.points("frequency"), plan.points("duty")):
        point = {"vin": NOMINAL_VIN, "frequency": frequency, "duty": duty}
        if not (why := dimmer.lacks(frequency, duty)):
            feedback, measured = dimmer.measure(frequency, duty)
            asked = measured / 100 * _FULL_SCALE
            if not asked.uncertainty > _SHARP_ENOUGH or dimmer.generator:
                record("PWM_ERROR", feedback - asked, **point)
                record("VFB_PWM", feedback - asked + duty / 100 * _FULL_SCALE, **point)
                continue
            why = "needs a function generator: the adapter's edges are too slow for that PWM"
        for row in ("PWM_ERROR", "VFB_PWM"):
            record.left_out(row, why, **point)


@pytest.mark.rows("PWM_GRID")
def test_pwm_between_the_points(dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """From 5 to 100 kHz no band is off by more than 10 mV. The seed moves the grid and draws its duties."""
    random = Random(f"{plan.seed}/PWM grid")
    count = min(20, 2 * len(plan.points("frequency")) * len(plan.points("duty")))
    shift, vins = random.random(), [NOMINAL_VIN, random.choice(supplies(dut, plan)[1:] or [NOMINAL_VIN])]
    grid = [float(f"{5e3 * 20 ** ((index + shift) / count):.3g}") for index in range(count)]
    dut.feedback()
    for vin, frequencies in zip(vins, (grid[::2], grid[1::2]), strict=True):
        vin = power_below_string(dut, record, vin)
        dimmer = Dimmer(dut)
        for frequency in frequencies:
            drawn = random.randint(20, 95)
            # The adapter holds a duty the longer, the simpler its fraction.
            usable = (duty for duty in (drawn, drawn // 5 * 5, 75, 50) if not dimmer.lacks(frequency, duty))
            if (duty := next(usable, None)) is None:
                record.left_out("PWM_GRID", dimmer.lacks(frequency, 50), frequency=frequency)
            else:
                record("PWM_GRID", dimmer.error(frequency, duty), vin=vin, frequency=frequency, duty=duty)
        if dimmer.generator:
            dut.bench.hold(0)


def test_pwm_ripple(bench: Bench, dut: Driver, dimmer: Dimmer, record: Recorder) -> None:
    """A trace of what is left of PWM at 10 kHz on the LEDs' current."""
    if not bench.has("scope:FB"):
        return

    def modulate() -> None:
        if not dimmer.generator:
            with bench.adapter.easyscale.pwm(10e3, 0.5, 6e-3):
                return
        bench.pwm(10e3, 0.5, NOMINAL_VIN)

    windows = {"CTRL": (-1.0, 5.0), "FB": (-0.04, 0.28)}
    traces = bench.capture(
        windows,
        span=0.5e-3,
        trigger="CTRL",
        level=1.2,
        rising=False,
        before=-10,
        points=1000,
        stimulus=modulate,
    )
    record.trace("PWM at 10 kHz and 50 %", traces, ["PWM_ERROR"])
