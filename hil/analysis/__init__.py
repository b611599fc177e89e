"""Statistics across units and nights. Importing it loads pandas."""

from hil.analysis.drift import Drift, Shift
from hil.analysis.lot import (
    UNITS_FOR_CPK,
    UNITS_FOR_OUTLIERS,
    UNITS_TO_TRUST,
    Group,
    Lot,
    RowStatistics,
    Spread,
)

__all__ = [
    "UNITS_FOR_CPK",
    "UNITS_FOR_OUTLIERS",
    "UNITS_TO_TRUST",
    "Drift",
    "Group",
    "Lot",
    "RowStatistics",
    "Shift",
    "Spread",
]
