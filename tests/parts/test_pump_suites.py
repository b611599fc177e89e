"""The directed suites on whole dies. `hil grade` tries every defect; these show that each is told apart."""

import pytest
from runs import run_hil
from setting import run_rows

from hil.spec.verdict import Verdict

OWN_TESTS = ("--", "-k", "not test_bus.py")


def rows_with(assessment, *verdicts):
    return {id for id, result in assessment.units[0].rows.items() if result.verdict in verdicts}


def smoke(tmp_path, part, *options):
    return run_hil(tmp_path, part, "--plan", "smoke", "--no-reports", *options)


@pytest.mark.parametrize("unit", [("tps60251", "--revision", "early"), ("tps60255",)], ids=" ".join)
def test_a_good_die_passes_with_uncertainties_under_a_quarter_of_the_tolerance(tmp_path, unit):
    code, assessment = smoke(tmp_path, *unit, "--seed", "5", *OWN_TESTS)
    assert code == 0
    assert not rows_with(assessment, Verdict.CONDITIONAL_PASS, Verdict.INVALID)
    for reading in assessment.units[0].measurements:
        if reading.min is not None and reading.max is not None:
            assert reading.uncertainty <= (reading.max - reading.min) / 2 / 4, reading
        elif reading.margin is not None:
            assert reading.uncertainty <= reading.margin / 4, reading


def test_a_rack_without_relays_and_dmm_measures_what_it_can(tmp_path):
    code, assessment = smoke(tmp_path, "tps60251", "--without", "dmm", "--without", "relays", *OWN_TESTS)
    assert code == 0
    assert rows_with(assessment, Verdict.PASS) == {
        *("ISD", "VUVLO1", "VUVLO2", "VHYS_UVLO1", "TS", "FS", "VOUT_OV"),
        *("ENABLES", "GEAR_MODES", "CHATTER", "RETENTION", "REGISTERS", "FRAMES"),
    }
    assert "needs an SMU channel on DM1" in assessment.units[0].rows["KA"].reason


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
