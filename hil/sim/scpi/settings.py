"""The kinds of setting that a twin keeps. Each parses a command's parameters and answers its query."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from hil.sim.scpi.parser import ScpiError, forms, match, number

INFINITY = 9.9e37
NOT_A_NUMBER = 9.91e37


class Setting(ABC):
    """One setting of a twin, with its name in the twin's state and its value after *RST."""

    def __init__(self, name: str, default: Any) -> None:
        self.name = name
        self.default = default

    def parse(self, parameters: tuple[str, ...]) -> Any:
        """Return the value that a command's parameters give. Raises `ScpiError`."""
        if len(parameters) != 1:
            raise ScpiError(-108 if parameters else -109)
        return self.convert(parameters[0])

    @abstractmethod
    def convert(self, text: str) -> Any:
        """Return the value of one parameter. Raises `ScpiError`."""

    def show(self, value: Any) -> str:
        """Return the reply to its query."""
        return str(value)


class Flag(Setting):
    """On or off."""

    def convert(self, text: str) -> bool:
        if text.upper() not in ("0", "1", "OFF", "ON"):
            raise ScpiError(-224)
        return text.upper() in ("1", "ON")

    def show(self, value: bool) -> str:
        return "1" if value else "0"


class Number(Setting):
    """A number between two bounds, or one of `words`."""

    def __init__(self, name: str, default: float, lowest: float, highest: float, **words: float) -> None:
        super().__init__(name, default)
        self.lowest, self.highest = lowest, highest
        words |= {"MINimum": lowest, "MAXimum": highest, "DEFault": default}
        self._words = {form: value for word, value in words.items() for form in forms(word)}

    def convert(self, text: str) -> float:
        if text.upper() in self._words:
            return self._words[text.upper()]
        value = number(text)
        if not self.lowest <= value <= self.highest:
            raise ScpiError(-222)
        return value

    def show(self, value: float) -> str:
        return f"{value:+.8E}"


class Count(Number):
    """A whole number between two bounds."""

    def convert(self, text: str) -> int:
        return round(super().convert(text))

    def show(self, value: float) -> str:
        return str(round(value))


class Choice(Setting):
    """One of `keywords`, of which the first is the default. It is kept in its short form."""

    def __init__(self, name: str, *keywords: str) -> None:
        super().__init__(name, forms(keywords[0])[0])
        self._short = {form: forms(keyword)[0] for keyword in keywords for form in forms(keyword)}

    def convert(self, text: str) -> str:
        if text.upper() not in self._short:
            raise ScpiError(-224)
        return self._short[text.upper()]


class Choices(Choice):
    """Any of `keywords`, kept in their order. The default is all of them."""

    def __init__(self, name: str, *keywords: str) -> None:
        super().__init__(name, *keywords)
        self.default = tuple(forms(keyword)[0] for keyword in keywords)

    def parse(self, parameters: tuple[str, ...]) -> tuple[str, ...]:
        if not parameters:
            raise ScpiError(-109)
        chosen = {self.convert(parameter) for parameter in parameters}
        return tuple(keyword for keyword in self.default if keyword in chosen)

    def show(self, value: tuple[str, ...]) -> str:
        return ",".join(value)


class Function(Setting):
    """A quoted measurement function, such as "VOLTage:DC"."""

    def __init__(self, name: str, *keywords: str, suffix: str = "") -> None:
        super().__init__(name, forms(keywords[0])[0])
        self._keywords, self._suffix = keywords, suffix

    def convert(self, text: str) -> str:
        for keyword in self._keywords:
            if match(f":{keyword}[:DC]", text.strip("\"'").upper()):
                return forms(keyword)[0]
        raise ScpiError(-224)

    def show(self, value: str) -> str:
        return f'"{value}{self._suffix}"'


class Text(Setting):
    """A quoted string."""

    def convert(self, text: str) -> str:
        if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
            raise ScpiError(-104)
        return text[1:-1]

    def show(self, value: str) -> str:
        return f'"{value}"'
