"""What can go wrong, sorted by who is to blame."""

from collections.abc import Iterable
from enum import IntEnum


class ExitCode(IntEnum):
    """What a command exits with."""

    PASSED = 0
    PART_FAILED = 1
    INTERRUPTED = 2
    BENCH_FAULT = 3
    BAD_INPUT = 4


class HilError(Exception):
    """An error whose message is written for the user."""


class InputError(HilError):
    """A wrong option or file."""


class UnsafeSetpoint(HilError):
    """A level past the chip's or the board's rating. It was not applied."""


class BenchFault(HilError):
    """The rack misbehaved. This says nothing about the chip."""


class SettingRejected(BenchFault):
    """An instrument refused a setting, or cannot make it."""


class MissingEquipment(HilError):
    """The rack lacks what a measurement needs. The message starts with "needs"."""


class InvalidMeasurement(HilError):
    """A measurement gave no number (overload, compliance, no trigger) where one was needed."""


class NoTrigger(InvalidMeasurement):
    """The event that the scope waited for did not come."""


class WrongHookUp(InvalidMeasurement):
    """A lead or a jumper is not where it should be. The message says what was seen."""


class Inconclusive(InvalidMeasurement):
    """A method cannot get a sound number here. Nobody is to blame, so it is not tried again."""


class PrerequisiteFailed(Inconclusive):
    """A test cannot measure its rows, because the chip has failed the `rows` that it depends on."""

    def __str__(self) -> str:
        return f"it depends on {', '.join(self.args)}, which failed"


class NoContact(BenchFault):
    """The chip gives no sign of life, as with an empty socket."""


class ChipError(HilError):
    """The chip did not do what its datasheet promises, such as acknowledging."""


class NoAcknowledge(ChipError):
    """The bus worked, and the chip did not answer."""


def unknown(what: str, name: str, valid: Iterable[str]) -> str:
    """Word the error for a name that is not among `valid`, with the nearest one that is."""
    from difflib import get_close_matches

    name = name[:100]
    names = {choice.lower(): choice for choice in valid}
    nearest = get_close_matches(name.lower(), names, n=1, cutoff=0.3)
    message = f"unknown {what} {name!r}"
    if nearest:
        message += f"; did you mean {names[nearest[0]]!r}?"
    if 0 < len(names) <= 12:
        message += f" (valid: {', '.join(names.values())})"
    return message
