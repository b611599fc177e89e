"""Supply currents, undervoltage lockout and thermal shutdown."""

from math import copysign, log

import pytest

from hil import Bench, MissingEquipment, PartPlan, Questions, Reading, Recorder
from hil.parts.tps6116x.board import SW_RATING
from hil.parts.tps6116x.driver import NOMINAL_VIN, Driver

from ..common.baseline import less_leakage, with_empty_socket
from ..common.hysteresis import find_flip
from .common import FAMILY, UNFED, extremes, start_running

pytestmark = FAMILY

_PROBE_TOLERANCE = 0.05
"""The probes' own 2 %, and the drop across the diode in front of one of them."""
_SOAK = 10.0
_SHUTDOWN_VIN = 4.2


def resting_current(bench: Bench, within: float = 20e-9) -> Reading:
    """The supply current once the input capacitor has stopped soaking up charge."""
    return bench.settle(lambda: bench.supply_current(1e-6, within), within, at_least=0.1, timeout=30.0)


@pytest.mark.rows("IQ")
@pytest.mark.needs("open:L", ideally=UNFED)
def test_quiescent_current(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """Switching without a load, as it does without its inductor, the chip takes at most 1.8 mA."""
    for vin in extremes(dut, plan):
        bench.power(vin)
        start_running(dut)
        record("IQ", bench.settle(lambda: bench.supply_current(2e-3, 10e-6), 3e-6, at_least=0.2), vin=vin)


@pytest.mark.rows("ISD")
@pytest.mark.needs(ideally=UNFED)
def test_shutdown_current(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """With CTRL low the chip takes at most 1 µA from 4.2 V."""
    board, vins, probes = dut.board, [_SHUTDOWN_VIN], 0
    if bench.has("open:L"):
        bench.route("open:L")
        vins += [vin for vin in extremes(dut, plan) if vin > _SHUTDOWN_VIN]
    elif board.tap_current(_SHUTDOWN_VIN + 1.4) and board.tapped_leds == 1:
        raise MissingEquipment("needs the route open:L, since VIN feeds the tap of so short a string")
    else:
        probes = sum(bench.has(f"scope:{net}") for net in ("SW", "VOUT"))
    for vin in vins:
        bench.power(vin)
        start_running(dut)
        dut.shutdown()
        if probes:
            # Once its probe has run the output capacitor down, VIN feeds the probes through the inductor.
            bench.wait(1.1 * board.probe_resistance * board.output_capacitor * log(SW_RATING / vin))
        fed = probes * vin / board.probe_resistance
        amps = resting_current(bench) - Reading.within(fed, fed * _PROBE_TOLERANCE, "probes", "A")
        record("ISD", less_leakage(amps, vin, board.leakage, board.leakage_allowance), vin=vin)


@pytest.mark.rows("BOARD_LEAKAGE")
@pytest.mark.optional("empty_socket")
@pytest.mark.once
@pytest.mark.needs("open:L", ideally=UNFED)
def test_board_leakage(bench: Bench, dut: Driver, record: Recorder, ask: Questions) -> None:
    """What the board takes without a chip, for `leakage` and `switch_leakage` in the rack file."""

    def note(key: str, leakage: Reading, net: str, volts: float) -> None:
        record("BOARD_LEAKAGE", leakage, net=net, volts=volts)
        line = f'{key} = "{max(0.0, float(leakage)) * 1e9:.0f} nA"'
        record.observation(
            f"Empty socket, {net}", f"To take this off later readings, put {line} under [board]."
        )

    def measure() -> Reading:
        if bench.has("live:open:SW", "force:SW"):
            bench.power_off()
            bench.route("open:SW")
            switch = bench.force("SW", volts=35, limit=100e-6)
            leakage = bench.settle(lambda: switch.current(1e-6, 5e-9), 5e-9, at_least=10e-3)
            note("switch_leakage", leakage, "SW", 35)
            bench.release()
        bench.power(3.5)
        return resting_current(bench, 5e-9)

    def answers() -> bool:
        bench.route("open:L")
        return dut.responds()

    note("leakage", with_empty_socket(bench, ask, answers, measure), "VIN", 3.5)


@pytest.mark.rows("VUVLO", "VHYS_UVLO")
@pytest.mark.needs(ideally=UNFED)
def test_undervoltage_lockout(bench: Bench, dut: Driver, record: Recorder) -> None:
    """The chip stops at a falling VIN of 2.5 V or less, and starts again about 70 mV higher."""
    if unloaded := bench.has("open:L"):
        bench.route("open:L")
    elif not bench.quick_supply:
        raise MissingEquipment(
            "needs an SMU on VIN, or the route open:L: the feed's drop hides the threshold"
        )

    def approach(vin: float) -> None:
        # An SMU overshoots by a share of its step, so the last step is a small one.
        if abs(vin - bench.vin) > 0.15:
            bench.power(vin - copysign(0.1, vin - bench.vin))
        bench.power(vin)

    def runs_at(vin: float) -> bool:
        approach(vin)
        return dut.running()

    def read_back(vin: float) -> Reading:
        bench.power(vin)
        return bench.supply_voltage(2e-3)

    lowest, highest, resolution = 0.6, min(5.0, dut.board.highest_vin), 5e-3
    bench.power(highest)
    dut.start()
    stops = find_flip(runs_at, lambda: bench.power(highest), highest, lowest, resolution, near=(2.05, 2.35))
    # With its inductor the chip is at full load when it stops, and the leads take their share.
    drop = bench.rack.allowances.lead_resistance * (2e-3 if unloaded else dut.board.supply_limit / 2)
    falling = stops.reading(read_back).plus_within("lead resistance", drop)
    record("VUVLO", falling)
    near = (falling.value, falling.value + 0.15)
    starts = find_flip(
        lambda vin: not runs_at(vin), lambda: bench.power(lowest), lowest, highest, resolution, near
    )
    assert starts.failed is not None, f"the chip does not start again at a VIN of {highest:g} V"
    record("VHYS_UVLO", starts.reading(read_back) - falling)


@pytest.mark.optional("thermal_shutdown")
@pytest.mark.once
@pytest.mark.rows("TSD", "TSD_HYS")
@pytest.mark.needs("thermal", "open:L", ideally=UNFED)
def test_thermal_shutdown(bench: Bench, dut: Driver, record: Recorder) -> None:
    """Without its inductor the chip dissipates 5 mW, so its junction is within a kelvin of the forcer."""

    reached: dict[float, Reading] = {}

    def runs_at(celsius: float) -> bool:
        reached[celsius] = bench.heat(celsius, _SOAK, past_rating=True)
        return dut.running()

    before = 25.0 if bench.temperature is None else bench.temperature
    bench.power(NOMINAL_VIN)
    dut.start()
    coolest, hottest = 85.0, 185.0
    try:
        stops = find_flip(runs_at, lambda: runs_at(coolest), coolest, hottest, 1.0, near=(152, 168))
        threshold = stops.reading(reached.__getitem__)
        record("TSD", threshold)
        tripping = stops.failed
        assert tripping is not None, f"the chip still runs at {hottest:g} °C"
        near = (tripping - 23, tripping - 7)
        starts = find_flip(lambda at: not runs_at(at), lambda: runs_at(tripping), tripping, 25.0, 1.0, near)
        record("TSD_HYS", threshold - starts.reading(reached.__getitem__))
    finally:
        bench.power_off()
        bench.heat(before, _SOAK)
