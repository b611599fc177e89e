"""A serial port, as a pseudo-terminal. Windows has none."""

from __future__ import annotations

import os
import select
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from hil.errors import InputError
from hil.sim.scpi.conversation import Conversation


class SerialLine:
    """One wire for every client, so a reply that nobody read waits for the next.

    What comes at another rate than `baud_rate` is not understood. Replies end in `terminator`.
    """

    def __init__(
        self,
        name: str,
        connect: Callable[[Callable[[], None]], Conversation],
        baud_rate: int,
        terminator: str,
    ) -> None:
        if sys.platform == "win32":
            raise InputError("a simulated serial port needs Linux or macOS")
        import termios
        import tty

        self._connect, self._terminator = connect, terminator.encode()
        self._own, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._own, False)
        speed = getattr(termios, f"B{baud_rate}", None)
        self._understands: Callable[[], bool] = lambda: speed in (None, termios.tcgetattr(self._theirs)[5])
        self.resource = f"ASRL{os.ttyname(self._theirs)}::INSTR"
        self._closed = False
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def close(self) -> None:
        self._closed = True

    def _serve(self) -> None:
        conversation, unsent = None, b""
        with suppress(OSError):
            while not self._closed:
                readable, writable, _ = select.select([self._own], [self._own] if unsent else [], [], 0.2)
                if writable:
                    unsent = unsent[os.write(self._own, unsent) :]
                if readable and (data := os.read(self._own, 4096)) and self._understands():
                    if conversation is None or not conversation.open:
                        conversation = self._connect(lambda: None)
                        conversation.terminator = self._terminator
                    unsent += conversation.hear(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
        os.close(self._own)
        os.close(self._theirs)
