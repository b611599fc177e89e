"""The B2902A's one-year accuracy at 23 ± 5 °C. Its source is as accurate as its meter."""

from hil.instrument import CURR, VOLT, Range, Ranges, SmuModel

_NOISE = {0.01: 0.05, 0.1: 0.01, 1.0: 0.0}
_VOLTS = (Range(0.2, 0.015, 225e-6), Range(2, 0.02, 350e-6), Range(20, 0.015, 5e-3), Range(200, 0.015, 50e-3))
_AMPS = (
    Range(1e-6, 0.025, 500e-12),
    Range(10e-6, 0.025, 1.5e-9),
    Range(100e-6, 0.02, 25e-9),
    Range(1e-3, 0.02, 200e-9),
    Range(10e-3, 0.02, 2.5e-6),
    Range(0.1, 0.02, 20e-6),
    Range(1, 0.03, 1.5e-3),
    Range(1.5, 0.05, 3.5e-3),
)
_TABLES = {VOLT: Ranges(_VOLTS, noise=_NOISE), CURR: Ranges(_AMPS, noise=_NOISE)}

MODEL = SmuModel(
    source=_TABLES,
    measure=_TABLES,
    envelope=((21, 1.515), (210, 0.105)),
    least_limit={VOLT: 0.02, CURR: 10e-9},
    range_clamps=False,
    capacitive_floor=10e-6,
    capacitive_settling={1e-6: 0.23, 10e-6: 0.023, 100e-6: 0.023},
)
