"""An SMU channel on a net other than VIN."""

from __future__ import annotations

from collections.abc import Callable

from hil.bench.roles import SourceChannel
from hil.chip.board import Board
from hil.clock import Clock
from hil.errors import UnsafeSetpoint
from hil.spec.reading import Reading


class Force:
    """An SMU channel while it is on `net`. Positive current flows into the pin."""

    def __init__(
        self, net: str, channel: SourceChannel, board: Board, clock: Clock, vin: Callable[[], float]
    ) -> None:
        self.net = net
        self.highest = 0.0
        """The highest voltage that it may reach as it is set now."""
        self.listening = False
        self._channel: SourceChannel | None = channel
        self._board = board
        self._clock = clock
        self._vin = vin
        self._setting: tuple[bool, float, float] | None = None

    def volts(self, level: float, limit: float | None = None) -> None:
        """Hold the net at `level`, with a compliance of `limit` A or else the board's."""
        limit = self._board.force_limit if limit is None else limit
        check_force(self._board, self.net, level, limit, self._vin())
        if self._setting != (True, level, limit):
            self.channel.source_voltage(level, limit, capacitive=self.net in self._board.capacitive)
            self._applied((True, level, limit), level)

    def amps(self, level: float, limit: float) -> None:
        """Drive the current `level` into the net, with a compliance of `limit` V."""
        check_force(self._board, self.net, limit, level, self._vin())
        if self._setting != (False, level, limit) or self.listening:
            self.channel.source_current(level, limit)
            self._applied((False, level, limit), limit)

    def listen(self) -> None:
        """Force no current, which makes the channel a voltmeter."""
        # Its compliance is out of reach even if the lead is on another net than it should be.
        reach = max(highest for _, highest in self._board.ratings.values())
        if not self.listening:
            self.channel.source_current(0.0, reach)
            self._applied((False, 0.0, reach), 0.0)
            self.listening = True

    def level(self, within: float | None = None) -> Reading:
        """Read back the voltage or current that is forced. At compliance the reading is invalid."""
        forces_current = self._setting is not None and not self._setting[0]
        return self.current(None, within) if forces_current else self.voltage(None, within)

    def setpoint(self) -> Reading:
        """What was last set, with the source's accuracy. It takes no time, and proves nothing."""
        return self.channel.level()

    def current(self, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure the current into the net, in A. At compliance the reading is invalid."""
        return self.channel.measure_current(expect, within)

    def voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure the net's voltage, in V. At compliance the reading is invalid."""
        return self.channel.measure_voltage(expect, within)

    def release(self) -> None:
        """Turn the output off for good, since the channel may next be on another net."""
        if self._channel is not None:
            self._channel.output(False)
        self._channel = None

    def forget(self) -> None:
        """Take note that the channel has been turned off by other means."""
        self._channel = None

    @property
    def channel(self) -> SourceChannel:
        """The SMU channel. Raises `UnsafeSetpoint` once it has been released."""
        if self._channel is None:
            raise UnsafeSetpoint(f"the force channel has left {self.net}; ask the bench for it again")
        return self._channel

    def _applied(self, setting: tuple[bool, float, float], highest: float) -> None:
        self._setting, self.highest, self.listening = setting, highest, False
        self.channel.output(True)
        self.channel.settle()
        self._clock.sleep(self._board.settling)


def check_force(board: Board, net: str, volts: float, amps: float, vin: float) -> None:
    board.check(net, volts)
    if not abs(amps) <= board.force_limit:
        raise UnsafeSetpoint(f"{amps:g} A on {net} is more than the board's {board.force_limit:g} A")
    if net in board.below_vin and volts > vin:
        raise UnsafeSetpoint(f"{volts:g} V on {net} would exceed VIN, which is {vin:g} V")
