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
    picture: str = ""
    """An SVG document that the lab's page shows with it."""
    place: str = ""
    """The unit and the rack that it is about."""

    def understood(self, said: str) -> str | None:
        """Return the answer that `said` stands for, or None. A choice may be cut short, in any case."""
        said = said.strip()
        if self.choices is None:
            return said or None
        if not self.choices:
            return ""
        if said in self.choices:
            return said
        whole = [choice for choice in self.choices if choice.casefold() == said.casefold()]
        begun = [choice for choice in self.choices if choice.casefold().startswith(said.casefold())]
        meant = whole or begun
        return meant[0] if said and len(meant) == 1 else None


Ask = Callable[[Prompt], str]
"""Puts a prompt to the operator, and returns the answer. Raises `KeyboardInterrupt` if nobody can answer."""
