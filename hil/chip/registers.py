"""A chip's registers by the names of their fields, for a person to look at."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hil.errors import unknown
from hil.text import columns


class Field(NamedTuple):
    """The bits from `high` down to `low` of a register."""

    name: str
    high: int
    low: int
    meaning: Callable[[int], str] | Sequence[str] = ()
    """Words for a value: a function, or a text for each value from 0."""

    def of(self, register: int) -> int:
        """Return this field's value, given that of its whole register."""
        return register >> self.low & (1 << self.high - self.low + 1) - 1

    def words(self, value: int) -> str:
        """Return what `value` means, or "" if that is not known."""
        if callable(self.meaning):
            return self.meaning(value)
        return self.meaning[value] if value < len(self.meaning) else ""


class Register(NamedTuple):
    """A register as the datasheet names it, with its fields from the highest bit down."""

    name: str
    address: int
    fields: Sequence[Field]


class Registers(Mapping[str, int | None]):
    """The value of each field at one moment. It prints as a table; `["ENmain"]` or `.ENmain` is one field.

    `value_at` gives a register's value by its address, or None if that is not known. Set `written` if the
    chip cannot be read, so that these are only the values last sent to it.
    """

    def __init__(
        self, layout: Sequence[Register], value_at: Callable[[int], int | None], *, written: bool = False
    ) -> None:
        self._values = [(register, value_at(register.address)) for register in layout]
        self._written = written
        self._fields = {
            field.name: None if value is None else field.of(value)
            for register, value in self._values
            for field in register.fields
        }

    def __getitem__(self, name: str) -> int | None:
        for known, value in self._fields.items():
            if known.lower() == str(name).lower():
                return value
        raise KeyError(unknown("field", str(name), self._fields))

    def __getattr__(self, name: str) -> int | None:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        rows = [["Register", "Value", "Field", "Bits", "", ""]]
        for register, value in self._values:
            head = [f"{register.address} {register.name}", "?" if value is None else f"0x{value:02X}"]
            for field in register.fields:
                bits = str(field.low) if field.high == field.low else f"{field.high}:{field.low}"
                own = ["?", ""] if value is None else [str(field.of(value)), field.words(field.of(value))]
                rows.append([*head, field.name, bits, *own])
                head = ["", ""]
        lines = columns(rows, right={4})
        if self._written:
            lines.append(
                "As last written by this driver: the chip cannot be read, and a reset does not show."
            )
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
