"""Each way in which a real board misled the pumps' methods, alone and at its size."""

import json

import pytest
from runs import hil, run_hil
from setting import run_rows

from hil import Inconclusive
from hil.parts.tps60255.driver import Driver
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil_suites.pump import supply
from hil_suites.pump.fuzz_oracle import Demand, supply_currents

GEARS = {"VTH_GU": 0.1, "VTH_GD": 0.55}
ON_ONE_SINK = "(test_vth_gu and A1) or test_vth_gd or test_sink_in or test_drop or test_hysteresis"


@pytest.mark.parametrize(
    ("part", "options", "true", "checks", "only"),
    [
        ("tps60251", "--flaw vout_capacitor=4.7uF", {"TS": 457e-6}, [], None),
        ("tps60255", "--flaw vout_capacitor=4.7uF --without relays", {"TS": 457e-6}, [], None),
        ("tps60251", "--flaw led_forward=2.9", {}, ["GEAR_MODES"], None),
        ("tps60255", "--flaw led_forward=2.7", {}, ["GEAR_MODES"], None),
        ("tps60255", "--flaw absorption=2.3", {"ISD": 0.55e-6}, [], None),
        ("tps60255", "--flaw probes=1 --flaw vout_capacitor=4.7uF", {"ISD": 0.55e-6}, [], None),
        ("tps60251", "--flaw c1p_ringing=0.6 --model rigol-ds1000z", {"FS": 723e3}, [], None),
        ("tps60255", "--flaw gear_delay=2ms", GEARS, ["CHATTER"], ON_ONE_SINK),
        ("tps60255", "--flaw gear_delay=100ms", GEARS, ["CHATTER"], ON_ONE_SINK),
        ("tps60255", "--flaw jitter=2mV", GEARS, ["CHATTER"], ON_ONE_SINK),
        ("tps60255", "--flaw led_heating=300", GEARS, ["CHATTER"], ON_ONE_SINK),
        ("tps60255", "--plan standard", {"VUVLO1": 2.48, "VHYS_UVLO1": 0.25}, ["KA"], "test_vuvlo1 or GB2"),
    ],
)
def test_a_good_chip_passes_and_reads_true(tmp_path, part, options, true, checks, only):
    values = [word for id, value in true.items() for word in ("--set", f"{id}={value}")]
    options = ("--realism", "ideal", *options.split(), *values)
    code, assessment = run_rows(tmp_path, part, [*true, *checks], *options, only=only)
    rows = assessment.units[0].rows
    assert code == 0
    for id in (*true, *checks):
        assert {reading.verdict for reading in rows[id].measurements} == {"pass"}
    for id, value in true.items():
        for reading in rows[id].measurements:
            assert reading.value == pytest.approx(value, abs=reading.uncertainty), reading


@pytest.mark.parametrize("delay", ["5ms", "100ms"])
def test_random_sequences_and_conditions_wait_for_a_slow_shift(tmp_path, delay):
    (tmp_path / "plan.toml").write_text('include = ["fuzz", "search"]\nfuzz.examples = 6\nsearch.points = 8')
    options = "--plan", tmp_path / "plan.toml", "--flaw", f"gear_delay={delay}"
    only = "test_random_sequences or search_output or search_currents"
    code, assessment = run_hil(tmp_path, "tps60255", "--no-reports", *options, "-k", only)
    rows = assessment.units[0].rows
    assert (code, len(rows["FUZZ"].measurements), len(rows["SEARCH"].measurements)) == (0, 1, 2)


def test_a_start_after_a_brown_out_takes_no_longer_than_the_first():
    recipe = DieRecipe("tps60255", seed=14, realism="harsh")
    with SimulatedRack(recipe) as rack, rack.bench() as bench:
        bench.power(5.0)
        Driver(bench).light("aux", level=70, gear="1x")
        before = bench.supply_current(0.1, 1e-3)
        bench.power(1.85)
        bench.wait(5e-3)
        bench.power(5.0)
        bench.wait(3e-3)
        assert bench.supply_current(0.1, 1e-3) == pytest.approx(before.value, rel=0.05)


def test_the_fuzzer_allows_for_the_bias_of_sinks_without_leds():
    demand = Demand({"GA1": 0.4e-3, "GB1": 18.6e-3, "GB2": 18.6e-3, "GC": 80e-3}, "1x", False)
    ((low, high),) = supply_currents(demand, 5.0, frozenset(["GB1", "GB2", "GC"]), frozenset())
    # The datasheet's 3.2 mA at a load of 61 mA, in proportion; and still far from one more LED.
    assert low < 0.4e-3 + 3.2e-3 * 117.6 / 61 < high < 18e-3


def test_the_probes_current_hides_no_leaky_chip(tmp_path):
    for fed in (0, 1):
        code, _ = run_rows(tmp_path, "tps60255", ["ISD"], "--flaw", f"probes={fed}", "--set", "ISD=1.15uA")
        assert code == 1


class Hands:
    """Takes the chip out and puts it back, or forgets to."""

    def __init__(self, circuit, obeys):
        self.circuit, self.obeys, self.findings, self.readings = circuit, obeys, [], []

    def to_seat_chip(self, seated):
        self.circuit.present = seated or not self.obeys

    def __call__(self, row, reading, **conditions):
        self.readings.append(reading)

    def observation(self, topic, finding):
        self.findings.append(finding)


def test_an_empty_socket_gives_the_boards_leakage():
    recipe = DieRecipe("tps60255", realism="harsh", flaws={"leakage": 400e-9})
    with SimulatedRack(recipe) as rack, rack.bench() as bench:
        hands = Hands(rack.circuit, obeys=False)
        with pytest.raises(Inconclusive, match="still in its socket"):
            supply.record_board_leakage(Driver(bench), hands, hands)
        hands.obeys = True
        supply.record_board_leakage(Driver(bench), hands, hands)
    (leakage,) = hands.readings
    assert leakage.value == pytest.approx(400e-9, abs=leakage.uncertainty)
    assert rack.circuit.present
    assert f'leakage = "{leakage.value * 1e9:.0f} nA"' in hands.findings[0]


def test_a_sink_in_dropout_just_before_the_shift_up_is_no_miss(tmp_path):
    point = {"vin": 3.5, "gear": "auto", "torch": "100 %"}
    values = {"VDROPOUT": 0.118, "VTH_GU": 0.087}
    die = {"seed": 214, "realism": "typical", "values": values}
    saved = {"format": 2, "part": "tps60251", "search": "bus", "operations": [point], "die": die}
    (tmp_path / "point.json").write_text(json.dumps(saved))
    assert hil("replay", tmp_path / "point.json", "--no-reports", "--out", tmp_path / "replay") == 0
