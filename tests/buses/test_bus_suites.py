"""The bus suites, on the families' simulated dies."""

from pathlib import Path

import pytest
from runs import run_hil

from hil.sim.port import BusPort
from hil.spec.verdict import Rule, Verdict

EXAMPLES = Path(__file__).parents[2] / "examples"
TYPICAL = "--realism=typical"

# Each is a little outside its limit. The values of one die do not hide one another.
OUTSIDE = [
    ("tps60251", {"T_HIGH": 660e-9, "T_HD_STA": 660e-9, "T_SU_DAT": 130e-9, "VOL": 0.42, "VIH": 0.89}),
    ("tps60251", {"T_LOW": 1.36e-6, "T_SU_STA": 660e-9, "T_SU_STO": 660e-9, "VIL": 0.35, "T_R": 270e-9}),
    ("tps60251", {"T_HD_DAT": 40e-9, "T_BUF": 1.36e-6, "FSCL": 385e3, "VIO": 4.4, "T_F": 270e-9}),
    ("tps60255", {"T_START": 3.7e-6, "T_EOS": 590e-6, "T_L_LB": 7.3e-6, "T_ACKN": 590e-6}),
    ("tps60255", {"T_EOS": 3.7e-6, "T_H_LB": 294e-6, "T_H_HB": 590e-6, "T_VALACK": 3.7e-6}),
    ("tps61160", {"T_H_LB": 2.2e-6, "T_L_HB": 176e-6, "T_ACKN": 520e-6, "VACKNL": 0.5}),
]


def run_bus(tmp_path, *options, tests="test_bus and not every"):
    options = (*options, "--plan=smoke", "--no-reports", "--seed=1", "--", "-k", tests)
    code, assessment = run_hil(tmp_path, *options)
    return code, assessment.units[0]


def plain(part):
    return "--rack", EXAMPLES / f"basic-{part}.toml", "--simulate"


@pytest.mark.parametrize(
    ("rack", "rows"),
    [
        (["tps60251"], 15),
        (["tps60255"], 9),
        (["tps61161"], 9),
        (plain("tps60251"), 11),
        (plain("tps60255"), 8),
        (plain("tps61160"), 9),
    ],
)
def test_a_good_die_passes_on_a_harsh_bench(tmp_path, rack, rows):
    code, unit = run_bus(tmp_path, *rack, "--realism=harsh")
    assert code == 0
    assert {m.verdict for m in unit.measurements} == {Verdict.PASS}
    assert len({m.spec for m in unit.measurements}) == rows


@pytest.mark.parametrize(("part", "values"), OUTSIDE)
def test_a_die_outside_a_limit_fails_that_row_with_its_value(tmp_path, part, values):
    code, unit = run_bus(tmp_path, part, *(f"--set={row}={value}" for row, value in values.items()), TYPICAL)
    assert code == 1
    for row, value in values.items():
        misses = [m for m in unit.measurements if m.spec == row and Rule.GUARDED.fails(m.verdict)]
        assert misses, row
        for miss in misses:
            agrees = {"<": value < miss.value, ">": value > miss.value}
            assert agrees.get(miss.bound, abs(miss.value - value) <= miss.uncertainty), row


@pytest.mark.parametrize(
    ("part", "row", "value", "dependent"),
    [
        ("tps60251", "T_HIGH", 3e-6, "T_LOW"),
        ("tps60251", "T_HIGH", 0.9e-6, "FSCL"),
        ("tps60251", "T_SU_DAT", 1.5e-6, "T_LOW"),
        ("tps60251", "FSCL", 120e3, "T_HIGH"),
        ("tps60255", "T_START", 12e-6, "T_ACKN"),
        ("tps61160", "T_H_LB", 3e-6, "T_L_LB"),
        ("tps61160", "T_L_LB", 8e-6, "T_H_LB"),
        ("tps61160", "T_H_HB", 4.4e-6, "T_L_HB"),
    ],
)
def test_a_row_far_out_gets_its_true_value_and_all_the_blame(tmp_path, part, row, value, dependent):
    code, unit = run_bus(tmp_path, part, f"--set={row}={value}")
    (miss,) = (m for m in unit.measurements if Rule.GUARDED.fails(m.verdict))
    assert (code, miss.spec, miss.bound) == (1, row, "")
    assert abs(miss.value - value) <= miss.uncertainty
    assert unit.rows[dependent].verdict in (Verdict.NOT_MEASURED, Verdict.PARTIAL)
    assert row in unit.rows[dependent].reason


@pytest.mark.parametrize("part", ["tps60251", "tps60255", "tps61160"])
def test_a_chip_that_answers_one_more_address_is_caught(tmp_path, monkeypatch, part):
    monkeypatch.setattr(BusPort, "_matches", lambda port, address: address in (port.address, 0x2C))
    code, unit = run_bus(tmp_path, part, tests="test_every_address")
    broken = {m.conditions["check"] for m in unit.measurements if m.value}
    assert (code, len(broken)) == (1, 2)
    assert "no other address is acknowledged" in broken
