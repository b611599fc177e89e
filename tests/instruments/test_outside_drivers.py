"""Drivers as a user writes them: the two examples, and one that has no SCPI error queue."""

from dataclasses import replace
from pathlib import Path

import pytest
from instrument_rig import Rig

from hil import plugins
from hil.bench.bench import Bench
from hil.bench.safe_state import make_safe
from hil.errors import BenchFault, InputError
from hil.instrument import Connection, EventStatus, ScpiInstrument
from hil.sim.die import DieRecipe
from hil.sim.layout import require_twins, standard_rack
from hil.sim.rack import SimulatedRack
from hil.sim.shapes import Steady

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
WRAPPERS = {"dmm": "pymeasure_dmm", "supply": "qcodes_supply"}


@pytest.fixture
def wrapped(mychip, monkeypatch):
    """A simulated rack, and access to it with two of its instruments behind the wrappers."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    for module in WRAPPERS.values():
        plugins.register("hil.instruments", module, f"{module}:Driver")
    with SimulatedRack(DieRecipe("mychip"), ["rigol-dp800"]) as simulated:
        specs = simulated.rack.instruments
        changed = {name: specs[name].model_copy(update={"model": model}) for name, model in WRAPPERS.items()}
        rack = simulated.rack.model_copy(update={"instruments": specs | changed})
        yield simulated, replace(simulated.access(), rack=rack)
    for module in WRAPPERS.values():
        del plugins.installed("hil.instruments")[module]


def test_the_wrappers_serve_a_bench(wrapped):
    simulated, access = wrapped
    bench = Bench(access, "mychip")
    bench.reset()
    bench.power(3.6)
    assert bench.supply_voltage().value == pytest.approx(3.6, abs=0.04)
    dmm = bench.equipment.instruments["dmm"]
    assert dmm.measure_voltage().value == pytest.approx(simulated.circuit.voltage("VIN"), abs=2e-4)
    simulated.inject("dmm", "garbled_reply")
    with pytest.raises(BenchFault, match=r"dmm \(TCPIP"):
        dmm.measure_voltage()
    simulated.inject("supply", "silent_reboot")
    with pytest.raises(BenchFault, match="rebooted"):
        bench.power(3.0)
    bench.reset()
    bench.power(3.0)
    assert make_safe(access) == {}
    assert simulated.outputs_on() == []
    bench.equipment.close()


def test_a_model_without_a_twin_has_a_stand_in_and_is_refused_for_a_simulated_run(wrapped):
    rack = wrapped[1].rack
    with SimulatedRack(DieRecipe("mychip"), like=rack) as simulated, simulated.bench() as bench:
        assert bench.rack.instruments["supply"].model == "rigol-dp800"
    for refused in (lambda: require_twins(rack), lambda: standard_rack("mychip", ["qcodes_supply"])):
        with pytest.raises(InputError, match="has no twin"):
            refused()


@pytest.mark.parametrize(
    ("chosen", "trouble", "message"),
    [
        ({"errors": EventStatus()}, ":NONSENSE", "event status 32"),
        ({"errors": None}, "*ESE 0", "rebooted"),
        ({"errors": None, "reboot_marker": False, "witness": (":SAMP:COUN?", "2")}, "*RST", "reset it"),
        ({"errors": None, "reboot_marker": False}, "*RST;:NONSENSE", None),
    ],
)
def test_a_driver_chooses_how_trouble_shows(chosen, trouble, message):
    model = type(
        "Driver", (ScpiInstrument,), {"identifies_as": "34465A", "setup": (":SAMP:COUN 2",), **chosen}
    )
    with Rig("keysight-34465a") as rig:
        spec = rig.spec.model_copy(update={"resource": rig.server.resource})
        driver = model(Connection("box", spec, rig.clock, rig.transcript))
        rig.callback(driver.close)
        driver.reset()
        rig.twin.execute(trouble)
        if message is None:
            assert driver.link.ask(":SAMP:COUN?") == ["1"]
        else:
            with pytest.raises(BenchFault, match=message):
                driver.verify()
        assert ":SYST:ERR?" not in rig.transcript.tail()


def test_the_driver_in_the_manual_reads_a_voltage():
    page = (Path(__file__).parents[2] / "docs" / "adding-an-instrument.md").read_text("utf-8")
    exec(page.partition("```python")[2].partition("```")[0], names := {})
    with Rig("keysight-34465a") as rig:
        rig.circuit.show("A", Steady(3.6))
        spec = rig.spec.model_copy(update={"resource": rig.server.resource})
        dmm = names["Driver"](Connection("box", spec, rig.clock, rig.transcript))
        rig.callback(dmm.close)
        dmm.reset()
        assert dmm.measure_voltage().value == pytest.approx(3.6, abs=2e-4)
