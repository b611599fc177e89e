"""The 34465A's one-year DC voltage accuracy within 2 °C of its last self-calibration."""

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
