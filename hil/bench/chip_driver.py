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

    @staticmethod
    def describe(data: bytes) -> str:
        """What the bytes of a frame after its address ask of the chip, in words."""
        return ""
