"""An FT232H, or one half of an FT2232H, on a test board."""

from collections.abc import Callable
from typing import Any

from hil.buses import pins
from hil.buses.easyscale import EasyScale
from hil.buses.i2c import I2c
from hil.buses.link import MpsseLink
from hil.buses.spec import AdapterSpec
from hil.clock import Clock
from hil.errors import BenchFault
from hil.transcript import Transcript


class Adapter:
    """Opens with ENA and the data line low. Without a pyusb `backend` it opens the device at `spec.url`."""

    def __init__(self, spec: AdapterSpec, clock: Clock, transcript: Transcript, backend: Any = None) -> None:
        self._link = MpsseLink(spec, clock, transcript, backend)
        try:
            self._link.open()
        except BaseException:
            self._link.close()
            raise
        self.identity = self._link.identity
        self.i2c = I2c(self._link)
        self.easyscale = EasyScale(self._link)

    def expect_pull_up(self, when: Callable[[], bool]) -> None:
        """Say when the board pulls the data line up, so that a steady high is read back like a frame."""
        self._link.pulled_up = when

    @property
    def enabled(self) -> bool:
        """Whether ENA is high."""
        return bool(self._link.ena)

    def enable(self, high: bool) -> None:
        """Set ENA, and leave the bus as it is."""
        link = self._link
        link.ena = pins.ENA if high else 0
        link.exchange(link.set_pins(*link.parked), 0)
        link.transcript.log("ftdi", f"ENA {'high' if high else 'low'}")

    def data_is_high(self) -> bool:
        """Read SDA, or the EasyScale line, as it is."""
        return bool(self._link.read_pins() & pins.DATA_IN)

    def release_data(self) -> None:
        """Let go of the data line without reading it back. The next I2C transfer frees the bus first."""
        link = self._link
        link.parked = (0, 0)
        link.exchange(link.set_pins(*link.parked), 0)

    def make_safe(self) -> None:
        """Drive ENA and the data line low at once, reconnecting if need be."""
        link = self._link
        link.ena, link.parked = 0, (0, pins.DATA_OUT)
        if link.clock.now() < link.busy_until:
            link.open()
        try:
            link.exchange(link.set_pins(*link.parked), 0)
        except BenchFault:
            link.open()
        link.transcript.log("ftdi", "ENA and the data line low")

    def verify(self) -> None:
        """Raise `BenchFault` unless the adapter is in step, and its pins are as they were left."""
        link = self._link
        levels = link.read_pins()
        if link.parked == (pins.DATA_OUT, pins.DATA_OUT):
            link.check_released(levels)
        if levels & pins.ENA != link.ena:
            raise BenchFault("ENA is not as it was set: AD4 is shorted, or another program uses the adapter")

    def setup_problems(self) -> list[tuple[str, str]]:
        """Say what is wrong with its EEPROM and its USB port, each with the cure."""
        problems = []
        if self._link.starts_as_uart():
            problems.append(
                (
                    "its EEPROM makes it a UART, which drives AD0 and ENA high until it is opened",
                    'set its port to "245 FIFO" with FTDI\'s FT_Prog, and plug it in again',
                )
            )
        if not self._link.high_speed:
            problems.append(
                (
                    "it is on full-speed USB, which is too slow for the rows on bus timing",
                    "plug it into a USB 2 port or later, without a full-speed hub or isolator",
                )
            )
        return problems

    def close(self) -> None:
        """Give the device back. Its pins stay as they are, so call `make_safe` first."""
        self._link.close()
