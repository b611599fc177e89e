"""Opens a capture of any format, and finds a bus's lines among its channels."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hil.captures.csv import read_csv
from hil.captures.csv_headings import name_and_volts
from hil.captures.dsview import read_dsview
from hil.captures.sigrok import read_session
from hil.captures.source import CaptureFile, ReadRequest
from hil.captures.vcd import read_vcd
from hil.errors import InputError, unknown
from hil.files.archive import open_archive
from hil.files.limits import MB
from hil.files.text import as_text, naming, open_bytes, tidy

FILE_LIMIT = 2000 * MB
UNPACKED_LIMIT = 4000 * MB
_USUAL_NAMES = {
    "scl": ("scl", "sclk", "sck", "clk", "clock"),
    "sda": ("sda", "sdat", "data", "dat"),
    "line": ("ctrl", "easyscale", "pwm", "if"),
}
_MOST_CHANNELS = 64
_EXPORT = "export the capture as CSV or VCD"


def read_capture(
    path: Path,
    wanted: Mapping[str, str | None],
    period: float | None = None,
    thresholds: tuple[float, float] | None = None,
    time_unit: float | None = None,
) -> CaptureFile:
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
        capture = _read(path, ReadRequest(choose, period, thresholds, time_unit))
        if not unnamed:
            return capture
        active = [n for n, line in enumerate(capture.lines) if len(line) or len(capture.lines) == 1]
        if len(wanted) == len(active) == 1:
            return replace(capture, names=[capture.names[active[0]]], lines=[capture.lines[active[0]]])
        listed = zip(capture.names, capture.lines, strict=True)
        raise InputError(_ask(unnamed, [f"{name!r} ({len(line):,} edges)" for name, line in listed]))


def read_pair(
    paths: Sequence[Path],
    wanted: Mapping[str, str | None],
    read: Callable[[Path, dict[str, str | None]], CaptureFile],
) -> CaptureFile:
    """One line from each file, for scopes that save each channel of an acquisition by itself."""
    first, second = (
        read(path, {role: name}) for path, (role, name) in zip(paths, wanted.items(), strict=True)
    )
    period = max(first.period, second.period)
    (one,), (other,) = first.lines, second.lines
    if max(abs(one.start - other.start), abs(one.end - other.end)) > 2 * period:
        raise InputError(f"{paths[0]} and {paths[1]} cover different times, so they are not one acquisition")
    if len(one) and np.array_equal(one.times, other.times):
        raise InputError("SCL and SDA are the same channel")
    notes = tuple(dict.fromkeys(first.notes + second.notes))
    return CaptureFile(
        first.names + second.names, [one, other], period, first.inferred or second.inferred, notes
    )


def _read(path: Path, request: ReadRequest) -> CaptureFile:
    with open_bytes(path, FILE_LIMIT) as file:
        magic = file.read(4)
        file.seek(0)
        if not magic:
            raise InputError("is empty")
        if magic == b"PK\x03\x04":
            return _read_archive(file, request)
        try:
            stream = as_text(file)
        except InputError as error:
            raise InputError(f"{error}; {_EXPORT}") from None
        with stream as text:
            is_vcd = re.search(
                r"(?m)^[ \t]*\$(timescale|var|scope|date|version|comment)\s", text.read(1 << 16)
            )
            text.seek(0)
            return read_vcd(text, request) if is_vcd else read_csv(text, request)


def _read_archive(file: BinaryIO, request: ReadRequest) -> CaptureFile:
    with open_archive(file, UNPACKED_LIMIT) as archive:
        members = set(archive.namelist())
        if {"version", "metadata"} <= members:
            return read_session(archive, request)
        if "header" in members:
            return read_dsview(archive, request)
    raise InputError(f"is an archive, but no sigrok or DSView session; {_EXPORT}")


def _find(names: list[str], role: str, name: str | None) -> int | None:
    if name is None:
        for usual in _USUAL_NAMES[role]:
            found = [n for n, own in enumerate(names) if usual in re.split("[^a-z]+", own.lower())]
            found = [n for n in found if names[n].lower() == usual] or found
            if found:
                return found[0] if len(found) == 1 else None
        return None
    for found in (
        [n for n, own in enumerate(names) if own == name],
        [n for n, own in enumerate(names) if _folded(own) == _folded(name)],
        [n for n, own in enumerate(names) if _bare(name) in _aliases(own)],
    ):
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
    """The name without its unit, and "CH1", "C1", "Channel 1" and "1" alike."""
    name = _folded(name_and_volts(name)[0] or name)
    return re.sub(r"^(?:(?:channel|chan|ch|c)[ _]?(?=\d+$)|(?:channel|ch) (?=[a-h]$))", "", name)


def _aliases(name: str) -> set[str]:
    """A channel answers to its input and to its label, as in "CH1 (SCL)", and to the end of its scopes."""
    labelled = re.fullmatch(r"(.+?) ?\((.+)\)", name)
    parts = name.split(".")
    ends = [".".join(parts[n:]) for n in range(1, len(parts)) if parts[n][:1].isalpha()]
    labels = list(labelled.groups()) if labelled else []
    # The label of one input must not pass for another input.
    labels = labels[:1] if all(_bare(label).isdecimal() for label in labels) else labels
    return {_bare(alias) for alias in (name, *ends, *labels)}


def _ask(roles: list[str], channels: list[str]) -> str:
    return f"name the channel for {' and '.join(f'--{role}' for role in roles)}; it has {', '.join(channels)}"
