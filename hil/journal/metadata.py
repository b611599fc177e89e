"""Facts about a unit that are not measured, such as its lot, wafer, board and firmware."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from hil.errors import InputError


class Fact(NamedTuple):
    serial: str
    """The unit that it is about, or "" for all."""
    name: str
    value: str


def parse_facts(options: Iterable[str]) -> list[Fact]:
    """Read the texts of `--meta`: NAME=VALUE, or SERIAL:NAME=VALUE for one unit."""
    facts: dict[tuple[str, str], Fact] = {}
    for option in options:
        key, _, value = option.partition("=")
        serial, _, name = key.rpartition(":")
        fact = Fact(serial.strip(), fact_name(name), value.strip())
        if not fact.name or not fact.value:
            raise InputError(f"--meta: write NAME=VALUE, or SERIAL:NAME=VALUE for one unit, not {option!r}")
        if facts.setdefault(fact[:2], fact) != fact:
            raise InputError(f"--meta: {key.strip()} is given twice")
    return list(facts.values())


def facts_of(serial: str, options: Iterable[str]) -> dict[str, str]:
    """What is said of this unit alone takes the place of what is said of all."""
    facts = parse_facts(options)
    return {fact.name: fact.value for whom in ("", serial) for fact in facts if fact.serial == whom}


def fact_name(name: object) -> str:
    """In lower case, so that Lot and lot group together."""
    return str(name).strip().lower()
