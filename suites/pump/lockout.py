"""The undervoltage lockouts, ENA and the enable bits, all judged by the supply current."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from hil import Datasheet, NoAcknowledge, Reading, Recorder
from hil.parts.pump.driver import START_UP, Gear, PumpDriver

from ..common.demands import find_margin
from ..common.hysteresis import find_flip
from .conditions import GEARS, HEADROOM_VIN, VIN
from .measuring import approach, light, read_back, record_check, running, sink_current, supply_at, watch

_LOWEST_VIN = 0.5
_BETWEEN_UVLOS, _UNDER_UVLO2 = 1.8, 1.0
_RESOLUTION = 4e-3
_RANGE_ENDS = (0.25, 1.9)
"""An SMU kicks its output when it changes range, as at 0.2 and 2 V. ENA waits just inside those."""


def _start(dut: PumpDriver, step: int, vin: float = VIN) -> None:
    """In forced 1.5x the switching shows in the supply current, even at a VIN that lights no LED."""
    dut.power(vin)
    light(dut, "main", step=step, gear="1.5x" if vin <= HEADROOM_VIN else "1x")


def _runs_at(dut: PumpDriver, vin: float) -> bool:
    approach(dut.bench, vin)
    dut.bench.wait(START_UP)
    return running(dut.bench)


def uvlo1(dut: PumpDriver, *, step: int) -> Iterator[Reading]:
    """The VIN at which the pump stops; and then, when asked, how much higher it starts again."""
    bench, runs_at = dut.bench, partial(_runs_at, dut)

    def restart() -> None:
        if not (dut.setting.pins and dut.setting.step == step and runs_at(VIN)):
            _start(dut, step)

    stop = find_flip(runs_at, restart, VIN, _LOWEST_VIN, _RESOLUTION, near=(2.05, 2.65)).reading()
    yield read_back(stop, partial(supply_at, bench)).plus_within("threshold noise", _RESOLUTION)
    assert not stop.bound, f"the LEDs are {'never' if stop.bound == '>' else 'always'} on"

    def lock_out() -> None:
        restart()
        bench.power(stop.value - 0.05)

    near = (stop.value + 0.05, stop.value + 0.35)
    start = find_flip(lambda vin: not runs_at(vin), lock_out, stop.value - 0.05, VIN, _RESOLUTION, near)
    yield read_back(start.reading(), partial(supply_at, bench)) - read_back(stop, partial(supply_at, bench))


def uvlo2(dut: PumpDriver, *, step: int) -> Reading:
    """The deepest dip of VIN after which the LEDs do not come back without a write."""
    bench = dut.bench

    def remembers(vin: float) -> bool:
        approach(bench, vin)
        bench.power(VIN)
        return _runs_at(dut, VIN)

    bracket = find_flip(remembers, partial(_start, dut, step), VIN, _LOWEST_VIN, 2 * _RESOLUTION, (1.1, 1.6))
    return read_back(bracket.reading(), partial(supply_at, bench))


def registers_after(dut: PumpDriver, event: Callable[[], object], *, step: int, gear: Gear) -> str:
    """Whether the registers are "kept", "cleared" or "changed" by `event`, going by the currents."""
    bench = dut.bench
    bench.power(HEADROOM_VIN)
    light(dut, "main", "sub", step=step, gear=gear)
    load = dut.load

    def supply() -> float:
        bench.power(HEADROOM_VIN)
        bench.wait(START_UP)
        return float(bench.supply_current(1.5 * load, 0.005 * load))

    before = supply()
    assert before > 0.5 * load, "the LEDs stay dark"
    event()
    if abs((after := supply()) - before) < 0.02 * load:
        return "kept"
    # With the enable bits set again, cleared step registers give next to no current.
    dut.start()
    return "cleared" if after < 0.01 * load and supply() < 0.02 * load else "changed"


def pulse_ena(dut: PumpDriver) -> None:
    dut.enable(False)
    dut.enable(True)


def record_retention(dut: PumpDriver, record: Recorder, *, step: int, dwells: Sequence[float]) -> None:
    """Check RETENTION through both lockouts, from each gear."""

    def dip(vin: float, seconds: float = 0.0) -> None:
        dut.bench.power(vin)
        dut.bench.wait(seconds)

    for gear, seconds in zip(GEARS, (0.0, max(dwells)), strict=True):
        outcome = registers_after(dut, partial(dip, _BETWEEN_UVLOS, seconds), step=step, gear=gear)
        record_check(record, "RETENTION", outcome == "kept", "kept through UVLO1", gear=gear, held=seconds)
        outcome = registers_after(dut, partial(dip, _UNDER_UVLO2), step=step, gear=gear)
        record_check(record, "RETENTION", outcome == "cleared", "cleared by UVLO2", gear=gear)


def ena_levels(
    dut: PumpDriver, datasheet: Datasheet, vin: float, resolution: float, *, step: int
) -> tuple[Reading, Reading]:
    """The lowest ENA that turns the chip on, and the highest that turns it off."""
    bench = dut.bench
    bench.release()
    dut.power(vin)
    ena = bench.force("ENA", volts=0.0, limit=1e-3)
    high = min(vin, 3.0)

    def turns_on(volts: float) -> bool:
        for level in (0.0, min(volts, _RANGE_ENDS[0]), volts):
            ena.volts(level, 1e-3)
        try:
            _start(dut, step, vin)
        except NoAcknowledge:
            return False
        return running(bench)

    def turns_off(volts: float) -> bool:
        assert turns_on(high), f"the chip does not run with ENA at {high:g} V"
        for level in (max(volts, _RANGE_ENDS[1]), volts):
            ena.volts(level, 1e-3)
        return not running(bench)

    def level(volts: float) -> Reading:
        ena.volts(volts, 1e-3)
        return ena.level(5e-3)

    on = find_margin(turns_on, datasheet.row("VENA_H"), "min", high, 0.0, resolution)
    off = find_margin(turns_off, datasheet.row("VENA_L"), "max", 0.0, _RANGE_ENDS[1], resolution)
    return on.reading(level), off.reading(level)


def record_enables(dut: PumpDriver, record: Recorder, *, step: int, dwells: Sequence[float]) -> None:
    """Check ENABLES: each bit alone, and each way of turning off from each gear."""
    bench = dut.bench
    bench.power(HEADROOM_VIN)
    for switch in dut.switches:
        dut.light(*switch, step=step, level=20, gear="1x")
        if dut.load:
            share = bench.supply_current(dut.load, 0.02 * dut.load) / dut.load
        else:
            share = sink_current(dut, switch[0]) / dut.current_of(switch[0])
        record_check(record, "ENABLES", 0.8 < share < 1.3, f"its bit turns on {', '.join(switch)} alone")
    dut.light(step=step)
    record_check(record, "ENABLES", not running(bench), "all off with no bit set")
    ways: dict[str, Callable[[], object]] = {
        "shutdown": dut.shut_down,
        "ENA low": partial(dut.enable, False),
        "UVLO1": partial(bench.power, _BETWEEN_UVLOS),
    }
    states: tuple[tuple[Gear, float, float], ...] = (
        ("1x", HEADROOM_VIN, 0.0),
        ("1.5x", VIN, max(dwells)),
        ("auto", 3.0, 0.0),
    )
    for way, turn_off in ways.items():
        for gear, vin, seconds in states:
            bench.power(vin)
            light(dut, *dut.banks, step=step, level=100, gear=gear)
            turn_off()
            bench.wait(dut.board.settling)
            lit = max(watch(bench, seconds, lambda: Reading(running(bench))))
            record_check(record, "ENABLES", lit < 1, f"all off after {way}", gear=gear, held=seconds)
