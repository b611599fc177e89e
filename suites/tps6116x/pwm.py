"""PWM on CTRL, and the feedback voltage under it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hil import Reading
from hil.parts.tps6116x.driver import SETTLING, SOFT_START, TOP_STEP, Driver
from hil.signals import Waveform

_THRESHOLDS = (0.4, 0.8, 1.2)
"""The chip's input switches somewhere between the first and the last."""
_LONGEST_BURST = 0.25


class Dimmer:
    """PWM from the function generator, or from the adapter on a rack without one. Duties are in percent.

    It restarts the chip at the present VIN. Needs dmm:FB and scope:CTRL, and ideally generator.
    """

    def __init__(self, dut: Driver, high: float | None = None) -> None:
        """`high` is the generator's upper level, and VIN up to 5 V unless given. The adapter's is its own."""
        bench = self._bench = dut.bench
        self._dut, self.generator = dut, "generator" in bench.routes
        self._high = high or min(bench.vin, 5.0)
        # The chip starts with CTRL high, since a long low in its first millisecond would select EasyScale.
        if self.generator:
            bench.hold(0)
            bench.wait(SETTLING)
            bench.hold(self._high)
            bench.wait(SOFT_START)
        else:
            self._high = 3.3 if dut.board.build == "plain" else bench.vin
            dut.start()
            # The relay and the meter's settings must not take time out of a burst.
            self._feedback()
            started = bench.clock.now()
            self._feedback()
            self._needed = 1.2 * (bench.clock.now() - started)

    def lacks(self, frequency: float, duty: float) -> str:
        """Say why this rack cannot hold that PWM for a reading; "" if it can."""
        if self.generator or (duty % 5 == 0 and self._longest(frequency, duty) >= self._needed):
            return ""
        return "needs a function generator: the adapter cannot hold that PWM for long enough"

    def measure(self, frequency: float, duty: float) -> tuple[Reading, Reading]:
        """FB, and the duty that the scope saw."""
        bench, easyscale = self._bench, self._bench.adapter.easyscale

        def burst() -> None:
            with easyscale.pwm(frequency, duty / 100, 20 / frequency):
                pass

        if self.generator:
            bench.pwm(frequency, duty / 100, self._high)
            measured = self._duty(frequency, None)
            return self._feedback(), measured
        measured = self._duty(frequency, burst)
        with easyscale.pwm(frequency, duty / 100, min(self._longest(frequency, duty), 2 * self._needed)):
            return self._feedback(), measured

    def error(self, frequency: float, duty: float) -> Reading:
        """FB less what the measured duty asks for."""
        feedback, measured = self.measure(frequency, duty)
        return feedback - measured / 100 * self._dut.nominal(TOP_STEP)

    def _longest(self, frequency: float, duty: float) -> float:
        return min(_LONGEST_BURST, self._bench.adapter.easyscale.longest_pwm(frequency, duty / 100))

    def _feedback(self) -> Reading:
        self._bench.wait(2 * SETTLING)
        # A whole mains cycle averages out the ripple that the reference filter leaves.
        return self._bench.voltage("FB", 0.2)

    def _duty(self, frequency: float, stimulus: Callable[[], None] | None) -> Reading:
        trace = self._bench.capture(
            {"CTRL": (-0.6, 1.2 * self._high)},
            span=1.4 / frequency,
            trigger="CTRL",
            level=_THRESHOLDS[1],
            points=4000,
            stimulus=stimulus,
        )["CTRL"]
        return duty_at_the_pin(trace)


def duty_at_the_pin(trace: Waveform) -> Reading:
    """The duty in percent of the period that starts at the trigger, wherever the chip's threshold lies."""
    low, middle, high = _THRESHOLDS
    rises = trace.crossings(middle, rising=True)
    if len(rises) < 2:
        return Reading.failed("no whole PWM period on the trace")
    period = rises[1] - rises[0]
    whole = trace.between(rises[0] - 0.005 * period, rises[0] + 0.995 * period).volts
    per_sample = 100 * trace.interval / period
    duty = Reading.within(np.count_nonzero(whole > middle) * per_sample, per_sample, "scope timing", "%")
    # Samples between the thresholds may count as high or as low.
    doubtful = np.count_nonzero((whole > low) & (whole < high))
    return duty.plus_within("CTRL's slow edges", doubtful * per_sample / 2)
