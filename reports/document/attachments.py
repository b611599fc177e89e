"""The files that tests kept: pictures are shown, and small files travel inside the page."""

from __future__ import annotations

from pathlib import PurePosixPath

from hil.report import PartSummary, wording

from .blocks import Block, File, Files, Picture, Pictures, Text
from .entries import entries

_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/bmp", "image/svg+xml")
_LARGEST_PICTURE, _LARGEST_FILE, _ROOM = 4_000_000, 500_000, 15_000_000
_MOST = 300


def blocks(part: PartSummary) -> list[Block]:
    found = [
        (run, result.unit.serial, entry, temperature)
        for run, result in part.visits
        for entry, temperature in entries([result], "attachment")
    ]
    # Where there is no room for all, those of failed units come first.
    found.sort(key=lambda one: part.statuses[one[1]] != "failed")
    pictures, files, room = [], [], _ROOM
    for run, serial, entry, temperature in found[:_MOST]:
        is_picture, path, content = entry["media_type"] in _PICTURES, run.stored(entry), None
        if path and entry["size"] <= min(room, _LARGEST_PICTURE if is_picture else _LARGEST_FILE):
            try:
                content = path.read_bytes()
                room -= len(content)
            except OSError:
                path = None
        about = serial, wording.conditions({"temperature": temperature}), ", ".join(entry["rows"])
        state = (
            f"{entry['size']:,} bytes, SHA-256 {entry['sha256'][:16]}…"
            if path
            else "MISSING or changed since the run"
        )
        remark = " · ".join(filter(None, (*about, f"{run.name}/{entry['file']}", state)))
        if is_picture and content:
            pictures.append(Picture(entry["title"], remark, entry["media_type"], content))
        else:
            files.append(File(entry["title"], PurePosixPath(entry["file"]).name, remark, content))
    shown: list[Block] = [Pictures(pictures)] if pictures else []
    shown += [Files(files)] if files else []
    return shown + (
        [Text(f"The run folders hold {len(found) - _MOST} more.", "small")] if found[_MOST:] else []
    )
