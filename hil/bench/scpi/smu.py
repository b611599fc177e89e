"""The driver of an SMU, less the commands that differ between models."""

from __future__ import annotations

import re
from typing import ClassVar

from hil.bench.roles import Connection, Smu
from hil.bench.scpi.driver import ScpiInstrument
from hil.bench.scpi.port import VisaPort
from hil.bench.scpi.smu_channel import SmuChannel
from hil.errors import SettingRejected


class ScpiSmu(ScpiInstrument, Smu):
    """An SMU's driver. A model names its `channel_class`."""

    channel_class: ClassVar[type[SmuChannel]]

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # A pin that is forced while the supply is off would power the chip, so the supply comes last.
        order = sorted(self.channels, key=lambda number: connection.spec.wiring.get(number) == "VIN")
        self._channels = {number: self.channel_class(self, number) for number in order}

    def channel(self, number: int) -> SmuChannel:
        if number not in self._channels:
            raise SettingRejected(f"{self.connection.name}: it has no channel {number}")
        return self._channels[number]

    def off_state(self, number: int = 1) -> str:
        """A Keithley's. VIN rests at 0 V, which spares the output relay; a pin has to float."""
        return "NORM" if self._channels[number].powers_board else "HIMP"

    def reset(self) -> None:
        self.reconnect()
        self.turn_off(self.port)
        for channel in self._channels.values():
            channel.forget()
        super().reset()

    def verify(self) -> None:
        for channel in self._channels.values():
            channel.verify()

    def turn_off(self, port: VisaPort) -> None:
        outputs = [channel.header("output") for channel in self._channels.values()]
        commands = [f"{output} OFF" for output in outputs] + [f"{output}?" for output in outputs]
        for channel in self._channels.values():
            channel.on = False
        states = self.link_on(port).exchange(commands)
        if len(states) != len(outputs) or not all(
            re.fullmatch(r"\+?0(\.0*(e\+0+)?)?", state) for state in states
        ):
            port.fail("an output does not turn off")
