"""The syntax of SCPI: messages, headers and parameters."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import NamedTuple

_ERRORS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -310: "System error",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
}
_UNIT = re.compile(r"""(?:[^;"']+|"[^"]*"?|'[^']*'?)+""")
_PARAMETER = re.compile(r"""(?:[^,"'(]+|"[^"]*"?|'[^']*'?|\([^)]*\)?)+""")
_HEADER = re.compile(r"\s*([:*\w]*\??)\s*(.*)", re.DOTALL)
_NODE = re.compile(r"(\[?):?([*A-Za-z_]+)(#?)\]?")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_SUFFIXES = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "OHM": 1.0} | {
    prefix + unit: factor
    for unit in "VAS"
    for prefix, factor in {"": 1.0, "M": 1e-3, "U": 1e-6, "N": 1e-9}.items()
}


class ScpiError(Exception):
    """Raised by a twin's command, it goes to the error queue."""

    def __init__(self, code: int, text: str = "") -> None:
        self.code = code
        self.text = text or _ERRORS[code]


class MessageUnit(NamedTuple):
    """One command or query. Its `header` is absolute and in upper case."""

    header: str
    parameters: tuple[str, ...]


@lru_cache(maxsize=1024)
def parse(message: str) -> tuple[MessageUnit, ...]:
    units = []
    branch = ""
    for text in _UNIT.findall(message):
        if text.strip():
            unit = _unit(text)
            if unit.header.startswith(":"):
                branch = unit.header[: unit.header.rindex(":")]
            elif not unit.header.startswith("*"):
                unit = MessageUnit(f"{branch}:{unit.header}", unit.parameters)
                branch = unit.header[: unit.header.rindex(":")]
            units.append(unit)
    return tuple(units)


@lru_cache(maxsize=1024)
def _unit(text: str) -> MessageUnit:
    found = _HEADER.match(text)
    assert found
    header = found[1].upper()
    parameters = tuple(parameter.strip() for parameter in _PARAMETER.findall(found[2].strip()))
    return MessageUnit(header[1:] if header.startswith(":*") else header, parameters)


class _Node(NamedTuple):
    forms: tuple[str, str]
    optional: bool
    numbered: bool


def forms(keyword: str) -> tuple[str, str]:
    """The short and the long form of a keyword such as "VOLTage"."""
    return "".join(letter for letter in keyword if not letter.islower()), keyword.upper()


@cache
def _nodes(pattern: str) -> tuple[_Node, ...]:
    return tuple(
        _Node(forms(word), bool(bracket), bool(mark)) for bracket, word, mark in _NODE.findall(pattern)
    )


def match(pattern: str, header: str) -> int | None:
    """The numeric suffix (1 by default), if `header` fits a pattern such as "[:SOURce#]:VOLTage[:LEVel]"."""
    words = header.removeprefix(":").split(":")
    suffix, at = 1, 0
    for node in _nodes(pattern):
        word = words[at] if at < len(words) else ""
        stem = word.rstrip("0123456789") if node.numbered else word
        if stem in node.forms:
            at += 1
            suffix = int(word[len(stem) :][:9] or suffix)
        elif not node.optional:
            return None
    return suffix if at == len(words) else None


@lru_cache(maxsize=1024)
def number(text: str) -> float:
    found = _NUMBER.fullmatch(text.upper())
    if found is None:
        raise ScpiError(-104)
    if found[2] not in _SUFFIXES:
        raise ScpiError(-131)
    return float(found[1]) * _SUFFIXES[found[2]]


def channel_list(parameters: tuple[str, ...]) -> list[int]:
    """The channels of a first parameter such as "(@101,103:105)"."""
    if not parameters:
        raise ScpiError(-109)
    return list(_channels(parameters[0].replace(" ", "")))


@lru_cache(maxsize=128)
def _channels(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\(@\d{1,4}(:\d{1,4})?(,\d{1,4}(:\d{1,4})?)*\)", text):
        raise ScpiError(-102)
    spans = [span.split(":") for span in text[2:-1].split(",")]
    return tuple(channel for span in spans for channel in range(int(span[0]), int(span[-1]) + 1))
