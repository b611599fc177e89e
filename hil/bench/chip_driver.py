"""What the framework asks of a chip's driver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from hil.bench.bench import Bench


class ChipDriver(ABC):
    """The `dut` fixture. Each test gets a new one, on an unpowered board."""

    address: ClassVar[int | None] = None
    """The bus address, where the datasheet gives it."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench

    @abstractmethod
    def responds(self) -> bool:
        """Power the board and look for any sign of life, which tells a failing chip from an empty socket."""

    def prove_hook_up(self, marks: dict[str, list[float]]) -> bool:
        """Raise `WrongHookUp` unless leads and jumpers are as `bench.routes` says.

        Returns whether it could tell. The board is off, and anything may be wrong, so start with what can
        harm nothing. `marks` is kept for this unit from one proof to the next.
        """
        return False

    @staticmethod
    def describe(data: bytes) -> str:
        """What the bytes of a frame after its address ask of the chip, in words."""
        return ""
