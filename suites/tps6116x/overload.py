"""Methods with the string open. An SMU holds VOUT, so that no chip can take SW past its rating."""

from __future__ import annotations

from hil import Force, Inconclusive, MissingEquipment, Reading
from hil.parts.tps6116x.board import FULL_PEAK, LIMITER, SENSE_GAIN, SW_RATING, ringing_share
from hil.parts.tps6116x.driver import NOMINAL_VIN, OUTPUT_HELD, TOP_STEP, Driver
from hil.signals import Waveform

from ..common.hysteresis import find_flip
from . import traces
from .regulation import CTRL_LEVEL

LIMITED = ("open:L", "limit:L")
"""The plain board's inductor fed through the limiter. The relay board does that when the string opens."""

_LONGEST_LIMITED_DUTY = 0.91
"""Clear of the shortest maximum duty that a chip may have."""
_OVERLOAD = 16e-3
"""Seconds from the start by which the full current limit holds."""
_QUIESCENT = Reading.within(1.2e-3, 0.6e-3, "quiescent current", "A")
_CONVERTING = 30e-3


def converting(dut: Driver) -> bool:
    """Whether the chip works into the held output, told by its supply current."""
    amps = dut.bench.supply_current(0.5, 5e-3)
    return bool(amps.invalid) or amps > _CONVERTING


def _watch_switch(dut: Driver) -> tuple[float, float]:
    """Run into the held output. Returns the supply current, and the overshoot that the scope sees on SW."""
    bench, seen = dut.bench, 0.0
    dut.start()
    bench.wait(_OVERLOAD)
    supply = bench.supply_current(0.5, 5e-3)
    amps = dut.board.supply_limit if supply.invalid else supply.value
    if bench.has("scope:SW") and amps > _CONVERTING:
        level, window = OUTPUT_HELD - 2, (OUTPUT_HELD - 6, OUTPUT_HELD + 11)
        trace = bench.capture({"SW": window}, span=16e-6, trigger="SW", level=level, points=16_000)["SW"]
        seen = traces.overshoot(trace, level)
    dut.shutdown()
    return amps, seen


def highest_safe_output(dut: Driver) -> float:
    """The most that VOUT may be held at, by the board's stated overshoot and by that which the scope sees.

    VOUT must be at `OUTPUT_HELD`, which leaves SW half its rating in hand. It runs the chip briefly.
    The figure holds at any VIN, if the chip is started at `OUTPUT_HELD` and VOUT is raised afterwards.
    """
    bench, board = dut.bench, dut.board
    peak = board.limited_peak if dut.limited else FULL_PEAK
    vin = bench.vin
    bench.power(NOMINAL_VIN)
    amps, seen = _watch_switch(dut)
    if dut.limited and amps > 1.5 * LIMITER:
        raise Inconclusive(f"needs the board's limiter, which does not act: VIN delivers {amps:.2f} A")
    ringing = max(board.overshoot(peak), seen)
    if dut.limited and bench.has("live:sense:IL"):
        # Behind the limiter's slow edge a scope sees little, so look at the full current too, and scale down.
        bench.route("sense:IL")
        amps, seen = _watch_switch(dut)
        bench.route("sense:IL", False)
        if amps > 2 * peak:
            ringing = max(ringing, seen * ringing_share(peak) / ringing_share(1.1 * amps))
    bench.power(vin)
    if (highest := board.safe_vout(ringing)) < OUTPUT_HELD + 1:
        raise Inconclusive(out_of_reach(dut, highest))
    return highest


def out_of_reach(dut: Driver, highest: float) -> str:
    """Say why a test stops at a VOUT of `highest`."""
    cure = "a tighter loop on the board" if dut.limited else "the limiter in the inductor's feed"
    return f"needs {cure}: above a VOUT of {highest:.1f} V, SW's overshoot would pass {SW_RATING:g} V"


def raise_output(vout: Force, volts: float) -> None:
    """An SMU overshoots by a share of its step, so the last step is a small one."""
    vout.volts(volts - 0.5)
    vout.volts(volts)


def goes_on(dut: Driver, vout: Force) -> bool:
    """Whether the chip still works into the held output. Raises `Inconclusive` if SW does not get there."""
    if not converting(dut):
        return False
    delivered = -vout.current(10e-3, 0.1e-3)
    if not delivered.invalid and delivered < 0.3e-3:
        raise Inconclusive("needs less capacitance on SW: in the switch's off time it does not rise to VOUT")
    return True


def open_led_threshold(dut: Driver, vout: Force, highest: float, near: float, spread: float) -> Reading:
    """The voltage on SW at which the chip stops: a diode's drop above the VOUT that is read back.

    `near` is where that is likely to be, within `spread`.
    """
    board, seen = dut.board, {}

    def restart() -> None:
        vout.volts(OUTPUT_HELD)
        dut.start()
        dut.bench.wait(dut.trip_time(dut.nominal(TOP_STEP)))

    def runs_at(volts: float) -> bool:
        raise_output(vout, volts)
        seen[volts] = vout.level(0.02)
        return goes_on(dut, vout)

    near -= board.diode_drop
    trips = find_flip(runs_at, restart, OUTPUT_HELD, highest, 0.1, (near - spread, near + spread))
    dut.shutdown()
    diode = Reading.within(board.diode_drop, board.diode_tolerance, "diode's drop", "V")
    return trips.reading(seen.__getitem__) + diode


