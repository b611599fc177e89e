"""DSView's session files (.dsl) of logic channels."""

import re
from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np

from hil.captures.sigrok import BLOCK, packed_lines
from hil.captures.source import CaptureFile, ReadRequest, check_edges, stated_period
from hil.errors import InputError
from hil.files.limits import MB
from hil.signals.edges import Line


def read_dsview(archive: ZipFile, request: ReadRequest) -> CaptureFile:
    with archive.open("header") as member:
        lines = member.read(MB).decode("utf-8", "replace").splitlines()
    settings = {key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)}
    if settings.get("device mode", "0") != "0":
        raise InputError("is a DSView session of a scope, not of a logic analyser; export it as CSV")
    keys = [key for key in settings if re.fullmatch(r"probe[0-9]{1,3}", key)]
    chosen = [keys[n] for n in request.choose([settings[key] for key in keys])]
    period = stated_period(request, settings.get("samplerate"))
    total = settings.get("total samples", "")
    if not re.fullmatch("[0-9]{1,18}", total):
        raise InputError("is damaged: it does not state its number of samples")
    if "data" in archive.namelist():
        # The first version keeps all channels in one member, as sigrok does.
        packed = packed_lines(archive, settings, {key: int(key[5:]) for key in chosen}, period)
        found = [packed[key] for key in chosen]
    else:
        found = []
        for key in chosen:
            found.append(_line(archive, int(key[5:]), int(total), period))
            check_edges(sum(map(len, found)))
    return CaptureFile([settings[key] for key in chosen], found, period)


def _blocks(archive: ZipFile, channel: int) -> Iterator[bytes]:
    members = set(archive.namelist())
    for n in range(max(1, sum(name.startswith(f"L-{channel}/") and name[-1] != "/" for name in members))):
        if (name := f"L-{channel}/{n}") not in members:
            raise InputError(f"is damaged: the samples in {name!r} are missing")
        with archive.open(name) as member:
            while block := member.read(BLOCK):
                yield block


def _line(archive: ZipFile, channel: int, total: int, period: float) -> Line:
    """Each channel has members of its own, with eight samples to a byte and the earliest in bit 0."""
    toggles, first, last, count, edges = [], 0, 0, 0, 0
    for block in _blocks(archive, channel):
        levels = np.unpackbits(np.frombuffer(block, np.uint8), bitorder="little")[: total - count]
        if not len(levels):
            break
        if not count:
            first = last = levels[0]
        toggles.append(np.flatnonzero(levels != np.r_[np.uint8(last), levels[:-1]]) + count)
        last, count, edges = levels[-1], count + len(levels), edges + len(toggles[-1])
        check_edges(edges)
    if not count:
        raise InputError("holds no samples")
    return Line.from_times(bool(first), np.concatenate(toggles) * period, period, end=count * period)
