"""As much of Lua as drivers send to a Series 2600: assignments, calls and `print`."""

import re
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(
    r"""\s*(?:([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([A-Za-z_][\w.]*)|("[^"]*")|(\S))"""
)


class Name(NamedTuple):
    path: str
    arguments: tuple["Expression", ...] | None = None
    """Those of a call."""


Expression = float | str | Name


class Statement(NamedTuple):
    value: Expression
    target: str = ""
    local: bool = False


@lru_cache(maxsize=1024)
def parse(line: str) -> tuple[Statement, ...]:
    """Raises `ValueError` for anything else."""
    tokens, statements = _TOKEN.findall(line.strip())[::-1], []

    def take(sign: str) -> bool:
        found = bool(tokens) and tokens[-1][3] == sign
        if found:
            tokens.pop()
        return found

    def expression() -> Expression:
        number, name, text, sign = tokens.pop() if tokens else ("", "", "", "<eof>")
        if sign:
            raise ValueError(f"unexpected symbol near `{sign}'")
        if not name:
            return float(number) if number else str(text[1:-1])
        if not take("("):
            return Name(name)
        arguments: list[Expression] = []
        while not take(")"):
            if arguments and not take(","):
                raise ValueError("`)' expected")
            arguments.append(expression())
        return Name(name, tuple(arguments))

    while tokens:
        first = expression()
        local = first == Name("local")
        first = expression() if local else first
        if isinstance(first, Name) and first.arguments is not None and not local:
            statements.append(Statement(first))
        elif isinstance(first, Name) and take("="):
            statements.append(Statement(expression(), first.path, local))
        else:
            raise ValueError("`=' expected")
        take(";")
    return tuple(statements)
