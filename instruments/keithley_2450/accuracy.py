"""The 2450's one-year accuracy at 23 ± 5 °C."""

from hil.instrument import CURR, VOLT, Range, Ranges, SmuModel

_NOISE = {0.01: 0.05, 0.1: 0.005, 1.0: 0.0}
LEAST_SHARE = 0.106
"""The least limit on a fixed measurement range, as a share of it."""

MODEL = SmuModel(
    source={
        VOLT: Ranges(
            (
                Range(0.2, 0.015, 200e-6),
                Range(2, 0.02, 300e-6),
                Range(20, 0.015, 2.4e-3),
                Range(200, 0.015, 24e-3),
            )
        ),
        CURR: Ranges(
            (
                Range(1e-6, 0.025, 400e-12),
                Range(10e-6, 0.025, 1.5e-9),
                Range(100e-6, 0.02, 15e-9),
                Range(1e-3, 0.02, 150e-9),
                Range(10e-3, 0.02, 1.5e-6),
                Range(0.1, 0.025, 15e-6),
                Range(1, 0.067, 900e-6),
            )
        ),
    },
    measure={
        VOLT: Ranges(
            (
                Range(0.2, 0.012, 200e-6, noisiness=10),
                Range(2, 0.012, 300e-6),
                Range(20, 0.015, 1e-3),
                Range(200, 0.015, 10e-3),
            ),
            noise=_NOISE,
        ),
        CURR: Ranges(
            (
                Range(1e-6, 0.025, 300e-12),
                Range(10e-6, 0.025, 700e-12),
                Range(100e-6, 0.02, 6e-9),
                Range(1e-3, 0.02, 60e-9),
                Range(10e-3, 0.02, 600e-9),
                Range(0.1, 0.025, 6e-6),
                Range(1, 0.03, 500e-6, noisiness=10),
            ),
            noise=_NOISE,
        ),
    },
    envelope=((21, 1.05), (210, 0.105)),
    least_limit={VOLT: 0.2 * LEAST_SHARE, CURR: 1e-6 * LEAST_SHARE},
    range_clamps=True,
    relay_time=15e-3,
    # The data sheet gives its high-capacitance mode no lower range.
    capacitive_floor=100e-6,
    capacitive_settling={100e-6: 0.023},
)
