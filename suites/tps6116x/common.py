"""What the family's tests share."""

from collections.abc import Mapping

import pytest

from hil import Bench, Reading, Recorder, settled
from hil.parts.tps6116x.driver import Driver

FAMILY = pytest.mark.part("tps61160", "tps61161")


def rewire(bench: Bench, *routes: str) -> None:
    """Remove power and make `routes`."""
    bench.power_off()
    for route in routes:
        bench.route(route)


def start_running(dut: Driver) -> None:
    """Start the chip for a row that one which stays off would pass."""
    dut.start()
    assert dut.running(), "the chip does not start"


def steady_feedback(dut: Driver) -> Reading:
    """FB once it has stopped moving, which takes the loop longer at low currents."""
    return settled(dut.feedback, 0.1e-3, lambda: dut.bench.wait(1e-3))


def record_promises(record: Recorder, row: str, kept: Mapping[str, bool]) -> None:
    """Record 1 for each promise that the chip broke, and 0 for the others."""
    for promise, was_kept in kept.items():
        record(row, Reading(not was_kept), check=promise)
