"""Which EasyScale frames a chip takes, and which it acknowledges."""

from collections.abc import Callable, Iterable

from hil.buses.easyscale import RFA

from .easyscale_chip import EasyScaleChip
from .frames import listing

_FOLLOWS = 10e-3
"""Seconds until the supply current has followed a frame."""


def frame_promises(chip: EasyScaleChip, enter: Callable[[], object], data: int) -> dict[str, str]:
    """For each promise, how the chip broke it, or "" if it did not.

    `enter` puts the chip into a state whose supply current the byte `data` would change several times over.
    """
    bench, easyscale = chip.bench, chip.bench.adapter.easyscale

    def supply() -> float:
        bench.wait(_FOLLOWS)
        return max(float(bench.supply_current(0.5, 1e-3)), 2e-3)

    def taken() -> bool:
        if changed := not 0.5 < supply() / before < 2:
            enter()
        return changed

    enter()
    before = supply()
    others = [address for address in range(256) if address != chip.address]
    # An acknowledge starts at once, so a short window shows it.
    answered = [
        address for address in others if easyscale.send(address, data | RFA, window=60e-6).acknowledged
    ]
    obeyed = taken()
    unasked = easyscale.send(chip.address, data & ~RFA).acknowledged
    return {
        "no other address is acknowledged": listing(answered),
        "a frame for another address is ignored": "the supply current changed" if obeyed else "",
        "a frame without RFA is not acknowledged": "it was" if unasked else "",
        "a frame without RFA is taken": "" if taken() else "the supply current stayed as it was",
    }


def unanswered(chip: EasyScaleChip, codes: Iterable[int]) -> str:
    """Those of the data bytes `codes` that the chip does not acknowledge, or ""."""
    easyscale = chip.bench.adapter.easyscale
    return listing([code for code in codes if not easyscale.send(chip.address, code | RFA).acknowledged])
