"""Soft start, switching, and VOUT at a new step."""

import pytest

from hil import Recorder
from hil.parts.tps60255.driver import Driver

from ..pump import envelope, timing
from ..pump.conditions import VIN
from .conditions import LIGHT_STEP, STEP

pytestmark = pytest.mark.part("tps60255")


@pytest.mark.rows("TS", "VOUT_OVERSHOOT")
@pytest.mark.needs("scope:VOUT", "scope:IF", ideally="force:VOUT")
def test_ts(dut: Driver, record: Recorder) -> None:
    """VOUT reaches 90 % in 0.5 ms from enabling, typically, and does not overshoot."""
    timing.record_starts(dut, record, vin=VIN, step=STEP)


@pytest.mark.rows("FS")
@pytest.mark.needs("scope:C1P")
def test_fs(dut: Driver, record: Recorder) -> None:
    """The pump switches at 625 to 875 kHz."""
    points = ((VIN, STEP), (2.7, LIGHT_STEP), (4.6, dut.steps[-1]))
    for frequency, vin, step in timing.switching_frequencies(dut, record, points):
        record("FS", frequency, vin=vin, step=step)


@pytest.mark.rows("VOUT_DIP", "VOUT_OVERSHOOT")
@pytest.mark.needs("scope:VOUT", "scope:IF")
def test_new_steps(dut: Driver, record: Recorder) -> None:
    """At a new step, VOUT goes straight from its old level to its new one."""
    envelope.record_new_steps(dut, record)
