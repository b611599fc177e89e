from math import hypot, inf, nan, sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil import Reading, Verdict, find_threshold
from hil.errors import InvalidMeasurement
from hil.spec.row import Row
from hil.spec.verdict import Rule, judge


def test_independent_errors_add_in_quadrature():
    volts, amps = Reading(3.0, 0.03), Reading(0.1, 0.002)
    assert (volts - amps).uncertainty == pytest.approx(hypot(0.03, 0.002))
    assert (volts * amps).uncertainty == pytest.approx(0.3 * hypot(0.01, 0.02))
    assert (volts / amps).uncertainty == pytest.approx(30 * hypot(0.01, 0.02))


def test_errors_of_one_instrument_do_not_average_out():
    assert Reading.mean([Reading(1, 0.1), Reading(3, 0.1)]).uncertainty == pytest.approx(0.1)


def test_an_accuracy_figure_is_a_rectangular_distribution():
    assert Reading.within(1, 0.3).uncertainty == pytest.approx(2 * 0.3 / sqrt(3))


@pytest.mark.parametrize("bad", [Reading.failed("overload"), Reading(nan), Reading(inf), Reading(1, nan)])
def test_an_invalid_reading_never_becomes_a_number(bad):
    for result in (bad + 1, 2 * bad, 1 / bad, abs(bad), Reading.total([Reading(1), bad]), bad.error_from(1)):
        assert judge(result.value, result.uncertainty, 0, 9) is Verdict.INVALID
    with pytest.raises(InvalidMeasurement):
        _ = bad < 1


def test_a_bound_follows_the_arithmetic():
    above = Reading(2).beyond(">")
    assert [(above * 3).bound, (5 - above).bound, (1 / above).bound, (above / Reading(2)).bound] == list(
        "><<>"
    )
    assert (above - above).invalid


@pytest.mark.parametrize(
    ("value", "bound", "verdict"),
    [
        (9.0, "", "pass"),
        (9.5, "", "conditional_pass"),
        (10.0, "", "conditional_pass"),
        (11.0, "", "conditional_fail"),
        (11.5, "", "fail"),
        (5.0, "<", "pass"),
        (5.0, ">", "invalid"),
        (15.0, ">", "fail"),
        (15.0, "<", "invalid"),
    ],
)
def test_the_guard_band_is_the_uncertainty(value, bound, verdict):
    assert judge(value, 1.0, None, 10.0, bound) == verdict


def test_only_the_strict_rule_fails_a_conditional_pass():
    assert [verdict for verdict in Verdict if Rule.GUARDED.fails(verdict)] == ["fail", "conditional_fail"]
    assert Rule.STRICT.fails(Verdict.CONDITIONAL_PASS)


def test_a_demand_must_stop_working_outside_the_hosts_range():
    row = Row(id="T", name="", unit="s", kind="demand", min=2, max=8, source="table")
    assert row.limits("min")[:2] == (None, 2)
    assert row.limits("max")[:2] == (8, None)


def test_a_limit_holds_only_at_its_temperatures():
    row = Row(id="V", name="", unit="V", max=1, source="table", temperatures=(25, 25))
    assert [row.limits(None, celsius).high for celsius in (None, 25, 85)] == [1, 1, None]


@settings(derandomize=True, database=None)
@given(st.floats(-1, 11), st.booleans(), st.none() | st.tuples(st.floats(-2, 12), st.floats(-2, 12)))
def test_a_search_brackets_the_threshold_wherever_it_was_expected(threshold, rising, near):
    probed = []

    def holds(x):
        probed.append(x)
        return (x < threshold) == rising

    found = find_threshold(holds, *((0, 10) if rising else (10, 0)), 0.01, near).reading()
    assert all(0 <= x <= 10 for x in probed)
    if 0 < threshold <= 10:
        assert not found.bound
        assert abs(found.value - threshold) <= found.uncertainty + 1e-12 < 0.006
    else:
        assert (found.value, found.bound) == ((0, "<") if threshold <= 0 else (10, ">"))


def test_named_terms_follow_the_arithmetic_and_add_up_to_the_uncertainty():
    volts = Reading.of(3.0, {"meter": 0.03, "hum": 0.04}, "V")
    amps = Reading(0.1, 0.002, unit="A").plus("meter", 0.001)
    ohms = volts / amps
    assert ohms.budget == pytest.approx({"other": 0.6, "meter": hypot(0.3, 0.3), "hum": 0.4})
    assert list(ohms.named("shunt").budget) == ["shunt", "meter", "hum"]
    for result in (ohms, 1 - volts**2, Reading.mean([volts, amps]), Reading.between(volts, volts + 1)):
        assert hypot(*result.budget.values()) == pytest.approx(result.uncertainty)
    assert Reading.mean([volts, volts]).budget == pytest.approx(volts.budget)


def test_a_reading_compares_as_its_value_does():
    reading = Reading(3.602, 0.001)
    assert reading == pytest.approx(3.6, abs=0.05) == reading
    assert reading != pytest.approx(3.6, abs=1e-3) != reading
    assert [reading] == pytest.approx([3.6], rel=0.01)
    assert pytest.approx(reading, abs=0.05) == 3.6
    assert 3 <= reading <= 3.602 == reading >= Reading(1)
    assert (round(reading, 1), int(reading), reading in (None, "x")) == (3.6, 3, False)
    with pytest.raises(InvalidMeasurement):
        _ = Reading.failed("overload") == pytest.approx(3.6)


def test_a_reading_prints_with_its_unit_where_that_is_known():
    volts, amps = Reading(3.602, 0.0012, unit="V"), Reading(0.015031, 2.1e-5, unit="A")
    assert [f"{volts:.3f}", f"{volts}", str(amps)] == ["3.602", "3.6020 ± 0.0012 V", "15.031 ± 0.021 mA"]
    assert [r.unit for r in (volts / amps, volts * amps, 1 - volts, volts / 10)] == ["Ω", "W", "V", ""]
    assert str(Reading(2e-8, 1e-9)) == "2e-08 ± 1e-09"
