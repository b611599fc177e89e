"""Puts the page on a port."""

from __future__ import annotations

import logging
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path
from waitress import wasyncore
from waitress.server import create_server

from hil.errors import InputError
from hil.serve.access import Access
from hil.serve.app import create_app
from hil.serve.lab import Lab

_LOOK = 0.5
_THREADS = 8


@contextmanager
def serving(runs: Path, port: int, access: Access, cache: Path | None = None) -> Iterator[str]:
    """Serve the page in the background during the block, which gets its address. Port 0 is any free one.

    Raises `InputError` if the port cannot be had.
    """
    # Requests that queue while a report is made are no news.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(access.address, port))
        lab = Lab(runs, _writable(cache or user_cache_path("led-driver-hil", appauthor=False), stack))
        stack.callback(lab.close)
        channels: dict[int, socket.socket] = {}
        server = create_server(
            create_app(lab, access), channels, sockets=[listener], threads=_THREADS, ident="hil"
        )
        stack.callback(wasyncore.close_all, channels)
        stack.callback(server.task_dispatcher.shutdown, timeout=1)
        closed = threading.Event()

        def answer() -> None:
            while not closed.is_set():
                wasyncore.loop(timeout=0.2, map=channels, count=1)

        def watch() -> None:
            # Also with no browser open, a run must see that its prompt can be answered.
            while True:
                try:
                    lab.look_around()
                except Exception:
                    logging.getLogger(__name__).exception("could not look at %s", runs)
                if closed.wait(_LOOK):
                    return

        for work in (answer, watch):
            thread = threading.Thread(target=work, name=f"hil-serve-{work.__name__}", daemon=True)
            thread.start()
            stack.callback(thread.join)
        stack.callback(closed.set)
        host = socket.gethostname() if access.address in ("0.0.0.0", "::") else access.address
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        yield f"{url}?token={access.token}" if access.token else url


def _listen(address: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
        )
    except (OSError, TypeError, UnicodeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on port {port} of {address}: {why}") from None


def _writable(cache: Path, stack: ExitStack) -> Path:
    """A service may have no home. Its index then lasts only as long as it does."""
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryFile(dir=cache):
            return cache
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hil-index-")))
