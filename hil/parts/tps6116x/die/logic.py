"""The die's digital part: power-on reset, enable, mode detection, the step register and the latches."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from hil.sim.clock import Timer, VirtualClock

_FULL_SCALE = 31
_RETENTION = 0.5
"""Under this VIN the logic forgets even the states that only a defect leaves behind."""
_IDLE_LAPSE = 60e-3
_FALSE_TRIP = 0.6e-3
_LATCH_LAPSE = 1.5
_STEP_LAPSE = 2.0


class Logic:
    """`changed` is called when CTRL or a timer has altered what the converter should do."""

    def __init__(
        self,
        clock: VirtualClock,
        true: Mapping[str, float],
        defects: frozenset[str],
        changed: Callable[[], None],
    ) -> None:
        self._clock, self._true, self._defects, self._changed = clock, true, defects, changed
        self.powered = self.enabled = self.easyscale = self.overheated = False
        self.since = 0.0
        """When the chip was last enabled."""
        self.duty = 0.0
        """The share of the time that CTRL is high."""
        self.frequency = 0.0
        """Of the PWM on CTRL, or 0."""
        self.written_at = -1.0
        self.step = self._default_step = 15 if "wrong_default_step" in defects else _FULL_SCALE
        self._vin = 0.0
        self._tripped = False
        self._timers: list[Timer] = []
        self._modes: list[bool] = []
        """Whether each of the last runs, this one included, was in EasyScale mode."""
        self._deaf = self._dead = False

    @property
    def running(self) -> bool:
        return self.enabled and not self.overheated

    def supply(self, vin: float, celsius: float) -> None:
        true = self._true
        jump, self._vin = abs(vin - self._vin), vin
        self.overheated = celsius >= true["TSD"] - true["TSD_HYS"] * self.overheated
        hysteresis = 0 if self.powered or "no_uvlo_hysteresis" in self._defects else true["VHYS_UVLO"]
        powered = vin >= true["VUVLO"] + hysteresis
        if self.powered and not powered:
            self._reset()
        elif powered and not self.powered:
            self.powered = True
            if self.duty:
                self._enable()
        elif jump >= 1 and self.easyscale and "supply_step_resets_step" in self._defects:
            self.step = _FULL_SCALE
        if vin < _RETENTION:
            self._deaf = self._dead = False

    def level(self, high: bool) -> None:
        self.modulate(float(high))

    def modulate(self, duty: float, frequency: float = 0.0) -> None:
        """CTRL is now high for this share of the time. PWM is too fast to shut down or to select a mode."""
        rose, self.duty, self.frequency = duty and self.duty != 1, duty, frequency
        self._cancel_timers()
        if self.enabled and not duty:
            self._time_the_low()
        elif self.easyscale and "mode_does_not_latch" in self._defects:
            self._after(_IDLE_LAPSE, lambda: self._select(easyscale=False))
        elif self.easyscale and "step_fades" in self._defects:
            self._after(_STEP_LAPSE, lambda: setattr(self, "step", self.step & ~8))
        if rose and self.powered and not self.enabled:
            self._enable()
            self._changed()
        elif self.enabled and not self.easyscale:
            self._changed()

    def write(self, register: int, step: int) -> None:
        if register:
            return
        if self._modes == [True, False, True] and "write_lost_after_mode_change" in self._defects:
            self._modes = [True]
            return
        self.written_at = self._clock.time
        leap, self.step = self.step == 0 and step >= 16, step
        if leap and "false_trip_from_step_0" in self._defects:
            # FB lags the leap for a moment, which this chip takes for an open string.
            self._clock.after(_FALSE_TRIP, self._trip_falsely)
        self._changed()

    def trip(self, was_lit: bool) -> None:
        """The open-LED protection shuts the chip down. The next rise of CTRL starts it again."""
        self._deaf |= was_lit and self.easyscale and "deaf_after_trip" in self._defects
        self._dead |= "ovp_needs_power_reset" in self._defects
        self._tripped = True
        self._stop()
        if "latch_lets_go" in self._defects:
            self._after(_LATCH_LAPSE, self._enable)

    def _trip_falsely(self) -> None:
        if self.enabled:
            self.trip(was_lit=False)
            self._changed()

    def _enable(self) -> None:
        if not self._dead:
            self.enabled, self._tripped, self.since = True, False, self._clock.time
            self._modes = [*self._modes[-2:], self.easyscale]

    def _stop(self) -> None:
        self._cancel_timers()
        self.enabled = False
        self.easyscale &= "mode_survives_shutdown" in self._defects

    def _reset(self) -> None:
        self._deaf |= self.easyscale and "deaf_after_brown_out" in self._defects
        self._dead = (self._dead or self._tripped) and "dead_after_trip_and_brown_out" in self._defects
        self._stop()
        self.powered = self.easyscale = self._tripped = False
        self._modes = []
        if "step_survives_power_reset" not in self._defects:
            self.step = self._default_step

    def _time_the_low(self) -> None:
        true = self._true
        self._after(true["T_OFF"], self._stop)
        age = self._clock.time - self.since
        in_window = age + true["T_ES_DET"] <= true["T_ES_WIN"] or "window_never_closes" in self._defects
        if not self.easyscale and age >= true["T_ES_DELAY"] and in_window and not self._deaf:
            self._after(true["T_ES_DET"], lambda: self._select(easyscale=True))

    def _select(self, easyscale: bool) -> None:
        self.easyscale = easyscale
        self._modes[-1:] = [easyscale]

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        def act() -> None:
            action()
            self._changed()

        self._timers.append(self._clock.after(seconds, act))

    def _cancel_timers(self) -> None:
        while self._timers:
            self._timers.pop().cancel()
