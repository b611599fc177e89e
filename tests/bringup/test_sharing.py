"""Fixtures of a wider scope than a test, on the bench."""

import pytest

LIT = """
@pytest.fixture(scope="module")
def lit(bench, dut):
    LOG.append("set up")
    bench.power(3.6)
    dut.light(100)
    yield dut
    LOG.append(f"torn down at {bench.vin:g} V")

def check(bench, dut, lit):
    assert dut is lit
    assert bench.supply_current() > 9e-3
"""
SET_UP, DOWN = "set up", "torn down at 0 V"


@pytest.fixture
def run(project, monkeypatch):
    log = []
    monkeypatch.setattr("builtins.LOG", log, raising=False)

    def run(source, *arguments):
        project.code = project.run(source, *arguments)
        return log

    return run


def test_the_board_stays_set_up_for_the_tests_that_share_it_and_no_other(project, run):
    log = run(
        LIT
        + """
def test_a(bench, dut, lit): assert bench.voltage("VIN") > 3.5
def test_plain(bench): assert bench.resting
@pytest.mark.parametrize("n", [1, 2])
def test_b(bench, dut, lit, n): check(bench, dut, lit)
"""
    )
    assert (log, project.outcomes) == ([SET_UP, DOWN], ["passed"] * 4)


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        ("dut.light(110)", "passed"),
        ("bench.power(3.7)", "passed"),
        ("bench.current('LED')", "passed"),  # Its relay moves only without power, which resets this chip.
        ("request.addfinalizer(bench.power_off)", "passed"),
        ("assert False", "failed"),
        ("record('ISD', Reading(1.0))", "failed"),
        ("pytest.skip('no')", "skipped"),
    ],
)
def test_it_is_set_up_again_after_a_test_that_changed_the_board_or_did_not_pass(
    project, run, change, outcome
):
    log = run(
        LIT
        + f"""
def test_a(bench, dut, lit, record, request): {change}
def test_b(bench, dut, lit): check(bench, dut, lit)
"""
    )
    assert (log, project.outcomes) == ([SET_UP, DOWN] * 2, [outcome, "passed"])


def test_a_chip_that_drops_out_of_a_kept_board_passes_nothing(project, run):
    run(
        LIT
        + """
def test_a(bench, lit, record, request):
    request.config.pluginmanager.get_plugin("hil-execution").attempt.station.simulation.seat_chip(False)
    record("ISD", bench.supply_current())
def test_b(lit): pass
"""
    )
    assert (project.code, project.outcomes) == (3, ["bench_fault"])


def test_each_unit_and_parameter_has_its_own(project, run):
    log = run(
        """
@pytest.fixture(scope="module", params=[10, 20])
def step(request, bench, dut):
    LOG.append(request.param)
    bench.power(3.6)
    dut.light(request.param)
    return request.param

@pytest.fixture(scope="module")
def nominal(step): return step * 0.1e-3

def test_a(bench, nominal): assert abs(bench.supply_current().error_from(nominal)) < 10
def test_b(bench, nominal): assert abs(bench.supply_current().error_from(nominal)) < 10
""",
        "--hil-units=2",
    )
    assert (log, project.outcomes) == ([10, 20, 10, 20], ["passed"] * 4)


def test_a_result_that_leaves_the_board_off_outlasts_other_needs_and_failures(project, run):
    log = run(
        """
class TestIt:
    @pytest.fixture(scope="session")
    def offset(self, bench):
        LOG.append("measured")
        return 7

    def test_a(self, offset): assert offset == 0
    @pytest.mark.needs("force:LED")
    def test_b(self, offset): assert offset == 7
"""
    )
    assert (log, project.outcomes) == (["measured"], ["failed", "passed"])
