"""The boost suite's waveform analysis on ngspice's traces, through the scope twins, against its `.meas`."""

from contextlib import contextmanager
from functools import partial

import pytest
from spice import needs_ngspice, play, simulate

from hil.parts.tps6116x.board import LIMITER, LIMITER_BIAS, LIMITER_SENSE, Board
from hil.parts.tps6116x.die import Circuit
from hil.parts.tps6116x.driver import Driver
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil_suites.tps6116x import regulation, traces

pytestmark = needs_ngspice

PERIOD = 1.6667e-6
LIMITED = {"vin": 1.95, "vout": 38, "on": 1.58e-6, "start": 0.03}


@pytest.fixture(params=["keysight-dsox3000", "rigol-ds1000z"])
def lab(request):
    with powered(request.param) as both:
        yield both


@contextmanager
def powered(scope):
    with (
        SimulatedRack(DieRecipe("tps61161", "C", 1, realism="harsh"), [scope]) as rack,
        rack.bench() as bench,
    ):
        bench.power(3.6)
        yield rack, Driver(bench)


def agrees(reading, true):
    return abs(reading.value - true) <= reading.uncertainty


@pytest.mark.parametrize("stage", [{}, {"on": 0.6e-6, "start": 0}], ids=["continuous", "running dry"])
def test_the_frequency_of_a_ringing_switch_node(lab, stage):
    rack, dut = lab
    run = simulate("boost_switching.cir", **stage)
    play(rack, run, {"SW": "v(sw)"}, start=6 * PERIOD + 0.1e-6, repeat=PERIOD)
    assert agrees(regulation.switching(dut)[0], 1 / PERIOD)


def test_the_duty_and_the_inductors_peak(lab):
    rack, dut = lab
    run = simulate("boost_switching.cir")
    capture = partial(dut.bench.capture, span=20e-6, trigger="SW", level=10, timeout=0, forced=True)
    play(rack, run._replace(vectors={"nothing": 0 * run.times}), {"VOUT": "nothing"})
    zero = capture({"VOUT": (-0.1, 1.0)}, trigger="CTRL", level=1)["VOUT"]
    play(rack, run, {"SW": "v(sw)", "VOUT": "i(l1)"}, start=6 * PERIOD, repeat=PERIOD)
    seen = capture({"SW": (-3, 30), "VOUT": (-0.1, 1.0)}, points=4000)
    assert agrees(traces.low_share(seen["SW"]), run.measures["low"] / run.measures["cycle"])
    peak = traces.ramp_peak(seen["VOUT"], zero)
    assert agrees(peak, run.measures["il_peak"])


def test_the_peak_follows_from_the_supply_current_and_the_ripple():
    measures = simulate("boost_switching.cir").measures
    off = measures["cycle"] - measures["low"]
    ripple = (20 + 0.45 - 3.6 + 0.5 * measures["il_mean"]) * off / 22e-6
    assert measures["il_mean"] + ripple / 2 == pytest.approx(measures["il_peak"], abs=0.01)


@pytest.mark.parametrize("loop", [1e-9, 3e-9, 20e-9])
@pytest.mark.parametrize("stage", [{}, LIMITED], ids=["full current", "limited"])
def test_the_board_allows_for_at_least_the_overshoot_of_ngspice(loop, stage):
    measures = simulate("boost_switching.cir", loop=loop, **stage).measures
    true, amps = measures["sw_peak"] - measures["sw_top"], measures["il_peak"]
    board = Board(loop_inductance=loop)
    die = Circuit(VirtualClock(), board, DieRecipe("tps61160", flaws={"loop_inductance": loop}))
    assert true <= board.overshoot(amps)
    assert 0.85 * true <= die.converter.stage.overshoot(amps) <= 1.5 * true + 0.1


