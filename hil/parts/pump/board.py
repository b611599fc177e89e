"""A charge pump's test board: one LED from VOUT to each sink, and relays on each sink."""

from collections.abc import Iterable
from typing import ClassVar

from hil.chip.board import Board, Jumper

ABSOLUTE_MAXIMUM = (-0.3, 7.0)


def sink_routes(sinks: Iterable[str]) -> tuple[str, ...]:
    """A "force" route moves a sink from its LED to the SMU; an "open" route only takes the LED away."""
    return tuple(f"{kind}:{sink}" for kind in ("force", "dmm", "open") for sink in sinks)


def led_jumpers(sinks: Iterable[str]) -> dict[str, Jumper]:
    return {
        f"open:{sink}": Jumper(f"JP{number}", f"the LED on {sink}", may_stay=True)
        for number, sink in enumerate(sinks, start=1)
    }


def led_isolation(sinks: Iterable[str]) -> dict[str, tuple[str, ...]]:
    return {sink: (f"open:{sink}",) for sink in sinks}


class PumpBoard(Board):
    needs_adapter = True
    sinks: ClassVar[tuple[str, ...]]

    # All LEDs at full scale draw 360 mA in 1.5x.
    supply_limit = 0.6
    force_limit = 0.2

    def moves_led(self, route: str) -> bool:
        """Whether the relays of `route` are in the path of an LED's current."""
        kind, _, net = route.partition(":")
        return kind in ("force", "open") and net in self.sinks
