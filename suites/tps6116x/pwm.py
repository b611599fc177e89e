"""PWM on CTRL, and the feedback voltage under it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hil import Bench, Reading
from hil.parts.tps6116x.driver import SETTLING, SOFT_START, TOP_STEP, Driver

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
            measured = duty_on_ctrl(bench, frequency, self._high)
            return self._feedback(), measured
        measured = duty_on_ctrl(bench, frequency, self._high, burst)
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


def duty_on_ctrl(
    bench: Bench, frequency: float, high: float, stimulus: Callable[[], object] | None = None
) -> Reading:
    """The duty in percent of PWM up to `high` volts, wherever the chip's threshold lies. Needs scope:CTRL."""
    low, middle, upper = _THRESHOLDS
    # The first period of a burst is no whole one.
    trace = bench.capture(
        {"CTRL": (-0.6, 1.2 * high)},
        span=2.2 / frequency,
        trigger="CTRL",
        level=middle,
        rising=False,
        before=-0.4,
        points=6000,
        stimulus=stimulus,
    )["CTRL"]
    falls = trace.crossings(middle, rising=False)
    if len(falls) < 2:
        return Reading.failed("no whole PWM period on the trace")
    whole = trace.between(falls[0], falls[1]).volts
    per_sample = 100 * trace.interval / (falls[1] - falls[0])
    # Samples between the thresholds may count as high or as low.
    most, least = (np.count_nonzero(whole > level) * per_sample for level in (low, upper))
    duty = Reading.within((most + least) / 2, per_sample, "scope timing", "%")
    return duty.plus_within("CTRL's slow edges", (most - least) / 2)
