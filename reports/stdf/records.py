"""The bytes of STDF V4 records, little-endian."""

from functools import cache
from struct import pack

from hil.report import spelled

FAR, MIR, MRR, PCR, HBR, SBR = (0, 10), (1, 10), (1, 20), (1, 30), (1, 40), (1, 50)
PIR, PRR, PTR, DTR = (5, 10), (5, 20), (15, 10), (50, 30)

_LARGEST_FLOAT = 3.4e38


def record(kind: tuple[int, int], *fields: bytes) -> bytes:
    body = b"".join(fields)
    return pack("<HBB", len(body), *kind) + body


@cache
def text(value: str) -> bytes:
    """A counted string: ASCII, of at most 255 characters."""
    data = spelled(value, "ascii").encode()[:255]
    return bytes([len(data)]) + data


def real(value: float | None) -> bytes:
    """An absent value is written as zero; a flag elsewhere says that it is absent."""
    if value is None or value != value:
        return bytes(4)
    return pack("<f", max(-_LARGEST_FLOAT, min(value, _LARGEST_FLOAT)))
