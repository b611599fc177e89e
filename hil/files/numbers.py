"""Numbers as they are written around the world."""

import re
import unicodedata
from collections.abc import Iterable

from hil.errors import InputError

_NUMBER = re.compile(
    r"([-+]?) ?([.,]?\d(?:[\d.,']|(?<=\d) (?=\d{3}(?!\d)))*)((?:[eE][-+]?\d+)?)(.*)", re.ASCII
)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DASHES = str.maketrans("−–—‐‑’", "-----'")


def plain_signs(text: str) -> str:
    """`text` with ASCII digits, spaces and minus signs, and ± in one spelling."""
    if text.isascii() and "+" not in text:
        return text
    if not re.search("[²³¹⁰-⁻¼-¾]", text):
        text = unicodedata.normalize("NFKC", text)
    return re.sub(r"\+ ?/? ?-", "±", text.translate(_DASHES))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these numbers show to be decimal marks."""
    marks = set()
    for text in texts:
        found = _NUMBER.match(text.lstrip("± "))
        if found and not is_ambiguous(text) and (mark := _own_mark(found[2])) and mark in found[2]:
            marks.add(mark)
    return marks


def is_ambiguous(text: str) -> bool:
    """Whether the mark in a number like 1,254 could set off either decimals or thousands."""
    found = _NUMBER.match(text.lstrip("± "))
    return bool(found and not found[3] and _TWO_WAYS.fullmatch(found[2]))


def split_number(text: str, mark: str) -> tuple[str, str]:
    """The number that starts `text` as Python writes it, and the rest. `mark` decides an ambiguous one."""
    found = _NUMBER.fullmatch(text)
    if not found:
        raise InputError(f"{text!r} is not a number")
    sign, digits, power, rest = found.groups()
    mark = mark if is_ambiguous(text) else _own_mark(digits) or "."
    whole, _, decimals = digits.partition(mark)
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*", whole) or not re.fullmatch(
        r"\d*", decimals
    ):
        raise InputError(f"{text!r} is not a number")
    return f"{sign}{re.sub(r'[^0-9]', '', whole)}.{decimals}{power}", rest.strip()


def _own_mark(digits: str) -> str:
    marks: list[str] = re.findall("[.,]", digits)
    if not marks:
        return ""
    # A mark that repeats sets off thousands.
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
