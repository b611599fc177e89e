"""Reads standard input without blocking, so that an answer from elsewhere can end the wait."""

from __future__ import annotations

import os
import sys
from contextlib import suppress

# Scripted answers may come without end, as from `yes`.
_MOST_BYTES = 1 << 16


class Keyboard:
    """The lines of a terminal, a pipe or a file. It takes no byte beyond the line that it returns."""

    def __init__(self) -> None:
        self._typed = b""

    @property
    def is_terminal(self) -> bool:
        descriptor = _descriptor()
        return descriptor is not None and _is_terminal(descriptor)

    def forget(self) -> None:
        """Drop what has been typed so far."""
        self._typed = b""
        descriptor = _descriptor()
        if descriptor is None:
            return
        with suppress(OSError):
            if _is_terminal(descriptor):
                _forget_keys(descriptor)
                return
            for _ in range(_MOST_BYTES):
                if not _next_bytes(descriptor):
                    return

    def line(self) -> str | None:
        """Return a line if a whole one is there, or else None. Raises `EOFError` if none can ever come."""
        descriptor = _descriptor()
        try:
            line = sys.stdin.readline() if descriptor is None else self._line_from(descriptor)
        except (OSError, ValueError, AttributeError):
            raise EOFError from None
        if line == "":
            raise EOFError
        return line

    def _line_from(self, descriptor: int) -> str | None:
        while not self._typed.endswith(b"\n") and len(self._typed) < _MOST_BYTES:
            more = _next_bytes(descriptor)
            if more is None:
                return None
            if not more:
                break
            self._typed += more
        line, self._typed = self._typed, b""
        return line.decode(sys.stdin.encoding or "utf-8", "replace")


def _descriptor() -> int | None:
    """None if standard input is closed, or is an object that only stands in for it."""
    try:
        return sys.stdin.fileno()
    except (OSError, ValueError, AttributeError):
        return None


if sys.platform == "win32":
    import _winapi
    import ctypes
    import msvcrt

    def _is_terminal(descriptor: int) -> bool:
        # `isatty` is true of NUL too, which is what a scheduled task reads.
        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor)), ctypes.c_ulong()
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))

    def _forget_keys(descriptor: int) -> None:
        while msvcrt.kbhit():
            msvcrt.getwch()

    def _next_bytes(descriptor: int) -> bytes | None:
        if _is_terminal(descriptor):
            # From the first key on the console edits the line, and the page's answer waits for its Enter.
            return sys.stdin.readline().encode(sys.stdin.encoding, "replace") if msvcrt.kbhit() else None
        # Only an open pipe can be peeked at, and nothing else blocks.
        with suppress(OSError):
            if not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                return None
        return os.read(descriptor, 1)

else:
    import select
    import termios

    _is_terminal = os.isatty

    def _forget_keys(descriptor: int) -> None:
        if not _in_background(descriptor):
            with suppress(termios.error):
                termios.tcflush(descriptor, termios.TCIFLUSH)

    def _next_bytes(descriptor: int) -> bytes | None:
        if _in_background(descriptor) or not select.select([descriptor], [], [], 0)[0]:
            return None
        return os.read(descriptor, 1)

    def _in_background(descriptor: int) -> bool:
        """A job started with `&` is suspended if it touches its terminal."""
        try:
            return os.tcgetpgrp(descriptor) not in (0, os.getpgrp())
        except OSError:
            return False
