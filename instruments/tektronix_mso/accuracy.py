"""The DC accuracy into 1 MΩ: the worst of the three series, from 2 mV a division up."""

from hil.instrument import ScopeModel

MODEL = ScopeModel(
    scales=(2e-3, 10),
    offsets=((0, 1), (0.064, 10), (1, 100)),
    gain_percent=2,
    timebase_error=10e-6,
    offset_terms=(0.2, 0.0, 1.0),
)

SHORTEST_RECORD, LONGEST_RECORD = 1000, 10_000_000
