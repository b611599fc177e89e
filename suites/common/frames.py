"""Promises about which frames a chip takes, as readings of the row FRAMES."""

from collections.abc import Mapping, Sequence

from hil import Reading, Recorder


def record_frames(record: Recorder, broken: Mapping[str, str], **conditions: str | float) -> None:
    """`broken` says for each promise how the chip broke it, or "" if it did not."""
    for promise, how in broken.items():
        record("FRAMES", Reading(bool(how)), check=promise, **conditions)
        if how:
            where = ", ".join(f"{name} {value}" for name, value in conditions.items())
            record.observation(f"Broken: {promise} ({where})", how)


def listing(values: Sequence[int]) -> str:
    """Addresses or codes, the first few in hexadecimal."""
    more = f" and {len(values) - 8} more" if len(values) > 8 else ""
    return ", ".join(f"{value:#04x}" for value in values[:8]) + more
