"""The adapter as USB sees it: requests, packets, latency and faults."""

import errno
from collections.abc import Callable
from random import Random
from typing import Any, ClassVar, NamedTuple

from hil.buses.pins import DATA_IN, DATA_OUT, ENA, SCL
from hil.errors import InputError, unknown
from hil.sim.circuit import Circuit
from hil.sim.ftdi.backend import proxy_backend
from hil.sim.ftdi.engine import Engine
from hil.sim.ftdi.wires import Wires
from hil.sim.realism import FTDI_TMS

FAULTS = {
    "usb_replug": "the adapter is unplugged and plugged in again",
    "usb_unplugged": "the adapter is unplugged for good",
    "usb_busy": "another program has claimed the adapter",
    "usb_no_permission": "the user may not open the adapter",
    "stray_reply": "a stray 0xFA and an opcode turn up among the replies",
    "stall": "the next command that is longer than the FIFO pauses in mid-stream",
    "glitch": "interference cuts short a high pulse of the next EasyScale frame",
    "stuck_sda": "the data line is held low for five clocks, or four USB transfers",
    "stuck_sda_for_good": "the data line is shorted to ground",
    "no_pull_ups": "the bus has no pull-ups",
    "no_read_back": "AD2 is not connected to the data line",
    "uart_eeprom": "the EEPROM is as delivered, so the adapter is a UART whenever its bit mode is reset",
    "needs_mode_reset": "the command processor starts only straight after a reset of the bit mode",
    "full_speed": "the adapter is plugged in again behind a hub or isolator of 12 Mbit/s",
}

_MICROFRAME = 125e-6
_FULL_SPEED_PACKET = (64, 250e-6)
"""Bytes, and the seconds between two packets on a bus that also carries the replies (an estimate)."""
_UART_IDLE = SCL | DATA_IN | ENA
"""TXD, RTS# and DTR#."""
_STATUS = b"\x32\x60"
_GET_DESCRIPTOR = (0x80, 0x06)
_RESET, _SET_LATENCY, _SET_BITMODE, _READ_EEPROM = 0x00, 0x09, 0x0B, 0x90
_MODE_RESET, _MODE_MPSSE = 0x00, 0x02


class _Model(NamedTuple):
    product: int
    version: int
    interfaces: int
    fifo: int
    name: str


_MODELS = {
    "ft232h": _Model(0x6014, 0x0900, 1, 1024, "Single RS232-HS"),
    "ft2232h": _Model(0x6010, 0x0700, 2, 4096, "Dual RS232-HS"),
}


