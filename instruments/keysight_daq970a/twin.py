"""A simulated DAQ970A. Each of its three slots has a card of 20 actuators or a 4 × 8 matrix."""

from functools import lru_cache
from typing import ClassVar

from hil import simulation
from hil.instrument import Switch
from hil.simulation import Count, Flag, Parameters, ScpiError, channel_list, command

_NUMBERS = {*range(1, 21), *(10 * row + column for row in range(1, 5) for column in range(1, 9))}
_SLOT = Count("slot", 1, 1, 3)
_RELAY_TIME = 1 / 120


class Twin(simulation.Twin):
    role = Switch
    identity = "Keysight Technologies,DAQ970A,{serial},A.02.04-00.16-11.29-00.02-02-01"
    settings: ClassVar = {":FORMat:READing:CHANnel": Flag("labelled", False)}
    constants: ClassVar = {":ROUTe:DONE?": "1"}
    closed: frozenset[int] = frozenset()

    def outputs_on(self) -> bool:
        return bool(self.closed)

    def trip(self) -> None:
        self._set(frozenset())

    def reset(self) -> None:
        super().reset()
        self.trip()

    @command(":SYSTem:CTYPe?")
    def _card(self, channel: int, parameters: Parameters) -> str:
        """A slot has the card that the rack file's relay numbers imply."""
        slot = _SLOT.parse(parameters)
        used = [
            relay % 100 for relays in self.spec.routes.values() for relay in relays if relay // 100 == slot
        ]
        model = "0" if not used else "DAQM904A" if max(used) > 20 else "DAQM903A"
        return f"Keysight Technologies,{model},0,1.0"

    @command(":ROUTe:CLOSe")
    def _close(self, channel: int, parameters: Parameters) -> None:
        self._move(self.closed.union(_relays(parameters)))

    @command(":ROUTe:OPEN")
    def _open(self, channel: int, parameters: Parameters) -> None:
        self._move(self.closed.difference(_relays(parameters)))

    @command(":ROUTe:CLOSe:EXCLusive")
    def _close_only(self, channel: int, parameters: Parameters) -> None:
        relays = _relays(parameters)
        slots = {relay // 100 for relay in relays}
        self._move(frozenset(relay for relay in self.closed if relay in relays or relay // 100 not in slots))
        self._close(channel, parameters)

    @command(":ROUTe:CLOSe?")
    def _are_closed(self, channel: int, parameters: Parameters) -> str:
        return ",".join(["1" if relay in self.closed else "0" for relay in _relays(parameters)])

    @command(":ROUTe:OPEN?")
    def _are_open(self, channel: int, parameters: Parameters) -> str:
        return ",".join(["0" if relay in self.closed else "1" for relay in _relays(parameters)])

    def _move(self, closed: frozenset[int]) -> None:
        self.spend(_RELAY_TIME * len(closed ^ self.closed))
        self._set(closed)

    def _set(self, closed: frozenset[int]) -> None:
        self.closed = closed
        routes = frozenset(route for route, relays in self.spec.routes.items() if closed.issuperset(relays))
        if routes != self.circuit.routes:
            self.circuit.switch(routes)


@lru_cache(maxsize=256)
def _relays(parameters: Parameters) -> tuple[int, ...]:
    relays = tuple(channel_list(parameters))
    if not all(1 <= relay // 100 <= 3 and relay % 100 in _NUMBERS for relay in relays):
        raise ScpiError(112, "Channel list: channel number out of range")
    return relays
