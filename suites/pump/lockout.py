"""The undervoltage lockouts, ENA and the enable bits, all judged by the supply current."""

from collections.abc import Callable
from functools import partial

import pytest

from hil import Bench, Datasheet, NoAcknowledge, Recorder, find_threshold
from hil.parts.pump.driver import START_UP, PumpDriver

from ..common.demands import find_margin
from ..common.hysteresis import find_flip
from .conditions import HEADROOM_VIN, VIN, conditions_for
from .measuring import record_check, running

_LOWEST_VIN = 0.5
_BETWEEN_UVLOS, _UNDER_UVLO2 = 1.8, 1.0
_RESOLUTION = 4e-3
# 1 mA on the TPS60251 and 2.1 mA on the TPS60255: the LEDs still regulate just above UVLO1.
_LOW_STEP = 10


def _restart(bench: Bench, dut: PumpDriver, vin: float = HEADROOM_VIN) -> None:
    bench.power(vin)
    dut.light("main", step=_LOW_STEP)


def _runs_at(bench: Bench, vin: float) -> bool:
    bench.power(vin, settle=False)
    bench.wait(START_UP)
    return running(bench)


@pytest.mark.rows("VUVLO1", "VHYS_UVLO1")
def test_uvlo1(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    runs_at, restart = partial(_runs_at, bench), partial(_restart, bench, dut)
    stop = find_flip(runs_at, restart, HEADROOM_VIN, _LOWEST_VIN, _RESOLUTION, near=(2.15, 2.65))
    falling = stop.reading(bench.power)
    record("VUVLO1", falling)
    assert not falling.bound, f"the LEDs are {'never' if stop.held is None else 'always'} on"

    def lock_out() -> None:
        restart()
        bench.power(stopped)

    stopped = falling.value - 0.05
    near = (falling.value, min(falling.value + 0.4, HEADROOM_VIN))
    start = find_flip(lambda vin: not runs_at(vin), lock_out, stopped, HEADROOM_VIN, 2 * _RESOLUTION, near)
    rising = start.reading(bench.power)
    record("VHYS_UVLO1", (rising - falling).beyond(rising.bound))


@pytest.mark.rows("VUVLO2")
def test_uvlo2(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    def remembers(vin: float) -> bool:
        _restart(bench, dut)
        bench.power(vin)
        return _runs_at(bench, HEADROOM_VIN)

    bracket = find_threshold(remembers, HEADROOM_VIN, _LOWEST_VIN, 2 * _RESOLUTION, near=(1.1, 1.6))
    record("VUVLO2", bracket.reading(bench.power))


def registers_after(bench: Bench, dut: PumpDriver, event: Callable[[], object]) -> str:
    """Whether the registers are "kept", "cleared" or "changed" by `event`, going by the currents."""
    bench.power(HEADROOM_VIN)
    pins = dut.light("main", "sub", step=conditions_for(bench).step, gear="1.5x")
    load = len(pins) * dut.nominal(dut.setting.step).value

    def supply() -> float:
        bench.power(HEADROOM_VIN, settle=False)
        bench.wait(START_UP)
        return float(bench.supply_current(1.5 * load, 0.005 * load))

    before = supply()
    assert before > 0.5 * load, "the LEDs stay dark"
    event()
    if abs((after := supply()) - before) < 0.02 * load:
        return "kept"
    # With the enable bits set again, cleared step registers give next to no current.
    dut.start()
    return "cleared" if after < 0.005 * load and supply() < 0.02 * load else "changed"


def pulse_ena(dut: PumpDriver) -> None:
    dut.enable(False)
    dut.enable(True)


@pytest.mark.rows("RETENTION")
def test_retention_through_uvlo(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    outcome = registers_after(bench, dut, lambda: bench.power(_BETWEEN_UVLOS))
    record_check(record, "RETENTION", outcome == "kept", "kept through UVLO1")
    outcome = registers_after(bench, dut, lambda: bench.power(_UNDER_UVLO2))
    record_check(record, "RETENTION", outcome == "cleared", "cleared by UVLO2")


@pytest.mark.rows("VENA_H", "VENA_L")
def test_ena_levels(bench: Bench, dut: PumpDriver, record: Recorder, datasheet: Datasheet) -> None:
    bench.power(VIN)
    ena = bench.force("ENA", volts=0.0, limit=1e-3)

    def turns_on(volts: float) -> bool:
        ena.volts(0.0, 1e-3)
        ena.volts(volts, 1e-3)
        try:
            _restart(bench, dut, VIN)
        except NoAcknowledge:
            return False
        return running(bench)

    def turns_off(volts: float) -> bool:
        assert turns_on(VIN), "the chip does not run with ENA at VIN"
        ena.volts(volts, 1e-3)
        return not running(bench)

    for row, works, side, easy in (("VENA_H", turns_on, "min", VIN), ("VENA_L", turns_off, "max", 0.0)):
        bracket = find_margin(works, datasheet.row(row), side, easy, VIN - easy, 15e-3)
        record(
            row, bracket.reading(lambda volts: bench.force("ENA", volts=volts, limit=1e-3).level()), vin=VIN
        )


@pytest.mark.rows("ENABLES")
def test_enables(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    step = conditions_for(bench).step
    bench.power(HEADROOM_VIN)
    for switch in dut.switches:
        dut.light(*switch, step=step, level=20, gear="1x")
        # At this step and level each LED takes about as much as any other.
        one = dut.nominal(step).value
        leds = float(bench.supply_current(len(switch) * one, 0.02 * one)) / one
        alone = 0.75 < leds / len(switch) < 1.3
        record_check(record, "ENABLES", alone, f"its bit turns on {', '.join(switch)} alone")
    dut.light(step=step)
    record_check(record, "ENABLES", not running(bench), "all off with no bit set")
    for check, turn_off in (("shutdown", dut.shut_down), ("ENA low", lambda: dut.enable(False))):
        dut.light(*dut.banks, step=step)
        turn_off()
        bench.wait(dut.board.settling)
        record_check(record, "ENABLES", not running(bench), f"all off after {check}")
