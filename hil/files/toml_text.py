"""TOML as editors save it."""

import re
import tomllib
from typing import Any

from hil.errors import InputError
from hil.files.limits import check_structure


def parse_toml(text: str, newest_format: int) -> dict[str, Any]:
    """A file without a `format` key is of the first format."""
    check_structure(text)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{error}{_hint(text, str(error))}") from None
    if not table:
        raise InputError("it holds no settings")
    if str(table.get("format", 1)) not in map(str, range(1, newest_format + 1)):
        raise InputError(f"format: this release reads format {newest_format}, not {table['format']!r}")
    return table


def _hint(text: str, error: str) -> str:
    position = re.search(r"at line (\d+)", error)
    if not position:
        return ""
    line = text.split("\n")[int(position[1]) - 1][:1000]
    for pattern, cure in (
        ("[“”„‘’]", 'use straight quotes (")'),
        ("[\xa0\u202f\u200b]", "replace its no-break or invisible space"),
        (r"= *-?\d+,\d+", "write a decimal point"),
        (r'"[^"]*\\', "put text with backslashes in 'single quotes'"),
        (r"^[^=\"']*= *[^\s\"'\[{][^\"']*$", "text needs quotes"),
    ):
        if re.search(pattern, line):
            return f": {line.strip()[:80]!r}; {cure}"
    return f": {line.strip()[:80]!r}"
