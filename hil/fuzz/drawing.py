"""Short, seeded rounds of Hypothesis, for tries that cost rack time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from random import Random
from typing import TypeVar
from unittest.mock import patch

from hypothesis import Phase, Verbosity, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample
from hypothesis.internal.conjecture.providers import HypothesisProvider

Drawn = TypeVar("Drawn")

FRESH = 9
"""From its tenth example on, Hypothesis mostly varies earlier ones."""


class Stop(BaseException):
    """Passes through Hypothesis, which would take any `Exception` for a failure to shrink."""


@contextmanager
def rounds() -> Iterator[None]:
    """Surround calls of `one_round`, until one of them raises `Stop`."""
    # Hypothesis likes to try constants from the source of imported modules. That would tie a seed's
    # examples to what else was imported, and leave a cache in the working directory.
    with patch.object(HypothesisProvider, "_maybe_draw_constant", _no_constant, create=True), suppress(Stop):
        yield


def one_round(
    strategy: st.SearchStrategy[Drawn],
    fails: Callable[[Drawn], bool],
    random: Random,
    examples: int,
    then: Phase,
) -> None:
    """Generate `examples`, and `then` shrink one that fails or climb towards their target."""
    chosen = settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, then),
        verbosity=Verbosity.quiet,
    )
    with suppress(NoSuchExample):
        find(strategy, fails, settings=chosen, random=random)


def _no_constant(*arguments: object, **keywords: object) -> None:
    return None
