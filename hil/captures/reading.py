"""Opens a capture of any format, and finds a bus's lines among its channels."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from hil.captures.csv import read_csv
from hil.captures.sigrok import read_session
from hil.captures.source import Capture, Request
from hil.captures.vcd import read_vcd
from hil.errors import InputError, unknown
from hil.files.limits import MB
from hil.files.text import as_text, naming, open_bytes, tidy

FILE_LIMIT = 2000 * MB
_USUAL_NAMES = {
    "scl": ("scl", "sclk", "sck", "clk", "clock"),
    "sda": ("sda", "sdat", "data", "dat"),
    "line": ("ctrl", "easyscale", "pwm", "if"),
}
_MOST_CHANNELS = 64


def read_capture(
    path: Path,
    wanted: Mapping[str, str | None],
    period: float | None = None,
    thresholds: tuple[float, float] | None = None,
) -> Capture:
    """The lines for the roles in `wanted` ("scl" and "sda", or "line"), which may each name a channel.

    A role without a name takes the channel with a usual one. A lone line takes the only channel with edges.
    """
    unnamed: list[str] = []

    def choose(names: list[str]) -> list[int]:
        if not names:
            raise InputError("has no channels")
        found = {role: _find(names, role, name) for role, name in wanted.items()}
        unnamed.extend(role for role, position in found.items() if position is None)
        if unnamed and len(names) > _MOST_CHANNELS:
            raise InputError(_ask(unnamed, [*names[:_MOST_CHANNELS], "..."]))
        if unnamed:
            return list(range(len(names)))
        if len(set(found.values())) < len(found):
            raise InputError("SCL and SDA are the same channel")
        return [position for position in found.values() if position is not None]

    with naming(path):
        capture = _read(path, Request(choose, period, thresholds))
        if not unnamed:
            return capture
        active = [n for n, line in enumerate(capture.lines) if len(line) or len(capture.lines) == 1]
        if len(wanted) == len(active) == 1:
            return replace(capture, names=[capture.names[active[0]]], lines=[capture.lines[active[0]]])
        listed = zip(capture.names, capture.lines, strict=True)
        raise InputError(_ask(unnamed, [f"{name!r} ({len(line):,} edges)" for name, line in listed]))


def _read(path: Path, request: Request) -> Capture:
    with open_bytes(path, FILE_LIMIT) as file:
        magic = file.read(4)
        file.seek(0)
        if not magic:
            raise InputError("is empty")
        if magic == b"PK\x03\x04":
            return read_session(file, request)
        with as_text(file) as text:
            is_vcd = re.search(r"(?m)^\s*\$(timescale|var|scope|date|version|comment)\s", text.read(1 << 16))
            text.seek(0)
            return read_vcd(text, request) if is_vcd else read_csv(text, request)


def _find(names: list[str], role: str, name: str | None) -> int | None:
    if name is None:
        for usual in _USUAL_NAMES[role]:
            found = [n for n, own in enumerate(names) if usual in re.split("[^a-z]+", own.lower())]
            found = [n for n in found if names[n].lower() == usual] or found
            if found:
                return found[0] if len(found) == 1 else None
        return None
    for key in (str, _folded, _bare):
        found = [n for n, own in enumerate(names) if key(own) == key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"--{role}: several channels are called {name!r}: {', '.join(names[n] for n in found)}"
            )
    raise InputError(f"--{role}: {unknown('channel', name, names)}")


def _folded(name: str) -> str:
    return tidy(name).lower()


def _bare(name: str) -> str:
    """The name without scope or unit, and "CH1", "Channel 1" and "1" alike."""
    name = re.sub(r" ?[(\[]m?v(olts?)?[)\]]$", "", _folded(name)).rpartition(".")[2]
    return re.sub(r"^(channel|ch) ?(?=\d)", "", name)


def _ask(roles: list[str], channels: list[str]) -> str:
    return f"name the channel for {' and '.join(f'--{role}' for role in roles)}; it has {', '.join(channels)}"
