"""The MPSSE commands in use, after FTDI's application note AN_108."""

from pyftdi.ftdi import Ftdi

TICK = 1 / 30e6
"""The shortest clock period. Every other is a multiple of it."""
COMMAND_GAP = 200e-9
"""The usual pause between two commands. FTDI does not specify it, so no reading relies on it."""

GET_PINS = bytes([Ftdi.GET_BITS_LOW])
TWO_PHASE = bytes([Ftdi.DISABLE_CLK_3PHASE])
THREE_PHASE = bytes([Ftdi.ENABLE_CLK_3PHASE])


def set_pins(levels: int, outputs: int) -> bytes:
    return bytes([Ftdi.SET_BITS_LOW, levels, outputs])


def set_period(ticks: int) -> bytes:
    if not 1 <= ticks <= 0x10000:
        raise ValueError(f"the adapter's clock has no period of {ticks * TICK:g} s")
    return bytes([Ftdi.SET_TCK_DIVISOR]) + (ticks - 1).to_bytes(2, "little")


def shift_bytes(data: bytes, *, read: bool = True) -> bytes:
    """Put `data` on AD1 without a gap, MSB first, and sample AD2 in the middle of each bit."""
    opcode = Ftdi.RW_BYTES_PVE_NVE_MSB if read else Ftdi.WRITE_BYTES_NVE_MSB
    return bytes([opcode]) + (len(data) - 1).to_bytes(2, "little") + data


def shift_bits(value: int, count: int) -> bytes:
    """As `shift_bytes` for the lowest `count` bits of `value`. They come back in one byte, right-aligned."""
    return bytes([Ftdi.RW_BITS_PVE_NVE_MSB, count - 1, value << (8 - count) & 0xFF])


def shift_tms(levels: int, count: int, data: int, *, read: bool) -> bytes:
    """Set AD1 to `data`, and put `levels` on AD3, LSB first. Samples of AD2 come back left-aligned."""
    # Silicon is reported to leave the next bit of the byte on AD3, so that one repeats the last level.
    levels |= (levels >> count - 1 & 1) << count
    return bytes(
        [Ftdi.RW_BITS_TMS_PVE_NVE if read else Ftdi.WRITE_BITS_TMS_NVE, count - 1, data << 7 | levels]
    )


def open_drain(pins: int) -> bytes:
    """FT232H only: a 1 on these pins floats them."""
    return bytes([Ftdi.DRIVE_ZERO, pins, 0])
