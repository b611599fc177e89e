"""A frequency is stated only of equal periods."""

import numpy as np
import pytest

from hil.signals import Waveform

TIMES = np.arange(20_000) * 1e-9


def square(hertz, ringing=0.0):
    since_edge = TIMES % (0.5 / hertz)
    ring = ringing * np.exp(-since_edge / 30e-9) * np.cos(2 * np.pi * 80e6 * since_edge)
    return np.where(TIMES * hertz % 1 < 0.5, 1 + ring, -ring)


@pytest.mark.parametrize("rising", [True, False])
@pytest.mark.parametrize("ringing", [0, 0.6, 1.0])
def test_ringing_adds_no_periods(ringing, rising):
    frequency = Waveform(0, 1e-9, square(723e3, ringing), 0.005).frequency(0.5, rising)
    assert frequency.value == pytest.approx(723e3, abs=frequency.uncertainty)


def test_skipped_cycles_give_no_frequency():
    volts = square(600e3) * (np.floor(TIMES * 600e3) % 4 != 2)
    assert Waveform(0, 1e-9, volts, 0.005).frequency(0.5).is_inconclusive


def test_bandwidth_widens_an_edge_but_not_a_frequency():
    fast, slow = (Waveform(0, 1e-9, square(600e3), 0.005, rise_time=rise) for rise in (0, 7e-9))
    assert slow.edge(0.5, True).budget["scope bandwidth"] > 3e-9
    assert slow.frequency(0.5).uncertainty == fast.frequency(0.5).uncertainty
