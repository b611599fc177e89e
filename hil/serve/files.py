"""Hands out a run's report and files in such a way that nothing of a user's can run."""

from __future__ import annotations

import os
import tempfile
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from flask import Response, abort, send_file

from hil.errors import HilError
from hil.journal.figures import MALFORMED
from hil.journal.run import load_run
from hil.nights.folders import Folder, file_within
from hil.reporting.report import Report
from hil.reporting.writers import find_writer
from hil.verdicts.assessment import assess

# A sandboxed document belongs to no site, so it can neither read the page nor answer for it.
_INERT = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
)
_REPORT = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'none'"
_SHOWN = {
    **{f".{kind}": f"image/{kind}" for kind in ("png", "jpeg", "gif", "webp")},
    ".jpg": "image/jpeg",
    **dict.fromkeys((".txt", ".log", ".json"), "text/plain"),
}
_MOST_FILES = 2000
_ONE_AT_A_TIME = threading.Lock()


def report(folder: Folder) -> Response:
    """The report is made from the journal: a dead run has none, and a stored page could be anybody's."""
    try:
        with _ONE_AT_A_TIME:
            page = _rendered(folder.path, folder.size, folder.changed)
    except HilError as error:
        abort(422, f"This run is damaged: {error}")
    except MALFORMED as error:
        abort(422, f"No report can be made of this run's journal, which may be damaged: {error!r}")
    return Response(page, mimetype="text/html", headers={"Content-Security-Policy": _REPORT})


def download(folder: Folder, name: str) -> Response:
    path = file_within(folder.path, name)
    if path is None:
        abort(404, "This run has no such file.")
    kind = _SHOWN.get(path.suffix.lower())
    plain_name = "".join(letter if letter.isprintable() else "_" for letter in path.name)
    try:
        response = send_file(path, kind or "application/octet-stream", kind is None, plain_name, etag=False)
    except OSError as error:
        abort(404, f"The file cannot be read: {error.strerror}.")
    response.headers["Content-Security-Policy"] = _INERT
    return response


def listing(folder: Folder) -> list[tuple[str, int]]:
    """The names and sizes of the first files of a run."""
    found = []
    for parent, _, names in () if folder.problem else os.walk(folder.path):
        for name in sorted(names):
            relative = Path(parent, name).relative_to(folder.path).as_posix()
            with suppress(OSError, UnicodeError):
                if path := file_within(folder.path, relative.encode().decode()):
                    found.append((relative, path.stat().st_size))
            if len(found) == _MOST_FILES:
                return found
    return found


def picture(svg: str) -> Response:
    content = svg.encode(errors="replace")
    return Response(content, mimetype="image/svg+xml", headers={"Content-Security-Policy": _INERT})


@lru_cache(maxsize=2)
def _rendered(folder: Path, size: int, changed: int) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "report.html")
        find_writer("html")(Report([assess(load_run(folder))]), path)
        return path.read_bytes()
