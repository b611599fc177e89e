"""What the pump delivers: its impedance in each gear, and the limit on VOUT."""

from collections.abc import Iterable, Iterator
from typing import Any

from hil import Bench, Reading, Recorder
from hil.parts.pump.driver import PumpDriver

from ..common.wiring import confirm_route
from .conditions import AS_IN_1X5, HEADROOM_VIN
from .gearbox import Gearbox
from .measuring import change, light, look

_PAST_THE_LIMIT = 4.9
"""1.5x then shows any good chip's limit, and takes a chip without one only 0.35 V past its rating."""
_BIAS = {1.0: 0.055, 1.5: 0.04}
"""The most that the sinks' bias adds to the load, as a share of it: the TPS60255 may take 3.2 mA at 61 mA."""


def vout(bench: Bench, within: float | None = None) -> Reading:
    """VOUT of a pump that runs, on a voltmeter."""
    volts = bench.voltage("VOUT", 7.0, within)
    confirm_route("dmm:VOUT", volts > 1.0 or bench.supply_current(0.1, 1e-3) < 5e-3)
    return volts


def _supply_at_pin(bench: Bench) -> Reading:
    vin = bench.voltage("VIN", bench.vin)
    confirm_route("dmm:VIN", vin > 0.8 * bench.vin)
    return vin


def _load(dut: PumpDriver, gain: float, drawn: Reading, programmed: float) -> Reading:
    """The load behind a supply current from which the idle current has been taken."""
    bias = _BIAS[gain] * programmed / 2
    load = drawn / gain - Reading.within(bias, bias, "bias of the sinks")
    # Without its load a pump would pass a maximum for its impedance.
    assert load > 0.25 * programmed, f"the LEDs carry only {load.value * 1e3:.3g} mA"
    return load


def _in_series(dut: PumpDriver, ohms: Reading, gain: float) -> Reading:
    return ohms.plus_within("lead resistance", gain**2 * dut.bench.rack.allowances.lead_resistance)


def drop_in_1x(dut: PumpDriver) -> tuple[Reading, Reading]:
    """The output impedance in 1x, and VIN - VOUT, at the present setting. The gear must be forced.

    An SMU's offset is a tenth of that drop, so both come from the change against a lighter load.
    """
    bench, step, programmed = dut.bench, dut.setting.step, dut.load
    light_step = min(dut.steps, key=lambda one: abs(dut.nominal(one).value - dut.nominal(step).value / 4))
    dut.dim(light_step)
    added = programmed - dut.load
    loads = []

    def slope() -> Reading:
        (vin0, vout0, amps0), (vin1, vout1, amps1) = (
            _operating_point(dut, one) for one in (light_step, step)
        )
        assert vout1 < vin1 + 0.1, "the pump does not run in 1x when forced to"
        loads.append((amps1, amps1 - amps0, vin1 - vout1))
        return change(vout0, vout1) - change(vin0, vin1)

    fall = bench.repeat(slope)
    supply, more, whole = loads[-1]
    ohms = _in_series(dut, fall / _load(dut, 1.0, more, added), 1.0)
    drop = fall * supply.value / more.value
    # A drop that is there at any load does not show in a slope.
    if whole - drop > (whole - drop).uncertainty + 0.1 * drop.value:
        return _in_series(dut, whole / _load(dut, 1.0, supply, programmed), 1.0), whole
    drop = drop.plus_within("lead resistance", supply.value * bench.rack.allowances.lead_resistance)
    return ohms, drop.plus_within("bias of the sinks", 0.01 * drop.value)


def record_drops(dut: PumpDriver, record: Recorder, steps: Iterable[float], *, near_shift: int) -> None:
    """Record V_DROP with the main LEDs at each step. At `near_shift`, VIN is as for VTH_GD."""
    for step in sorted({near_shift, *map(int, steps)}):
        gearbox = Gearbox(dut, "main", step=step).require_both_gears()
        vin = min(6.0, gearbox.band.high + AS_IN_1X5 - 0.15) if step == near_shift else HEADROOM_VIN
        dut.shift("1x")
        dut.bench.power(vin)
        record("V_DROP", drop_in_1x(dut)[1], step=step, load=round(dut.load, 4))


