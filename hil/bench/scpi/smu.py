"""The driver of an SMU, less the commands that differ between models."""

from __future__ import annotations

from typing import ClassVar

from hil.bench.roles import Connection, Smu
from hil.bench.scpi.driver import ScpiInstrument
from hil.bench.scpi.port import VisaPort
from hil.bench.scpi.smu_channel import SmuChannel
from hil.errors import SettingRejected


class ScpiSmu(ScpiInstrument, Smu):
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

    def reset(self) -> None:
        self._turn_off(self.port)
        for channel in self._channels.values():
            channel.forget()
        super().reset()

    def verify(self) -> None:
        for channel in self._channels.values():
            channel.verify()

    def _turn_off(self, port: VisaPort) -> None:
        outputs = [channel.header("output") for channel in self._channels.values()]
        commands = [f"{output} OFF" for output in outputs] + [f"{output}?" for output in outputs]
        for channel in self._channels.values():
            channel.on = False
        states = port.query(";".join(commands)).split(";")
        if [state.lstrip("+") for state in states] != ["0"] * len(outputs):
            port.fail("an output does not turn off")
