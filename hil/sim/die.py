"""How a simulated die gets its true values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from hil.sim.realism import Flaw, Realism

CORNER_SEEDS = 4
"""On a harsh bench, each seed that this divides gives a corner die."""


class Spread(NamedTuple):
    """A parameter of good dies at 25 °C: its `mean`, its `sigma`, and its `drift` per kelvin."""

    mean: float
    sigma: float = 0.0
    drift: float = 0.0
    legal: tuple[float, float] | None = None
    """The lowest and highest value of a die that production test passes, at any temperature.

    That is the datasheet's range less a guard band. With it, `sigma` holds on an ideal bench only.
    """


@dataclass(frozen=True)
class DieRecipe:
    """Which die to make, and how flawed its bench is."""

    part: str
    revision: str = ""
    seed: int = 0
    values: Mapping[str, float] = field(default_factory=dict)
    """True values by row ID, at the row's conditions and 25 °C."""
    defects: frozenset[str] = frozenset()
    realism: Realism = "ideal"
    flaws: Mapping[str, float] = field(default_factory=dict)
    """Sizes by name, which hold whatever the `realism`."""

    def size_of(self, flaw: Flaw, where: str = "") -> float:
        """The size of `flaw` on this bench. Each place `where` it occurs, such as a lead, has its own."""
        if flaw.name in self.flaws:
            return self.flaws[flaw.name]
        if self.realism == "ideal":
            return flaw.ideal
        sizes = flaw.typical if self.realism == "typical" else flaw.harsh
        return self.random(f"flaw {flaw.name} {where}").uniform(*sizes)

    def random(self, purpose: str) -> Random:
        """A stream of its own for each `purpose`, so that a new parameter changes no other."""
        return Random(f"{self.part}/{self.seed}/{purpose}")

    def draw(self, name: str, spread: Spread) -> float:
        """The value fixed for `name`, or else a good die's.

        Good dies fill the `legal` range: most near the mean on a typical bench, and evenly on a harsh one,
        where a corner die has each parameter at one end. Otherwise they are screened at three sigma.
        """
        if name in self.values:
            return self.values[name]
        random = self.random(name)
        if spread.legal is not None and self.realism != "ideal":
            if self.realism == "typical":
                return random.triangular(*spread.legal, spread.mean)
            return random.uniform(*spread.legal) if self.seed % CORNER_SEEDS else random.choice(spread.legal)
        while abs(deviation := random.gauss(0, 1)) > 3:
            pass
        return spread.mean + spread.sigma * deviation


class Parameters(dict[str, float]):
    """A die's parameters by name, at its present temperature."""

    def __init__(self, recipe: DieRecipe, spreads: Mapping[str, Spread]) -> None:
        self.at_25 = {name: recipe.draw(name, spread) for name, spread in spreads.items()}
        self.drifts = {name: spread.drift for name, spread in spreads.items()}
        self._legal = {
            name: spread.legal
            for name, spread in spreads.items()
            if spread.legal is not None and name not in recipe.values
        }
        super().__init__(self.at_25)

    def warm_to(self, celsius: float) -> None:
        self.update({name: value + self.drifts[name] * (celsius - 25) for name, value in self.at_25.items()})
        for name, (lowest, highest) in self._legal.items():
            # A defect may have put the value at 25 °C outside the range, and it stays there.
            if lowest <= self.at_25[name] <= highest:
                self[name] = min(max(self[name], lowest), highest)
