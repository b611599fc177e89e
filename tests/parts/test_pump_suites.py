"""The directed suites on whole dies. `hil grade` tries every defect; these show that each is told apart."""

from pathlib import Path

import pytest
from runs import run_hil
from setting import run_rows

from hil.spec.verdict import Verdict

EXAMPLES = Path(__file__).parents[2] / "examples"
PASSES = (Verdict.PASS, Verdict.CONDITIONAL_PASS)
OWN_TESTS = ("--", "-k", "not test_bus.py")


def rows_with(assessment, *verdicts):
    return {id for id, result in assessment.units[0].rows.items() if result.verdict in verdicts}


def smoke(tmp_path, part, *options):
    return run_hil(tmp_path, part, "--plan", "smoke", "--no-reports", *options)


def on_basic_rack(part):
    return "--rack", str(EXAMPLES / f"basic-{part}.toml"), "--simulate"


def by_point(unit):
    return {
        (m.spec, *sorted(item for item in m.conditions.items() if item[0] != "temperature")): m
        for m in unit.measurements
    }


def test_a_corner_die_on_a_harsh_basic_bench_passes_every_row_with_small_uncertainties(tmp_path):
    options = ("--revision", "early", "--seed", "4", "--realism", "harsh", "--mains", "60")
    code, assessment = smoke(tmp_path, "tps60251", *on_basic_rack("tps60251"), *options, *OWN_TESTS)
    unit = assessment.units[0]
    assert code == 0
    assert sum(not unit.rows[id].row.is_house for id in rows_with(assessment, *PASSES)) == 27
    assert sum(move["asked"] for move in unit.unit.moves) == 14
    for reading in unit.measurements:
        if not unit.rows[reading.spec].row.is_house and reading.max is not None:
            tolerance = reading.max if reading.min is None else (reading.max - reading.min) / 2
            assert reading.uncertainty <= tolerance / 4, reading


def test_the_basic_bench_agrees_with_the_relay_rack(tmp_path):
    racks = ((), on_basic_rack("tps60255"))
    results = [smoke(tmp_path, "tps60255", *rack, "--seed", "5", *OWN_TESTS) for rack in racks]
    assert [code for code, _ in results] == [0, 0]
    assert rows_with(results[0][1], *PASSES) == rows_with(results[1][1], *PASSES)
    relay, basic = (by_point(assessment.units[0]) for _, assessment in results)
    assert relay.keys() == basic.keys()
    for key, one in relay.items():
        # The LEDs set where in the loop VOUT and the supply current are, and they were warmed differently.
        if one.spec not in ("V_PIN", "I_IN", "EFFICIENCY"):
            assert one.value == pytest.approx(
                basic[key].value, abs=one.uncertainty + basic[key].uncertainty
            ), one


def fixed_lead(tmp_path, part, pin):
    text = (EXAMPLES / f"basic-{part}.toml").read_text(encoding="utf-8")
    path = tmp_path / "fixed.toml"
    path.write_text(text.replace("manual_routes = true", "").replace('2 = "force"', f'2 = "{pin}"'), "utf-8")
    return "--rack", str(path), "--simulate"


def test_a_fixed_lead_measures_its_sink_with_nobody_there(tmp_path):
    code, assessment = smoke(tmp_path, "tps60251", *fixed_lead(tmp_path, "tps60251", "DM3"), *OWN_TESTS)
    rows = assessment.units[0].rows
    assert code == 0
    for id in ("KA", "K_STEP", "VDROPOUT", "VTH_GU"):
        assert (rows[id].verdict, {m.conditions["channel"] for m in rows[id].measurements}) == (
            "partial",
            {"DM3"},
        )
    assert rows_with(assessment, *PASSES) >= {"ISD", "VUVLO1", "TS", "FS", "VOUT_OV", "ENABLES", "CHATTER"}
    assert "needs an SMU channel on" in rows["KM_MAIN"].reason


@pytest.mark.parametrize(("part", "pin", "ka"), [("tps60251", "DM1", 7), ("tps60255", "GB2", 11)])
def test_a_fixed_lead_fails_a_bad_sink(tmp_path, part, pin, ka):
    faults = ("--set", f"KA={ka}", "--set", "VTH_GU=0.13")
    code, assessment = run_rows(tmp_path, part, ["KA", "VTH_GU"], *fixed_lead(tmp_path, part, pin), *faults)
    assert (code, rows_with(assessment, Verdict.FAIL)) == (1, {"KA", "VTH_GU"})


