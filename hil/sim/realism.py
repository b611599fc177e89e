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


FTDI_TMS = Flaw("ftdi_tms", "", (0, 1), (1, 1), "libftdi's mailing list, 2009, on an FT2232")
"""From 0.5 up, AD3 takes the next bit of a command's byte when the command ends."""

BENCH_FLAWS: tuple[Flaw, ...] = (FTDI_TMS,)
"""Those of the instruments, their leads and the adapter. A board's are in its circuit's `flaws`."""