def _operating_point(dut: PumpDriver, step: int) -> tuple[Reading, Reading, Reading]:
    dut.dim(step)
    bench = dut.bench
    vin, volts = _supply_at_pin(bench), vout(bench)
    return vin, volts, bench.supply_current(dut.load, 2e-3 * dut.load)


def impedance_in_1x5(dut: PumpDriver) -> Reading:
    """(1.5 VIN - VOUT) / IO at the present setting. The gear must be forced, and VOUT under its limit."""
    bench, setting, programmed = dut.bench, dut.setting, dut.load
    vin, volts = _supply_at_pin(bench), vout(bench)
    supply = bench.supply_current(1.5 * programmed, 2e-3 * programmed)
    assert volts > vin + 0.05, "the pump does not run in 1.5x when forced to"
    light(dut, "main", step=1, gear="1.5x")
    idle = bench.supply_current(10e-3, 0.1e-3) - 1.5 * dut.load
    dut.apply(setting)
    return _in_series(dut, (1.5 * vin - volts) / _load(dut, 1.5, supply - idle, programmed), 1.5)


def _high_vout(bench: Bench) -> Reading:
    """VOUT, which may be over its rating, on the best instrument that the rack has for it."""

    def on_scope(near: float) -> Reading:
        return look(bench, "VOUT", lowest=near - 0.7, highest=near + 0.7)["VOUT"]

    if not bench.has("dmm:VOUT"):
        return on_scope(float(look(bench, "VOUT", highest=9.5)["VOUT"]))
    volts = bench.voltage("VOUT", 7.0, 10e-3)
    if not volts.invalid:
        confirm_route("dmm:VOUT", volts > 1.0)
    if not (volts.invalid and bench.vin > HEADROOM_VIN and bench.has("scope:VOUT")):
        return volts
    # An SMU reads no further than the rating. The scope does, by its step from a level that the SMU can read.
    vin = bench.vin
    bench.release()
    seen = on_scope(7.0)
    bench.power(HEADROOM_VIN)
    step = change(seen, on_scope(7.0))
    known = vout(bench, 10e-3)
    bench.release()
    bench.power(vin)
    return known + step.plus_within("scope level", 0.03 * step.value)


def limits_its_output(dut: PumpDriver) -> bool:
    """Whether a pump in forced 1.5x may be given more VIN, since VOUT is seen to stop near its rating."""
    bench = dut.bench
    # The SMU may be holding a sink.
    if not bench.has("scope:VOUT"):
        return False
    levels: list[float] = []
    for vin in (_PAST_THE_LIMIT, _PAST_THE_LIMIT + 0.2):
        bench.power(vin)
        levels.append(float(look(bench, "VOUT", lowest=3.9, highest=8.3)["VOUT"]))
        # The scope's level is good to 0.3 V only, but it shows well whether VOUT still follows VIN.
        if levels[-1] > 7.3 or levels[-1] > levels[0] + 0.22:
            bench.power(HEADROOM_VIN)
            return False
    return True


def output_limits(dut: PumpDriver, *, step: int) -> Iterator[tuple[Reading, dict[str, Any]]]:
    """VOUT in forced 1.5x where it is limited. VIN rises no further than it takes to see that."""
    bench = dut.bench
    Gearbox(dut, "main", step=step).require_both_gears()
    light(dut, "main", step=1, gear="1.5x")
    for vin in (HEADROOM_VIN, _PAST_THE_LIMIT):
        bench.power(vin)
        limit = _high_vout(bench)
        if limit < 1.5 * vin - 0.1 - limit.uncertainty:
            break
    else:
        limit = limit.beyond(">")
    yield limit, {"step": 1}
    if not limit.bound and limit < 7.0:
        bench.power(6.0)
        dut.dim(step)
        yield _high_vout(bench), {"step": step, "vin": 6.0}
