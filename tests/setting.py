"""The `--set` test: a value outside a row's limit fails that row, and is reported as it was set."""

import pkgutil
from functools import cache
from importlib import import_module

import pytest
from runs import run_hil

from hil import plugins
from hil.chip.part import find_part
from hil.errors import ExitCode
from hil.sim.die import DieRecipe
from hil.spec.verdict import Verdict

UNUSED_PLUGINS = (
    "unraisableexception",
    "threadexception",
    "metadata",
    "html",
    "html_fixtures",
    "xdist",
    "xdist.looponfail",
)


def outside(row, share):
    """A value past each of the row's limits, by `share` of the limit, or of its band if that is smaller."""
    low, high, _ = row.in_effect
    band = high - low if low is not None and high is not None else float("inf")
    # A demand fails when the chip needs more than the host may give, which is inside the host's range.
    outwards = -1 if row.kind == "demand" else 1
    limits = [(limit, side) for limit, side in ((low, -1), (high, 1)) if limit]
    return [limit + side * outwards * share * min(abs(limit), band) for limit, side in limits]


def cases(part, share=0.08, also=(), but=()):
    """A value past each limit of each row that can be set, except `but` and demands not in `also`."""
    found = find_part(part)
    datasheet = found.datasheet()
    settable = found.circuit.settable(DieRecipe(part, datasheet.revision))
    return [
        pytest.param(part, id, value, id=f"{part}-{id}={value:.4g}")
        for id, row in datasheet.rows.items()
        if id in settable - set(but) and not row.excuse and (row.kind != "demand" or id in also)
        for value in outside(row, share)
    ]


@cache
def suite_tests(part):
    """The file and name of each of the suite's test functions, the rows it records, and those it uses."""
    package = import_module(plugins.find("hil.suites", part, "suite").module)
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    modules = [import_module(f"{package.__name__}.{name}") for name in names if name.startswith("test_")]
    return [
        (
            module.__file__,
            name,
            *(
                {id for mark in getattr(test, "pytestmark", ()) if mark.name == marker for id in mark.args}
                for marker in ("rows", "uses")
            ),
        )
        for module in modules
        for name, test in vars(module).items()
        if name.startswith("test_")
    ]


def run_rows(tmp_path, part, ids, *options, only=None):
    """Run the smoke plan's tests that record the rows `ids`. Returns the exit code and the assessment."""
    ids = {*ids, *(id for _, _, rows, uses in suite_tests(part) if not rows.isdisjoint(ids) for id in uses)}
    wanted = [(file, name) for file, name, rows, _ in suite_tests(part) if not rows.isdisjoint(ids)]
    # Starting pytest costs several times more than these tests do.
    unwanted = {file for file, *_ in suite_tests(part)} - {file for file, _ in wanted}
    lean = [*(f"--ignore={file}" for file in unwanted), *(f"-pno:{name}" for name in UNUSED_PLUGINS)]
    only = only or " or ".join(name for _, name in wanted)
    return run_hil(
        tmp_path, part, "--plan", "smoke", "--no-reports", *options, "--", "--tb=line", "-k", only, *lean
    )


def check_set_value_fails_its_row(tmp_path, part, id, value, *options):
    check_set_values_fail_their_rows(tmp_path, part, {id: value}, *options)


def check_set_values_fail_their_rows(tmp_path, part, values, *options):
    assignments = [word for id, value in values.items() for word in ("--set", f"{id}={value!r}")]
    code, assessment = run_rows(tmp_path, part, values, *assignments, *options)
    unit = assessment.units[0]
    assert code == ExitCode.PART_FAILED
    assert not [reading for reading in unit.measurements if reading.verdict is Verdict.INVALID]
    for id, value in values.items():
        result = unit.rows[id]
        failed = [reading for reading in result.measurements if assessment.run.rule.fails(reading.verdict)]
        assert failed, (id, result.worst or result.reason)
        # The value holds at the row's own conditions. At others the reading may differ.
        nearest = min(failed, key=lambda reading: abs(reading.value - value))
        assert not nearest.bound, id
        assert nearest.value == pytest.approx(value, abs=nearest.uncertainty, rel=0), id
