"""Student's t distribution, which is all that the statistics would need SciPy for."""

from functools import cache
from math import cos, pi, sin, sqrt, tan

# Past this the answer hardly changes, and stopping here errs on the side of no alarm.
_MOST_DEGREES = 200


def critical_t(chance: float, degrees: float) -> float:
    """The value that |t| exceeds with probability `chance`."""
    return _critical(chance, max(1, min(int(degrees), _MOST_DEGREES)))


@cache
def _critical(chance: float, degrees: int) -> float:
    low, high = 0.0, pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if 1 - _within(middle, degrees) > chance else (low, middle)
    return sqrt(degrees) * tan(high)


def _within(angle: float, degrees: int) -> float:
    """P(|t| < √degrees · tan(angle)), by the finite series for whole degrees of freedom."""
    odd = degrees % 2
    term, total = cos(angle) ** odd, 0.0
    for power in range(odd, degrees - 1, 2):
        total += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + sin(angle) * total) * 2 / pi if odd else sin(angle) * total
