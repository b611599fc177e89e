"""Which I2C frames a chip answers, and what it keeps of them."""

from collections.abc import Iterable, Mapping

from hil.buses.i2c import START, STOP, Bits, Byte, Read, Step

from .frames import listing
from .i2c_chip import I2cChip


def frame_promises(chip: I2cChip, registers: Iterable[int]) -> dict[str, str]:
    """For each promise, how the chip broke it in its present state, or "" if it did not."""
    i2c, scratch = chip.bench.adapter.i2c, chip.scratch

    def contents() -> dict[int, int]:
        return {register: i2c.read(chip.address, register) for register in registers}

    before = contents()
    other = ~before[scratch] & 0x0F
    answered, written = [], []
    for address in (address for address in range(128) if address != chip.address):
        write: list[Step] = [START, Byte(address << 1), Byte(scratch), Byte(other), STOP]
        if any(i2c.raw([*write, START, Byte(address << 1 | 1), Read(), STOP], frequency=100e3).acks):
            answered.append(address)
    if contents() != before:
        written.append("a register changed")
        i2c.write(chip.address, scratch, before[scratch])
    before, cut = contents(), []
    for count in range(1, 7):
        for end in ([STOP], [START, STOP]):
            bits = Bits((~before[scratch] & 0xFF) >> 8 - count, count)
            i2c.raw([START, Byte(chip.address << 1), Byte(scratch), bits, *end])
            if i2c.read(chip.address, scratch) != before[scratch]:
                cut.append(count)
                i2c.write(chip.address, scratch, before[scratch])
    return {
        "no other address is acknowledged": listing(answered),
        "a write to another address is ignored": "".join(written),
        "a byte that is cut short is not written": f"after {cut[0]} bits" if cut else "",
    }


def wrong_bits(
    chip: I2cChip, codes: Mapping[int, Iterable[int]], defined: Mapping[int, int]
) -> dict[int, int]:
    """Write each of its `codes` to each register, and then put it back.

    Returns, for each register, the `defined` bits that read back wrong, after its own write or another's.
    """
    i2c = chip.bench.adapter.i2c
    expected = {register: i2c.read(chip.address, register) for register in defined}
    wrong = dict.fromkeys(defined, 0)

    def check(register: int) -> None:
        wrong[register] |= (i2c.read(chip.address, register) ^ expected[register]) & defined[register]

    for register, values in codes.items():
        for value in (*values, expected[register]):
            i2c.write(chip.address, register, value)
            expected[register] = value
            check(register)
        # What one of those writes did to another register is still there.
        for other in defined:
            check(other)
    return wrong