def test_a_row_is_judged_in_each_gear_and_by_our_limit_outside_the_table(tmp_path):
    options = ("--plan", "standard", "--defect", "third_sink_high_in_1x", "--realism", "ideal")
    _, assessment = run_rows(tmp_path, "tps60251", ["KA"], *options, only="test_ka and DM3")
    readings = assessment.units[0].rows["KA"].measurements
    assert {(m.conditions["gear"], m.verdict) for m in readings} == {("1x", "fail"), ("1.5x", "pass")}
    assert {m.conditions["vin"] for m in readings if m.basis == "datasheet"} == {3.5}
    assert {m.conditions["vin"] for m in readings if m.conditions["gear"] == "1.5x"} >= {3.0, 6.0}


@pytest.mark.parametrize(
    ("part", "defect", "row", "only"),
    [
        ("tps60251", "start_overshoots", "VOUT_OVERSHOOT", "test_ts"),
        ("tps60255", "shift_up_drops_out", "LED_SAG", "test_shifts"),
        ("tps60251", "shift_down_drops_out", "LED_SAG", "test_shifts"),
        ("tps60255", "code_change_glitches", "VOUT_DIP", "test_new_steps"),
        ("tps60251", "open_lamp_lets_go", "OPEN_LAMP", "test_open_lamp and DS1"),
        ("tps60255", "open_lamp_blind_with_torch", "OPEN_LAMP", "test_open_lamp and GA2"),
        ("tps60255", "sub_bank_fades", "K_HELD", "test_current_holds and GB1"),
        ("tps60251", "torch_starves_main_bank", "K_BANKS", "test_other_banks and DM4"),
        ("tps60255", "ena_ignored_in_1x5", "ENABLES", "test_enables"),
    ],
)
def test_a_defect_of_one_state_or_moment_fails_its_row(tmp_path, part, defect, row, only):
    code, assessment = run_rows(tmp_path, part, [row], "--defect", defect, only=only)
    assert (code, rows_with(assessment, Verdict.FAIL)) == (1, {row})


@pytest.mark.parametrize(
    ("part", "defect", "row"),
    [
        ("tps60251", "no_hysteresis", "CHATTER"),
        ("tps60251", "gear_bits_swapped", "GEAR_MODES"),
        ("tps60251", "aux_bit_7_stuck_low", "REGISTERS"),
        ("tps60251", "enable_bit_5_stuck_high", "I_OFF"),
        ("tps60251", "step_not_monotonic", "STEP_RISE"),
        ("tps60251", "ena_keeps_registers", "RETENTION"),
        ("tps60255", "gc_level_bits_swapped", "K_AUX"),
        ("tps60251", "aborted_byte_written", "FRAMES"),
        ("tps60255", "address_bit_3_ignored", "FRAMES"),
        ("tps60255", "gb2_dead", "ENABLES"),
        ("tps60255", "open_lamp_not_detected", "OPEN_LAMP"),
        ("tps60255", "registers_lost_at_uvlo1", "RETENTION"),
        ("tps60255", "registers_kept_through_uvlo2", "VUVLO2"),
    ],
)
def test_a_logic_defect_fails_the_row_that_it_belongs_to(tmp_path, part, defect, row):
    code, assessment = run_rows(tmp_path, part, [row], "--defect", defect)
    assert code == 1
    assert row in rows_with(assessment, Verdict.FAIL)


@pytest.mark.parametrize(("part", "amps"), [("tps60251", "8m"), ("tps60255", "9.5m")])
def test_a_quiescent_current_that_is_high_only_in_automatic_gear_fails(tmp_path, part, amps):
    # LEDs that need 1.5x at the datasheet's VIN.
    defect = "--defect", f"IQ_1X5={amps} if mode=auto", "--flaw", "led_forward=3.4"
    code, result = run_hil(tmp_path, part, "--plan=smoke", "--no-reports", "--only", "test_iq_1x5", *defect)
    missed = [m.conditions for m in result.units[0].rows["IQ_1X5"].measurements if m.verdict == "fail"]
    assert (code, {at.get("gear_bits") for at in missed}) == (1, {"auto"})


def test_a_shift_up_right_at_the_lowest_vin_leaves_out_only_that_step(tmp_path):
    bench = "--seed=100", "--realism=harsh", "--mains=50"
    _, result = run_hil(tmp_path, "tps60255", *bench, "--no-reports", "--only", "test_vb_error")
    row = result.units[0].rows["VB_ERROR"]
    assert (row.verdict, [m.conditions["step"] for m in row.measurements]) == ("pass", [22, 31])


def test_the_simulated_operator_empties_the_socket(tmp_path):
    options = "--include=empty_socket", "--flaw=leakage=200n", "-k", "empty_socket or test_fs"
    code, result = run_hil(tmp_path, "tps60251", "--no-reports", *options)
    (leakage,) = result.units[0].rows["BOARD_LEAKAGE"].measurements
    assert (code, result.units[0].rows["FS"].verdict) == (0, "pass")
    assert leakage.value == pytest.approx(200e-9, abs=leakage.uncertainty)
