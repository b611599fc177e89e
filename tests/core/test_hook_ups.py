"""Leads that are wired straight to a net, and a person in the place of the relay card."""

import json

import pytest
from runs import hil

from hil import Jumper, MissingEquipment, WrongHookUp
from hil.bench.rack import load_rack
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack
from hil.template.mychip.board import Board
from hil.template.mychip.driver import Driver

ADAPTER = """
[adapter]
url = "ftdi://ftdi:232h:NONE/1"
"""
SMU = """
[instruments.{name}]
model = "keysight-b2902"
resource = "TCPIP::{name}.invalid::5025::SOCKET"
wiring = {wiring}
"""
FORCER = """
[instruments.thermal]
model = "temptronic-ats"
resource = "TCPIP::thermal.invalid::5025::SOCKET"
"""
CARD = """
[instruments.relays]
model = "keysight-daq970a"
resource = "TCPIP::relays.invalid::5025::SOCKET"
routes = {{ "{route}" = [101] }}
"""
TESTS = """
@pytest.mark.rows("ACCURACY")
@pytest.mark.needs("force:{pin}")
@pytest.mark.parametrize("step", [10, 20])
@pytest.mark.parametrize("pin", ["LED"])
def test_sink(bench, dut, record, pin, step):
    bench.power(3.3)
    dut.light(step)
    record("ACCURACY", bench.current(pin).error_from(dut.nominal(step)), step=step)

@pytest.mark.rows("ISD")
@pytest.mark.uses("ACCURACY")
def test_worked_out(record, earlier):
    assert earlier.values("ACCURACY", "step") == [10, 20]
    record("ISD", 1e-6 * (earlier("ACCURACY", step=20) - earlier("ACCURACY", step=10)) + 20e-6, check="sum")

@pytest.mark.rows("ISD")
def test_as_built(bench, record):
    assert bench.routes.isdisjoint({"open:LED", "smu:LED"}) or not bench.rack.manual_routes
    bench.power(3.3)
    record("ISD", bench.supply_current(50e-6))
"""


def rack_file(folder, second="force", top="", part="mychip", adapter=ADAPTER, more=""):
    path = folder / "rack.toml"
    smu = SMU.format(name="smu", wiring=f'{{ 1 = "VIN", 2 = "{second}" }}')
    path.write_text(f'format = 1\npart = "{part}"\n{top}\n{adapter}{smu}{more}')
    return path


def prove(dut, marks):
    """The lead is on the lone sink if it can deliver the sink's current."""
    if "smu:LED" in dut.bench.routes:
        dut.bench.power(3.3)
        dut.light(10)
        if dut.bench.current("LED") < 0.5e-3:
            raise WrongHookUp("no current flows from the lead")
        marks["LED"] = [1.0]
    return True


@pytest.fixture
def plain(monkeypatch, mychip):
    monkeypatch.setattr(Board, "jumpers", {"open:LED": Jumper("JP1", "the LED", may_stay=True)})
    monkeypatch.setattr(Board, "isolation", {"LED": ("open:LED",)})
    monkeypatch.setattr(Driver, "prove_hook_up", prove)


def run(project, *arguments, source=TESTS, **rack):
    path = rack_file(project.folder, **rack)
    return project.run(source, f"--hil-rack={path}", "--hil-simulate", *arguments, reports=True)


def moves(project):
    return json.loads((project.out / "summary.json").read_text())["operator_moves"]


def test_a_fixed_lead_needs_nobody(project, plain):
    assert run(project, "--hil-set=ACCURACY=9", second="LED") == 1
    assert [m.value for m in project.unit.rows["ACCURACY"].measurements] == pytest.approx([9, 9], abs=0.2)
    assert moves(project) == 0


def test_without_a_way_to_the_net_its_rows_say_what_they_need(project, plain):
    assert run(project) == 0
    assert "needs an SMU channel on LED" in project.unit.rows["ACCURACY"].reason
    assert project.result.status == "incomplete"


def test_each_hook_up_is_made_once_whatever_the_temperatures(project, plain, capfd):
    (plan := project.folder / "plan.toml").write_text("format = 1\ntemperatures = [0, 70]")
    assert run(project, f"--hil-plan={plan}", top="manual_routes = true", more=FORCER) == 0
    assert "1 move by hand" in capfd.readouterr().err
    assert moves(project) == 1
    sums = [m for m in project.unit.measurements if "check" in m.conditions]
    assert [m.conditions["temperature"] for m in sums] == [0, 70]


