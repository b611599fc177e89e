"""The suite against good, marginal, wrong and defective dies."""

import re

import pytest
from runs import run_hil
from setting import cases, check_set_value_fails_its_row, run_rows

from hil.errors import ExitCode
from hil.parts.tps6116x.board import Board
from hil.parts.tps6116x.die import Circuit
from hil.sim import easyscale
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.spec.verdict import Verdict

OWN_DEMANDS = ("VCTRL_H", "VCTRL_L", "T_OFF", "T_ES_DET", "T_ES_DELAY")
BUS_ROWS = set(easyscale.EasyScalePort.rows)
CAUGHT_BY = {
    "step_bit": "VFB_RISE",
    "non_monotonic_step": "VFB_RISE",
    "wrong_default_step": "RESET",
    "step_survives_power_reset": "RESET",
    "mode_": "MODES",
    "window_never_closes": "MODES",
    "pwm_": "PWM_ERROR",
    "no_soft_start": "T_STEP",
    "no_half_current_limit": "T_HALF_LIM",
    "no_uvlo_hysteresis": "VHYS_UVLO",
    "ovp_ignores_fb": "VFB_OVP",
    "ovp_": "OPEN_LED",
    **dict.fromkeys(easyscale.DEFECTS, "FRAMES"),
}


def run(tmp_path, *arguments, only):
    code, assessment = run_hil(tmp_path, *arguments, "--no-reports", "--", "--tb=line", "-k", only)
    return code, assessment.units[0]


def with_verdict(unit, *verdicts):
    return {id for id, row in unit.rows.items() if row.verdict in verdicts}


@pytest.mark.parametrize(("part", "seed"), [("tps61160", 1), ("tps61161", 2)])
def test_a_good_die_passes_and_its_readings_cover_the_truth(tmp_path, part, seed):
    _, unit = run(tmp_path, part, "--seed", seed, only="not test_bus and not test_fuzz")
    unmeasured = {"REA", "FEA", "TSD", "TSD_HYS", "FUZZ", *BUS_ROWS}
    assert set(unit.rows) - with_verdict(unit, Verdict.PASS, Verdict.INFO) == unmeasured
    die = Circuit(VirtualClock(), Board(), DieRecipe(part, "C", seed))
    covered = [
        abs(reading.value - truth) <= reading.uncertainty
        for reading in unit.measurements
        if (truth := die.truth(reading.spec, reading.conditions)) is not None
    ]
    assert sum(covered) >= 0.95 * len(covered) > 400


@pytest.mark.parametrize(
    ("part", "id", "value"),
    [
        *cases("tps61160", also=OWN_DEMANDS, but=["VHYS_UVLO"]),
        *cases("tps61161", but=["VHYS_UVLO", "VOVP"]),
        # The usual share of its minimum is less than its uncertainty.
        *((part, "VHYS_UVLO", value) for part in ("tps61160", "tps61161") for value in (0.018, 0.152)),
        ("tps61161", "VOVP", 36.7),
        ("tps61161", "VOVP", 39.25),
    ],
)
def test_a_value_outside_its_limit_fails_that_row(tmp_path, part, id, value):
    check_set_value_fails_its_row(tmp_path, part, id, value)


@pytest.mark.parametrize(("id", "value"), [("TSD", 140.0), ("TSD_HYS", 30.0)])
def test_thermal_shutdown_is_measured_on_request(tmp_path, id, value):
    check_set_value_fails_its_row(tmp_path, "tps61160", id, value, "--include", "thermal_shutdown")


@pytest.mark.parametrize(("id", "value"), [("VOVP", "60V"), ("VOVP", "12V"), ("VUVLO", "5.5V")])
def test_a_value_out_of_reach_fails_as_a_bound(tmp_path, id, value):
    code, assessment = run_rows(tmp_path, "tps61160", [id], "--set", f"{id}={value}")
    unit = assessment.units[0]
    assert code == ExitCode.PART_FAILED
    assert unit.rows[id].verdict is Verdict.FAIL
    assert unit.rows[id].worst.bound


@pytest.mark.parametrize(
    ("part", "die", "volts"), [("tps61161", "tps61160", 26), ("tps61160", "tps61161", 38)]
)
def test_the_wrong_part_fails_on_vovp_alone(tmp_path, part, die, volts):
    code, unit = run(tmp_path, part, "--die", die, "--plan", "smoke", only="test_protection")
    assert code == ExitCode.PART_FAILED
    assert with_verdict(unit, Verdict.FAIL, Verdict.CONDITIONAL_FAIL, Verdict.INVALID) == {"VOVP"}
    assert unit.rows["VOVP"].worst.value == pytest.approx(volts, abs=1)


@pytest.mark.parametrize(
    "defect",
    # One bit stands for the defects that each bit can have; `hil grade` runs them all.
    [
        name
        for name in Circuit.defects
        if name not in Circuit.sequence_defects and not re.search("bits?_[^1]", name)
    ],
)
def test_a_logic_defect_fails_its_row(tmp_path, defect):
    id = next(id for prefix, id in CAUGHT_BY.items() if defect.startswith(prefix))
    only = "test_steps and 3.6" if id == "VFB_RISE" else None
    code, assessment = run_rows(
        tmp_path, "tps61160", [id], "--plan", "standard", "--defect", defect, only=only
    )
    assert code == ExitCode.PART_FAILED
    assert assessment.units[0].rows[id].verdict is Verdict.FAIL


def test_a_rack_of_ftdi_smu_and_scope_measures_what_it_can(tmp_path):
    without = ("--without", "dmm", "--without", "relays", "--without", "generator")
    _, unit = run(tmp_path, "tps61160", "--plan", "smoke", *without, only="test_")
    assert with_verdict(unit, Verdict.PASS) == {
        *("ISD", "VUVLO", "VHYS_UVLO", "T_OFF", "T_ES_DET", "T_ES_DELAY", "T_ES_WIN", "MODES"),
        *BUS_ROWS,
        *("FS", "T_MIN_ON", "T_REF", "T_STEP", "FRAMES"),
    }
    assert unit.rows["VREF"].reason.startswith("needs a voltmeter on FB")


def test_the_ftdi_stands_in_for_a_missing_generator(tmp_path):
    arguments = ("--without", "generator", "--set", "PWM_ERROR=3mV")
    _, unit = run(tmp_path, "tps61160", *arguments, only="test_pwm_linearity")
    readings = unit.rows["PWM_ERROR"].measurements
    assert len(readings) >= 5
    assert all(abs(reading.value - 3e-3) <= reading.uncertainty for reading in readings)


def test_a_die_that_leaks_when_hot_fails_only_at_85_degrees(tmp_path):
    arguments = ("--plan", "nightly", "--defect", "leaks_when_hot")
    _, unit = run(tmp_path, "tps61160", *arguments, only="test_shutdown_current")
    verdicts = {reading.conditions["temperature"]: reading.verdict for reading in unit.measurements}
    assert verdicts == {-40: Verdict.PASS, 25: Verdict.PASS, 85: Verdict.FAIL}
