"""What VOUT does on the way from one state to the next: at a new step, and at a gear shift."""

from collections.abc import Callable
from functools import partial
from math import sqrt

import numpy as np

from hil import Reading, Recorder
from hil.parts.pump.driver import Gear, PumpDriver
from hil.signals import Waveform

from .conditions import HEADROOM_VIN, VIN
from .gearbox import Gearbox, threshold
from .measuring import light

_SPAN, _POINTS = 5e-3, 10_000
_SMOOTHING = 4e-6
"""Three periods of the pump, which takes out its ripple and most of the scope's noise."""
_BUS_LEVEL = 0.9
_STAIR = 15e-3


def bus_clock(dut: PumpDriver) -> str:
    """The line whose last falling edge ends a write."""
    return dut.board.bus_nets[0]


def capture_write(
    dut: PumpDriver, write: Callable[[], object], window: tuple[float, float]
) -> dict[str, Waveform]:
    """VOUT in `window`, and the bus's clock, from just before a write."""
    line = bus_clock(dut)
    windows = {line: (-0.5, max(dut.bench.vin, 3.3) + 0.5), "VOUT": window}
    return dut.bench.capture(
        windows,
        span=_SPAN,
        trigger=line,
        level=_BUS_LEVEL,
        rising=False,
        before=0.02,
        points=_POINTS,
        stimulus=write,
    )


