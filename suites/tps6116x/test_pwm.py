"""The feedback voltage under PWM, judged against the duty that the scope measures."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import pytest

from hil import Bench, PartPlan, Reading, Recorder
from hil.parts.tps6116x.driver import NOMINAL_VIN, SETTLING, SOFT_START, TOP_STEP, Driver
from hil.signals import Line, decode_pwm

from .common import FAMILY

pytestmark = FAMILY

_BURST = 75e-3
"""Seconds of the FTDI's PWM that FB needs to settle and the DMM to integrate."""


class Dimmer:
    """PWM from the function generator, or from the FTDI on a rack without one. Duties are in percent."""

    def __init__(self, bench: Bench, dut: Driver) -> None:
        bench.require("dmm:FB", "scope:CTRL")
        self._bench, self._dut, self._generator = bench, dut, bench.has("generator")
        # The chip starts with CTRL high, since a long low in its first millisecond would select EasyScale.
        if self._generator:
            bench.route("generator")
            bench.power(NOMINAL_VIN)
            bench.hold(NOMINAL_VIN)
            bench.wait(SOFT_START)
        else:
            bench.power(NOMINAL_VIN)
            dut.start()
            # The relay and the DMM's settings must not take time out of a burst.
            self._feedback()

    def reaches(self, frequency: float, duty: float) -> bool:
        if self._generator:
            return True
        return duty % 5 == 0 and self._bench.adapter.easyscale.longest_pwm(frequency, duty / 100) >= _BURST

    def error(self, frequency: float, duty: float) -> Reading:
        """FB less what the measured duty asks for."""
        bench, easyscale = self._bench, self._bench.adapter.easyscale

        def burst() -> None:
            with easyscale.pwm(frequency, duty / 100, 20 / frequency):
                pass

        if self._generator:
            bench.pwm(frequency, duty / 100, NOMINAL_VIN)
            measured = self._duty(frequency, None)
            feedback = self._feedback()
        else:
            measured = self._duty(frequency, burst)
            with easyscale.pwm(frequency, duty / 100, _BURST):
                feedback = self._feedback()
        return feedback - measured / 100 * self._dut.nominal(TOP_STEP)

    def _feedback(self) -> Reading:
        self._bench.wait(2 * SETTLING)
        # A whole mains cycle averages out the ripple that the reference filter leaves.
        return self._bench.voltage("FB", 0.2)

    def _duty(self, frequency: float, stimulus: Callable[[], None] | None) -> Reading:
        trace = self._bench.capture(
            {"CTRL": (-1.0, 5.0)},
            span=2.5 / frequency,
            trigger="CTRL",
            level=NOMINAL_VIN / 2,
            points=5000,
            stimulus=stimulus,
        )["CTRL"]
        return decode_pwm(Line.from_waveform(trace, (0.3 * NOMINAL_VIN, 0.7 * NOMINAL_VIN))).duty


@pytest.mark.rows("VREF_50MV", "VREF_20MV")
def test_pwm_reference(bench: Bench, dut: Driver, record: Recorder) -> None:
    dimmer, frequency = Dimmer(bench, dut), 10e3
    for row, duty in (("VREF_50MV", 25), ("VREF_20MV", 10)):
        corrected = dimmer.error(frequency, duty) + duty / 100 * dut.nominal(TOP_STEP)
        record(row, corrected, vin=NOMINAL_VIN, mode="PWM", frequency=frequency, duty=duty)


@pytest.mark.rows("PWM_ERROR")
def test_pwm_linearity(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    dimmer = Dimmer(bench, dut)
    for frequency, duty in product(plan.points("frequency"), plan.points("duty")):
        point = {"vin": NOMINAL_VIN, "frequency": frequency, "duty": duty}
        if dimmer.reaches(frequency, duty):
            record("PWM_ERROR", dimmer.error(frequency, duty), **point)
        else:
            why = "needs a function generator: the FTDI cannot hold that PWM for long enough"
            record.left_out("PWM_ERROR", why, **point)
