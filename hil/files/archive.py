"""ZIP containers, which workbooks and sigrok sessions are."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from hil.errors import InputError
from hil.files.limits import MB, at_most


@contextmanager
def open_archive(
    file: BinaryIO, unpacked_limit: int, most_members: int = 200_000
) -> Iterator[zipfile.ZipFile]:
    """`zipfile` stops at a member's declared size, so the sum of those bounds what can be unpacked."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            at_most(len(members), most_members, "files inside")
            size = sum(member.file_size for member in members)
            if size > unpacked_limit:
                raise InputError(
                    f"unpacks to {size / MB:,.1f} MB, over the limit of {unpacked_limit // MB:,} MB"
                )
            if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
                raise InputError("is damaged, or packed by a method other than deflate")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(f"is a damaged archive ({error})") from None
