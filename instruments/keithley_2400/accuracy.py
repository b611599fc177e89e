"""The 2400's one-year accuracy at 23 ± 5 °C."""

from hil.instrument import CURR, VOLT, Range, Ranges, SmuModel

_NOISE = {0.01: 0.05, 0.1: 0.005, 1.0: 0.0}

MODEL = SmuModel(
    source={
        VOLT: Ranges(
            (
                Range(0.2, 0.02, 600e-6),
                Range(2, 0.02, 600e-6),
                Range(20, 0.02, 2.4e-3),
                Range(200, 0.02, 24e-3),
            )
        ),
        CURR: Ranges(
            (
                Range(1e-6, 0.035, 600e-12),
                Range(10e-6, 0.033, 2e-9),
                Range(100e-6, 0.031, 20e-9),
                Range(1e-3, 0.034, 200e-9),
                Range(10e-3, 0.045, 2e-6),
                Range(0.1, 0.066, 20e-6),
                Range(1, 0.27, 900e-6),
            )
        ),
    },
    measure={
        VOLT: Ranges(
            (
                Range(0.2, 0.012, 300e-6, noisiness=10),
                Range(2, 0.012, 300e-6),
                Range(20, 0.015, 1.5e-3),
                Range(200, 0.015, 10e-3),
            ),
            noise=_NOISE,
        ),
        CURR: Ranges(
            (
                Range(1e-6, 0.029, 300e-12),
                Range(10e-6, 0.027, 700e-12),
                Range(100e-6, 0.025, 6e-9),
                Range(1e-3, 0.027, 60e-9),
                Range(10e-3, 0.035, 600e-9),
                Range(0.1, 0.055, 6e-6),
                Range(1, 0.22, 570e-6, noisiness=10),
            ),
            noise=_NOISE,
        ),
    },
    envelope=((21, 1.05), (210, 0.105)),
    least_limit={VOLT: 0.2, CURR: 1e-9},
    range_clamps=True,
    relay_time=15e-3,
    # It has no high-capacitance mode, and its lowest ranges ring into microfarads.
    capacitive_floor=100e-6,
    capacitive_settling={100e-6: 0.023},
)
