"""The DP800's one-year accuracy at 25 ± 5 °C, and its speed."""

from math import log
from typing import NamedTuple

from hil.instrument import Range


class Accuracy(NamedTuple):
    source: Range
    volts: Range
    amps: Range


DP832 = Accuracy(Range(32, 0.05, 20e-3), Range(32, 0.05, 10e-3), Range(3.2, 0.15, 5e-3))
OTHERS = Accuracy(Range(63, 0.1, 25e-3), Range(63, 0.1, 25e-3), Range(10.5, 0.2, 10e-3))
"""The worst of the DP811, DP821 and DP831."""

VOLT_STEP, AMP_STEP = 10e-3, 10e-3
"""The resolution without the option for a finer one. A current is set ten times as finely as it is read."""

DELAY = 0.118
TIME_CONSTANTS = (0.05 / log(100), 0.4 / log(100))
"""A rise comes within 1 % in 50 ms, and a fall without a load in 400 ms."""
