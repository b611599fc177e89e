"""Soft start and switching, from scope traces."""

import pytest

from hil import Bench, MissingEquipment, Reading, Recorder
from hil.parts.pump.driver import PumpDriver

from .conditions import VIN, conditions_for
from .gearbox import Gearbox
from .measuring import drain_output

_SPAN = 5e-3
_BUS_LEVEL = 0.9
# The datasheets do not say at which edge around a frame's end the write takes effect.
_EASYSCALE_LATENCY = 5e-6
_I2C_LATENCY_BITS = 1.5  # The last data bit is sampled this long before the last falling edge.


@pytest.mark.rows("TS")
def test_soft_start(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    at = conditions_for(bench)
    line, vin = at.bus_clock, at.soft_start_vin
    bench.require(f"scope:{line}", "scope:VOUT")
    bench.power(vin)
    drain_output(bench, dut)
    dut.enable(False)
    bench.power_off()
    bench.power(vin)
    dut.prepare("main", step=at.step)
    traces = bench.capture(
        {line: (-0.5, vin + 0.5), "VOUT": (-0.5, 1.5 * vin + 0.5)},
        span=_SPAN,
        trigger=line,
        level=_BUS_LEVEL,
        rising=False,
        before=0.02,
        points=10_000,
        stimulus=dut.start,
    )
    vout = traces["VOUT"]
    initial, final = vout.between(vout.start, 0).mean(), vout.between(0.88 * _SPAN, 0.98 * _SPAN).mean()
    assert final > 2.0, f"VOUT reaches only {final.value:.2f} V"
    # Neither datasheet says that the chip discharges VOUT, so a charge on it is no fault of the chip.
    if initial > 0.8 * final:
        raise MissingEquipment("needs a discharged VOUT: its capacitor was still near the final voltage")
    if initial > 0.1 * final:
        record.observation("Soft start", f"VOUT started from {initial.value:.1f} V, which shortens TS.")
    latency = _I2C_LATENCY_BITS / bench.adapter.i2c.frequency if line == "SCL" else _EASYSCALE_LATENCY
    enabled = traces[line].edges(_BUS_LEVEL, rising=False)[-1] + Reading.within(0, latency)
    risen = vout.edge(0.9 * final.value, rising=True)
    # So late a crossing means that VOUT was still rising when its final value was read.
    record("TS", (risen - enabled).beyond(">" if risen > 0.75 * _SPAN else ""), vin=vin, step=at.step)
    marks = [{"label": "enabled", "time": enabled.value}, {"label": "90 %", "time": risen.value}]
    shown = {net: trace.between(trace.start, 1.5 * risen.value) for net, trace in traces.items()}
    record.trace("Soft start", shown, rows=["TS"], marks=marks)


@pytest.mark.rows("FS")
def test_switching_frequency(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    bench.require("scope:C1P")
    gearbox = Gearbox(bench, dut, "main", step=conditions_for(bench).step)
    gearbox.require_both_gears()
    dut.shift("1.5x")
    assert gearbox.boosts(VIN), f"the pump does not run in 1.5x at {VIN} V"
    # C1+ swings between VIN and VOUT.
    level = VIN + 0.4
    trace = bench.capture({"C1P": (VIN - 1, 1.5 * VIN + 1)}, span=50e-6, trigger="C1P", level=level)["C1P"]
    record("FS", trace.frequency(level), vin=VIN)
    record.trace("Switching on C1+", {"C1P": trace.between(0, 8e-6)}, rows=["FS"])