def _ends(trace: Waveform) -> tuple[float, float]:
    count = max(1, len(trace.volts) // 80)
    return float(trace.volts[:count].mean()), float(trace.volts[-4 * count :].mean())


def _excursion(trace: Waveform, sign: int, level: float) -> Reading:
    """How far the trace goes beyond `level`: above it for a `sign` of 1, below it for -1."""
    count = max(1, round(_SMOOTHING / trace.interval))
    smooth = np.convolve(trace.volts, np.ones(count) / count, mode="valid")
    volts, sharpest = (max(0.0, float((sign * (one - level)).max())) for one in (smooth, trace.volts))
    # The furthest of thousands of noisy samples, or of their means, lies about four deviations out.
    noise = float(trace.volts[-len(trace.volts) // 20 :].std())
    if sharpest > volts + 4 * noise:
        found = Reading.of(volts := sharpest, {"scope noise": 3 * noise}, "V")
    else:
        found = Reading.of(volts, {"scope noise": 4 * noise / sqrt(count)}, "V")
        found = found.plus("smoothing", max(0.0, sharpest - volts - 2 * noise))
    found = found.plus_within("scope level", trace.resolution / 2 + (0.03 + trace.probe_error) * volts)
    clipped = (trace.volts >= trace.window[1] if sign > 0 else trace.volts <= trace.window[0]).any()
    return found.beyond(">") if clipped else found


def overshoot(trace: Waveform) -> Reading:
    """How far VOUT goes over the higher of its levels before and after."""
    return _excursion(trace, 1, max(_ends(trace)))


def dip(trace: Waveform, least: float = -np.inf) -> Reading:
    """How far VOUT goes under the lower of its levels before and after, or under a higher `least`."""
    return _excursion(trace, -1, max(least, min(_ends(trace))))


def new_step(dut: PumpDriver, step: int) -> Waveform:
    """VOUT while the banks that are on go to `step`. The gear must be forced, and VOUT under its limit."""
    unloaded = dut.bench.vin * (1.5 if dut.setting.gear == "1.5x" else 1.0)
    trace = capture_write(dut, partial(dut.dim, step), (unloaded - 1.6, unloaded + 0.7))["VOUT"]
    low, high = trace.window
    assert all(low + 0.2 < end < high - 0.35 for end in _ends(trace)), "VOUT is not that of the forced gear"
    return trace


def record_new_steps(dut: PumpDriver, record: Recorder) -> None:
    """Record VOUT_OVERSHOOT and VOUT_DIP where all bits of the step change, and from end to end."""
    top, half = dut.steps[-1], len(dut.steps) // 2
    states: tuple[tuple[Gear, float], ...] = (("1x", HEADROOM_VIN), ("1.5x", VIN))
    for gear, vin in states:
        dut.power(vin)
        light(dut, "main", step=half - 1, gear=gear)
        for step in (half, 1, top, 1) if gear == "1.5x" else (half, top, 1):
            at = {"event": f"step {dut.setting.step} to {step}", "gear": gear, "vin": vin}
            trace = new_step(dut, step)
            record("VOUT_OVERSHOOT", overshoot(trace), **at)
            record("VOUT_DIP", dip(trace), **at)
            if (gear, step) == ("1.5x", top):
                record.trace("From the lowest step to the highest", {"VOUT": trace}, rows=["VOUT_DIP"])


def capture_shift(dut: PumpDriver, up: bool, stimulus: Callable[[], object]) -> Waveform:
    """VOUT around a gear shift that `stimulus` brings about, near the present VIN."""
    vin = dut.bench.vin
    windows = {"VOUT": (vin - 1.4, min(1.5 * vin, 7.0) + 0.7)}
    return dut.bench.capture(
        windows,
        span=_SPAN,
        trigger="VOUT",
        level=vin + 0.45,
        rising=up,
        before=0.5,
        points=_POINTS,
        stimulus=stimulus,
    )["VOUT"]


def sag(trace: Waveform, vin: float, spare: float = 0.0) -> Reading:
    """How much the LEDs lose in a shift at `vin`: the dip under VOUT in 1x, less the `spare` volts there."""
    # A dip that outlasts the screen leaves no level of 1x on it to go by.
    lost = dip(trace, least=vin - 0.45)
    return lost - min(spare, lost.value)


def record_shifts(gearbox: Gearbox, record: Recorder, *, traces_at: int) -> None:
    """Record LED_SAG and VOUT_OVERSHOOT at both automatic shifts.

    At the step `traces_at`, keep both traces, and judge forced shifts too.
    """
    traces = gearbox.dut.setting.step == traces_at
    dut, bench = gearbox.dut, gearbox.dut.bench
    up, down = (
        threshold(gearbox.find_shift_up(30e-3), "up"),
        threshold(gearbox.find_shift_down(30e-3), "down"),
    )

    def creep(boosting: bool) -> None:
        # Small stairs, so that what VOUT does is the chip's doing and not the supply's.
        low, high = gearbox.band
        while low < bench.vin < high and gearbox.gear() != ("1.5x" if boosting else "1x"):
            gearbox.boosts(round(bench.vin + (-_STAIR if boosting else _STAIR), 4))

    def judge(trace: Waveform, event: str, spare: float) -> None:
        record("LED_SAG", sag(trace, bench.vin, spare), event=event, step=dut.setting.step)
        record("VOUT_OVERSHOOT", overshoot(trace), event=event, step=dut.setting.step)

    shifts = (
        (True, "shift up", gearbox.band.high, up.value + 0.06, 0.0),
        (False, "shift down", gearbox.band.low, down.value - 0.06, float(down - up)),
    )
    for boosting, event, start, near, spare in shifts:
        gearbox.boosts(start)
        gearbox.boosts(near)
        trace = capture_shift(dut, boosting, partial(creep, boosting))
        judge(trace, event, spare)
        if traces:
            needed = float(min(_ends(trace)) - spare)
            marks = [{"label": "VOUT at the shift up", "volts": needed}]
            shown = {"VOUT": trace.between(-0.3e-3, 0.5e-3)}
            record.trace(f"Gear {event}", shown, rows=["LED_SAG"], marks=marks)
    if traces:
        dut.shift("1x")
        bench.power(min(HEADROOM_VIN, down.value))
        for gear in ("1.5x", "1x"):
            trace = capture_shift(dut, gear == "1.5x", partial(dut.shift, gear))
            judge(trace, f"forced to {gear}", bench.vin - up.value)