def current_limit(dut: Driver) -> Reading:
    """The inductor's peak current into the held output. It restarts the chip, and stops it. Needs scope:SW.

    With sense:IL the scope shows it. Without, it is the supply current and half the ripple.
    """
    bench, board = dut.bench, dut.board
    if dut.limited:
        raise MissingEquipment("needs the route sense:IL, which takes the relay board's limiter out")
    dut.start()
    bench.wait(_OVERLOAD)
    if not converting(dut):
        raise Inconclusive(f"the chip does not keep switching into {OUTPUT_HELD:g} V")
    window = (-3.0, OUTPUT_HELD + 10)
    sw = bench.capture({"SW": window}, span=20e-6, trigger="SW", level=OUTPUT_HELD / 2, points=4000)["SW"]
    duty, mean = traces.low_share(sw), bench.supply_current(0.9, 2e-3)
    dut.shutdown()
    if mean.invalid:
        return Reading.within(board.supply_limit, 0.02, "meter", "A").beyond(">")
    if "sense:IL" in bench.routes:
        peak = _sensed_peak(dut, _OVERLOAD)
    else:
        # The ripple goes with 1/L, whose range is not centred on the nominal value.
        tolerance = board.inductor_tolerance / 100
        per_henry = Reading.within(1, tolerance, "inductor") / (board.inductor * (1 - tolerance**2))
        # While the switch is off, the inductor has VOUT and the diode against VIN less its own drop.
        against = Reading.within(OUTPUT_HELD + board.diode_drop - bench.vin, 0.5, "drops")
        against += mean.value * board.inductor_resistance
        ripple = against * (1 - duty) / sw.frequency(OUTPUT_HELD / 2) * per_henry
        if ripple > 2 * mean:
            return Reading.inconclusive("needs the route sense:IL: the inductor runs dry in each cycle")
        peak = mean - _QUIESCENT + ripple / 2
    if duty > _LONGEST_LIMITED_DUTY:
        return peak.beyond(">")
    return peak.in_unit("A")


def start_into_overload(dut: Driver) -> tuple[Reading, Reading, Waveform]:
    """The start-up current limit, how long it holds, and the inductor's current in A. Needs sense:IL."""
    whole = _inductor_current(dut, -2e-3, 2e-3 + _OVERLOAD, 1.5, points=12_000)
    onset, lasts = traces.two_plateaus(whole, 0.05 * SENSE_GAIN)
    return _sensed_peak(dut, onset + max(0.5e-3, lasts.value / 2)), lasts, whole


def _sensed_peak(dut: Driver, at: float) -> Reading:
    gain = Reading.within(SENSE_GAIN, SENSE_GAIN * dut.board.resistor_tolerance / 100, "sense gain")
    cycles = 20e-6
    for top in (1.0, 3.0):
        zero, ripple = (_inductor_current(dut, start, cycles, top) for start in (-cycles, at))
        if not (peak := traces.ramp_peak(ripple, zero)).bound:
            break
    return (peak / gain).in_unit("A")


def _inductor_current(dut: Driver, start: float, span: float, top: float, points: int = 2000) -> Waveform:
    """From `start` seconds after the chip is enabled, up to `top` amperes."""

    def run() -> None:
        dut.bench.adapter.easyscale.hold(True)
        dut.bench.wait(max(0.0, start + span))
        dut.shutdown()

    return dut.bench.capture(
        {"VOUT": (-0.1 * top * SENSE_GAIN, top * SENSE_GAIN)},
        span=span,
        trigger="CTRL",
        level=CTRL_LEVEL,
        before=-start / span,
        points=points,
        stimulus=run,
    )["VOUT"]


def tripping_feedback(dut: Driver, step: int, reference: float) -> Reading:
    """The FB voltage below which a chip trips once VOUT has run up into the board's clamp."""
    bench, on_the_clamp = dut.bench, False

    def restart() -> None:
        nonlocal on_the_clamp
        bench.force("FB", volts=0.25)
        dut.light(step)
        on_the_clamp = False

    def runs_at(volts: float) -> bool:
        nonlocal on_the_clamp
        bench.force("FB", volts=volts)
        if not on_the_clamp:
            bench.wait(dut.trip_time(reference - volts))
            on_the_clamp = True
        return dut.running()

    near = (0.4 * reference, 0.6 * reference)
    trips = find_flip(runs_at, restart, 0.95 * reference, 0.02 * reference, 0.011 * reference, near)
    dut.shutdown()
    return trips.reading(lambda volts: bench.force("FB", volts=volts).level())
