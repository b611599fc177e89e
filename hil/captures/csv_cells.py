"""What one cell of a capture's CSV file may hold: a number, a logic level, a time of day, or no sample."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

from hil.errors import InputError
from hil.files.numbers import plain_signs, split_number
from hil.files.table import split
from hil.spec import units

_WORDS = {
    **dict.fromkeys(("h", "high", "true"), 1.0),
    **dict.fromkeys(("l", "low", "false"), 0.0),
    # Off the screen.
    **dict.fromkeys(("∞", "+∞", "inf", "+inf", "infinity", "+infinity"), math.inf),
    **dict.fromkeys(("-∞", "-inf", "-infinity"), -math.inf),
}
_MISSING = ("", "nan", "-nan")
_PLAIN = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]*)?([eE][-+]?0?[0-9]{1,2})?")
_NUMBER = re.compile(
    r"[-+]? ?[.,]?[0-9][0-9.,']*(?: [0-9]{3}[0-9.,]*)*(?:e[-+]?[0-9]+)? ?[munpμk]?[sv]?", re.I
)
_HEX = re.compile(r"0x[0-9a-fA-F]{1,8}")
# A date that does not begin with its year is passed over, since day and month could be either way round.
_CLOCK = re.compile(
    r"(?:(\d{4}[-/]\d\d[-/]\d\d)[T ]|\d\d?[-/.]\d\d?[-/.]\d{2,4} )?"
    r"(\d\d?:\d\d:\d\d)(?:[.,](\d+))? ?(Z|[-+]\d\d:?\d\d)?"
)


def cells_of(line: str, delimiter: str) -> list[str]:
    cells = line.split() if delimiter == " " else split(line, delimiter)
    return [plain_signs(cell) for cell in cells]


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0\ufeff')


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_hex(cell: str) -> bool:
    return bool(_HEX.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


@lru_cache(maxsize=4096)
def is_sample(cell: str) -> bool:
    return len(cell) < 60 and (
        bool(_NUMBER.fullmatch(cell)) or cell.lower() in _WORDS or is_clock(cell) or is_hex(cell)
    )


def number(cell: str, mark: str, unit: str, scale: float = 1.0) -> float:
    """A cell's value in a column whose 1 is `scale` of the `unit`. `mark` is the decimal mark."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if unit == "V" and cell.lower() in _WORDS:
        return _WORDS[cell.lower()]
    if unit == "V" and is_hex(cell):
        return int(cell, 16)
    digits, written = split_number(cell[:100], mark)
    if not written:
        return units.parse(digits, "")
    if not written[0].isalpha():
        raise InputError(f"{cell[:100]!r} is not a number")
    return units.parse(digits + written, unit) / scale


def clock_time(cell: str, zero: str) -> float:
    """Seconds from the date and time `zero` to that in `cell`."""
    (seconds, fraction), (zero_seconds, zero_fraction) = _moment(cell), _moment(zero)
    return seconds - zero_seconds + (fraction - zero_fraction)


def _moment(cell: str) -> tuple[int, float]:
    # One float cannot hold both a date and its nanoseconds.
    found = _CLOCK.fullmatch(cell)
    if not found:
        raise InputError(f"{cell[:100]!r} is no time such as 2024-01-31T12:00:00.000001")
    day, time, fraction, zone = found.groups("")
    return _whole_seconds(day, time, zone), float(f"0.{fraction}")


@lru_cache(maxsize=16)
def _whole_seconds(day: str, time: str, zone: str) -> int:
    try:
        moment = datetime.fromisoformat(f"{day.replace('/', '-') or '2000-01-01'}T{time:0>8}{zone}")
    except ValueError:
        raise InputError(f"'{day} {time}' is no date and time") from None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
