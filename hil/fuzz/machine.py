"""What a suite tells the fuzzer about its chip."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict

from hil.errors import ChipError
from hil.fuzz.belief import Belief
from hil.fuzz.sketch import Level, Sketch

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.bench.chip_driver import ChipDriver
    from hil.chip.part import Part
    from hil.spec.datasheet import Datasheet

__all__ = ["Belief", "Fuzzer", "Level", "Machine", "Move", "Operation", "Pick", "expect", "leaning_to_ends"]

Option = TypeVar("Option")


class Operation(BaseModel):
    """One step of a sequence, as plain data. Its `str` is the step in words."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    name: ClassVar[str]
    """What replay files call it."""

    def check(self, part: Part) -> None:
        """Raise `InputError` if an operation from a file does not suit `part`."""


Operations = tuple[Operation, ...]


class Pick(Protocol):
    def __call__(self, options: Sequence[Option], /) -> Option:
        """One of `options`. Shrinking moves towards the first."""


class Move(NamedTuple):
    """A way to make up an operation. Each sequence uses the `staple` moves and a few of the others."""

    make: Callable[[Pick], Operation]
    weight: int = 1
    staple: bool = False


class Machine(ABC):
    """Drives the chip and an oracle side by side. Where they part, it raises `ChipError`.

    Every operation must be safe and have a meaning in every state, since shrinking deletes any of them.
    """

    operations: ClassVar[tuple[type[Operation], ...]]

    def __init__(self, bench: Bench, dut: ChipDriver, datasheet: Datasheet) -> None:
        self.bench = bench
        self.dut = dut
        self.datasheet = datasheet
        self.sketch = Sketch(bench.clock)

    @abstractmethod
    def moves(self) -> list[Move]:
        """Those that this rack can make."""

    @abstractmethod
    def reset(self) -> None:
        """Bring the chip and the oracle to a known state, whatever the last sequence left."""

    @abstractmethod
    def apply(self, operation: Operation) -> None:
        """Do `operation`, and check what can be seen without disturbing the chip."""

    def inspect(self) -> None:  # noqa: B027
        """Check the rest at the end of a sequence."""

    def words(self, operation: Operation) -> str:
        """The operation, which is about to be applied, as an instruction that an engineer could follow."""
        return str(operation)


Fuzzer = Callable[[type[Machine]], None]
"""The `fuzz` fixture."""


def leaning_to_ends(count: int) -> tuple[int, ...]:
    """The codes below `count` as options, with the lowest and the highest an eighth of the time each."""
    return (*range(count), *(0, count - 1) * (count // 6))


def expect(promise_kept: bool, otherwise: str) -> None:
    if not promise_kept:
        raise ChipError(otherwise)
