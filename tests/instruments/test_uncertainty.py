"""Readings against the circuit's true values, over many drawn instruments."""

import numpy as np
import pytest
from instrument_rig import MODELS, Rig

from hil.bench.roles import Acquisition, Dmm, Scope, Smu
from hil.sim.shapes import Polyline, Steady

PERIOD = 1.01373e-5
"""No multiple of a sample interval."""
SEEDS = range(30)


def smu_readings(rig):
    channel = rig.start().channel(1)
    for volts, ohms in [(0.05, 2.0), (1.0, 1e4), (3.6, 3.6e6)]:
        rig.circuit.ohms = ohms
        channel.source_voltage(volts, 0.1, capacitive=volts > 3)
        channel.output(True)
        channel.settle()
        true = rig.circuit.terminal("VIN")
        if true.amps < 1e-3:
            yield channel.level(), true.volts
        for share in (None, 0.003, 0.05):
            yield channel.measure_current(true.amps, share and share * true.amps), true.amps
            yield channel.measure_voltage(None, share and share * volts), true.volts


def dmm_readings(rig):
    dmm = rig.start()
    for volts in (0.005, 0.2, 4.0):
        rig.circuit.show("A", Steady(volts))
        for within in (None, volts / 100):
            yield dmm.measure_voltage(volts, within), volts


def scope_readings(rig):
    scope = rig.start()
    rig.circuit.show("A", Polyline(0.0, [0, 1e-8, 3e-6, 3.01e-6, PERIOD], [0, 3, 3, 0, 0], period=PERIOD))
    rig.circuit.show("B", Steady(4.8))
    scope.arm(Acquisition({1: (0, 3), 2: (0, 5)}, 1e-4, 1, 1.5))
    traces = scope.fetch(1)
    yield traces[1].frequency(1.5), 1 / PERIOD
    yield traces[2].mean(), 4.8


READINGS = {Smu: smu_readings, Dmm: dmm_readings, Scope: scope_readings}
MEASURING = [model for role in READINGS for model in MODELS[role]]


def take(model, seed):
    with Rig(model, seed, "harsh") as rig:
        return [(reading.value - true) / reading.uncertainty for reading, true in READINGS[rig.role](rig)]


@pytest.mark.parametrize("model", MEASURING)
def test_the_uncertainty_covers_the_error_without_padding(model):
    errors = np.abs([take(model, seed) for seed in SEEDS])
    assert np.mean(errors <= 1) >= 0.95
    assert errors.max(axis=0).min() > 0.3, "some kind of reading never comes near its uncertainty"


@pytest.mark.parametrize("model", MEASURING)
def test_a_seed_repeats(model):
    assert take(model, 1) == take(model, 1) != take(model, 2)
