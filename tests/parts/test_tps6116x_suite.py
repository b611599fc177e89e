"""The suite against good, marginal, wrong and defective dies."""

import re
from pathlib import Path

import pytest
from runs import run_hil
from setting import cases, check_set_value_fails_its_row, run_rows

from hil.chip.part import find_part
from hil.errors import ExitCode
from hil.parts.tps6116x.die import Circuit
from hil.sim import easyscale
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.spec.verdict import Verdict

OWN_DEMANDS = ("VCTRL_H", "VCTRL_L", "T_OFF", "T_ES_DET", "T_ES_DELAY")
BUS_ROWS = set(easyscale.EasyScalePort.rows)
EXAMPLES = Path(__file__).parents[2] / "examples"
BASIC = ("--rack", EXAMPLES / "basic-tps61161.toml", "--simulate")
RELAY_BOARD_ROWS = {"IFB", "ICOMP_SINK", "ILN_NFET", "ILIM_START", "T_HALF_LIM", "VFB_OVP"}
NEVER = {"REA", "FEA", "TSD", "TSD_HYS"}
ANALOG = "not test_bus and not test_fuzz and not test_search"
CAUGHT_BY = {
    "pwm_band_low": "PWM_GRID",
    "ovp_low_at_high_vin": "VOVP",
    "latch_lets_go": "OPEN_LED",
    "step_fades": "DWELL",
    "start_overshoots": "FB_ENVELOPE",
    "write_flashes": "FB_ENVELOPE",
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


def rack_file(tmp_path, **changes):
    """The basic rack with some of its lines changed."""
    text = (EXAMPLES / "basic-tps61161.toml").read_text(encoding="utf-8")
    for key, line in changes.items():
        text = re.sub(rf"(?m)^{key} = .*", line, text, count=1)
    (path := tmp_path / "rack.toml").write_text(text, encoding="utf-8")
    return "--rack", path, "--simulate"


@pytest.fixture(scope="module")
def on_both_racks(tmp_path_factory):
    """One die on a harsh bench, on the relay board and on the plain one."""
    die = ("tps61161", "--seed", 2, "--realism", "harsh", "--mains", 60)
    runs = (run(tmp_path_factory.mktemp("run"), *die, *rack, only=ANALOG) for rack in ((), BASIC))
    return dict(zip(("relay", "plain"), (unit for _, unit in runs), strict=True))


@pytest.mark.parametrize(("build", "lacking"), [("relay", set()), ("plain", RELAY_BOARD_ROWS)])
def test_a_good_die_passes_and_its_readings_cover_the_truth(on_both_racks, build, lacking):
    unit = on_both_racks[build]
    assert {test.outcome for test in unit.unit.tests.values() if test.selected} <= {"passed", "skipped"}
    passed = with_verdict(unit, Verdict.PASS, Verdict.CONDITIONAL_PASS)
    assert {id for id, row in unit.rows.items() if row.row.source} - passed == NEVER | BUS_ROWS | lacking
    recipe = DieRecipe("tps61161", "C", 2, realism="harsh")
    die = Circuit(VirtualClock(), find_part("tps61161").board(build=build), recipe)
    covered = [
        abs(reading.value - truth) <= reading.uncertainty
        for reading in unit.measurements
        if (truth := die.truth(reading.spec, reading.conditions)) is not None
    ]
    assert sum(covered) >= 0.95 * len(covered) > 400


def test_the_plain_board_agrees_with_the_relay_board_in_eight_moves(on_both_racks):
    def by_point(unit):
        return {
            (m.spec, *(item for item in m.conditions.items() if item[0] != "temperature")): m
            for m in unit.measurements
        }

    relay, plain = map(by_point, on_both_racks.values())
    shared = relay.keys() & plain.keys()
    assert len(shared) > 500
    for point in shared:
        one, other = relay[point], plain[point]
        assert one.value == pytest.approx(other.value, abs=one.uncertainty + other.uncertainty), point
    assert sum(move["asked"] for move in on_both_racks["plain"].unit.moves) == 8


@pytest.mark.parametrize(
    ("part", "id", "value"),
    [
        *cases("tps61160", also=OWN_DEMANDS, but=["VHYS_UVLO", "T_REF"]),
        *cases("tps61161", but=["VHYS_UVLO", "VOVP", "T_REF"]),
        # The usual share of their limits is less than their uncertainty.
        *((part, "VHYS_UVLO", value) for part in ("tps61160", "tps61161") for value in (0.015, 0.155)),
        ("tps61160", "T_REF", 85e-6),
        ("tps61161", "T_REF", 320e-6),
        ("tps61161", "VOVP", 36.7),
        ("tps61161", "VOVP", 39.15),
    ],
)
def test_a_value_outside_its_limit_fails_that_row(tmp_path, part, id, value):
    """The TPS61161 sits on the plain board, for the rows which that measures."""
    rack = BASIC if part == "tps61161" and id not in RELAY_BOARD_ROWS else ()
    check_set_value_fails_its_row(tmp_path, part, id, value, *rack)


def test_a_lead_that_stays_on_fb_measures_the_reference_every_step_and_pwm(tmp_path):
    rack = rack_file(tmp_path, manual_routes="", wiring='wiring = { 1 = "VIN", 2 = "FB" }')
    only = "test_reference or test_pwm_linearity or (test_steps and 3.6)"
    code, unit = run(tmp_path, *rack, "--set", "VREF=0.206", only=only)
    assert code == ExitCode.PART_FAILED
    assert unit.rows["VREF"].verdict is Verdict.FAIL
    assert {m.conditions["step"] for m in unit.rows["VFB"].measurements} == set(range(32))
    assert len(unit.rows["PWM_ERROR"].measurements) >= 5
    assert not any(move["asked"] for move in unit.unit.moves)


@pytest.mark.parametrize(("leds", "lost"), [(3, {12, 18}), (6, {18}), (8, set()), (11, {2.7})])
def test_any_legal_string_loses_only_the_supplies_that_it_cannot_stand(tmp_path, leds, lost):
    rack = rack_file(tmp_path, leds=f"leds = {leds}")
    only = "test_efficiency or test_switching_frequency"
    code, unit = run(tmp_path, *rack, "--realism", "typical", "--flaw", "led_voltage=3.2", only=only)
    assert code == ExitCode.PASSED
    assert {m.conditions["vin"] for m in unit.rows["EFFICIENCY"].measurements} == {2.7, 3.6, 5, 12, 18} - lost


def test_a_string_too_long_for_a_tps61160_is_refused(tmp_path, capsys):
    assert run_hil(tmp_path, "tps61160", *rack_file(tmp_path, leds="leds = 8"))[0] == ExitCode.BAD_INPUT
    assert "may trip at 25 V" in capsys.readouterr().err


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
    assert with_verdict(unit, Verdict.PASS, Verdict.CONDITIONAL_PASS) == {
        *("ISD", "VUVLO", "VHYS_UVLO", "T_OFF", "T_ES_DET", "T_ES_DELAY", "T_ES_WIN", "MODES", "STATES"),
        *BUS_ROWS,
        *("FS", "T_MIN_ON", "T_STEP", "FRAMES", "DWELL", "FB_ENVELOPE"),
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
    verdicts = {
        m.conditions["temperature"]: m.verdict for m in unit.measurements if m.conditions["vin"] == 4.2
    }
    assert verdicts == {-40: Verdict.PASS, 25: Verdict.PASS, 85: Verdict.FAIL}


def test_a_string_that_breaks_on_a_chip_without_protection_meets_the_clamp(tmp_path):
    options = "--defect", "no_open_led_protection if step=14", "--only", "test_string_opens"
    code, result = run_hil(tmp_path, "tps61160", "--plan=smoke", "--no-reports", *options)
    assert (code, [t.outcome for t in result.units[0].unit.tests.values() if t.selected]) == (1, ["failed"])
