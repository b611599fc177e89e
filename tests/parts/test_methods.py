"""What could pass a bad chip on a real rack: open wires, the wrong state, and conditions left out."""

import pytest
from setting import run_rows

from hil.errors import ExitCode
from hil.sim import easyscale
from hil.sim.circuit import Circuit
from hil.spec.verdict import Verdict


@pytest.mark.parametrize(
    ("part", "route", "id"),
    [
        ("tps60251", "dmm:VIN", "RO_1X"),
        ("tps60251", "dmm:VOUT", "RO_1X5"),
        ("tps60251", "dmm:SDA", "VOL"),
        ("tps60255", "dmm:GA2", "V_PIN"),
        ("tps61160", "force:FB", "IFB"),
        ("tps61160", "force:SW", "ILN_NFET"),
    ],
)
def test_an_open_wire_neither_passes_nor_fails_the_chip(tmp_path, monkeypatch, part, route, id):
    switch = Circuit.switch
    monkeypatch.setattr(Circuit, "switch", lambda self, routes: switch(self, routes - {route}))
    code, assessment = run_rows(tmp_path, part, [id])
    assert code == ExitCode.BENCH_FAULT
    row = assessment.units[0].rows[id]
    assert row.verdict is Verdict.INVALID
    assert route in row.worst.note


@pytest.mark.parametrize(
    ("part", "fault", "ids"),
    [
        ("tps60255", ("--defect", "gear_bits_swapped"), ["IQ_1X5", "RO_1X"]),
        ("tps60255", ("--defect", "gb1_dead"), ["IQ_1X_LIGHT"]),
        ("tps61160", ("--set", "VUVLO=4.5"), ["IQ", "ISD", "IFB", "ILN_NFET"]),
    ],
)
def test_a_chip_in_the_wrong_state_passes_no_maximum(tmp_path, part, fault, ids):
    code, assessment = run_rows(tmp_path, part, ids, *fault)
    assert code == ExitCode.PART_FAILED
    assert not [id for id in ids if assessment.units[0].rows[id].measurements]


@pytest.mark.parametrize(
    ("part", "supplies"),
    [
        ("tps60251", {"RO_1X": {3.5, 4.6}, "VIL": {3.0, 6.0}, "VIH": {3.0, 6.0}}),
        ("tps60255", {"IQ_1X": {3.5, 4.2}, "T_ACKN": {2.7, 3.5, 6.0}}),
    ],
)
def test_a_row_is_measured_at_the_supplies_that_the_datasheet_gives_it(tmp_path, part, supplies):
    _, assessment = run_rows(tmp_path, part, supplies, "--plan", "standard")
    rows = assessment.units[0].rows
    assert {
        id: {reading.conditions["vin"] for reading in rows[id].measurements} for id in supplies
    } == supplies


@pytest.mark.parametrize("thresholds", [(0.65, 1.25), (0.35, 0.95)])
def test_a_tps60255_that_needs_more_swing_on_if_fails(tmp_path, monkeypatch, thresholds):
    monkeypatch.setattr(easyscale, "_THRESHOLDS", thresholds)
    _, assessment = run_rows(tmp_path, "tps60255", ["IF_LEVELS"])
    assert sorted(reading.value for reading in assessment.units[0].rows["IF_LEVELS"].measurements) == [0, 1]


@pytest.mark.parametrize(
    ("part", "ids"),
    # This TPS60255 has a tie in its matching, and shifts down within the supplies' errors of 4 V.
    [("tps60255", ["KM", "RO_1X", "VOUT_LOOP", "FS"]), ("tps61161", ["VREF", "VOVP", "ILIM", "RDS_ON"])],
)
def test_another_maker_s_rack_gives_the_same_results(tmp_path, part, ids):
    racks = ((), ("--model", "keithley-2450", "--model", "rigol-ds1000z"))
    ours, theirs = (run_rows(tmp_path, part, ids, "--plan", "standard", *rack)[1].units[0] for rack in racks)
    assert all(ours.rows[id].measurements for id in ids)
    for one, other in zip(ours.measurements, theirs.measurements, strict=True):
        assert (one.spec, one.conditions, one.verdict) == (other.spec, other.conditions, other.verdict)
        assert one.value == pytest.approx(other.value, abs=one.uncertainty + other.uncertainty), one
