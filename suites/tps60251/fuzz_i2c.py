"""Transfers for the TPS60251: whole ones, ones that are cut short, and ones for another chip."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from hil.buses.i2c import START, STOP, Bits, Byte, Exchange, Read, Step
from hil.fuzz.machine import Level, Operation
from hil.parts.tps60251.driver import ADDRESS

# The chip has an EEPROM, so registers that the datasheet does not list are left alone.
Register = Annotated[int, Field(ge=0, le=3)]
Value = Annotated[int, Field(ge=0, le=255)]


class Transfer(Operation):
    target: Register

    def steps(self) -> list[Step]:
        """Without its last byte, a write selects the register."""
        return [START, Byte(ADDRESS << 1), Byte(self.target)]


class Write(Transfer):
    name = "write"
    value: Value

    def __str__(self) -> str:
        return f"Write {self.value:#04x} to register {self.target}"

    def steps(self) -> list[Step]:
        return [*super().steps(), Byte(self.value), STOP]


class ReadBack(Transfer):
    name = "read"

    def __str__(self) -> str:
        return f"Read register {self.target}"

    def steps(self) -> list[Step]:
        return [*super().steps(), START, Byte(ADDRESS << 1 | 1), Read(), STOP]


class Foreign(Transfer):
    name = "foreign"
    address: int = Field(ge=1, le=0x7F)
    value: Value

    def __str__(self) -> str:
        return f"Write {self.value:#04x} to register {self.target} of the address {self.address:#04x}"

    def steps(self) -> list[Step]:
        return [START, Byte(self.address << 1), Byte(self.target), Byte(self.value), STOP]


class CutWrite(Transfer):
    name = "cut_write"
    value: Value
    bits: int = Field(ge=1, le=23)
    restart: bool = False

    def __str__(self) -> str:
        end = "a START and a STOP" if self.restart else "a STOP"
        return (
            f"Begin to write {self.value:#04x} to register {self.target}; after {self.bits} of 24 bits, {end}"
        )

    def steps(self) -> list[Step]:
        data, (whole, bits) = (ADDRESS << 1, self.target, self.value), divmod(self.bits, 8)
        cut = [Bits(data[whole] >> 8 - bits, bits)] if bits else []
        return [START, *map(Byte, data[:whole]), *cut, *[START] * self.restart, STOP]


class CutRead(Transfer):
    name = "cut_read"
    bits: int = Field(ge=1, le=7)

    def __str__(self) -> str:
        return f"Begin to read register {self.target}; after {self.bits} bits a STOP, and free the bus"

    def steps(self) -> list[Step]:
        return [*super().steps(), START, Byte(ADDRESS << 1 | 1), Bits(2**self.bits - 1, self.bits), STOP]


OPERATIONS = (Write, ReadBack, Foreign, CutWrite, CutRead)


def levels(steps: Sequence[Step], exchange: Exchange, frequency: float) -> Iterator[Level]:
    """The transfer at its nominal timing, with the acknowledges and the data that came back."""
    acks, data, third = iter(exchange.acks), iter(exchange.data), 1 / frequency / 3
    for step in steps:
        if isinstance(step, Read):
            bits = f"{next(data):08b}{int(not step.ack)}"
        elif isinstance(step, Bits):
            bits = f"{step.value:0{step.count}b}" + (f"{int(not next(acks))}" if step.slot else "")
        else:
            yield from (("SDA", step is START, third), ("SCL", True, third), ("SDA", step is STOP, third))
            yield "SCL", step is STOP, third
            continue
        for bit in bits:
            yield from (("SDA", bit == "1", third), ("SCL", True, third), ("SCL", False, third))
