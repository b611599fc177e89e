import random

import pytest
from journals import RunBuilder, reading

from hil.analysis.drift import find_drift
from hil.errors import InputError
from hil.reporting.review import review
from hil.verdicts.summary import summarise


def night(folder, day, serial="U1", **changes):
    return RunBuilder(folder / f"n{day}", day=day).unit(serial).measure(night=day, **changes)


def history_of(folder, values, **keys):
    for day, value in enumerate(values, start=1):
        RunBuilder(folder / f"n{day}", day=day).unit().test("t", [reading("RO", value, **keys)]).write()
    return review([folder]).drift


def test_twenty_unchanged_nights_raise_no_alarm(tmp_path):
    nights = [night(tmp_path, day, steps=16).assess() for day in range(1, 21)]
    for index in range(1, 20):
        for drift in (
            find_drift(summarise(nights[: index + 1])),
            find_drift(summarise(nights[index - 1 : index + 1])),
        ):
            assert (drift.compared, drift.shifts, drift.new_failures) == (360, [], [])


@pytest.mark.parametrize("earlier", [1, 2, 6])
def test_a_shift_of_one_percent_is_flagged_though_the_uncertainty_is_larger(tmp_path, earlier):
    for day in range(1, earlier + 1):
        night(tmp_path, day).write()
    drift = review([night(tmp_path, 9, gain=1.01).write()], [tmp_path]).drift
    shifts = {shift.measurement.spec: shift for shift in drift.shifts}
    assert shifts.keys() == {"KA", "I_LED"}
    assert shifts["KA"].change == pytest.approx(1, abs=0.15)
    assert shifts["KA"].change < shifts["KA"].measurement.uncertainty
    assert (shifts["KA"].points, len(shifts["KA"].trend)) == (21, earlier + 1)
    assert drift.shifts[0].ratio > drift.shifts[1].ratio > 1


@pytest.mark.parametrize("nights", [2, 12])
def test_a_noisy_stretch_of_a_sweep_is_no_drift_but_one_shifted_channel_is(tmp_path, nights):
    def sweep(day, offset=0.0):
        draw = random.Random(day)
        readings = [
            reading(
                "KA",
                draw.gauss(offset * (pin == "A"), 0.08 if step < 2 else 0.002),
                0.2,
                channel=pin,
                step=step,
            )
            for pin in "ABCDEFG"
            for step in range(60)
        ]
        return RunBuilder(tmp_path / str(day), day=day).unit().test("t", readings).assess()

    earlier = [sweep(day) for day in range(1, nights)]
    assert not find_drift(summarise([*earlier, sweep(20)])).shifts
    (shift,) = find_drift(summarise([*earlier, sweep(20, offset=0.15)])).shifts
    assert shift.measurement.conditions["channel"] == "A"


def test_a_lone_reading_on_two_nights_is_judged_by_its_uncertainty(tmp_path):
    assert not history_of(tmp_path, [1.0, 1.001], uncertainty=1e-3).shifts
    (shift,) = history_of(tmp_path, [1.0, 1.01], uncertainty=1e-3).shifts
    assert shift.source == "uncertainty"


def test_noise_beyond_the_stated_uncertainty_is_learnt(tmp_path):
    draw = random.Random(1)
    values = [draw.gauss(1, 0.01) for _ in range(12)]
    assert not history_of(tmp_path, values, uncertainty=1e-4).shifts
    assert history_of(tmp_path, [*values, 1.1], uncertainty=1e-4).shifts[0].source == "history"


def test_one_step_of_a_search_is_no_shift(tmp_path):
    steady = [1 + 1e-6 * (day % 3) for day in range(10)]
    assert not history_of(tmp_path, [*steady, 1.002], uncertainty=1.2e-3, searched=True).shifts
    assert history_of(tmp_path, [*steady, 1.006], uncertainty=1.2e-3, searched=True).shifts


def test_only_new_failures_are_news(tmp_path):
    night(tmp_path, 1, IQ=7e-3).test("fuzz", []).test("old", [], outcome="failed", message="stuck").write()
    tonight = night(tmp_path, 2, IQ=7e-3, VREF=1.3).test("fuzz", [], outcome="failed", message="no ack")
    tonight.test("old", [], outcome="failed", message="stuck").write()
    for report in (review([tmp_path]), review([tonight.folder], [tmp_path])):
        assert [failure.what for failure in report.drift.new_failures] == ["VREF", "fuzz"]


def test_a_baseline_does_not_count_towards_the_verdict(tmp_path):
    report = review([night(tmp_path, 2).write()], [night(tmp_path, 1, IQ=7e-3).write()])
    assert (report.status, [shift.measurement.spec for shift in report.drift.shifts]) == ("passed", ["IQ"])


def test_a_baseline_of_another_unit_is_said_to_be_one(tmp_path):
    report = review([night(tmp_path, 2, "B").write()], [night(tmp_path, 1, "A").write()])
    assert "another unit (A, not B)" in report.notices[0]


def test_a_baseline_with_nothing_in_common_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no reading of the same"):
        review([night(tmp_path, 2).write()], [night(tmp_path, 1, temperature=85).write()])


def test_a_renamed_test_is_compared_with_its_earlier_self(tmp_path):
    before = RunBuilder(tmp_path / "a").unit().test("old_name", [reading("IQ", 5e-3, 1e-6)]).write()
    now = RunBuilder(tmp_path / "b", day=2).unit().test("new_name", [reading("IQ", 6e-3, 1e-6)]).write()
    assert [shift.before for shift in review([now], [before]).drift.shifts] == [5e-3]
