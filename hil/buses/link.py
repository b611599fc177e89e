"""The USB connection to the adapter's command processor."""

from collections.abc import Callable
from contextlib import suppress
from errno import EACCES, EBUSY
from typing import Any

import usb.core
import usb.util
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbTools, UsbToolsError

from hil.buses import mpsse, pins
from hil.buses.spec import AdapterSpec
from hil.clock import Clock
from hil.errors import BenchFault, InputError, MissingEquipment
from hil.transcript import Transcript

_MODELS = {0x0700: "ft2232h", 0x0900: "ft232h"}
_FIFO_BYTES = {"ft2232h": 4096, "ft232h": 1024}
_PATIENCE = 0.5
_FULL_SPEED_PACKET = 64
_FULL_SPEED_RATE = 150e3
"""The bytes a second that a full-speed bus is trusted to bring without a gap: an eighth of its most."""

# An unknown opcode is echoed behind 0xFA. Every exchange ends with one, so that a stray byte cannot pass for
# data; pyftdi's own check never fires.
_MARK = bytes([0xAA, Ftdi.SEND_IMMEDIATE])
_ECHO = b"\xfa\xaa"
_START = bytes([Ftdi.DISABLE_CLK_DIV5, Ftdi.DISABLE_CLK_ADAPTIVE])

_ACCESS = "on Linux add a udev rule for vendor 0403; on Windows give it the libusbK driver"


class _QuietFtdi(Ftdi):  # type: ignore[misc]
    """Never resets the bit mode, as pyftdi does on opening: with its EEPROM as delivered, the adapter is then
    a UART that drives ENA high. Bit-bang mode with every pin an input ends MPSSE mode as well.
    """

    def set_bitmode(self, bitmask: int, mode: Ftdi.BitMode) -> None:
        super().set_bitmode(bitmask, Ftdi.BitMode.BITBANG if mode == Ftdi.BitMode.RESET else mode)


