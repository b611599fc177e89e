"""The CTRL pin: its levels and pull-down, the shutdown pulse, and the choice of the dimming mode."""

import pytest

from hil import Bench, ChipError, Datasheet, PartPlan, Reading, Recorder, find_threshold
from hil.parts.tps6116x.driver import NOMINAL_VIN, SOFT_START, Driver

from ..common.hysteresis import find_flip
from .common import FAMILY, extremes, power_below_string, record_promises

pytestmark = FAMILY

_AMPLE_LOW = 750e-6
"""Far longer than the detection time, and too short for a shutdown."""
_LONGEST_T_OFF = 12e-3


@pytest.mark.rows("VCTRL_H", "VCTRL_L")
@pytest.mark.needs("force:CTRL")
def test_logic_levels(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """From 2.7 to 18 V of VIN, 1.2 V on CTRL is high and 0.4 V is low."""
    ctrl = bench.force("CTRL", volts=0, limit=1e-3)
    high = 1.9

    def level(volts: float) -> Reading:
        ctrl.volts(volts, 1e-3)
        return ctrl.level(1e-3)

    def runs_at(volts: float) -> bool:
        ctrl.volts(volts, 1e-3)
        bench.wait(4e-3)
        return dut.running()

    points = plan.points("vin") or [NOMINAL_VIN]
    for vin in sorted({min(points), max(points)}):
        ctrl.volts(0, 1e-3)
        vin = power_below_string(dut, record, vin)
        starts = find_flip(
            lambda volts: not runs_at(volts), lambda: runs_at(0), 0, high, 0.02, near=(0.6, 1.2)
        )
        record("VCTRL_H", starts.reading(level), vin=vin)
        stops = find_flip(runs_at, lambda: ctrl.volts(high, 1e-3), high, 0, 0.02, near=(0.4, 1.0))
        record("VCTRL_L", stops.reading(level), vin=vin)


@pytest.mark.rows("R_CTRL")
@pytest.mark.needs("force:CTRL")
def test_pull_down(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan) -> None:
    """CTRL has 400 to 1600 kΩ to ground."""
    ctrl = bench.force("CTRL", volts=0, limit=1e-3)
    for vin in extremes(dut, plan):
        ctrl.volts(0, 1e-3)
        vin = dut.dark_vin(vin)
        ctrl.volts(min(vin, NOMINAL_VIN), 1e-3)
        volts, amps = ctrl.level(), bench.settle(lambda: ctrl.current(9e-6, 20e-9), 10e-9)
        # The plain board's probe stays on the pin.
        if dut.board.build == "plain" and bench.has("scope:CTRL"):
            probed = volts.value / dut.board.probe_resistance
            amps -= Reading.within(probed, 0.02 * probed, "probes", "A")
        record("R_CTRL", volts / amps, vin=vin)


@pytest.mark.rows("T_OFF")
def test_shutdown_pulse(bench: Bench, dut: Driver, record: Recorder) -> None:
    """A low of 2.5 ms shuts the chip down, which shows in that it comes back in PWM mode."""
    easyscale, sent = bench.adapter.easyscale, {}

    def enter() -> None:
        easyscale.shutdown(_LONGEST_T_OFF)
        easyscale.enter()
        if not dut.listens():
            raise ChipError("the chip does not enter EasyScale mode")

    def survives(seconds: float) -> bool:
        sent[seconds] = easyscale.pulses([100e-6, seconds]).reading(1)
        return dut.listens()

    bench.power(NOMINAL_VIN)
    stops = find_flip(survives, enter, 0.3e-3, _LONGEST_T_OFF, 25e-6, near=(1.7e-3, 2.5e-3))
    record("T_OFF", stops.reading(sent.__getitem__), vin=NOMINAL_VIN)


@pytest.mark.rows("T_ES_DET", "T_ES_DELAY", "T_ES_WIN", "F_PWM_MIN")
def test_detection_window(bench: Bench, dut: Driver, record: Recorder) -> None:
    """A low of 260 µs, from 100 µs after the start and within its first millisecond, selects EasyScale.

    Each search leaves the pattern's other time ample, so that a row fails on its own account.
    """
    sent: dict[float, Reading] = {}

    def enters(delay: float, low: float = _AMPLE_LOW) -> bool:
        dut.shutdown()
        answer = bench.adapter.easyscale.enter(delay, low)
        sent[delay], sent[low] = answer.reading(0), answer.reading(1)
        return dut.listens()

    bench.power(NOMINAL_VIN)
    delay = next((delay for delay in (200e-6, 110e-6, 400e-6, 700e-6) if enters(delay)), None)
    if delay is None:
        raise ChipError("no pattern puts the chip in EasyScale mode")
    lows = find_threshold(lambda low: enters(delay, low), _AMPLE_LOW, 20e-6, 4e-6, near=(150e-6, 270e-6))
    detection = lows.reading(sent.__getitem__)
    record("T_ES_DET", detection, vin=NOMINAL_VIN)
    record("F_PWM_MIN", 1 / detection, vin=NOMINAL_VIN)
    earliest = find_threshold(enters, delay, 4e-6, 4e-6, near=(40e-6, 100e-6))
    record("T_ES_DELAY", earliest.reading(sent.__getitem__), vin=NOMINAL_VIN)
    # The window ends one detection time after the latest low that still counts.
    latest = find_threshold(enters, delay, 4e-3, 20e-6, near=(0.8e-3, 1.4e-3))
    if detection.bound:
        detection = Reading.between(Reading(0), detection)
    record("T_ES_WIN", latest.reading(sent.__getitem__) + detection, vin=NOMINAL_VIN)


@pytest.mark.rows("MODES")
def test_mode_selection(
    bench: Bench, dut: Driver, record: Recorder, datasheet: Datasheet, plan: PartPlan
) -> None:
    """The corners of the detection window select EasyScale, nothing else does, and a shutdown ends it."""
    easyscale = bench.adapter.easyscale
    delay, low, window, off = (
        datasheet.row(id).min or 0.0 for id in ("T_ES_DELAY", "T_ES_DET", "T_ES_WIN", "T_OFF")
    )

    def listens_after(*pulses: float) -> bool:
        easyscale.pulses(pulses)
        return dut.listens()

    def starts_listening(*pulses: float) -> bool:
        dut.shutdown()
        return listens_after(*pulses)

    for vin in extremes(dut, plan):
        bench.power(vin)
        # Below 6.5 kHz some good chips take PWM's first low for the entry; see F_PWM_MIN.
        kept = {"6.5 kHz PWM from the start stays PWM": not starts_listening(*[8e-6, 146e-6] * 10)}
        bench.wait(SOFT_START)
        kept["a late low does not select EasyScale"] = not listens_after(200e-6, _AMPLE_LOW)
        kept["the earliest, shortest low selects EasyScale"] = starts_listening(delay, low)
        kept["the latest, shortest low selects EasyScale"] = starts_listening(window - low, low)
        bench.wait(0.1)
        kept["EasyScale outlasts an idle line"] = dut.listens()
        kept["EasyScale outlasts a low of 500 µs"] = listens_after(200e-6, 500e-6)
        kept["a shutdown ends EasyScale"] = not listens_after(200e-6, off)
        record_promises(record, "MODES", kept, vin=vin)
