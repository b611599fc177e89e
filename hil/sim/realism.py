"""How flawed a simulated bench is."""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

Realism = Literal["ideal", "typical", "harsh"]
LEVELS: tuple[Realism, ...] = get_args(Realism)


class Flaw(NamedTuple):
    """One way in which a real bench or board is not ideal. A seed draws its size evenly from a range."""

    name: str
    """What `--flaw` calls it."""
    unit: str
    typical: tuple[float, float]
    harsh: tuple[float, float]
    source: str = "estimate"
    """Where the sizes come from."""
    ideal: float = 0.0


BENCH_FLAWS: tuple[Flaw, ...] = ()
"""Those of the instruments, their leads and the adapter. A board's are in its circuit's `flaws`."""
