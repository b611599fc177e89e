"""The least that each role is used for, with a check of the result."""

import pytest
from instrument_rig import SQUARE

from hil.bench.roles import Acquisition, Dmm, Generator, Scope, Smu, Supply, Switch, Thermal
from hil.sim.shapes import Steady


def use_smu(rig, smu, level):
    channel = smu.channel(1)
    channel.source_voltage(level, 0.1)
    channel.output(True)
    assert channel.measure_current(level / 1000).value == pytest.approx(level / 1000, rel=0.01)


def use_supply(rig, supply, level):
    supply.set_voltage(level, 0.1)
    supply.output(True)
    rig.clock.sleep(1)
    assert supply.measure_voltage().value == pytest.approx(level, abs=0.04)


def use_dmm(rig, dmm, level):
    rig.circuit.show("A", Steady(level))
    assert dmm.measure_voltage(level).value == pytest.approx(level, rel=1e-3)


def use_switch(rig, card, level):
    card.connect([100 + level])
    card.verify()
    assert rig.twin.closed == {100 + level}


def use_scope(rig, scope, level):
    rig.circuit.show("A", SQUARE)
    rig.circuit.show("B", Steady(level))
    scope.arm(Acquisition({2: (0, 3)}, 1e-4, 1, 1.5, points=1000))
    assert scope.fetch(0.01)[2].mean().value == pytest.approx(level, abs=0.2)


def use_generator(rig, generator, level):
    generator.pwm(1e4, 0.5, level)
    assert rig.circuit.generator.high == pytest.approx(level, rel=0.03)


def use_thermal(rig, forcer, level):
    forcer.go_to(25 + level, soak=0)
    assert forcer.temperature().value == pytest.approx(25 + level, abs=1.1)


USES = {
    Smu: use_smu,
    Supply: use_supply,
    Dmm: use_dmm,
    Switch: use_switch,
    Scope: use_scope,
    Generator: use_generator,
    Thermal: use_thermal,
}
