"""The simulated chip on its board. Without this file the part runs on a real rack only."""

from hil import simulation
from hil.simulation import I2C_SPREADS, DieRecipe, I2cPort, Spread, Terminal, VirtualClock

from .board import Board

POWER_ON_RESET = 2.0


class Circuit(simulation.Circuit):
    # The die has figures of its own, so a typing error here or in limits.toml shows as a failure.
    spreads = {"ISD": Spread(20e-6, 3e-6, drift=0.1e-6), "ACCURACY": Spread(0.0, 0.8), **I2C_SPREADS}

    def __init__(self, clock: VirtualClock, board: Board, recipe: DieRecipe) -> None:
        super().__init__(clock, board, recipe)
        self.vin = 0.0
        self.step = 0
        self.port = I2cPort(self, address=0x30, write=self._write, read=lambda register: self.step)

    def react(self) -> None:
        self.vin = self.sources["VIN"].level if "VIN" in self.sources else 0.0
        alive = self.present and self.vin > POWER_ON_RESET
        if not alive:
            self.step = 0
        self.port.supply(self.vin)
        self.port.listen(alive)

    def terminal(self, target: str) -> Terminal:
        sunk = self.step * 0.1e-3 * (1 + self.true["ACCURACY"] / 100)
        forced = "force:LED" in self.routes
        if target == "force":
            return Terminal(self.sources["force"].level, sunk * forced)
        own = self.true["ISD"] * (self.present and self.vin > POWER_ON_RESET)
        return Terminal(self.vin, own + sunk * (not forced))

    def voltage(self, net: str) -> float:
        return self.port.voltage(net) if net in self.port.nets else self.vin

    def drive_pins(self, low: int, high: int) -> None:
        self.port.drive(low, high)

    def sense_pins(self) -> int:
        return self.port.sense()

    def _write(self, register: int, value: int) -> None:
        self.step = value
