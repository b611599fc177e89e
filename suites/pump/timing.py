"""Soft start and switching, from scope traces."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from hil import Bench, Inconclusive, Reading, Recorder
from hil.parts.pump.driver import Gear, PumpDriver
from hil.signals import Waveform

from .envelope import bus_clock, capture_write, overshoot
from .gearbox import Gearbox
from .measuring import light, look

_DISCHARGED = 0.04
_LONGEST_DISCHARGE = 1200.0
_BUS_LEVEL = 0.9
# The datasheets do not say at which edge around a frame's end the write takes effect.
_EASYSCALE_LATENCY = 5e-6
_I2C_LATENCY_BITS = 1.5  # The last data bit is sampled this long before the last falling edge.


class Start(NamedTuple):
    """One start of the pump. `traces` has VOUT and the bus's clock."""

    time: Reading
    overshoot: Reading
    traces: Mapping[str, Waveform]
    enabled: float


def discharge(dut: PumpDriver) -> None:
    """Turn the board off and empty VOUT: with the SMU if it can reach that, or else through the probes."""
    bench = dut.bench
    dut.enable(False)
    bench.power_off()
    if bench.has("force:VOUT"):
        bench.force("VOUT", volts=0.0, limit=20e-3)
        bench.wait(20e-3)
        bench.release()
    waited, pause = 0.0, 10.0
    while (left := _charge(bench)) > _DISCHARGED + left.uncertainty / 2:
        if waited > _LONGEST_DISCHARGE:
            raise Inconclusive(f"VOUT still holds {left.value:.1f} V after {waited:.0f} s without power")
        bench.wait(pause)
        waited, pause = waited + pause, 1.3 * pause


def _charge(bench: Bench) -> Reading:
    coarse = look(bench, "VOUT", highest=7.5)["VOUT"]
    return coarse if coarse > 0.3 else look(bench, "VOUT", highest=0.7)["VOUT"]


def rise_time(vout: Waveform, enabled: Reading) -> Reading:
    """From `enabled` until VOUT is at 90 % of its final value."""
    span = vout.end - vout.start
    initial = vout.between(vout.start, vout.start + 0.015 * span).mean()
    final = vout.between(vout.end - 0.12 * span, vout.end - 0.02 * span).mean()
    assert final > 2.0, f"VOUT reaches only {final.value:.2f} V"
    # Neither datasheet says what VOUT does while the pump is off, so a charge on it is no fault of the chip.
    if initial > 0.85 * final.value:
        return Reading.inconclusive(f"VOUT starts from {initial.value:.1f} V, too near its final voltage")
    risen = vout.edge(0.9 * final.value, rising=True)
    # The scope's gain cancels between the two levels, but a tenth of its offset does not.
    slope = (0.9 * final.value - initial.value) / max(vout.interval, risen.value - enabled.value)
    risen = risen.plus_within("90 % level", (0.1 * final.uncertainty + vout.resolution / 2) / slope)
    # So late a crossing means that VOUT was still rising when its final value was read.
    return (risen - enabled).beyond(">") if risen > vout.end - 0.25 * span else risen - enabled


def start(dut: PumpDriver, *banks: str, vin: float, step: int, gear: Gear) -> Start:
    """Capture a start of `banks` from an empty VOUT, with VIN already up."""
    bench, line = dut.bench, bus_clock(dut)
    discharge(dut)
    dut.power(vin)
    dut.prepare(*banks, step=step, gear=gear, open_lamp=bool(dut.missing_leds))
    top = min(7.0, vin * (1.0 if gear == "1x" else 1.5))
    traces = capture_write(dut, dut.start, (-0.5, top + 1.0))
    latency = _I2C_LATENCY_BITS / bench.adapter.i2c.frequency if line == "SCL" else _EASYSCALE_LATENCY
    enabled = traces[line].edges(_BUS_LEVEL, rising=False)[-1].plus_within("end of the write", latency)
    return Start(rise_time(traces["VOUT"], enabled), overshoot(traces["VOUT"]), traces, enabled.value)


def record_starts(dut: PumpDriver, record: Recorder, *, vin: float, step: int) -> None:
    """Record TS and VOUT_OVERSHOOT at the datasheet's conditions, and at two others."""
    # The datasheet's start ends in 1.5x. LEDs that need no more than 1x are given it all the same.
    gear: Gear = "auto" if Gearbox(dut, "main", step=step).boosts(vin + 0.1) else "1.5x"
    first = start(dut, "main", vin=vin, step=step, gear=gear)
    record("TS", first.time, vin=vin, step=step)
    record("VOUT_OVERSHOOT", first.overshoot, event="start", vin=vin, step=step, gear="1.5x")
    if not first.time.invalid:
        risen = first.enabled + first.time.value
        marks = [{"label": "enabled", "time": first.enabled}, {"label": "90 %", "time": risen}]
        shown = {net: trace.between(trace.start, 1.5 * risen) for net, trace in first.traces.items()}
        record.trace("Soft start", shown, rows=["TS", "VOUT_OVERSHOOT"], marks=marks)
    loaded = start(dut, "main", "sub", vin=4.0, step=dut.steps[-1], gear="1.5x")
    record("TS", loaded.time, vin=4.0, step=dut.steps[-1])
    record("VOUT_OVERSHOOT", loaded.overshoot, event="start", vin=4.0, step=dut.steps[-1], gear="1.5x")
    direct = start(dut, "main", vin=5.5, step=1, gear="1x")
    record("VOUT_OVERSHOOT", direct.overshoot, event="start", vin=5.5, step=1, gear="1x")


def switching(bench: Bench) -> tuple[Reading, Waveform]:
    """The frequency on C1+ of a pump in 1.5x, and its trace. VOUT must be a volt or more over VIN."""
    # C1+ swings between VIN and VOUT.
    vin = bench.vin
    level = vin + 0.55
    trace = bench.capture({"C1P": (vin - 1, 1.5 * vin + 1)}, span=50e-6, trigger="C1P", level=level)["C1P"]
    frequency = trace.frequency(level)
    # An edge that rings may be placed anywhere between two samples.
    return frequency.plus_within("ringing", frequency.value * trace.interval / 50e-6), trace


def switching_frequencies(
    dut: PumpDriver, record: Recorder, points: Sequence[tuple[float, int]]
) -> Iterator[tuple[Reading, float, int]]:
    """The `switching` at each VIN and step of `points`. The first one's trace goes into the report."""
    Gearbox(dut, "main", step=points[0][1]).require_both_gears()
    for vin, step in points:
        dut.power(vin)
        light(dut, "main", step=step, gear="1.5x")
        frequency, trace = switching(dut.bench)
        if (vin, step) == points[0]:
            record.trace("Switching on C1+", {"C1P": trace.between(0, 8e-6)}, rows=["FS"])
        yield frequency, vin, step
