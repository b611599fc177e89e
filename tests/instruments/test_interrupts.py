"""Ctrl-C at any line of the bench or a driver. After it, `power_off` and `reset` leave nothing on."""

import sys
from contextlib import suppress

import pytest

from hil.errors import BenchFault
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

TRIES = 15
RACKS = [(), ("keithley-2450",), ("keithley-2600",), ("rigol-dp800", "keysight-34465a", "keysight-34465a")]


def work(bench):
    bench.power(3.6)
    bench.supply_current(1e-6)
    bench.force("FB", volts=0.1).current()
    bench.voltage("VOUT")
    bench.release()
    bench.route("generator")
    bench.pwm(1e4, 0.5, 1.8)
    bench.hold(0)
    bench.power(3.0)
    bench.power_off()


def interrupted(bench, at):
    """Do the work, and interrupt it at its line number `at`. Returns how many lines were reached."""
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        path = frame.f_code.co_filename.replace("\\", "/")
        if "/hil/bench/" not in path and not (
            path.split("/")[-3:-2] == ["instruments"] and path.endswith("driver.py")
        ):
            return None
        lines += event == "line"
        if lines == at and event == "line":
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        with suppress(KeyboardInterrupt):
            work(bench)
    finally:
        sys.settrace(before)
    return lines


@pytest.mark.parametrize("way", ["power_off", "reset"])
@pytest.mark.parametrize("models", RACKS)
def test_nothing_stays_on_after_an_interrupt(models, way):
    with SimulatedRack(DieRecipe("tps61160"), models) as rack, rack.bench() as bench:
        lines = interrupted(bench, -1)
        for at in range(1 + len(way), lines, max(1, lines // TRIES)):
            bench.rest()
            interrupted(bench, at)
            getattr(bench, way)()
            assert rack.circuit.sources == {}, at
            assert rack.circuit.generator is None or rack.circuit.generator.high < 0.1, at
        assert rack.circuit.abuse == []
        bench.reset()
        work(bench)
        bench.verify()


def test_a_fault_does_not_keep_vin_on_and_is_not_forgotten():
    with SimulatedRack(DieRecipe("tps61160")) as rack, rack.bench() as bench:
        bench.power(3.6)
        rack.inject("smu", "garbled_reply")
        bench.power_off()
        assert rack.outputs_on() == []
        with pytest.raises(BenchFault, match="smu"):
            bench.power(3.6)
        bench.power(3.6)


def test_a_source_that_is_gone_keeps_no_other_on():
    with SimulatedRack(DieRecipe("tps61160"), ["keithley-2450"]) as rack:
        with pytest.raises(BenchFault, match="force"), rack.bench() as bench:  # noqa: PT012
            bench.power(3.6)
            bench.force("FB", volts=0.1)
            rack.inject("force", "refused_for_good")
            bench.power_off()
        assert "supply" not in rack.outputs_on()
