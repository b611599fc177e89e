"""Hum, slow sources and the other flaws of a bench, each against the drivers and the bench's methods."""

from math import exp
from random import Random

import pytest
from instrument_rig import MODELS, Rig

from hil import Reading
from hil.bench.roles import Acquisition, Dmm, Scope, Smu
from hil.bench.settling import repeat, settle
from hil.errors import BenchFault
from hil.sim.clock import VirtualClock
from hil.sim.shapes import Polyline, Steady

SMUS = MODELS[Smu]


def covers(reading, true):
    return abs(reading.value - true) <= reading.uncertainty


def supply(rig, volts, limit=0.1):
    channel = rig.start().channel(1)
    channel.source_voltage(volts, limit, capacitive=True)
    channel.output(True)
    channel.settle()
    return channel


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("model", SMUS)
def test_hum_stays_out_of_a_small_current(model, mains, stated):
    with Rig(model, flaws={"hum_current": 200e-9, "mains": mains}) as rig:
        rig.mains, rig.circuit.ohms = mains if stated else None, 3e6
        channel = rig.start().channel(1)
        channel.source_voltage(3.0, 1e-3)
        channel.output(True)
        for within in (None, 20e-9, 1e-6) * 5:
            reading = channel.measure_current(1e-6, within)
            assert covers(reading, rig.circuit.terminal("VIN").amps)
            assert reading.uncertainty <= (within or 3e-9)


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_stays_out_of_a_reference_voltage(mains):
    with Rig(MODELS[Dmm][0], flaws={"hum_voltage": 2e-3, "mains": mains}) as rig:
        rig.circuit.show("A", Steady(0.1966))
        dmm = rig.start()
        for within in (0.1e-3, 5e-3) * 10:
            reading = dmm.measure_voltage(0.2, within)
            assert covers(reading, 0.1966)
            assert reading.uncertainty <= within


def test_a_meter_that_senses_another_mains_than_the_rack_file_says_so():
    with Rig(MODELS[Dmm][0], flaws={"mains": 60}) as rig:
        rig.mains = 50
        with pytest.raises(BenchFault, match="mains = 50, but it finds 60 Hz"):
            rig.start()


@pytest.mark.parametrize("slowness", [1, 2, 10])
def test_a_source_is_waited_for_even_if_it_is_slower_than_its_data_sheet(slowness):
    with Rig("keysight-b2902", flaws={"smu_settling": slowness, "smu_overshoot": 0.005}) as rig:
        channel = supply(rig, 30.0)
        for volts in (39.0, 34.5, 36.7, 36.5, 36.6):
            before = rig.circuit.sources["VIN"].level
            channel.source_voltage(volts, 0.1, capacitive=True)
            assert rig.circuit.sources["VIN"].level == pytest.approx(before, abs=0.02)
            channel.settle()
            assert covers(channel.level(), rig.circuit.sources["VIN"].level)


def test_a_source_that_cannot_arrive_is_not_waited_for_and_reads_back_as_invalid():
    with Rig("keysight-b2902", realism="harsh") as rig:
        rig.circuit.ohms = 1.0
        channel = supply(rig, 3.6)
        assert rig.clock.time < 0.2
        assert "compliance" in channel.measure_voltage().invalid


def test_a_supply_is_not_kicked_by_a_change_of_range_on_its_way_up():
    with Rig("keysight-b2902", flaws={"smu_range_glitch": 0.25}) as rig:
        channel = supply(rig, 1.5)
        for volts in (2.05, 2.15):
            channel.source_voltage(volts, 0.1, capacitive=True)
        assert max(sources["VIN"].level for sources, *_ in rig.circuit.history if sources) < 2.16
        channel.source_voltage(22, 0.1, capacitive=True)
        assert rig.circuit.history[-2][0]["VIN"].level == pytest.approx(2.4, abs=0.06)


@pytest.mark.parametrize("model", SMUS)
def test_a_level_read_back_covers_the_drop_in_the_lead(model):
    with Rig(model, flaws={"lead_resistance": 0.01}) as rig:
        rig.circuit.ohms = 0.5
        channel = rig.start().channel(1)
        channel.source_voltage(0.1, 1.0)
        channel.output(True)
        at_the_net = rig.circuit.sources["VIN"].level
        assert not covers(channel.level(), at_the_net)
        assert covers(channel.measure_voltage(), at_the_net)


CURVES = {
    "steady": lambda time: 0.0,
    "fast RC": lambda time: exp(-time / 1e-3),
    "slow RC": lambda time: 0.3 * exp(-time / 0.1),
    "absorption": lambda time: 5e-3 / (time + 1e-3),
}


@pytest.mark.parametrize("curve", CURVES)
def test_settling_ends_within_what_it_states(curve):
    for seed in range(20):
        clock, random = VirtualClock(), Random(seed)

        def measure(clock=clock, random=random):
            clock.sleep(1e-3)
            return Reading(1 + CURVES[curve](clock.time) + random.gauss(0, 2e-4), 1e-3)

        reading = settle(measure, 0.01, clock, 2e-3, 2.0)
        assert covers(reading, 1.0)
        assert reading.uncertainty < 0.012


def test_a_reading_that_never_settles_says_so_and_blames_nobody():
    clock = VirtualClock()
    reading = settle(lambda: Reading(clock.time), 0.01, clock, 2e-3, 2.0)
    assert reading.is_inconclusive
    assert "does not settle within 2 s" in reading.invalid
    assert clock.time < 4.1


def test_repeated_readings_carry_their_scatter():
    random = Random(0)
    means = [repeat(lambda: Reading(random.gauss(5, 0.1)), 3) for _ in range(400)]
    assert 0.92 < sum(covers(mean, 5) for mean in means) / 400 < 0.98


@pytest.mark.parametrize("model", SMUS)
@pytest.mark.parametrize("volts", [0.21, 1.01, 2.1])
def test_a_level_at_the_end_of_a_range_can_be_read_back(model, volts):
    for seed in range(4):
        with Rig(model, seed) as rig:
            channel = rig.start().channel(1)
            channel.source_voltage(volts, 0.01)
            channel.output(True)
            assert covers(channel.measure_voltage(), rig.circuit.sources["VIN"].level)


@pytest.mark.parametrize("model", MODELS[Scope])
def test_a_slow_noisy_scope_with_skew_covers_a_short_pulse_and_a_delay(model):
    pulse = Polyline(0.0, [0, 2e-9, 80e-9, 82e-9, 1.6e-6], [0, 20, 20, 0, 0], period=1.6e-6)
    errors = []
    for seed in range(8):
        with Rig(model, seed, "harsh", {"scope_bandwidth": 50e6, "scope_noise": 5e-3}) as rig:
            rig.circuit.show("A", pulse)
            rig.circuit.show("B", pulse)
            scope = rig.start()
            scope.arm(Acquisition({1: (-2, 22), 2: (-2, 22)}, 4e-7, 1, 10, before=0.3))
            first, second = scope.fetch(1).values()
            rise = first.edge(18, True) - first.edge(2, True)
            width = first.edge(3, False) - first.edge(3, True)
            delay = (second.edge(10, True) - first.edge(10, True)).plus_within("skew", first.skew)
            assert rise.value > 5e-9
            assert covers(width, 81.4e-9)
            assert covers(delay, 0.0)
            errors.append(abs(width.value - 81.4e-9) / width.uncertainty)
    assert max(errors) > 0.5
