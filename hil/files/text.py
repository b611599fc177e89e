"""Text in the encodings that people's tools save."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from hil.errors import InputError
from hil.files.limits import MB, SMALL_FILE

_HEAD = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The other single-byte Windows code pages put the signs below where 1252 does.
_CODE_PAGES = ("cp1252", "cp437", "mac_roman", "cp932", "gbk", "cp949", "cp950")
_SIGNS = re.compile("[µμ](?=[AVsSFHW]|\\b)|±(?= ?[\\d.,])|°(?= ?C)|℃|(?<=[\\W\\dkmM])[\u2126Ω](?!\\w)")
_FOREIGN_LETTER = re.compile(r"[^\W\d\0-~]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\xad"))

notes = logging.getLogger("hil.files")
"""Tells the user, on standard error, of what a reader assumed or left out."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts the file's name before any error in reading or writing it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def open_bytes(path: Path, limit: int) -> BinaryIO:
    """A file of at most `limit` bytes."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("is a folder, not a file" if path.is_dir() else "is no regular file")
    if size > limit:
        raise InputError(f"is {size / MB:,.1f} MB, over the limit of {limit // MB:,} MB")
    return path.open("rb")


def as_text(file: BinaryIO, head: int = _HEAD) -> TextIO:
    """`file` decoded as its first `head` bytes suggest, with every kind of line end as a line feed."""
    encoding = _encoding(file.read(head), whole=not file.read(1))
    file.seek(0)
    # A byte that fits no character can then spoil a remark, but never pass for a digit or a unit.
    return io.TextIOWrapper(file, encoding, errors="replace")


def read_text(path: Path) -> str:
    """The text of a small file."""
    with naming(path), open_bytes(path, SMALL_FILE) as file:
        return whole_text(file)


def whole_text(file: BinaryIO) -> str:
    with as_text(file, SMALL_FILE) as stream:
        # DOS programs end a file with Ctrl-Z.
        text = stream.read().lstrip("\ufeff").rstrip("\x1a")
        if stream.encoding in _CODE_PAGES and _FOREIGN_LETTER.search(_SIGNS.sub("", text[:MB])):
            notes.warning("%s is not UTF-8; its letters were read as %s", file.name, stream.encoding)
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        notes.warning("%s: line %d has a damaged character", file.name, line)
    return text


def blocks_of_lines(stream: TextIO) -> Iterator[str]:
    """A large text in pieces that end at the end of a line."""
    while block := stream.read(1 << 18):
        rest = stream.readline(MB)
        if len(rest) == MB:
            raise InputError("has a line of over a million characters")
        yield (block + rest).rstrip("\x1a")


def tidy(text: str) -> str:
    """`text` without invisible characters, and with single plain spaces inside only."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def _encoding(head: bytes, whole: bool) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 16:
            raise InputError("is not a text file")
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=whole)
    except UnicodeDecodeError:
        head = head[:MB]
        if _SIGNS.search(head.decode("utf-8", "replace")):
            return "utf-8"
        # Only the signs of units carry meaning, so the page that shows most of them is the one that matters.
        return max(_CODE_PAGES, key=lambda page: len(_SIGNS.findall(head.decode(page, "replace"))))
    return "utf-8"
