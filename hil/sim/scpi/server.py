"""A twin as its clients meet it: connections, messages, and the faults of both."""

from __future__ import annotations

import socket
from collections.abc import Callable
from contextlib import closing
from functools import partial
from math import inf
from typing import Literal

from hil.errors import InputError, unknown
from hil.sim.scpi.conversation import LONGEST_MESSAGE, Conversation
from hil.sim.scpi.faults import faults_for
from hil.sim.scpi.listener import Listener, hang_up
from hil.sim.scpi.serial import SerialLine
from hil.sim.scpi.twin import Twin
from hil.sim.scpi.vxi11 import Vxi11Server

Transport = Literal["socket", "vxi11", "serial"]


class ScpiServer:
    """Serves `twin` to any number of clients. `resource` is on loopback, or a pseudo-terminal."""

    def __init__(self, twin: Twin, transport: Transport = "socket") -> None:
        self.twin = twin
        self.messages = 0
        """How many have arrived so far."""
        self.conversations: set[Conversation] = set()
        self._scheduled: list[tuple[int, str]] = []
        self._refusals = 0.0
        name, spec = f"scpi {twin.spec.model}", twin.spec
        self._listener: Listener | Vxi11Server | SerialLine
        if transport == "vxi11":
            self._listener = Vxi11Server(name, self.connect)
        elif transport == "serial":
            ending = spec.read_termination or twin.serial_terminator
            self._listener = SerialLine(name, self.connect, spec.baud_rate, ending)
        else:
            self._listener = Listener(name, self._serve)
        self.resource = self._listener.resource

    def inject(self, name: str, after: int = 0) -> None:
        """Let `after` further messages pass, then have one of the `FAULTS`."""
        possible = faults_for(self.twin.role)
        if name not in possible:
            raise InputError(f"{self.twin.spec.model}: {unknown('fault', name, possible)}")
        with self.twin.clock.lock:
            self._scheduled.append((self.messages + after, name))

    def connect(self, on_drop: Callable[[], None] = lambda: None) -> Conversation:
        """Begin a conversation, which is over at once if the instrument turns clients away."""
        with self.twin.clock.lock:
            conversation = Conversation(self, on_drop)
            if self._refusals > 0:
                self._refusals -= 1
            else:
                self.conversations.add(conversation)
            return conversation

    def count_message(self) -> list[str]:
        """Note that a message has arrived, and start the faults that are due with it."""
        self.messages += 1
        if not self._scheduled:
            return []
        due = [name for count, name in self._scheduled if count < self.messages]
        self._scheduled = [(count, name) for count, name in self._scheduled if count >= self.messages]
        for name in due:
            self._start_fault(name)
        return due

    def close(self) -> None:
        self._refusals = inf
        self._listener.close()
        self._drop_clients()

    def _drop_clients(self) -> None:
        for conversation in self.conversations.copy():
            conversation.close()
            conversation.on_drop()

    def _serve(self, client: socket.socket) -> None:
        with closing(self.connect(partial(hang_up, client))) as conversation:
            while conversation.open and (data := client.recv(LONGEST_MESSAGE)):
                client.sendall(conversation.hear(data))

    def _start_fault(self, name: str) -> None:
        if name.startswith("refused"):
            self._refusals = inf if name == "refused_for_good" else max(self._refusals, 2)
            self._drop_clients()
        elif name.endswith("reboot"):
            self.twin.reboot()
            if name == "reboot":
                self._drop_clients()
        elif name == "reset":
            self.twin.reset()
        elif name == "output_off":
            self.twin.trip()
        else:
            self.twin.faults.add(name)
