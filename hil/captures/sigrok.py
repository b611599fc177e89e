"""sigrok session files (.sr), in versions 1 and 2 of the format."""

import re
from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np

from hil.captures.samples import lines_of, sampled_at
from hil.captures.source import CaptureFile, ReadRequest, check_edges, stated_period
from hil.errors import InputError
from hil.files.limits import MB
from hil.signals.edges import Indices, Line
from hil.signals.waveform import Samples

BLOCK = 1 << 18


def read_session(archive: ZipFile, request: ReadRequest) -> CaptureFile:
    settings = _settings(archive)
    keys = [key for key in settings if re.fullmatch(r"(probe|analog)[1-9][0-9]{0,3}", key)]
    keys = [keys[n] for n in request.choose([settings[key] for key in keys])]
    period = stated_period(request, settings.get("samplerate"))
    bits = {key: int(key[5:]) - 1 for key in keys if key.startswith("probe")}
    lines = packed_lines(archive, settings, bits, period) if bits else {}
    lines |= {key: _analog(archive, key[6:], period, request) for key in keys if key not in bits}
    return CaptureFile([settings[key] for key in keys], [lines[key] for key in keys], period)


def _settings(archive: ZipFile) -> dict[str, str]:
    with archive.open("version") as member:
        if (version := member.read(16).strip()) not in (b"1", b"2"):
            raise InputError(
                f"is a sigrok session of version {version.decode('latin-1')!r}; 1 and 2 are read"
            )
    with archive.open("metadata") as member:
        text = member.read(MB).decode("utf-8", "replace")
    # configparser would take version 1's indented keys for continuation lines.
    lines = text.partition("[device 1]")[2].partition("\n[")[0].splitlines()
    return {key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)}


def _blocks(archive: ZipFile, stem: str, width: int) -> Iterator[bytes]:
    """Whole samples of `width` bytes from the member `stem`, or from `stem-1`, `stem-2` and so on."""
    members = set(archive.namelist())
    count = sum(name.startswith(f"{stem}-") for name in members)
    rest = b""
    for name in [f"{stem}-{n + 1}" for n in range(count)] or [stem]:
        if name not in members:
            raise InputError(f"is damaged: the samples in {name!r} are missing")
        with archive.open(name) as member:
            while block := member.read(BLOCK):
                block = rest + block
                whole = len(block) - len(block) % width
                rest = block[whole:]
                if whole:
                    yield block[:whole]


def packed_lines(
    archive: ZipFile, settings: dict[str, str], bits: dict[str, int], period: float
) -> dict[str, Line]:
    """The lines at these `bits` of samples that hold all logic channels."""
    size = settings.get("unitsize", "")
    if not re.fullmatch("[1-9][0-9]?", size) or max(bits.values()) >= 8 * int(size):
        raise InputError(f"is damaged: its channels do not fit the unitsize {size!r}")
    toggles: dict[str, list[Indices]] = {key: [] for key in bits}
    first, last, count, edges = b"", b"", 0, 0
    for block in _blocks(archive, settings.get("capturefile", "logic-1"), int(size)):
        if not count:
            first = last = block[: int(size)]
        samples = np.frombuffer(last + block, np.uint8).reshape(-1, int(size))
        changed = samples[1:] ^ samples[:-1]
        for key, bit in bits.items():
            toggles[key].append(np.flatnonzero((changed[:, bit // 8] & 1 << bit % 8) != 0) + count)
            edges += len(toggles[key][-1])
        check_edges(edges)
        last, count = block[-int(size) :], count + len(changed)
    if not count:
        raise InputError("holds no samples")
    initial = int.from_bytes(first, "little")
    return {
        key: Line.from_times(
            bool(initial >> bit & 1), np.concatenate(toggles.pop(key)) * period, period, end=count * period
        )
        for key, bit in bits.items()
    }


def _analog(archive: ZipFile, number: str, period: float, request: ReadRequest) -> Line:
    def blocks() -> Iterator[tuple[Samples, Samples]]:
        count = 0
        for block in _blocks(archive, f"analog-1-{number}", 4):
            volts = np.frombuffer(block, "<f4")
            if np.isnan(volts).any():
                raise InputError(f"analog channel {number} has samples that are no numbers")
            yield (
                (count + np.arange(len(volts), dtype=np.float64)) * period,
                volts.astype(np.float64)[:, None],
            )
            count += len(volts)

    return sampled_at(lines_of(blocks, 1, request.thresholds)[0], period)
