"""What a suite tells the search about its chip."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.bench.chip_driver import ChipDriver
    from hil.explore.conditions import Condition, Point
    from hil.spec.datasheet import Datasheet
    from hil.spec.reading import Reading


class Result(NamedTuple):
    """A reading of `row` at a point.

    Only where `tabled` says that the point meets the row's own conditions does a miss fail that row.
    Elsewhere the limit is ours: the row's figures, or `limits` in their place.
    """

    row: str
    reading: Reading
    tabled: bool = False
    limits: tuple[float | None, float | None] | None = None
    conditions: Mapping[str, Any] = {}
    """As `record` takes them, such as `channel` or `side`."""


class Space(ABC):
    """A chip's conditions, and how to measure it at any point among them."""

    name: ClassVar[str]
    """What files call it: lower-case letters and underscores."""
    title: ClassVar[str]
    size: ClassVar[float] = 1.0
    """The share of the plan's points that it takes: less for a space of few conditions."""

    def __init__(self, bench: Bench, dut: ChipDriver, datasheet: Datasheet) -> None:
        self.bench = bench
        self.dut = dut
        self.datasheet = datasheet

    @abstractmethod
    def conditions(self) -> Sequence[Condition]:
        """List those that this rack can set. The first runs across the map in the report.

        Every combination must be safe. Raises `MissingEquipment` if the rack can measure nothing.
        """

    def reset(self) -> None:
        """Turn the board off, and undo what a visit has changed on it. Each visit starts from here."""
        self.bench.power_off()

    @abstractmethod
    def visit(self, at: Point) -> Iterator[Result]:
        """Bring the chip to the point, and measure it there.

        Raises `ChipError` or `AssertionError` for a broken promise that has no figure.
        """


Explorer = Callable[[type[Space]], None]
"""The `explore` fixture."""
