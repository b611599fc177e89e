"""What a run asks of the person at the rack."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Prompt:
    """A request or a question. The run waits for its answer, for as long as that takes."""

    kind: Literal["unit", "temperature", "move", "question"]
    text: str
    """Without a full stop."""
    choices: tuple[str, ...] | None = ()
    """The answers that it takes. With none it is only confirmed, and None takes any text."""
    hook_up: tuple[str, ...] = ()
    """For a move, the routes that are to be made by hand once it is done."""


Ask = Callable[[Prompt], str]
"""Puts a prompt to the operator, and returns the answer. Raises `KeyboardInterrupt` if nobody can answer."""
