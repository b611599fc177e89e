"""The 34465A's one-year DC accuracy within 2 °C of its last self-calibration."""

from hil.instrument import Range, Ranges

VOLTS = Ranges(
    (
        Range(0.1, 0.0050, 3.5e-6, noisiness=8),
        Range(1, 0.0035, 4e-6),
        Range(10, 0.0030, 40e-6),
        Range(100, 0.0040, 600e-6),
    ),
    over=1.2,
    noise={0.02: 0.0012, 0.06: 0.0006, 0.2: 0.0005, 1.0: 0.0002},
)

AMPS = Ranges(
    (
        Range(10e-6, 0.05, 0.5e-9),
        Range(100e-6, 0.05, 5e-9),
        Range(1e-3, 0.05, 50e-9),
        Range(10e-3, 0.05, 2e-6),
        Range(0.1, 0.05, 5e-6),
        Range(1, 0.08, 100e-6),
        Range(3, 0.2, 600e-6),
    ),
    over=1.0,
    noise={0.02: 0.04, 0.2: 0.01, 1.0: 0.001},
)
SHUNTS = {10e-6: 1100.0, 100e-6: 1100.0, 1e-3: 110.0, 10e-3: 2.7, 0.1: 2.7, 1: 0.7, 3: 0.7}
"""The most ohms between its current terminals, fuse included, by range."""
