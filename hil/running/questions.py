"""The `ask` fixture: what a test asks of the operator."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from hil.errors import MissingEquipment
from hil.journal.recorder import Recorder
from hil.prompts import Ask, Prompt

_YES, _NO = "yes", "no"


class Questions:
    """The `ask` fixture. The bench stays as it is while a question waits, and the report has each answer.

    A simulated run asks nobody. It takes the `simulated` answer, and skips a test that gives none.
    """

    def __init__(self, ask: Ask | None, record: Recorder, seat: Callable[[bool], None]) -> None:
        """`seat` puts a simulated chip into its socket, or takes it out."""
        self._ask = ask
        self._seat = seat
        self._record = record

    def __call__(
        self, text: str, choices: Sequence[str] | None = None, *, simulated: str | None = None
    ) -> str:
        """Return one of `choices`, or without them any text that is not empty.

        Raises `ValueError` for choices that cannot be told apart, or a `simulated` answer that fits none.
        """
        if choices is None:
            return self._answer(Prompt("question", text, None), simulated)
        if isinstance(choices, str) or not all(isinstance(choice, str) for choice in choices):
            raise TypeError(f"the choices must be a list of texts, not {choices!r}")
        if not choices or len({choice for choice in choices if choice == choice.strip() != ""}) < len(
            choices
        ):
            raise ValueError(f"the choices must differ, and neither be empty nor end in a space: {choices!r}")
        return self._answer(Prompt("question", text, tuple(choices)), simulated)

    def yes_no(self, text: str, *, simulated: bool | None = None) -> bool:
        """Return whether the answer is yes."""
        answer = None if simulated is None else _YES if simulated else _NO
        return self(text, (_YES, _NO), simulated=answer) == _YES

    def to(self, text: str) -> None:
        """Have the operator do something, and return when they say that it is done."""
        self._answer(Prompt("question", text.rstrip(".")), "")

    def to_seat_chip(self, seated: bool) -> None:
        """Have the chip put back into its socket, or taken out. Call `bench.rest` first."""
        self.to("Put the chip back into its socket" if seated else "Take the chip out of its socket")
        self._seat(seated)

    def _answer(self, prompt: Prompt, simulated: str | None) -> str:
        if not isinstance(prompt.text, str) or not prompt.text.strip():
            raise ValueError(f"a question needs a text, not {prompt.text!r}")
        answer = None if simulated is None else prompt.understood(str(simulated))
        if simulated is not None and answer is None:
            raise ValueError(f"simulated={simulated!r} is no answer to {prompt.text!r}")
        if self._ask is not None:
            answer = self._ask(prompt)
        elif answer is None:
            raise MissingEquipment(f"needs an operator to answer: {prompt.text}")
        by = "operator" if self._ask else "simulation"
        self._record.figure("observation", topic=prompt.text, finding=answer or "done", answered_by=by)
        return answer