@pytest.mark.parametrize("stage", [{"duty": 0.8}, {"duty": 0.93}, {"duty": 0.93, "vin": 18}])
def test_the_limiter_keeps_the_inductor_under_the_peak_that_the_board_allows_for(stage):
    board = Board()
    parts = {"sense": LIMITER_SENSE, "base": LIMITER_BIAS, "period": 2e-6, "inductor": 17.6e-6}
    measures = simulate(
        "boost_limiter.cir",
        vout=round(board.safe_vout(board.overshoot(board.limited_peak)), 2),
        **parts,
        **stage,
    ).measures
    assert measures["il_peak"] <= board.limited_peak
    assert measures["sw_peak"] < 40


def test_behind_the_limiter_sw_still_reaches_39_volts_in_the_shortest_off_time():
    parts = {"sense": LIMITER_SENSE, "base": LIMITER_BIAS, "inductor": 26e-6, "csw": 88e-12}
    measures = simulate("boost_limiter.cir", duty=0.965, period=1.43e-6, **parts).measures
    assert measures["sw_peak"] > 39
    assert -measures["supply"] == pytest.approx(LIMITER, rel=0.1)


def test_the_scope_sees_the_overshoot_of_a_relay_in_the_loop():
    run = simulate("boost_switching.cir", loop=20e-9)
    true = run.measures["sw_peak"] - run.measures["sw_top"]
    recipe = DieRecipe("tps61161", "C", realism="typical")
    with SimulatedRack(recipe) as rack, rack.bench() as bench:
        play(rack, run, {"SW": "v(sw)"}, start=6 * PERIOD, repeat=PERIOD)
        trace = bench.capture({"SW": (14, 31)}, span=16e-6, trigger="SW", level=18, points=16_000)["SW"]
    assert true <= traces.overshoot(trace, 18) <= 3 * true


@pytest.mark.parametrize("on", [40e-9, 1.58e-6])
def test_the_on_time_is_that_of_the_gate(lab, on):
    rack, dut = lab
    run = simulate("boost_pull_up.cir", on=on)
    play(rack, run, {"SW": "v(sw)"}, start=PERIOD + on / 2, repeat=PERIOD)
    trace = dut.bench.capture(
        {"SW": (-0.7, 5)}, span=2e-6, trigger="SW", level=1.8, rising=False, before=0.02, points=4000
    )["SW"]
    assert agrees(traces.on_time(trace, 3.6), run.measures["gate"])


def feedback(rack, dut, run, at, span, rising):
    nets = {"FB": "v(fb)", "CTRL": "v(ctrl)"}
    held = run._replace(
        times=run.times[:1], vectors={k: v[run.times > at - 1e-4][:1] for k, v in run.vectors.items()}
    )
    play(rack, held, nets)
    stimulus = partial(play, rack, run, nets, start=at - 1e-4)
    return regulation.feedback_after(dut, lambda: (dut.bench.wait(0.02), stimulus()), span, rising)["FB"]


@pytest.mark.parametrize("stair", [180e-6, 250e-6])
def test_the_soft_start_and_its_envelope(lab, stair):
    run = simulate("boost_loop.cir", stair=stair)
    trace = feedback(*lab, run, 1e-3, 14e-3, rising=True)
    assert run.measures["ramp"] * 5 == pytest.approx(32 * stair, rel=0.03)
    assert agrees(traces.ramp_time(trace), 32 * stair)
    assert agrees(traces.excursion(trace), run.measures["fb_peak"] - run.measures["fb_full"])


def test_a_start_that_waits_for_comp_gives_no_wrong_stair(lab):
    run = simulate("boost_loop.cir", comp0=0)
    ramp = traces.ramp_time(feedback(*lab, run, 1e-3, 14e-3, rising=True))
    assert ramp.is_inconclusive or agrees(ramp, 32 * 213e-6)


@pytest.mark.parametrize("ccomp", [220e-9, 680e-9])
def test_the_reference_filter_is_told_from_the_loops_lag(lab, ccomp):
    run = simulate("boost_loop.cir", ccomp=ccomp)
    delay = traces.mean_delay(feedback(*lab, run, 16e-3, 7e-3, rising=False))
    assert agrees(delay, run.measures["area"] / 0.1 - 8e-3)
    charge = ccomp * (run.measures["comp_full"] - run.measures["comp_half"])
    assert agrees(delay - charge / 320e-6 / 0.1, 180e-6)
