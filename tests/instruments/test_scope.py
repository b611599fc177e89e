"""The contract of a scope, over every model."""

import numpy as np
import pytest
from instrument_rig import MODELS, SQUARE, Rig

from hil.bench.roles import Acquisition, Scope
from hil.errors import BenchFault, SettingRejected
from hil.sim.shapes import Settling, Steady

LOGIC = {1: (0.0, 3.0)}


@pytest.fixture(params=MODELS[Scope])
def rig(request):
    with Rig(request.param) as rig:
        rig.scope = rig.start()
        yield rig


def capture(rig, *arguments, **options):
    rig.scope.arm(Acquisition(*arguments, **options))
    return rig.scope.fetch(0.1)


def covers(reading, true):
    return abs(reading.value - true) <= reading.uncertainty


def test_a_single_event_after_arming(rig):
    rig.scope.arm(Acquisition({1: (0, 4), 2: (-1, 1)}, span=5e-3, trigger=1, level=2))
    rig.circuit.show("A", Settling(rig.clock.time, 0, 4, 1e-3))
    rig.clock.sleep(2e-3)
    rig.circuit.show("B", Steady(0.8))
    traces = rig.scope.fetch(0.1)
    assert traces[1].start == pytest.approx(-0.5e-3, abs=1e-5)
    assert traces[1].end == pytest.approx(4.5e-3, abs=1e-5)
    assert traces[1].edge(2, rising=True).value == pytest.approx(0, abs=2e-5)
    assert traces[2].edge(0.4, rising=True).value == pytest.approx(2e-3 - 0.693e-3, abs=8e-5)
    assert rig.scope.fetch(0.1) is traces
    assert not rig.circuit.watchers


def test_an_event_before_arming_is_missed(rig):
    rig.circuit.show("A", SQUARE)
    assert capture(rig, LOGIC, 1e-4, 1, 1.5)
    rig.circuit.show("A", Steady(3))
    assert capture(rig, LOGIC, 1e-4, 1, 1.5) is None
    assert rig.scope.fetch(0.1) is None


@pytest.mark.parametrize("points", [100, 2000, 3001, 300_000])
def test_gives_the_points_asked_for(rig, points):
    rig.circuit.show("A", SQUARE)
    span = 3.7e-7 * points
    trace = capture(rig, LOGIC, span, 1, 1.5, points=points)[1]
    assert trace.interval <= span / points * (1 + 1e-6)
    assert covers(trace.frequency(1.5), 1e5)
    assert np.ptp(np.diff(trace.crossings(1.5, rising=True))) < 2.1 * trace.interval


def test_a_forced_capture_reads_a_steady_level(rig):
    for volts in (2, 1):
        rig.circuit.show("A", Steady(volts))
        assert covers(capture(rig, LOGIC, 1e-4, 1, 1.5, forced=True)[1].mean(), volts)


def test_a_falling_trigger_on_a_channel_that_is_not_read(rig):
    rig.circuit.show("A", SQUARE)
    rig.circuit.show("B", SQUARE)
    traces = capture(rig, {2: (0, 3)}, 4e-6, 1, 1.5, rising=False, before=-1.5)
    assert list(traces) == [2]
    assert traces[2].edge(1.5, rising=True).value == pytest.approx(7e-6, abs=1e-8)


def test_a_clipped_trace_gives_no_level_and_may_repeat(rig):
    rig.circuit.show("A", SQUARE)
    for volts in (5, 5, -5):
        rig.circuit.show("B", Steady(volts))
        assert "screen" in capture(rig, {2: (0, 1)}, 1e-4, 1, 1.5)[2].mean().invalid


@pytest.mark.parametrize(
    ("window", "volts"), [((0, 0.01), 0.005), ((37, 39), 38), ((0, 45), 45), ((-3, -2), -3)]
)
def test_levels_in_any_window(rig, window, volts):
    rig.circuit.show("A", SQUARE)
    rig.circuit.show("B", Steady(volts))
    assert covers(capture(rig, {2: window}, 1e-4, 1, 1.5)[2].mean(), volts)


def test_the_wrong_probe_shows(rig):
    rig.scope = rig.start(attenuation=1)
    rig.circuit.show("A", SQUARE)
    if rig.spec.model == "tektronix-mso":
        with pytest.raises(BenchFault, match="correct `attenuation`"):
            capture(rig, {1: (0, 0.4)}, 1e-4, 1, 0.15)
        return
    assert capture(rig, {1: (0, 0.4)}, 1e-4, 1, 0.15)[1].peak().value == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(
    "arguments",
    [
        ({5: (0, 1)}, 1e-3, 1, 0.5),
        ({1: (1, 0)}, 1e-3, 1, 0.5),
        (LOGIC, 0, 1, 1),
        (LOGIC, 1e-3, 1, 9),
        ({1: (0, 1e4)}, 1, 1, 1),
    ],
)
def test_what_it_cannot_show_is_refused(rig, arguments):
    with pytest.raises(SettingRejected):
        rig.scope.arm(Acquisition(*arguments))
    rig.scope.verify()


def test_restarted_noise_is_not_taken_for_an_old_trace(rig):
    rig.circuit.show("A", SQUARE)
    traces = []
    for _ in range(2):
        rig.twin.random.seed(1)
        traces.append(capture(rig, {2: (0, 1)}, 1e-4, 1, 1.5)[2])
    assert not np.array_equal(traces[0].volts, traces[1].volts)
