"""How large users' files may be. Each limit is far above real use, and is checked before the costly work."""

import re

from hil.errors import InputError

MB = 1_000_000
SMALL_FILE = 10 * MB
"""The limit for files that people edit: limit sheets, racks, plans, replay files and parts' tables."""

MOST_ROWS = 10_000
MOST_CELLS = 100_000
"""Rows and cells count only if they hold something."""
MOST_COLUMNS = 1_000
LONGEST_TEXT = 32_767
"""As much as a spreadsheet's cell holds."""
MOST_LINES = 200_000
MOST_VALUES = 100_000
DEEPEST = 32

# A text without its closing quote runs to the end, so that no part of the file is scanned twice.
_TOKEN = re.compile(
    r'''"""(?:[^"\\]+|\\.?|"(?!"")){0,70000}"{0,5}'''
    r"""|'''.*?(?:'{3,5}|\Z)|"(?:[^"\\\n]+|\\.?){0,70000}"?|'[^'\n]*'?|\#[^\n]*"""
    r"""|[][{},=:.\n]|[^][{},=:.\s"'\#]+""",
    re.S,
)
PROBLEMS_SHOWN = 10


def at_most(count: int, limit: int, what: str) -> None:
    """Raise an `InputError` that states the limit if there are too many of `what`."""
    if count > limit:
        raise InputError(f"has over {limit:,} {what}, which is the limit")


def check_structure(text: str) -> None:
    """Refuse TOML or JSON that would take a parser too much time or memory."""
    at_most(text.count("\n"), MOST_LINES, "lines")
    depth = dots = values = marks = 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token[0] == "#":
            continue
        if token in "[]{},=:.\n":
            marks += token != "\n"
            depth += (token in "[{") - (token in "]}")
            dots = dots + 1 if token == "." else 0
        else:
            values += 1
        if depth > DEEPEST or dots >= DEEPEST or len(token) > LONGEST_TEXT:
            line = text.count("\n", 0, found.start()) + 1
            at_most(len(token), LONGEST_TEXT, f"characters in one value on line {line}")
            at_most(max(depth, dots + 1), DEEPEST, f"levels of keys or brackets on line {line}")
        if values > 2 * MOST_VALUES or marks > 2 * MOST_VALUES:
            at_most(MOST_VALUES + 1, MOST_VALUES, "values")
