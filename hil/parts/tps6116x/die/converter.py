"""What the converter is doing, given the logic's state and the way that the board is set."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

from hil.parts.tps6116x.board import FULL_SCALE, SW_RATING, Board
from hil.sim.clock import Timer, VirtualClock
from hil.sim.die import DieRecipe, Parameters

from .flaws import LOOP_LAG
from .logic import Logic
from .output import run_down
from .reference import Ladder, Loop
from .stage import Cycle, Stage

_IDLE_SHARE = 0.6  # of the quiescent current, while the switch rests
_LOCKED_OUT = 20e-6  # A, with CTRL high in UVLO or thermal shutdown
_LINEAR_ERROR, _FULL_ERROR = 0.06, 0.2  # V at the error amplifier's input
_COMP_SKIP, _COMP_RAMP = 0.45, 0.5  # V; between them pulses are at their shortest, and 1 V more is a period
_COMP_TRAVEL = 0.4  # V from rest to the current limit
_TRIP_CYCLES = 8
_LAG_VIN = 3.6
_BREAKDOWN = 50.0  # V on SW


class Setup(NamedTuple):
    """The board around the die. A net that nothing holds is None."""

    vin: float = 0.0
    coupled: bool = True
    """Whether the inductor leads from VIN to the SW pin."""
    string_open: bool = False
    fb: float | None = None
    comp: float | None = None
    vout: float | None = None
    sink_limit: float = inf
    """The most current that whatever holds VOUT can take."""
    resting_sw: float = 0.0
    """What reaches SW while the switch rests."""
    limited: bool = False
    """Whether the inductor is fed through the limiter."""
    clamped: bool = True
    probe: float = 10e6
    """The resistance on VOUT with the string open."""

    @property
    def closed(self) -> bool:
        """Whether the regulation loop is whole."""
        return self.coupled and not self.string_open and (self.fb, self.comp, self.vout) == (None,) * 3


class Converter:
    """Regulates, rests, or surges: with the loop broken it charges VOUT as fast as its limits allow."""

    def __init__(
        self,
        clock: VirtualClock,
        board: Board,
        true: Parameters,
        recipe: DieRecipe,
        changed: Callable[[], None],
    ) -> None:
        self._clock, self._board, self._true, self._changed = clock, board, true, changed
        self._defects, self._efficiency = recipe.defects, recipe.values.get("EFFICIENCY")
        self.logic = Logic(clock, true, recipe.defects, changed)
        self.ladder = Ladder(true, recipe)
        self.stage = Stage(board, true, recipe)
        self._lag = recipe.size_of(LOOP_LAG)
        self.setup = Setup()
        self.reference: Loop | None = None
        self.regulating = False
        self.surge_from = inf
        """When COMP reached, or will reach, the current limit."""
        self.vout_top = 0.0
        """Where VOUT is heading while the loop is not regulating."""
        self._vout_then = (0.0, 0.0)
        self.sw_peak = 0.0
        """The most that a surge will put on SW before the protection or the clamp stops it."""
        self._power = 0.0
        self._was_lit = False
        self._timer: Timer | None = None

    def update(self, setup: Setup) -> None:
        """Follow the board and the logic from now on."""
        now, logic = self._clock.time, self.logic
        self._vout_then = (now, self.vout(now))
        self.setup = setup
        self.stage.feed_limit = self.stage.limiter if setup.limited else inf
        if self._timer is not None:
            self._timer.cancel()
        self._aim_reference(now)
        closed = setup.closed
        self.regulating = closed and logic.running
        self._was_lit = self.regulating or (self._was_lit and logic.running)
        if setup.coupled and not closed and self.on_time():
            self._surge(now)
        else:
            self.surge_from = inf
            self.vout_top = self.stage.resting_vout(setup.resting_sw)

    @property
    def level(self) -> float:
        return self.reference.level if self.reference else 0.0

    @property
    def surging(self) -> bool:
        return self._clock.time >= self.surge_from

    @property
    def settled_at(self) -> float:
        """When FB and VOUT will have stopped moving."""
        if self.regulating and self.reference:
            return self.reference.settled_at
        if self.surge_from < inf:
            return self._time_to_reach(self.vout_top)
        return self._vout_then[0] + 8 * min(self.setup.probe, 100e6) * self.stage.output_capacitor

    @property
    def flash(self) -> tuple[float, float, float] | None:
        """When a defect takes FB off its course, until when, and to what level."""
        if "start_overshoots" in self._defects:
            start = self.logic.since + 32 * self._true["T_STEP"]
            return start, start + 300e-6, 1.4 * self.level
        if "write_flashes" in self._defects:
            return self.logic.written_at, self.logic.written_at + 100e-6, FULL_SCALE
        return None

    def fb(self, time: float) -> float:
        setup, stage = self.setup, self.stage
        if setup.fb is not None:
            return setup.fb
        if self.regulating and self.reference:
            if self._defects and (flash := self.flash) and flash[0] <= time < flash[1]:
                return flash[2]
            return stage.regulated(setup.vin, max(0.0, self.reference.at(time)))
        return 0.0 if setup.string_open else stage.string_current(self.vout(time)) * stage.r_set

    def vout(self, time: float) -> float:
        if self.setup.vout is not None and self.surge_from > time:
            return self.setup.vout
        if self.regulating:
            return self.stage.string_voltage(self.fb(time) / self.stage.r_set)
        since, initial = self._vout_then
        if self.surge_from == inf:
            left = run_down(self.stage, initial, time - since, self.setup.string_open, self.setup.probe)
            return max(self.vout_top, left)
        energy = self._power * max(0.0, time - max(since, self.surge_from))
        return min(self.vout_top, sqrt(self._surge_base**2 + 2 * energy / self._board.output_capacitor))

    def comp(self, vin: float, level: float) -> float:
        """The COMP voltage at which the loop holds FB at `level`. It sets the inductor's peak current."""
        stage = self.stage
        span = self._lag * self._true["GEA"] * FULL_SCALE / stage.comp_capacitor
        if not (span and level > 0):
            return _COMP_RAMP
        peak, full = (
            stage.lighting(v, fb / stage.r_set).peak for v, fb in ((vin, level), (_LAG_VIN, FULL_SCALE))
        )
        return _COMP_RAMP + span * peak / full

    def loop_lag(self, vin: float, one: float, other: float) -> float:
        """How long FB lags the reference between two levels: the amplifier has to move COMP's capacitor."""
        if not self._lag:
            return 0.0
        gain = (self.comp(vin, one) - self.comp(vin, other)) / (one - other)
        return min(max(gain * self.stage.comp_capacitor / self._true["GEA"], self._lag / 4), 3 * self._lag)

    @property
    def trip_level(self) -> float:
        """VOVP as things are now."""
        low = "ovp_low_at_high_vin" in self._defects and self.setup.vin >= 10
        return self._true["VOVP"] * (0.9 if low else 1)

    @property
    def protects(self) -> bool:
        """Whether the open-LED protection is at work in the present mode."""
        blind = {"ovp_dead"}
        if self.logic.easyscale or self.logic.frequency:
            blind.add("ovp_blind_under_easyscale" if self.logic.easyscale else "ovp_blind_under_pwm")
        return blind.isdisjoint(self._defects)

    def amplifier(self) -> float:
        """The current out of COMP: the transconductance for a small error, bending to its full current."""
        if not self.logic.running:
            return 0.0
        error = self.level - (self.setup.fb or 0.0)
        full = self._true["ICOMP_SOURCE"] if error > 0 else -self._true["ICOMP_SINK"]
        linear = self._true["GEA"] * max(-_LINEAR_ERROR, min(_LINEAR_ERROR, error))
        # It is flat a little before the full error, so that the reference's own error does not show.
        share = min(1.0, max(0.0, (abs(error) - _LINEAR_ERROR) / (0.9 * _FULL_ERROR - _LINEAR_ERROR)))
        return linear + (full - linear) * share

    def on_time(self) -> float:
        """The length of a pulse while the loop is broken and no current limit ends it; 0 for none."""
        true, comp = self._true, self.setup.comp
        longest = true["DMAX"] / 100 / true["FS"]
        if comp is None:
            return longest if self.amplifier() > 0 else 0.0
        if comp < _COMP_SKIP or not self.logic.running:
            return 0.0
        return min(longest, max(true["T_MIN_ON"], (comp - _COMP_RAMP) / true["FS"]))

    def cycle(self) -> Cycle | None:
        """The inductor's present cycle, if the switch is driving it."""
        now, vin = self._clock.time, self.setup.vin
        if self.regulating and self.level:
            return self.stage.lighting(vin, self.fb(now) / self.stage.r_set)
        return self.stage.limited(vin, self.vout(now), self._current_limit()) if self.surging else None

    def supply_current(self) -> float:
        """What the VIN pin and the converter draw, without the loads on a resting SW and VOUT."""
        logic, true = self.logic, self._true
        if not logic.running:
            return _LOCKED_OUT if logic.duty and (logic.overheated or not logic.powered) else true["ISD"]
        if self.regulating and self.level:
            return self.lit_current(self.setup.vin, self.fb(self._clock.time) / self.stage.r_set)
        cycle = self.cycle()
        switching = not self.regulating and self.on_time()
        return true["IQ"] * (1 if switching else _IDLE_SHARE) + (cycle.drawn if cycle else 0.0)

    def lit_current(self, vin: float, amps: float) -> float:
        """The supply current with `amps` in the string."""
        vout = self.stage.string_voltage(amps)
        amps += self.stage.tap_current(vout)
        if self._efficiency:
            return vout * amps / vin / self._efficiency * 100
        return self._true["IQ"] + self.stage.lighting(vin, amps).drawn

    def _aim_reference(self, now: float) -> None:
        logic, true = self.logic, self._true
        if not logic.running:
            self.reference = None
            return
        if self.reference is None:
            stair = 0.0 if "no_soft_start" in self._defects else true["T_STEP"]
            self.reference = Loop(now, stair, max(true["T_REF"], 1e-9))
        ladder, before = self.ladder, self.reference.level
        level = ladder.at_step(logic.step) if logic.easyscale else ladder.at_duty(logic.duty, logic.frequency)
        if level != before:
            self.reference.aim(now, level, self.loop_lag(self.setup.vin, before, level))

    def _surge(self, now: float) -> None:
        setup, stage, true = self.setup, self.stage, self._true
        slewing = 0.0 if setup.comp is not None else stage.comp_capacitor * _COMP_TRAVEL / self.amplifier()
        self.surge_from = min(self.surge_from, now + slewing)
        clamp = stage.clamp if setup.clamped else _BREAKDOWN
        top = setup.vout or min(clamp, SW_RATING)
        cycle = stage.limited(setup.vin, top, self._current_limit())
        self._power = max(1e-6, cycle.delivered * top)
        top = setup.vout or clamp
        if not setup.string_open:
            top = min(top, stage.string_voltage(self._power / top))
        self.vout_top = min(clamp, max(top, self._power / setup.sink_limit))
        threshold = self.trip_level - stage.diode
        starved = (setup.fb or 0.0) < self.level * true["VFB_OVP"] / 100 and setup.string_open
        trips = (starved or "ovp_ignores_fb" in self._defects) and self.protects
        trip_at = inf
        if trips and "ovp_does_not_latch" in self._defects:
            self.vout_top = min(self.vout_top, threshold)
        elif trips and threshold <= self.vout_top:
            trip_at = self._time_to_reach(threshold) + _TRIP_CYCLES / true["FS"]
        peak = cycle.peak
        # A chip that starts into too high an output trips on its first, smallest pulses.
        at_once = trip_at < inf and threshold <= (setup.vout or 0.0)
        if setup.limited and now < self.surge_from and not at_once:
            peak = min(max(peak, stage.peak_on_the_way(setup.vin, SW_RATING)), true["ILIM"])
        # The comparator is taken to be too slow for the ringing, which is the worse case.
        highest = max(threshold, setup.vout or 0.0) if trip_at < inf else self.vout_top
        self.sw_peak = highest + stage.diode + stage.overshoot(peak)
        changes = (self.surge_from, self._half_limit_ends, self.settled_at)
        change_at = min((time for time in changes if time > now + 1e-9), default=inf)
        if trip_at <= change_at and trip_at < inf:
            self._timer = self._clock.after(trip_at - now, self._trip)
        elif change_at < inf:
            self._timer = self._clock.after(change_at - now, self._changed)

    def _trip(self) -> None:
        self.logic.trip(self._was_lit)
        self._changed()

    def _time_to_reach(self, vout: float) -> float:
        energy = self._board.output_capacitor * max(0.0, vout**2 - self._surge_base**2) / 2
        return max(self._vout_then[0], self.surge_from) + energy / self._power

    def _current_limit(self) -> float:
        return self._true["ILIM_START" if self._clock.time + 1e-9 < self._half_limit_ends else "ILIM"]

    @property
    def _half_limit_ends(self) -> float:
        """It counts from when COMP has ramped up."""
        ramp = (
            self.stage.comp_capacitor * _COMP_TRAVEL / self._true["ICOMP_SOURCE"] * (self.setup.comp is None)
        )
        halved = 0.0 if "no_half_current_limit" in self._defects else self._true["T_HALF_LIM"]
        return self.logic.since + ramp + halved

    @property
    def _surge_base(self) -> float:
        return self.setup.vout or max(self._vout_then[1], self.stage.resting_vout(self.setup.vin))
