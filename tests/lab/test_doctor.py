"""The doctor on simulated racks that are not wired as their rack file says."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest
from projects import served
from runs import hil

from hil.bench.moves import Operator
from hil.bench.rack import load_rack, save_rack
from hil.chip.part import find_part
from hil.doctor.examination import calibration, examine
from hil.doctor.proof import GENTLE_CURRENT, GENTLE_VIN
from hil.doctor.rows import row_findings
from hil.running.lock import hold
from hil.sim.die import DieRecipe
from hil.sim.layout import standard_rack
from hil.sim.rack import SimulatedRack

EXAMPLES = Path(__file__).parents[2] / "examples"


def changed(rack, name, **keys):
    spec = rack.instruments[name].model_copy(update=keys)
    return rack.model_copy(update={"instruments": rack.instruments | {name: spec}})


def swapped(rack, one, other):
    routes = rack.instruments["relays"].routes
    return changed(rack, "relays", routes=routes | {one: routes[other], other: routes[one]})


class Visit:
    """The file says `stated`, the rack is wired as `actual`, and `fault` then breaks it further."""

    def __init__(self, stated, actual=None, fault=None, **board):
        part = find_part(stated.part)
        with SimulatedRack(DieRecipe(part.name, part.datasheet().revision), like=actual or stated) as rack:
            for name, spec in rack.rack.instruments.items():
                stated = changed(stated, name, resource=spec.resource)
            stated = stated.model_copy(
                update={"adapter": rack.rack.adapter, "board": rack.rack.board | board}
            )
            self.sources = []
            apply = rack.circuit.apply
            rack.circuit.apply = lambda target, source: (self.sources.append(source), apply(target, source))
            if fault:
                fault(rack)
            sections = list(examine(replace(rack.access(), rack=stated, operator=Operator())))
            assert rack.circuit.abuse == []
            assert rack.outputs_on() == []
        self.findings = {finding.subject: finding for _, findings in sections for finding in findings}

    def having(self, status):
        return {subject for subject, finding in self.findings.items() if finding.status == status}

    def says(self, subject):
        finding = self.findings[subject]
        assert finding.status != "problem" or finding.cure
        return f"{finding.detail}. {finding.cure}"

    @property
    def stayed_gentle(self):
        return all(s.level < GENTLE_VIN + 0.01 and s.limit <= GENTLE_CURRENT for s in self.sources if s)


@pytest.fixture
def small(mychip):
    return standard_rack(mychip)


@pytest.mark.parametrize(
    ("example", "unchecked"),
    [
        ("rack.toml", {"force:VIO", "force:HIGH"}),
        ("rack-tps60255.toml", set()),
        ("rack-tps6116x.toml", {"force:COMP", "force:SW", "force:SHUNT"}),
    ],
)
def test_a_sound_rack_is_clean(example, unchecked):
    rack = load_rack(EXAMPLES / example)
    visit = Visit(rack)
    assert visit.having("problem") == set()
    assert visit.having("unchecked") == unchecked
    assert visit.having("ok") >= set(rack.board_settings().routes) - unchecked


def test_swapped_relays_an_open_route_and_swapped_probes_are_all_found_at_once():
    stated = standard_rack("tps60251")
    actual = swapped(stated, "force:DM1", "force:DM3")
    routes = {name: made for name, made in actual.instruments["relays"].routes.items() if name != "dmm:SDA"}
    actual = changed(actual, "relays", routes=routes)
    visit = Visit(stated, changed(actual, "scope", wiring={1: "SCL", 2: "SDA", 3: "C1P", 4: "VOUT"}))
    assert visit.having("problem") == {
        "force:DM1", "dmm:DM1", "force:DM3", "dmm:DM3", "dmm:SDA", "scope:VOUT", "scope:C1P",
    }  # fmt: skip
    assert "force:DM1 applies shows on dmm:DM3" in visit.says("force:DM1")
    assert "not show on channel 3, but on 4" in visit.says("scope:VOUT")
    assert "depends on dmm:DM1" in visit.says("open:DM1")
    assert "not tried on a running chip" in visit.says("open:DM2")
    assert {"the chip", "force:DM2"} <= visit.having("ok")


@pytest.mark.parametrize(
    ("part", "routes"),
    [
        ("tps60251", ("open:DM1", "open:DM2")),
        ("tps60251", ("dmm:VOUT", "open:DM2")),
        ("tps61161", ("force:SHUNT", "open:LED")),
    ],
)
def test_routes_that_only_a_running_chip_shows(part, routes):
    stated = standard_rack(part)
    visit = Visit(stated, swapped(stated, *routes))
    assert routes[0] in visit.having("problem")
    assert routes[1] not in visit.having("ok")


def test_sinks_whose_force_and_dmm_routes_are_both_swapped_are_told_apart_by_their_enables():
    stated = standard_rack("tps60255")
    visit = Visit(stated, swapped(swapped(stated, "force:GA1", "force:GC"), "dmm:GA1", "dmm:GC"))
    assert {"force:GA1", "force:GC", "dmm:GA1", "dmm:GC"} <= visit.having("problem")


@pytest.mark.parametrize("routes", [("open:FB", "open:LED"), ("dmm:FB", "open:FB"), ("open:L", "open:SW")])
def test_a_boost_with_a_miswired_power_path_is_never_started(routes):
    stated = standard_rack("tps61161")
    visit = Visit(stated, swapped(stated, *routes))
    assert routes[0] in visit.having("problem")
    assert not {"the chip", *routes} & visit.having("ok")
    assert max(source.level for source in visit.sources if source) < GENTLE_VIN + 0.01


@pytest.mark.parametrize("part", ["tps60251", "tps60255", "tps61161"])
def test_a_sound_ordinary_bench_is_clean(part):
    visit = Visit(load_rack(EXAMPLES / f"basic-{part}.toml"))
    assert visit.having("problem") == visit.having("unchecked") == set()
    assert {"the jumpers and leads", "the bus and its pull-ups"} <= visit.having("ok")


@pytest.mark.parametrize(
    ("part", "left", "words"),
    [("tps60251", "open:VIO", "JP_VIO"), ("tps60255", "open:GB1", "JP5"), ("tps61161", "open:LED", "JP3")],
)
def test_a_jumper_that_was_left_out_is_named(part, left, words):
    rack = load_rack(EXAMPLES / f"basic-{part}.toml")
    visit = Visit(rack, fault=lambda rack: rack.operator.leave(frozenset({left})))
    assert visit.having("problem") == {"the jumpers and leads"}
    assert words in visit.says("the jumpers and leads")


def test_swapped_bus_probes(small):
    visit = Visit(small, changed(small, "scope", wiring={1: "SDA", 2: "SCL"}))
    assert visit.having("problem") == {"scope:SCL", "scope:SDA"}
    assert "SCL does not show on channel 1, but on 2" in visit.says("scope:SCL")


@pytest.mark.parametrize(("stated", "actual"), [(10, 1), (1, 10)])
def test_a_wrong_attenuation(small, stated, actual):
    visit = Visit(changed(small, "scope", attenuation=stated), changed(small, "scope", attenuation=actual))
    assert f"acts as {actual}:1, but the file says {stated}:1" in visit.says("scope:SDA")


def test_swapped_smu_channels_get_no_working_supply(small):
    visit = Visit(small, changed(small, "smu", wiring={1: "force", 2: "VIN"}))
    assert visit.having("problem") == {"the supply on VIN"}
    assert 'swap "VIN" and "force"' in visit.says("the supply on VIN")
    assert {"the chip", "dmm:VIN", "scope:SCL"} <= visit.having("unchecked")
    assert visit.stayed_gentle


def test_no_pull_ups(small):
    visit = Visit(small, fault=lambda rack: rack.inject("adapter", "no_pull_ups"))
    assert visit.having("problem") == {"the bus and its pull-ups"}
    assert "check the pull-ups" in visit.says("the bus and its pull-ups")
    assert "dmm:VIN" in visit.having("ok")


def test_an_empty_socket(small):
    visit = Visit(small, fault=lambda rack: rack.inject("board", "empty_socket"))
    assert visit.having("problem") == {"the chip"}
    assert "seat a chip" in visit.says("the chip")


def test_a_tps60255_of_unknown_address_has_its_wiring_checked_first():
    visit = Visit(standard_rack("tps60255"), address=None)
    assert "hil scan" in visit.says("the chip")
    assert {"the supply on VIN", "scope:IF"} <= visit.having("ok")


def test_a_route_without_a_proof_is_not_called_good(small):
    assert Visit(small).having("unchecked") == {"force:LED"}


def test_the_check_goes_on_without_a_meter_of_the_wrong_model(small):
    visit = Visit(small, changed(small, "scope", model="rigol-ds1000z"))
    assert visit.having("problem") == {"scope"}
    assert "keysight-dsox3000, but it is 'RIGOL" in visit.says("scope")
    assert {"the chip", "dmm:VIN"} <= visit.having("ok")
    assert "scope:SDA" not in visit.having("ok")


def test_nothing_is_powered_with_a_2450_in_tsp_mode(mychip):
    rack = standard_rack(mychip, ["keithley-2450"])
    visit = Visit(rack, fault=lambda rack: setattr(rack.twins["force"], "language", "TSP"))
    assert visit.having("problem") == {"force"}
    assert "*LANG SCPI" in visit.says("force")
    assert not any(visit.sources)


def test_an_adapter_that_the_user_may_not_open(small):
    visit = Visit(small, fault=lambda rack: rack.inject("adapter", "usb_no_permission"))
    assert "udev rule" in visit.says("the adapter")
    assert not any(visit.sources)


def test_an_instrument_that_fails_midway_is_not_taken_for_bad_wiring(small):
    visit = Visit(small, fault=lambda rack: rack.inject("smu", "dropped_connection", 40))
    assert visit.having("problem") == {"the check stopped"}
    assert "the chip" in visit.having("unchecked")


def test_calibration_dates(small):
    today = date(2030, 5, 1)
    for name, days in (("smu", -1), ("dmm", 0), ("scope", 31)):
        small = changed(small, name, calibration_due=today + timedelta(days))
    statuses = {finding.subject: finding.status for finding in calibration(small, today)}
    assert statuses == {"smu": "problem", "dmm": "note", "scope": "ok", "thermal": "unchecked"}


@pytest.mark.parametrize("narrow", [{"typ": 49.99e-6}, {"tolerance": 10e-9}])
def test_rows_that_a_rack_lacks_the_equipment_or_the_accuracy_for(tmp_path, mychip, monkeypatch, narrow):
    rack = standard_rack(mychip, without=["relays", "thermal"])
    for name in rack.instruments:
        rack = changed(rack, name, resource=f"TCPIP::{name}.invalid::5025::SOCKET")
    adapter = rack.adapter.model_copy(update={"url": "ftdi://ftdi:232h:X/1"})
    save_rack(rack.model_copy(update={"adapter": adapter}), tmp_path / "rack.toml")
    sheet = find_part(mychip).datasheet()
    tight = replace(sheet, rows=sheet.rows | {"ISD": replace(sheet.rows["ISD"], **narrow)})
    monkeypatch.setattr("hil.chip.part.load_datasheet", lambda *_: tight)
    notes = {finding.subject: finding.detail for finding in row_findings(tmp_path / "rack.toml", rack)}
    assert "needs an SMU channel on LED" in notes["ACCURACY"]
    assert "% of the tolerance" in notes["ISD"]
    assert "ambient only" in notes["every row"]


def test_the_command_on_a_served_rack(tmp_path, mychip, capsys):
    path = tmp_path / "rack.toml"
    with served(path) as simulated:
        assert hil("doctor", "--rack", path) == 0
        assert "2 of 2 rows" in capsys.readouterr().out
        rack = load_rack(path)
        with hold(rack.resources, "a run"):
            assert hil("doctor", "--rack", path) == 3
        assert "is in use by process" in capsys.readouterr().err
        save_rack(changed(rack, "dmm", calibration_due=date(2001, 2, 3)), path)
        assert hil("doctor", "--rack", path, "--no-rows") == 3
        output = capsys.readouterr().out
        assert "PROBLEM    dmm: its calibration was due on 2001-02-03" in output
        assert output.startswith("SIMULATED")
        assert simulated.outputs_on() == []
    path.write_text('part = "mychip"')
    assert hil("doctor", "--rack", path) == 4
