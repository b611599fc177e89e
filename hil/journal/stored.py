"""Files that a run keeps beside its journal: attachments, and the raw samples of traces."""

from __future__ import annotations

import hashlib
import io
import mimetypes
import os
import re
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from hil.journal.file import Entry, JournalUnwritable

ATTACHMENTS, TRACES = "attachments", "traces"
_NAME = re.compile(rf"({ATTACHMENTS}|{TRACES})/\w[\w.-]*", re.ASCII)
_PICTURES = {
    "png": rb"\x89PNG\r\n",
    "jpeg": rb"\xff\xd8\xff",
    "gif": rb"GIF8[79]a",
    "webp": rb"RIFF....WEBP",
    "bmp": rb"BM....\0\0\0\0",
    "svg+xml": rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<svg\b",
}


def attach(folder: Path, content: Any, name: str) -> Entry:
    """Keep a file, bytes, or anything with matplotlib's `savefig`. Returns the fields for the journal."""
    source: IO[bytes]
    if isinstance(content, str | os.PathLike):
        source, name = Path(content).open("rb"), name or Path(content).name  # noqa: SIM115
    elif isinstance(content, bytes | bytearray | memoryview):
        source = io.BytesIO(content)
    elif hasattr(content, "savefig"):
        content.savefig(source := io.BytesIO(), format="png")
    else:
        raise TypeError(f"attach a path, bytes or a matplotlib figure, not a {type(content).__name__}")
    with source:
        source.seek(0)
        head = source.read(2000)
        source.seek(0)
        picture = next((kind for kind, mark in _PICTURES.items() if re.match(mark, head, re.DOTALL)), None)
        name = name or (f"picture.{picture.partition('+')[0]}" if picture else "data.bin")
        guess = mimetypes.guess_type(name)[0] or "image/"
        other = "application/octet-stream" if guess.startswith("image/") else guess
        return store(folder, ATTACHMENTS, name, source) | {
            "media_type": f"image/{picture}" if picture else other
        }


def store(folder: Path, room: str, name: str, source: IO[bytes]) -> Entry:
    """The file's name starts with its digest, so that no test or worker replaces another's."""
    draft = folder / room / f".{uuid.uuid4().hex}"
    try:
        draft.parent.mkdir(exist_ok=True)
        with draft.open("w+b") as file:
            shutil.copyfileobj(source, file)
            size = file.tell()
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        portable = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII)[-60:].rstrip(".")
        kept = draft.with_name(f"{digest[:12]}-{portable}")
        draft.replace(kept)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise JournalUnwritable(folder / room, error) from None
    return {"file": f"{room}/{kept.name}", "size": size, "sha256": digest}


def find(folder: Path, entry: Mapping[str, Any]) -> Path | None:
    """A run folder may come from anyone, so its journal can name no file outside it."""
    name = str(entry.get("file"))
    if not _NAME.fullmatch(name):
        return None
    with suppress(OSError, RuntimeError):
        path = folder.resolve() / name
        if path.resolve() == path and path.is_file():
            with path.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() == entry.get("sha256"):
                    return path
    return None
