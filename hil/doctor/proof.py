"""An experiment that proves a piece of wiring.

A subject is a route, "scope:NET" for a probe, or one of `SUPPLY`, `BUS`, `HOOK_UP` and `CHIP`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

SUPPLY, BUS, HOOK_UP, CHIP = "VIN", "bus", "hook-up", "chip"

GENTLE_VIN = 0.45
"""Too low to wake a chip or to harm any pin, and enough to raise the bus."""
GENTLE_FORCE = 0.15
"""Too low to open a protection diode of an unpowered chip."""
GENTLE_CURRENT = 2e-3


@dataclass(frozen=True)
class State:
    """Reached from everything off: first the relays, then VIN, the other sources, and `prepare`."""

    routes: tuple[str, ...] = ()
    vin: float = 0.0
    force: float | None = None
    limit: float = GENTLE_CURRENT
    """The force channel's compliance."""
    generator: float | None = None
    prepare: Callable[[Any], object] | None = None
    """Gets the chip's driver."""


@dataclass(frozen=True)
class Proof:
    """From `before` to `after`, the `meter` must rise by an amount within `expected`.

    It runs only if whatever else it uses has been proven, and above `GENTLE_VIN` only if the chip answers.
    """

    proves: tuple[str, ...]
    meter: str | Callable[[Any], float]
    """ "dmm:NET", "scope:NET", "force" for that channel's current, or a function of the chip's driver."""
    before: State | None
    """Without one, `expected` is the level itself."""
    after: State
    expected: tuple[float, float]
    symptom: str = ""
    """What a failure means, where the meter is a function."""
    needs: tuple[str, ...] = ()
    doubt: str = ""
    """Why passing leaves the subjects unchecked all the same."""

    @property
    def states(self) -> tuple[State, ...]:
        return (self.after,) if self.before is None else (self.before, self.after)

    @property
    def powered(self) -> bool:
        return any(state.vin > GENTLE_VIN for state in self.states)

    @property
    def uses(self) -> tuple[str, ...]:
        meter = (self.meter,) if isinstance(self.meter, str) and ":" in self.meter else ()
        routes = (route for state in self.states for route in state.routes)
        chip = (CHIP,) if self.powered else ()
        return tuple(dict.fromkeys((SUPPLY, *chip, *self.needs, *meter, *routes, *self.proves)))


@dataclass(frozen=True)
class Checkup:
    """What a family adds to the proofs that suit any board. Its module `checkup` has `checkup(board)`."""

    proofs: Sequence[Proof] = ()
    vital: tuple[str, ...] = ()
    """No working VIN is applied once one of these routes has failed."""
    loads: Mapping[str, float] = field(default_factory=dict)
    """The compliance for each net that draws more than `GENTLE_CURRENT` at `GENTLE_FORCE`."""


def about(value: float) -> tuple[float, float]:
    return 0.8 * value, 1.2 * value


YES = (0.5, 1.5)
"""What is expected of a meter that gives a truth value."""
