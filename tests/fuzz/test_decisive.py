"""The fuzzer's readings are as quick as the question allows."""

import pytest

from hil import Reading
from hil_suites.common.fuzz import decisive


def asked_for(quick):
    calls = []

    def measure(expect, within):
        calls.append((expect, within))
        return quick

    decisive(measure, 100.0, 0.5, [(10.0, 20.0), (40.0, 50.0)])
    return calls


@pytest.mark.parametrize("value", [12.0, 18.0, 24.1, 5.9, 45.0, 90.0])
def test_a_clear_look_is_enough(value):
    assert asked_for(Reading(value, 2.0)) == [(100.0, 3.0)]


@pytest.mark.parametrize("value", [6.1, 11.9, 18.1, 23.9, 37.0])
def test_a_look_near_an_end_is_repeated_finely_on_the_range_that_it_showed(value):
    assert asked_for(Reading(value, 2.0))[1:] == [(pytest.approx(value + 2.0), 0.5)]


def test_an_invalid_look_is_repeated_on_the_highest_range():
    assert asked_for(Reading.failed("overload"))[1:] == [(100.0, 0.5)]
