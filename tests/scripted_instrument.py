"""A loopback instrument that plays a script, for tests that need no twin."""

import socket
import threading
from contextlib import closing, contextmanager, suppress

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import Connection, find_driver
from hil.sim.clock import VirtualClock
from hil.transcript import Transcript


@contextmanager
def scripted(model, script, **spec):
    """A driver that must send exactly the messages of `script`, a list of (message, reply or None)."""
    received = []

    def play():
        with suppress(OSError), listener.accept()[0] as client, client.makefile("rb") as lines:
            for (message, reply), line in zip([*script, ("", None)], lines, strict=False):
                received.append(line.decode().removesuffix("\n"))
                if received[-1] != message:
                    return
                if reply is not None:
                    client.sendall(reply.encode("latin-1") + b"\n")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        player = threading.Thread(target=play, daemon=True)
        player.start()
        resource = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        clock = VirtualClock()
        connection = Connection(
            "box", InstrumentSpec(model=model, resource=resource, **spec), clock, Transcript(clock), mains=60
        )
        try:
            with closing(find_driver(model)(connection)) as driver:
                yield driver
        finally:
            player.join(5)
            assert received == [message for message, _ in script]
