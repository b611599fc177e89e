import math
import statistics

import pytest
from journals import RunBuilder, reading

from hil.analysis.student import critical_t
from hil.reporting.review import review

VALUES = [1.19, 1.195, 1.2, 1.205, 1.21, 1.212]


def lot_of(*folders):
    return review(folders).lots["demo"]


def test_statistics_match_a_calculation_on_paper(tmp_path):
    builder = RunBuilder(tmp_path)
    for index, value in enumerate(VALUES):
        builder.unit(f"U{index}").test("t", [reading("VREF", value, 1e-4)])
    corner = lot_of(builder.write()).rows["VREF"].corner
    # The squares about the mean of 1.202 add up to 370e-6; Cpk = 0.018 / (3 · 0.0086023).
    assert (corner.units, corner.lowest, corner.highest) == (6, 1.19, 1.212)
    assert (corner.mean, corner.deviation, corner.margin) == pytest.approx(
        (1.202, 0.0086023, 0.008), rel=1e-5
    )
    assert (corner.cpk, corner.cpk_low, corner.cpk_high) == pytest.approx(
        (0.69749, 0.18953, 1.20544), abs=2e-5
    )


def test_a_sweep_is_never_pooled_and_the_worst_corner_is_found(tmp_path):
    folders = []
    for temperature in (-40, 25, 85):
        builder = RunBuilder(tmp_path / str(temperature))
        for index in range(6):
            sweep = [
                reading("IQ", vin * 1e-3 + temperature * 1e-5 + index * 1e-5, vin=vin) for vin in (3, 4, 5)
            ]
            builder.unit(f"U{index}").test(f"t[{temperature}]", sweep, temperature=temperature)
        folders.append(builder.write())
    report = review(folders)
    row = report.lots["demo"].rows["IQ"]
    assert (row.points, row.corner.units, row.corner.sample.conditions) == (
        9,
        6,
        {"vin": 5, "temperature": 85},
    )
    deviation = statistics.stdev(range(6)) * 1e-5
    assert row.corner.cpk == pytest.approx((6.7e-3 - 5.875e-3) / (3 * deviation))
    assert [s.mean for s in row.sweeps["temperature"]] == pytest.approx([4.625e-3, 5.275e-3, 5.875e-3])
    assert [s.mean for s in row.sweeps["vin"]] == pytest.approx([3.875e-3, 4.875e-3, 5.875e-3])
    assert report.drift is None


def test_a_unit_on_many_nights_is_one_unit(tmp_path):
    for day, value in enumerate(VALUES, start=1):
        RunBuilder(tmp_path / f"n{9 - day}", day=day).unit().test("t", [reading("VREF", value, 0.01)]).write()
    corner = lot_of(tmp_path).rows["VREF"].corner
    assert (corner.units, corner.mean) == (1, VALUES[-1])
    assert math.isnan(corner.deviation)
    assert math.isnan(corner.cpk)


def test_bounds_and_invalid_readings_are_no_values(tmp_path):
    builder = RunBuilder(tmp_path)
    for index, (value, bound) in enumerate([(4e-7, ""), (6e-7, ""), (1e-7, "<"), (None, "")]):
        builder.unit(f"U{index}").test("t", [reading("T_LOW", value, bound=bound, side="min")])
    corner = lot_of(builder.write()).rows["T_LOW"].corner
    assert (corner.units, corner.mean) == (2, pytest.approx(5e-7))


def test_outliers_are_found_inside_the_limits_and_nowhere_else(tmp_path):
    builder = RunBuilder(tmp_path)
    for die in range(20):
        builder.unit(f"U{die}").measure(die=die, steps=1, **({"IQ": 2e-3} if die in (3, 4) else {}))
        builder.test("curve", [reading("I_LED", 1 + die * 1e-3 + (die < 3), 1e-4, step=99)])
    found = lot_of(builder.write()).outliers
    assert sorted((o.serial, o.measurement.spec, o.measurement.verdict) for o in found) == [
        ("U3", "IQ", "pass"),
        ("U4", "IQ", "pass"),
    ]


@pytest.mark.parametrize(
    ("chance", "degrees", "tabled"),
    [
        (0.05, 1, 12.706),
        (0.05, 2, 4.303),
        (0.01, 3, 5.841),
        (0.001, 4, 8.610),
        (0.001, 7, 5.408),
        (0.001, 120, 3.373),
    ],
)
def test_student_t_matches_its_tables(chance, degrees, tabled):
    assert critical_t(chance, degrees) == pytest.approx(tabled, abs=1e-3)
