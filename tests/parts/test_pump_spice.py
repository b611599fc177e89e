"""The pumps' scope methods on traces that ngspice made, against what ngspice measures on them."""

import pytest
from spice import CIRCUITS, needs_ngspice, play, simulate

from hil.parts.tps60251.driver import Driver
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil_suites.pump import envelope, timing

pytestmark = needs_ngspice
SCOPES = ("keysight-dsox3000", "rigol-ds1000z")
VOUT = {"VOUT": "v(out)"}


@pytest.fixture(params=SCOPES)
def rig(request):
    recipe = DieRecipe("tps60251", "C", seed=3, realism="harsh", flaws={"probes": 0})
    with SimulatedRack(recipe, [request.param]) as rack, rack.bench() as bench:
        yield rack, Driver(bench)


@pytest.fixture(scope="module")
def measuring(tmp_path_factory):
    """The pump's circuit with one more `.meas` line."""

    def run(name, line, **parameters):
        path = tmp_path_factory.getbasetemp() / f"pump-{name}.cir"
        netlist = (CIRCUITS / "pump.cir").read_text(encoding="utf-8")
        path.write_text(netlist.replace(".end\n", f".meas tran {name} {line}\n.end\n"), encoding="utf-8")
        return simulate(path, **parameters)

    return run


def test_the_soft_start(rig, measuring):
    rack, dut = rig
    start = {"vin": 3.0, "soft": 1, "inrush": 0.16}
    level = 0.9 * simulate("pump.cir", **start, initial=4.2, stop=100e-6).measures["final"]
    run = measuring("risen", f"when v(out)={level} rise=1", **start, stop=400e-6)
    written = rack.circuit._written

    def start_with_the_die():
        written()
        if rack.circuit.registers.control.levels:
            play(rack, run, VOUT)

    rack.circuit._written = start_with_the_die
    found = timing.start(dut, "main", vin=3.0, step=42, gear="1.5x")
    assert found.time.value == pytest.approx(run.measures["risen"], abs=found.time.uncertainty)
    assert found.time.uncertainty < 40e-6
    assert found.overshoot.value <= found.overshoot.uncertainty


@pytest.mark.parametrize("rest", [1e-9, 60e-6])
def test_what_the_leds_lose_in_a_shift_up(rig, rest):
    rack, dut = rig
    run = simulate("pump.cir", up=30e-6, rest=rest, initial=3.55, stop=200e-6)
    dut.bench.power(3.6)
    play(rack, run, VOUT, start=-100)
    trace = envelope.capture_shift(dut, True, lambda: play(rack, run, VOUT))
    lost, over = envelope.sag(trace, 3.6), envelope.overshoot(trace)
    assert (lost > 0.15) == (rest > 1e-6)
    assert lost.value == pytest.approx(run.measures["before"] - run.measures["lowest"], abs=lost.uncertainty)
    assert over.value == pytest.approx(run.measures["highest"] - run.measures["final"], abs=over.uncertainty)


def test_a_shift_down_costs_the_leds_nothing(rig):
    rack, dut = rig
    run = simulate("pump.cir", vin=4.0, down=60e-6, initial=5.8, stop=150e-6)
    dut.bench.power(4.0)
    play(rack, run, VOUT, start=-100)
    lost = envelope.sag(envelope.capture_shift(dut, False, lambda: play(rack, run, VOUT)), 4.0)
    assert lost.value == pytest.approx(run.measures["final"] - run.measures["lowest"], abs=lost.uncertainty)


def test_the_switching_frequency_through_a_ringing_probe(rig, measuring):
    rack, dut = rig
    periods = "trig v(c1p) val=4.3 td=15u rise=1 targ v(c1p) val=4.3 td=15u rise=11"
    run = measuring("ten", periods, vin=3.5, initial=5.0, stop=32e-6, step=2e-9)
    assert run.vectors["v(probe)"].max() > run.measures["highest"] + 0.5
    dut.bench.power(3.5)
    play(rack, run, {"C1P": "v(probe)"}, start=15e-6, repeat=run.measures["ten"])
    frequency, _ = timing.switching(dut.bench)
    assert frequency.value == pytest.approx(10 / run.measures["ten"], abs=frequency.uncertainty)
    assert frequency.value == pytest.approx(723e3, rel=1e-3)
