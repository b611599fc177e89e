"""What every chip's search shares."""

from collections.abc import Callable, Collection, Iterator, Mapping

from hil import Bench, NoTrigger
from hil.explore import Result, Span
from hil.fuzz.machine import expect

from . import easyscale_acknowledge
from .easyscale_chip import EasyScaleChip
from .easyscale_timing import works_at_limits

HELD = Span("held", "Time held", 1e-3, 10.0, "s", bands=4, logarithmic=True, weights=(4, 4, 3, 1))
"""The longest band has a twelfth of the points, and still half of a search's time."""
_BLOCK = 16


def address_blocks(count: int, when: Mapping[str, Collection[object]] | None = None) -> Span:
    blocks = count // _BLOCK
    return Span("block", f"Block of {_BLOCK} other addresses", 0, blocks - 1, bands=blocks, when=when or {})


def expect_deaf(acknowledges: Callable[[int], bool], block: int, own: int) -> None:
    for address in range(_BLOCK * block, _BLOCK * (block + 1)):
        if address != own:
            expect(not acknowledges(address), f"the chip acknowledges the address {address:#04x}")


def easyscale_results(chip: EasyScaleChip, block: int) -> Iterator[Result]:
    """The bus's promises and its acknowledge, on the chip as it is."""
    send = chip.bench.adapter.easyscale.send
    expect_deaf(lambda address: send(address, 0x80 | chip.data).acknowledged, block, chip.address)
    yield Result("T_ACKN", easyscale_acknowledge.duration(chip))
    expect(works_at_limits(chip), "the chip misses a frame whose timing is at the datasheet's limits")


def stays_above(bench: Bench, net: str, level: float, highest: float, seconds: float) -> bool:
    """Wait with the scope armed, and tell whether `net` never fell through `level`."""
    try:
        bench.capture(
            {net: (-0.1 * highest, highest)},
            span=1e-3,
            trigger=net,
            level=level,
            rising=False,
            points=500,
            stimulus=lambda: bench.wait(seconds),
            timeout=0,
        )
    except NoTrigger:
        return True
    return False
