"""One effect of a real board at a time, each of which once gave a wrong verdict or hid the truth."""

from pathlib import Path

import pytest
from setting import run_rows

from hil.errors import ExitCode
from hil.spec.verdict import Verdict


def run(tmp_path, part, ids, values, flaws, *options):
    settings = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    settings += [word for name, size in flaws.items() for word in ("--flaw", f"{name}={size}")]
    code, assessment = run_rows(tmp_path, part, ids, "--realism", "ideal", *settings, *options)
    return code, assessment.units[0].rows


@pytest.mark.parametrize(
    ("id", "true", "verdict", "flaws", "others"),
    [
        ("VOVP", 36.5, Verdict.FAIL, {"smu_settling": 2, "smu_overshoot": 0.005}, {}),
        ("ILIM", 0.9, Verdict.FAIL, {"power_path_contacts": 0.3}, {"DMAX": 93.2, "RDS_ON": 0.55}),
        ("VREF", 0.1966, Verdict.PASS, {"hum_voltage": 1e-3, "hum_current": 100e-9}, {}),
        ("VREF", 0.1966, Verdict.PASS, {"hum_voltage": 1e-3, "mains": 60}, {}),
        ("ISD", 0.55e-6, Verdict.PASS, {"absorption": 2.3}, {}),
        ("T_REF", 165e-6, Verdict.PASS, {"loop_lag": 250e-6}, {}),
        ("RDS_ON", 0.3, Verdict.PASS, {"contacts": 0.05}, {}),
        ("T_MIN_ON", 40e-9, Verdict.PASS, {"sw_capacitance": 100e-12}, {}),
        ("DMAX", 94, Verdict.PASS, {"scope_bandwidth": 50e6, "scope_skew": 1e-9, "scope_noise": 5e-3}, {}),
        ("T_STEP", 213e-6, Verdict.PASS, {"ripple": 5e-3, "scope_noise": 5e-3}, {}),
        ("VUVLO", 2.2, Verdict.PASS, {"smu_overshoot": 0.005, "smu_settling": 1}, {}),
    ],
)
def test_the_truth_is_read_through_a_flaw(tmp_path, id, true, verdict, flaws, others):
    _, rows = run(tmp_path, "tps61161", [id], {id: true, **others}, flaws)
    worst = rows[id].worst
    assert (worst.verdict, worst.bound) == (verdict, "")
    assert worst.value == pytest.approx(true, abs=worst.uncertainty)


@pytest.mark.parametrize(("id", "true"), [("ISD", 0.55e-6), ("T_MIN_ON", 40e-9)])
def test_the_probes_and_their_capacitance_without_relays(tmp_path, id, true):
    flaws = {"probes": 2, "sw_capacitance": 100e-12}
    worst = run(tmp_path, "tps61160", [id], {id: true}, flaws, "--without", "relays")[1][id].worst
    assert worst.verdict is Verdict.PASS
    assert worst.value == pytest.approx(true, abs=worst.uncertainty)


def test_the_frequency_is_read_where_the_switch_drops_a_quarter_of_vin(tmp_path):
    options = "--seed", "6", "--realism", "harsh", "--plan", "standard"
    code, assessment = run_rows(tmp_path, "tps61160", ["FS"], *options)
    assert (code, assessment.units[0].rows["FS"].verdict) == (ExitCode.PASSED, Verdict.PASS)


@pytest.mark.parametrize("seed", ["1", "16"])
def test_an_inductor_at_either_end_of_its_tolerance_hides_no_current_limit(tmp_path, seed):
    rack = Path(__file__).parents[2] / "examples" / "basic-tps61160.toml"
    options = "--rack", rack, "--simulate", "--seed", seed, "--set", "ILIM=0.6", "--plan", "standard"
    code, assessment = run_rows(tmp_path, "tps61160", ["ILIM"], *options, "--realism", "harsh")
    readings = assessment.units[0].rows["ILIM"].measurements
    assert (code, len(readings)) == (ExitCode.PASSED, 3)
    assert all(abs(reading.value - 0.6) <= reading.uncertainty for reading in readings)


def test_a_pulse_that_the_maximum_duty_ended_is_no_current_limit(tmp_path):
    _, rows = run(tmp_path, "tps61161", ["ILIM"], {"ILIM": 0.9, "DMAX": 93.2}, {"power_path_contacts": 2.5})
    assert rows["ILIM"].verdict is Verdict.NOT_MEASURED
    assert "maximum duty" in rows["ILIM"].reason


def test_a_short_detection_time_raises_the_lowest_pwm_frequency_and_fails_nothing(tmp_path):
    code, rows = run(tmp_path, "tps61160", ["MODES", "F_PWM_MIN"], {"T_ES_DET": 170e-6}, {})
    assert (code, rows["MODES"].verdict) == (ExitCode.PASSED, Verdict.PASS)
    assert rows["F_PWM_MIN"].worst.value == pytest.approx(5880, rel=0.02)


def test_leds_of_less_voltage_than_stated_lower_the_highest_vin(tmp_path):
    options = ("--plan", "standard")
    code, rows = run(tmp_path, "tps61160", ["EFFICIENCY"], {}, {"led_voltage": 2.7}, *options)
    assert (code, rows["EFFICIENCY"].verdict) == (ExitCode.PASSED, Verdict.PASS)
    assert max(m.conditions["vin"] for m in rows["EFFICIENCY"].measurements) == 15


@pytest.mark.parametrize(("loop", "measured"), [(3e-9, True), (20e-9, False)])
def test_a_chip_that_never_trips_is_stopped_short_of_40_volts(tmp_path, loop, measured):
    """The rack file says 3 nH. With a relay in the loop, the scope's watch ends the search early."""
    flaws = {"loop_inductance": loop, "scope_bandwidth": 200e6, "sw_capacitance": 60e-12}
    _, rows = run(tmp_path, "tps61161", ["VOVP"], {"VOVP": 45}, flaws)
    assert rows["VOVP"].verdict is (Verdict.FAIL if measured else Verdict.NOT_MEASURED)
    assert measured or "overshoot would pass 40 V" in rows["VOVP"].reason


def test_an_empty_socket_gives_the_boards_leakage(tmp_path):
    flaws = {"leakage": 200e-9, "absorption": 2.3}
    _, rows = run(tmp_path, "tps61160", ["BOARD_LEAKAGE"], {}, flaws, "--include", "empty_socket")
    assert [m.conditions["net"] for m in rows["BOARD_LEAKAGE"].measurements] == ["SW", "VIN"]
    for reading in rows["BOARD_LEAKAGE"].measurements:
        assert reading.value == pytest.approx(200e-9, abs=reading.uncertainty)