class MpsseLink:
    """After a fault it stays broken until it is opened again."""

    def __init__(self, spec: AdapterSpec, clock: Clock, transcript: Transcript, backend: Any) -> None:
        if "?" in spec.url:
            raise InputError(f"adapter.url: {spec.url!r} must name one adapter; `ftdi_urls.py` lists them")
        self.spec = spec
        self.clock = clock
        self.transcript = transcript
        self.fifo = _FIFO_BYTES[spec.model]
        self.identity = ""
        self.high_speed = True
        """False on a USB port, hub or isolator of 12 Mbit/s."""
        self.ena = 0
        """`pins.ENA` or 0. Every command that sets the pins repeats it."""
        self.parked = (0, pins.DATA_OUT)
        """The levels and outputs at which the last operation left the bus."""
        self.busy_until = 0.0
        self.pulled_up: Callable[[], bool] = lambda: False
        self._backend = backend
        self._ftdi = Ftdi()
        self._device: Any = None
        self._fault = "it is closed"

    def open(self) -> None:
        """Connect afresh, which drops whatever the adapter was doing. ENA and AD1 end low."""
        self._connect(_QuietFtdi())
        try:
            self.exchange(_START, 0)
        except BenchFault:
            self._connect(Ftdi())
            self.exchange(_START, 0)

    def starts_as_uart(self) -> bool:
        """Whether the EEPROM makes this interface a UART from being plugged in until it is opened."""
        try:
            types = self._ftdi.read_eeprom(0, 2)
        except OSError as error:
            raise self._lost(error) from None
        kind = types[self._ftdi.port_index - 1]
        # A blank or missing EEPROM reads as all ones.
        return bool(kind == 0xFF or not kind & (0x0F if self.spec.model == "ft232h" else 0x07))

    def require_rate(self, size: int, seconds: float) -> None:
        """Raise `MissingEquipment` unless USB brings `size` bytes in the `seconds` that they last.

        The adapter starts on the first packet, and pauses unseen if it catches up with the next.
        """
        if not self.high_speed and size > _FULL_SPEED_PACKET and size > seconds * _FULL_SPEED_RATE:
            raise MissingEquipment("needs the adapter on high-speed USB, without a slow hub or isolator")

    def _connect(self, ftdi: Ftdi) -> None:
        self.transcript.before()
        self.close()
        self._ftdi = ftdi
        self.ena, self.parked, self.busy_until = 0, (0, pins.DATA_OUT), 0.0
        try:
            self._device, interface = self._find()
            model = _MODELS.get(self._device.bcdDevice, "another model")
            if model != self.spec.model:
                raise BenchFault(f"{self.spec.url} is {model}, but the rack file says {self.spec.model}")
            self.identity = f"FTDI,{model.upper()},{self._device.serial_number or ''}"
            self._ftdi.open_mpsse_from_device(
                self._device, interface, direction=pins.ENA | pins.DATA_OUT, initial=0, latency=1
            )
            self.high_speed = self._device[0][0, 0][0].wMaxPacketSize > _FULL_SPEED_PACKET
        except (OSError, ValueError, NotImplementedError, UsbToolsError) as error:
            raise BenchFault(f"cannot open {self.spec.url}: {error}; {_cure(error)}") from None
        self._fault = ""

    def close(self) -> None:
        self._fault = "it is closed"
        if self._device is not None:
            # Frozen, the pins stay as they are. Out of MPSSE mode AD4 would be DTR#, which idles high.
            with suppress(OSError, BenchFault):
                self._ftdi.close(freeze=True)
            with suppress(OSError, BenchFault):
                usb.util.dispose_resources(self._device)
        self._ftdi, self._device = Ftdi(), None

    def set_pins(self, levels: int, outputs: int) -> bytes:
        """The command that drives `outputs` and ENA, and floats the rest."""
        return mpsse.set_pins(levels | self.ena, outputs | pins.ENA)

    def open_drain(self, mask: int) -> bytes:
        """The command that floats these pins for a 1, where the adapter can."""
        return mpsse.open_drain(mask) if self.spec.model == "ft232h" else b""

    def post(self, commands: bytes) -> None:
        """Send commands that have no reply, and do not wait for them."""
        if self._fault:
            raise BenchFault(f"the FTDI adapter cannot be used: {self._fault}")
        self.transcript.before()
        try:
            self._ftdi.write_data(commands)
        except OSError as error:
            raise self._lost(error) from None

    def exchange(self, commands: bytes, size: int, seconds: float = 0.0) -> bytes:
        """Run `commands`, which take about `seconds`, and return their reply of `size` bytes."""
        self.post(commands + _MARK)
        # Should Ctrl-C land here, the reply would be left for the next exchange.
        self._fault = "an exchange with it was interrupted"
        deadline = max(self.clock.now(), self.busy_until) + seconds + _PATIENCE
        reply, late = b"", False
        try:
            while len(reply := reply + self._ftdi.read_data_bytes(size + 2 - len(reply))) < size + 2:
                if late:
                    raise self._broken("it stopped answering; check that no other program uses it")
                late = self.clock.now() > deadline
        except OSError as error:
            raise self._lost(error) from None
        if reply[size:] != _ECHO:
            raise self._broken("its replies are out of step; check that no other program uses it")
        self._fault = ""
        return reply[:size]

    def read_pins(self) -> int:
        return self.exchange(mpsse.GET_PINS, 1)[0]

    def check_released(self, levels: int) -> None:
        """Raise `BenchFault` if `levels`, read while the data line was let go, shows it low."""
        if not levels & pins.DATA_IN and self.pulled_up():
            raise BenchFault(
                "the data line is low while nothing should pull it; check its pull-up, and for a short"
            )

    def _find(self) -> tuple[Any, int]:
        if self._backend is None:
            # pyftdi would otherwise hand back the device as it was before a replug.
            UsbTools.flush_cache()
            descriptor, interface = Ftdi.get_identifiers(self.spec.url)
            return UsbTools.get_device(descriptor), interface
        device = usb.core.find(backend=self._backend)
        if device is None:
            raise OSError("no such device")
        return device, 2 if self.spec.url.endswith("/2") else 1

    def _lost(self, error: OSError) -> BenchFault:
        return self._broken(f"{error}; {_cure(error)}")

    def _broken(self, why: str) -> BenchFault:
        self._fault = why
        self.transcript.log("ftdi", why)
        return BenchFault(f"the FTDI adapter failed: {why}")


def _cure(error: Exception) -> str:
    # pyftdi keeps only the text of a USB error.
    text = str(error)
    if isinstance(error, NotImplementedError) or "langid" in text or f"Errno {EACCES}]" in text:
        return f"this user may not open it: {_ACCESS}"
    if f"Errno {EBUSY}]" in text:
        return "close the other program that has it open"
    if "backend" in text.lower():
        return "install libusb 1.0"
    return "check its USB cable, and adapter.url in the rack file"
