"""The DS1000Z's DC accuracy and memory. Below 10 mV a division its gain is worse, so that is not used."""

from hil.instrument import ScopeModel

MODEL = ScopeModel(scales=(10e-3, 10), offsets=((0, 2), (0.5, 100)), gain_percent=3, timebase_error=30e-6)

HORIZONTAL_DIVISIONS = 12
LONGEST_READ = 250_000


def sharing(shown: int) -> int:
    """Among how many the memory and the sample rate are divided, for a number of channels in use."""
    return 4 if shown > 2 else max(1, shown)


def depths(shown: int) -> list[int]:
    return [depth // sharing(shown) for depth in (12_000, 120_000, 1_200_000, 12_000_000)]


def sample_rate(shown: int) -> float:
    return 1e9 / sharing(shown)
