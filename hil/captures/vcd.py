"""Value change dumps. Only one-bit variables are channels."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import chain, takewhile
from typing import TextIO

import numpy as np

from hil.captures.periods import gaps, grid
from hil.captures.source import LATEST, MOST_EDGES, CaptureFile, ReadRequest, check_edges, sample_period
from hil.errors import InputError
from hil.files.text import blocks_of_lines, notes
from hil.signals.edges import Indices, Line

_TICKS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
# A released line is pulled up on these buses. H and L are VHDL's weak levels.
_LEVELS = {"0": 0, "l": 0, "L": 0, "1": 1, "z": 1, "Z": 1, "h": 1, "H": 1}
_UNKNOWN = "xXuUwW-"


def read_vcd(text: TextIO, request: ReadRequest) -> CaptureFile:
    words = chain.from_iterable(block.split() for block in blocks_of_lines(text))
    variables, tick, stated = _header(words)
    names = list(variables)
    names = [names[n] for n in request.choose(names)]
    initial, toggles, first, last = _changes(words, set(variables.values()), {variables[n] for n in names})
    if last > min(LATEST / tick, 2**63 - 1):
        raise InputError(f"the time #{last} is out of range")
    ticks = {code: np.frombuffer(found, dtype=np.int64) for code, found in toggles.items()}
    known = request.period or stated
    period = max(known, tick) if known else tick * _period(np.unique(np.concatenate([*ticks.values()])), tick)
    lines = [
        Line.from_times(bool(initial.get(code)), ticks[code] * tick, period, first * tick, last * tick)
        for code in (variables[name] for name in names)
    ]
    return CaptureFile(names, lines, period, inferred=not known and period > tick)


def _period(ticks: Indices, tick: float) -> float:
    """In ticks. Times that were rounded to nanoseconds may be written in a finer timescale."""
    steps, digit = gaps(ticks), 1
    while digit * tick < 0.5e-9 and len(steps) and not (steps % (10 * digit)).any():
        digit *= 10
    return digit * grid(steps / digit)


def _section(words: Iterator[str]) -> list[str]:
    return [word for word, _ in zip(takewhile("$end".__ne__, words), range(100_000), strict=False)]


def _header(words: Iterator[str]) -> tuple[dict[str, str], float, float | None]:
    """The channels' codes by name, the tick, and the sample period if a comment gives it."""
    scopes: list[str] = []
    declared: dict[tuple[str, str], str] = {}
    tick, period = 0.0, None
    for word in words:
        body = _section(words) if word.startswith("$") else []
        if word == "$scope":
            scopes += body[-1:]
        elif word == "$upscope":
            del scopes[-1:]
        elif word == "$var" and len(body) < 4:
            raise InputError(f"is damaged at '$var {' '.join(body)[:60]}'")
        elif word == "$var" and body[1] == "1" and body[0] not in ("real", "event"):
            name = " ".join(body[3:]).replace(" [", "[")
            declared.setdefault((name, body[2]), ".".join([*scopes[-20:], name]))
        elif word == "$timescale":
            found = re.fullmatch(r"([1-9][0-9]{0,5})(?:\.0*)?([munpf]?s)", "".join(body).lower())
            if not found:
                raise InputError(f"{' '.join(body)[:40]!r} is no timescale, such as '1 ns'")
            tick = int(found[1]) * _TICKS[found[2]]
        elif word == "$comment" and (
            rate := re.search(r"(?:channels|Sampled) at (\S+ \w?Hz)", " ".join(body))
        ):
            period = sample_period(rate[1])
        elif word == "$enddefinitions":
            if not tick:
                raise InputError("has no $timescale")
            uses = Counter(name for name, _ in declared)
            codes = {name if uses[name] == 1 else full: code for (name, code), full in declared.items()}
            return codes, tick, period
    raise InputError("ends before $enddefinitions")


def _changes(
    words: Iterator[str], declared: set[str], codes: set[str]
) -> tuple[dict[str, int], dict[str, "array[int]"], int, int]:
    """Each channel's first level and the ticks of its edges, then the first and last tick."""
    initial: dict[str, int] = {}
    levels: dict[str, int] = {}
    toggles = {code: array("q") for code in codes}
    first, now, edges, unknown = -1, 0, 0, 0
    for word in words:
        kind, code = word[0], word[1:]
        if kind == "#" and code.isdecimal() and len(code) < 19 and int(code) >= now:
            now = int(code)
            first = now if first < 0 else first
            continue
        if kind == "$":
            if word == "$comment":
                _section(words)
            continue
        if kind in "bBrRsS":
            kind, code = word[-1] if kind in "bB" else "x", next(words, "")
        elif code not in declared or not (kind in _LEVELS or kind in _UNKNOWN):
            if next(words, None) is None:
                notes.warning("the capture's last word, %r, is cut short and was left out", word[:40])
                break
            raise InputError(f"after #{now}: {word[:40]!r} is no later time and no change of a variable")
        if code not in toggles:
            continue
        level = _LEVELS.get(kind)
        if level is None:
            unknown += code in levels
        elif code not in levels or now <= max(first, 0):
            initial[code] = levels[code] = level
        elif level != levels[code]:
            levels[code] = level
            toggles[code].append(now)
            edges += 1
            if edges > MOST_EDGES:
                check_edges(edges)
    if unknown:
        notes.warning("%d unknown values (x) on the capture were taken to hold the level before", unknown)
    return initial, toggles, max(first, 0), now
