"""A TCP port on loopback."""

from __future__ import annotations

import socket
import threading
from collections.abc import Callable
from contextlib import suppress


class Listener:
    """Runs `serve` for each client in a daemon thread, and closes the client after it."""

    def __init__(self, name: str, serve: Callable[[socket.socket], None]) -> None:
        self._socket = socket.create_server(("127.0.0.1", 0))
        self._address = self._socket.getsockname()
        self.port: int = self._address[1]
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        self._serve = serve
        self._closed = False
        threading.Thread(target=self._accept, name=name, daemon=True).start()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            # Closing a listener does not wake `accept` on every system; a connection does.
            with suppress(OSError), socket.socket() as waker:
                waker.settimeout(1)
                waker.connect(self._address)

    def _accept(self) -> None:
        with self._socket:
            while not self._closed:
                with suppress(ConnectionError):
                    client, _ = self._socket.accept()
                    threading.Thread(target=self._attend, args=(client,), daemon=True).start()

    def _attend(self, client: socket.socket) -> None:
        with suppress(OSError), client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not self._closed:
                self._serve(client)


def hang_up(client: socket.socket) -> None:
    """End a connection from another thread than the one that reads it."""
    with suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
