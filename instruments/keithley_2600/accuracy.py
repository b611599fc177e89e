"""The one-year accuracy at 23 ± 5 °C of the 2602B, which gives 40 V, and of the 2612B, which gives 200 V."""

from dataclasses import replace

from hil.instrument import CURR, VOLT, Range, Ranges, SmuModel

_VOLT_NOISE = {0.01: 0.08, 0.1: 0.01, 1.0: 0.0}
_AMP_NOISE = {0.01: 0.05, 0.1: 0.01, 1.0: 0.0}
_SOURCED_AMPS = (
    Range(1e-6, 0.03, 800e-12),
    Range(10e-6, 0.03, 5e-9),
    Range(100e-6, 0.03, 60e-9),
    Range(1e-3, 0.03, 300e-9),
    Range(10e-3, 0.03, 6e-6),
    Range(0.1, 0.03, 30e-6),
    Range(1, 0.05, 1.8e-3),
)
_MEASURED_AMPS = (
    Range(1e-6, 0.025, 500e-12),
    Range(10e-6, 0.025, 1.5e-9),
    Range(100e-6, 0.02, 25e-9),
    Range(1e-3, 0.02, 200e-9),
    Range(10e-3, 0.02, 2.5e-6),
    Range(0.1, 0.02, 20e-6),
    Range(1, 0.03, 1.5e-3),
)


def _source(volts: tuple[Range, ...], most_amps: float) -> dict[str, Ranges]:
    amps = (*_SOURCED_AMPS, Range(most_amps, 0.06, 4e-3))
    return {VOLT: Ranges(volts, over=1.01), CURR: Ranges(amps, over=1.01)}


def _meter(volts: tuple[Range, ...], most_amps: float) -> dict[str, Ranges]:
    amps = (*_MEASURED_AMPS, Range(most_amps, 0.05, 3.5e-3))
    return {VOLT: Ranges(volts, 1.02, _VOLT_NOISE), CURR: Ranges(amps, 1.02, _AMP_NOISE)}


MODEL_2602 = SmuModel(
    source=_source(
        (Range(0.1, 0.02, 250e-6), Range(1, 0.02, 400e-6), Range(6, 0.02, 1.8e-3), Range(40, 0.02, 12e-3)), 3
    ),
    measure=_meter(
        (Range(0.1, 0.015, 150e-6), Range(1, 0.015, 200e-6), Range(6, 0.015, 1e-3), Range(40, 0.015, 8e-3)), 3
    ),
    envelope=((6.06, 3.03), (40.4, 1.01)),
    least_limit={VOLT: 0.02, CURR: 10e-9},
    range_clamps=False,
    capacitive_floor=10e-6,
    capacitive_settling={1e-6: 0.23, 10e-6: 0.23, 100e-6: 3e-3, 1e-3: 3e-3},
    source_settling={6: 0.2e-3, 40: 7e-3},
    relay_time=15e-3,
)
MODEL_2612 = replace(
    MODEL_2602,
    source=_source(
        (Range(0.2, 0.02, 375e-6), Range(2, 0.02, 600e-6), Range(20, 0.02, 5e-3), Range(200, 0.02, 50e-3)),
        1.5,
    ),
    measure=_meter(
        (Range(0.2, 0.015, 225e-6), Range(2, 0.02, 350e-6), Range(20, 0.015, 5e-3), Range(200, 0.015, 50e-3)),
        1.5,
    ),
    envelope=((20.2, 1.515), (202, 0.101)),
    source_settling={2: 0.6e-3, 20: 1.5e-3, 200: 20e-3},
)