class VirtualFtdi:
    """Its first interface is wired to `circuit`."""

    def __init__(self, circuit: Circuit, model: str, random: Random) -> None:
        self.url = f"ftdi://ftdi:{model[2:]}:SIMULATED/1"
        self.backend = proxy_backend(self.call)
        self.transfers = 0
        self._model = _MODELS[model]
        self._clock = circuit.clock
        self._wires = Wires(circuit)
        self.engines = [
            Engine(circuit.clock, wires, self._model.fifo, model == "ft232h", random)
            for wires in (self._wires, Wires(None))[: self._model.interfaces]
        ]
        self._latency = [16e-3] * len(self.engines)
        self._modes = [_MODE_RESET] * len(self.engines)
        self.engines[0].tms_takes_next_bit = circuit.recipe.size_of(FTDI_TMS) >= 0.5
        self._plugging = 1
        self._suffered: set[str] = set()
        self._planned: list[tuple[int, str]] = []

    @property
    def circuit(self) -> Circuit | None:
        return self._wires.circuit

    @circuit.setter
    def circuit(self, circuit: Circuit) -> None:
        self._wires.circuit = circuit
        self._wires.ground(self._wires.grounded)

    def inject(self, name: str, after: int = 0) -> None:
        """Bring on one of `FAULTS` once `after` further USB transfers have been made."""
        if name not in FAULTS:
            raise InputError(unknown("adapter fault", name, FAULTS))
        with self._clock.lock:
            if after:
                self._planned.append((self.transfers + after, name))
            else:
                self._suffer(name)

    def call(self, name: str, *args: Any) -> dict[str, Any]:
        """One operation of the backend. The arguments and the result can be written as JSON."""
        with self._clock.lock:
            try:
                return {"value": self._OPERATIONS[name](self, *args)}
            except OSError as error:
                return {"error": error.strerror, "errno": error.errno}
            finally:
                for plan in [plan for plan in self._planned if plan[0] <= self.transfers]:
                    self._planned.remove(plan)
                    self._suffer(plan[1])

    def _suffer(self, name: str) -> None:
        engine, wires = self.engines[0], self._wires
        self._suffered.add(name)
        if name == "full_speed":
            engine.packet = _FULL_SPEED_PACKET
        if name in ("usb_replug", "usb_unplugged", "full_speed"):
            self._plugging += 1
            self._latency = [16e-3] * len(self.engines)
            for interface, each in enumerate(self.engines):
                self._set_mode(interface, _MODE_RESET)
                each.replies.clear()
        elif name == "stray_reply":
            engine.replies += b"\xfa\xab"
        elif name == "stuck_sda":
            wires.clocks_to_free = 5
            wires.ground(DATA_OUT)
            self._planned.append((self.transfers + 4, "release"))
        elif name == "release" and wires.clocks_to_free:
            wires.clocks_to_free = 0
            wires.ground(0)
        elif name in ("stuck_sda_for_good", "no_pull_ups"):
            wires.clocks_to_free = 0
            wires.ground(DATA_OUT | SCL if name == "no_pull_ups" else DATA_OUT)
        engine.stall_next |= name == "stall"
        engine.glitch_next |= name == "glitch"
        wires.no_read_back |= name == "no_read_back"

    def _set_mode(self, interface: int, mode: int) -> None:
        before, self._modes[interface] = self._modes[interface], mode
        starts = before == _MODE_RESET or "needs_mode_reset" not in self._suffered
        uart = mode == _MODE_RESET and "uart_eeprom" in self._suffered
        self.engines[interface].set_mode(mode == _MODE_MPSSE and starts, _UART_IDLE if uart else 0)

    def _describe(self) -> dict[str, int]:
        if "usb_unplugged" in self._suffered:
            return {}
        product, version, interfaces, *_ = self._model
        layout = {"product": product, "version": version, "interfaces": interfaces}
        return layout | {"plugging": self._plugging, "packet": self.engines[0].packet[0]}

    def _open(self, plugging: int) -> None:
        self._check(plugging)
        if "usb_no_permission" in self._suffered:
            raise OSError(errno.EACCES, "Access denied (insufficient permissions)")

    def _claim(self, plugging: int) -> None:
        self._check(plugging)
        if "usb_busy" in self._suffered:
            raise OSError(errno.EBUSY, "Resource busy")

    def _control(self, plugging: int, kind: int, request: int, value: int, index: int) -> str:
        self._transfer(plugging)
        if (kind, request) == _GET_DESCRIPTOR:
            # String 0 lists the languages: 0x0409 is US English.
            text = ("\u0409", "FTDI", self._model.name, "SIMULATED")[value & 0xFF].encode("utf-16-le")
            return (bytes([len(text) + 2, 3]) + text).hex()
        if request == _READ_EEPROM:
            # The first word holds each interface's type: 1 is "245 FIFO".
            return "0101" if index == 0 and "uart_eeprom" not in self._suffered else "0000"
        interface = max(0, (index & 0xFF) - 1)
        engine = self.engines[interface]
        if request == _RESET:
            if value != 2:
                engine.replies.clear()
            if value != 1:
                engine.commands.clear()
        elif request == _SET_LATENCY:
            self._latency[interface] = value * 1e-3
        elif request == _SET_BITMODE:
            self._set_mode(interface, value >> 8)
        return ""

    def _write(self, plugging: int, interface: int, data: str) -> None:
        self._transfer(plugging)
        engine = self.engines[interface]
        if engine.enabled:
            engine.commands += bytes.fromhex(data)
            engine.run()

    def _read(self, plugging: int, interface: int, size: int) -> str:
        self._transfer(plugging)
        engine, clock = self.engines[interface], self._clock
        packet = self.engines[0].packet[0]
        engine.run()
        if not engine.flush and len(engine.replies) < packet - 2:
            clock.advance_to(clock.time + self._latency[interface])
            engine.run()
        packets = b""
        while len(packets) % packet == 0 and len(packets) < size:
            room = min(packet, size - len(packets)) - 2
            packets += _STATUS + engine.replies[:room]
            del engine.replies[:room]
        engine.flush &= bool(engine.replies)
        return packets.hex()

    def _transfer(self, plugging: int) -> None:
        self.transfers += 1
        self._clock.advance_to(self._clock.time + _MICROFRAME)
        self._check(plugging)

    def _check(self, plugging: int) -> None:
        if plugging != self._plugging:
            raise OSError(errno.ENODEV, "No such device (it may have been disconnected)")

    _OPERATIONS: ClassVar[dict[str, Callable[..., object]]] = {
        "describe": _describe,
        "open": _open,
        "claim": _claim,
        "control": _control,
        "write": _write,
        "read": _read,
    }
