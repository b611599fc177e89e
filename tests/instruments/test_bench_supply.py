"""A bench supply on VIN, with and without a DMM in series."""

import pytest

from hil.bench.rack import load_rack, save_rack
from hil.bench.safe_state import make_safe
from hil.errors import InputError, MissingEquipment
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

ALONE = ["rigol-dp800"]
WITH_AMMETER = [*ALONE, "keysight-34465a", "keysight-34465a"]


def rack_of(models, seed=0, **options):
    return SimulatedRack(DieRecipe("mychip", seed=seed, realism="harsh"), models, **options)


def covers(reading, true):
    return abs(reading.value - true) <= reading.uncertainty


@pytest.mark.parametrize("without", [[], ["dmm"]])
@pytest.mark.parametrize("seed", range(4))
def test_vin_has_arrived_when_power_returns(mychip, seed, without):
    with rack_of(ALONE, seed, without=without) as rack, rack.bench() as bench:
        for vin in (5.5, 2.7, 2.65, 3.604):
            setpoint = bench.power(vin)
            assert covers(setpoint, rack.circuit.sources["VIN"].level)
            assert covers(bench.supply_voltage(), rack.circuit.sources["VIN"].level)
        assert make_safe(rack.access()) == {}
        assert rack.outputs_on() == []


def test_its_own_meter_refuses_what_it_is_too_coarse_for(mychip):
    with rack_of(ALONE) as rack, rack.bench() as bench:
        bench.power(3.6)
        assert bench.supply_current(0.1, 0.01).uncertainty > 5e-3
        for asked in [(1e-6, 20e-9), (50e-6, None)]:
            with pytest.raises(MissingEquipment, match="a DMM in series"):
                bench.supply_current(*asked)


def test_a_dmm_in_series_reads_microamps_without_starving_the_chip(mychip):
    with rack_of(WITH_AMMETER) as rack, rack.bench() as bench:
        bench.power(3.6)
        reading = bench.supply_current(50e-6, 0.3e-6)
        assert covers(reading, rack.circuit.terminal("VIN").amps)
        assert reading.uncertainty < 0.3e-6
        assert rack.circuit.sources["VIN"].level == pytest.approx(3.6, abs=0.03)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("smu", {"wiring": {1: "VIN"}}, "both smu and supply are wired to VIN"),
        ("supply", {"wiring": {1: "force"}}, "unknown connection 'force'"),
        ("supply", {"model": "keithley-2450"}, "an SMU reads its own current"),
        ("ammeter", {"wiring": {1: "VIN"}}, "a DMM in series reads no voltage"),
        ("smu", {"in_series": True}, "is no DMM"),
    ],
)
def test_a_rack_file_that_makes_no_sense_is_refused(mychip, tmp_path, name, change, message):
    with rack_of(WITH_AMMETER) as simulated:
        rack = simulated.rack
    rack.instruments[name] = rack.instruments[name].model_copy(update=change)
    save_rack(rack, tmp_path / "rack.toml")
    with pytest.raises(InputError, match=message):
        load_rack(tmp_path / "rack.toml")


def test_a_threshold_covers_the_sag_under_a_load_that_has_since_gone(mychip):
    with rack_of(WITH_AMMETER) as rack, rack.bench() as bench:
        terminal = rack.circuit.terminal
        rack.circuit.terminal = lambda target: terminal(target)._replace(amps=0.08)
        bench.power(2.504)
        loaded = rack.circuit.sources["VIN"].level
        rack.circuit.terminal = terminal
        assert not covers(bench.supply_voltage(), loaded)
        assert covers(bench.at_threshold(bench.supply_voltage()), loaded)
