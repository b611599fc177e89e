"""The client of a `hil sim` process: its clock, its virtual FTDI, and its faults."""

from __future__ import annotations

import json
import socket
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from hil.errors import BenchFault
from hil.prompts import Prompt
from hil.sim.ftdi import proxy_backend

_TIMEOUT = 30.0


class RemoteRack:
    """Each request is a line of JSON, `[name, argument...]`, and so is its reply. It is also the `Clock`."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.usb_backend = proxy_backend(lambda *arguments: self.call("usb", *arguments))
        self._lock = threading.Lock()
        self._stream: BinaryIO | None = None
        self._time = 0.0
        self._lost = False

    def now(self) -> float:
        # Error paths read the clock too, and must neither fail nor wait for it.
        if not self._lost:
            with suppress(BenchFault):
                self.sleep(0)
        return self._time

    def sleep(self, seconds: float) -> None:
        self._time = self.call("sleep", seconds)

    def inject(self, device: str, fault: str, after: int = 0) -> None:
        self.call("inject", device, fault, after)

    def move(self, prompt: Prompt) -> str:
        """Have the simulated operator make a hook-up."""
        self.call("move", prompt.hook_up)
        return ""

    def state(self) -> dict[str, Any]:
        """`outputs_on`, `routes`, `temperature`, `abuse` and `messages`."""
        state: dict[str, Any] = self.call("state")
        return state

    def call(self, name: str, *arguments: Any) -> Any:
        with self._lock:
            # Taken away during the exchange, so that an interrupted one leaves no stream out of step.
            stream, self._stream = self._stream, None
            try:
                stream = stream or self._connect()
                stream.write(json.dumps([name, *arguments]).encode() + b"\n")
                stream.flush()
                reply = json.loads(stream.readline())
            except BaseException as error:
                if stream is not None:
                    with suppress(OSError):
                        stream.close()
                if isinstance(error, OSError | ValueError):
                    self._lost = True
                    raise BenchFault(
                        f"the simulator at {self.address} does not answer; is `hil sim` running?"
                    ) from None
                raise
            self._stream, self._lost = stream, False
        if "error" in reply:
            raise BenchFault(f"the simulator at {self.address}: {reply['error']}")
        return reply["result"]

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()
            self._stream = None

    def _connect(self) -> Any:
        host, _, port = self.address.rpartition(":")
        with socket.create_connection((host, int(port)), _TIMEOUT) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection.makefile("rwb")
