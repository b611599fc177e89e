import signal
import sys
import threading
from contextlib import contextmanager

import pytest

from hil.bench.safe_state import make_safe
from hil.bench.search import find_threshold
from hil.errors import MissingEquipment, NoTrigger, UnsafeSetpoint
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack


@contextmanager
def rack_and_bench(part="mychip", **layout):
    with SimulatedRack(DieRecipe(part), **layout) as rack, rack.bench() as bench:
        yield rack, bench
    assert rack.circuit.abuse == []
    assert rack.outputs_on() == []


@pytest.mark.parametrize(
    "unsafe",
    [
        lambda bench: bench.power(6.1),
        lambda bench: bench.power(-1),
        lambda bench: bench.power(float("nan")),
        lambda bench: bench.force("LED", volts=7),
        lambda bench: bench.force("LED", volts=1, limit=0.5),
        lambda bench: bench.force("LED", amps=1, limit=1),
        lambda bench: bench.force("LED", amps=1e-3, limit=9),
        lambda bench: bench.heat(125),
    ],
)
def test_an_unsafe_setpoint_is_refused_before_anything_moves(mychip, unsafe):
    with rack_and_bench() as (rack, bench):
        with pytest.raises(UnsafeSetpoint):
            unsafe(bench)
        assert (rack.circuit.sources, rack.circuit.routes) == ({}, frozenset())


def test_vin_cannot_drop_below_a_pin_that_must_stay_under_it():
    with rack_and_bench("tps60251") as (_, bench):
        bench.power(3.5)
        vio = bench.force("VIO", volts=3.0)
        for unsafe in (lambda: bench.power(2.5), lambda: vio.volts(3.6)):
            with pytest.raises(UnsafeSetpoint, match="would exceed VIN"):
                unsafe()


def test_a_released_force_channel_cannot_drive_the_next_pin(mychip):
    with rack_and_bench() as (_, bench):
        led = bench.force("LED", volts=0.4)
        bench.release()
        with pytest.raises(UnsafeSetpoint, match="has left LED"):
            led.volts(0.5)


def test_what_the_rack_lacks_is_named(mychip):
    with rack_and_bench(without=("dmm", "relays")) as (_, bench):
        with pytest.raises(MissingEquipment, match="needs a voltmeter on LED"):
            bench.voltage("LED")
        with pytest.raises(MissingEquipment, match="needs an SMU channel on LED"):
            bench.current("LED")


def test_a_scope_needs_a_real_trigger(mychip):
    with rack_and_bench() as (_, bench):
        bench.power(3.3)
        with pytest.raises(NoTrigger, match="SCL did not fall"):
            bench.capture({"SCL": (-1, 3)}, span=1e-4, trigger="SCL", level=0.9, rising=False, timeout=0.05)


def test_the_safe_state_releases_pins_then_vin_then_relays(mychip):
    with SimulatedRack(DieRecipe("mychip")) as rack, rack.bench() as bench:
        bench.power(3.3)
        bench.force("LED", volts=0.4)
        states, react = [], rack.circuit.react
        rack.circuit.react = lambda: (react(), states.append({*rack.circuit.sources, *rack.circuit.routes}))
        assert make_safe(rack.access()) == {}
        distinct = [state for state, later in zip(states, [*states[1:], None], strict=True) if state != later]
        assert distinct[-3:] == [{"VIN", "force:LED"}, {"force:LED"}, set()]
        assert rack.circuit.abuse == []
        bench.rest = lambda: None


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupt_waits_for_the_safe_state(mychip):
    with SimulatedRack(DieRecipe("mychip")) as rack, rack.bench() as bench:
        bench.power(3.3)
        access, once = rack.access(), threading.Lock()
        access.transcript.write = lambda line: (
            "OFF" in line
            and once.acquire(False)
            and signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        )
        previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            make_safe(access)
        signal.signal(signal.SIGUSR1, previous)
        assert rack.outputs_on() == []
        bench.rest = lambda: None


def test_a_search_that_could_never_end_is_refused():
    with pytest.raises(ValueError, match="resolution above zero"):
        find_threshold(lambda volts: volts < 1, 0, 2, resolution=0)
