"""Serves a simulated rack's clock and virtual FTDI on loopback, beside its SCPI servers."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from math import isfinite
from socketserver import StreamRequestHandler, ThreadingTCPServer
from typing import Any

from hil.bench.rack import Rack, SimulatorSpec
from hil.sim.rack import SimulatedRack

_LONGEST_REQUEST = 1 << 22


class RackServer(ThreadingTCPServer):
    """The other end of `RemoteRack`."""

    daemon_threads = True

    def __init__(self, simulated: SimulatedRack) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self._simulated = simulated
        self.operations: dict[str, Callable[..., Any]] = {
            "sleep": self._sleep,
            "usb": simulated.ftdi.call,
            "inject": simulated.inject,
            "move": simulated.operator.move,
            "state": self._state,
        }

    @property
    def rack(self) -> Rack:
        """The rack as its file tells it."""
        serial = f"SIM-{self._simulated.recipe.seed}"
        served = SimulatorSpec(address=f"127.0.0.1:{self.server_address[1]}", serial=serial)
        return self._simulated.rack.model_copy(update={"simulator": served})

    def _sleep(self, seconds: float) -> float:
        if not isfinite(seconds):
            raise ValueError(f"cannot sleep for {seconds} s")
        self._simulated.clock.sleep(seconds)
        return self._simulated.clock.now()

    def _state(self) -> dict[str, Any]:
        simulated, circuit = self._simulated, self._simulated.circuit
        messages = {name: server.messages for name, server in simulated.servers.items()}
        with simulated.clock.lock:
            return {
                "outputs_on": simulated.outputs_on(),
                "routes": sorted(circuit.routes),
                "temperature": circuit.temperature,
                "abuse": list(circuit.abuse),
                "messages": messages | {"adapter": simulated.ftdi.transfers},
            }


class _Handler(StreamRequestHandler):
    disable_nagle_algorithm = True
    server: RackServer

    def handle(self) -> None:
        with suppress(OSError):
            while (line := self.rfile.readline(_LONGEST_REQUEST)).endswith(b"\n"):
                try:
                    name, *arguments = json.loads(line)
                    reply = {"result": self.server.operations[name](*arguments)}
                except Exception as error:
                    reply = {"error": repr(error)}
                self.wfile.write(json.dumps(reply).encode() + b"\n")
