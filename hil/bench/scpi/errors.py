"""The ways in which an instrument tells of a command that it did not take."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

_LONGEST_DRAIN = 20
_QUEUED = re.compile(r'([+-]?\d+), ?"')
_ERROR_BITS = 0b111100


class ErrorCheck(ABC):
    """A query that ends every message, and what its reply means."""

    query: str

    @abstractmethod
    def fits(self, reply: str) -> bool:
        """Tell whether `reply` can be the answer to `query`."""

    @abstractmethod
    def errors(self, reply: str, ask: Callable[[str], str]) -> list[str]:
        """Return what went wrong, asking further if need be. Raises `ValueError` if it makes no sense."""


@dataclass(frozen=True)
class ErrorQueue(ErrorCheck):
    """SCPI's queue, whose replies are like `-113,"Undefined header"`."""

    query: str = ":SYST:ERR?"
    harmless: str = ""
    """A regular expression that is found in entries which are only warnings."""

    def fits(self, reply: str) -> bool:
        return bool(_QUEUED.match(reply))

    def errors(self, reply: str, ask: Callable[[str], str]) -> list[str]:
        entries: list[str] = []
        while len(entries) < _LONGEST_DRAIN:
            if (entry := _QUEUED.match(reply)) is None:
                raise ValueError(f"out of step: {reply[:80]!r} is not from the error queue")
            if not int(entry[1]):
                return [text for text in entries if not (self.harmless and re.search(self.harmless, text))]
            entries.append(reply)
            if len(entries) < _LONGEST_DRAIN:
                reply = ask(self.query)
        raise ValueError(f"its error queue does not empty: {entries[0]}")


@dataclass(frozen=True)
class EventStatus(ErrorCheck):
    """The error bits of IEEE 488.2's event status register."""

    details: str = ""
    """A query that then says more, such as "ALLEV?" on a Tektronix."""
    query: str = "*ESR?"

    def fits(self, reply: str) -> bool:
        return reply.lstrip("+").isdecimal()

    def errors(self, reply: str, ask: Callable[[str], str]) -> list[str]:
        if not int(reply) & _ERROR_BITS:
            return []
        error = ask(self.details) if self.details else f"event status {int(reply)}"
        if not self.fits(again := ask(self.query)) or int(again) & _ERROR_BITS:
            raise ValueError(f"its errors do not clear: {error}")
        return [error]