def test_a_wrong_move_is_asked_for_again_before_any_reading(project, plain):
    assert run(project, "--hil-wrong-move=1", top="manual_routes = true") == 0
    assert [(m["asked"], m["complaint"]) for m in project.unit.unit.moves] == [
        (False, ""),
        (True, "no current flows from the lead"),
        (True, ""),
    ]
    assert set(project.outcomes) == {"passed"}


def test_a_hook_up_that_stays_wrong_blames_nobody(project, plain, monkeypatch):
    monkeypatch.setattr("hil.sim.operator.SimulatedOperator.move", lambda self, routes: None)
    assert run(project, top="manual_routes = true") == 3
    assert moves(project) == 3
    assert "could not be proven: no current flows" in project.unit.rows["ACCURACY"].reason
    assert not project.unit.failed


def test_a_run_resumes_between_moves_with_the_readings_that_it_had(project, plain):
    stop = "    if step == 20 and not os.path.exists(flag := __file__ + '.seen'):\n"
    stop += "        open(flag, 'w').close()\n        raise KeyboardInterrupt\n    bench.power(3.3)\n    dut"
    assert (
        run(project, source=TESTS.replace("    bench.power(3.3)\n    dut", stop), top="manual_routes = true")
        == 2
    )
    assert project.run(None, f"--hil-resume={project.out}", reports=True) == 0
    assert moves(project) == 1
    assert len(project.unit.rows["ISD"].measurements) == 2


def test_a_test_without_the_marker_gets_its_move_when_it_asks(project, plain):
    source = """
    def test_it(bench, dut, record):
        bench.power(3.3)
        led = bench.force("LED", volts=0.4)
        dut.light(10)
        record("ACCURACY", led.current().error_from(dut.nominal(10)))
    """
    assert run(project, source=source, top="manual_routes = true") == 0
    assert moves(project) == 1


def test_workers_keep_a_worked_out_row_with_its_readings(project):
    assert project.start(TESTS, "-n2", "--hil-units=2").wait() == 0
    assert [len(unit.rows["ISD"].measurements) for unit in project.result.units] == [2, 2]


def test_a_chip_without_a_bus_needs_no_adapter(project, monkeypatch):
    def responds(dut):
        dut.bench.power(3.3)
        return dut.bench.supply_current() > 1e-6

    monkeypatch.setattr(Driver, "responds", responds)
    assert run(project, adapter="", second="LED") == 0
    assert project.unit.rows["ISD"].measurements
    assert "needs an FTDI adapter" in project.unit.rows["ACCURACY"].reason


def test_idle_channels_are_voltmeters_and_each_fixed_lead_has_its_own_net(tmp_path):
    more = SMU.format(name="other", wiring='{ 1 = "DM2", 2 = "VOUT" }')
    rack = load_rack(rack_file(tmp_path, "DM1", part="tps60251", more=more))
    with SimulatedRack(DieRecipe("tps60251", "C"), like=rack) as simulated, simulated.bench() as bench:
        from hil.parts.tps60251.driver import Driver

        bench.power(3.6)
        Driver(bench).light("main", step=42, gear="1.5x")
        for pin in ("DM1", "DM2"):
            true = simulated.circuit.truth("I_STEP", {"channel": pin, "step": 42})
            assert bench.current(pin).value == pytest.approx(true, rel=2e-3)
        assert bench.voltage("VOUT").value == pytest.approx(simulated.circuit.voltage("VOUT"), abs=0.01)
        with pytest.raises(MissingEquipment, match="needs an SMU channel on DM3"):
            bench.current("DM3")
        with pytest.raises(MissingEquipment, match="needs a voltmeter on DM1"):
            bench.voltage("DM1")
        assert not simulated.circuit.abuse


@pytest.mark.parametrize(
    ("rack", "words"),
    [
        ({"second": "DM9"}, "unknown connection 'DM9'"),
        ({"second": "VIN"}, "an SMU on VIN is also used"),
        ({"second": "ENA"}, "would fight what drives it, since other tests need JP8 fitted"),
        ({"second": "SCL"}, "SCL cannot take a meter's lead"),
        ({"more": CARD.format(route="slow_rise") + '[board]\nbuild = "plain"'}, "takes the relay board"),
        ({"second": "DM1", "more": CARD.format(route="force:DM1")}, "both its own SMU channel and"),
        ({"adapter": ""}, "the tps60251 is controlled through one"),
    ],
)
def test_an_impossible_wiring_is_refused(tmp_path, capsys, rack, words):
    assert hil("run", "--simulate", "--rack", rack_file(tmp_path, part="tps60251", **rack)) == 4
    assert words in capsys.readouterr().err
