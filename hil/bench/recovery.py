"""Brings the open instruments of a bench back to a known state, whatever happened to them."""

from __future__ import annotations

from collections.abc import Collection

from hil.bench.equipment import Equipment
from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import Generator, Instrument, Smu, Supply, Switch
from hil.errors import BenchFault


def sources_of(equipment: Equipment) -> list[Instrument]:
    """In the order in which to turn them off: nothing may drive a pin of an unpowered chip."""
    wired: list[tuple[Instrument, InstrumentSpec]] = []
    for role in (Generator, Smu, Supply):
        wired += equipment.of_role(role)
    return [source for source, _ in sorted(wired, key=lambda pair: "VIN" in pair[1].wiring.values())]


def restart(equipment: Equipment, others: Collection[Instrument]) -> None:
    """Reset every source, then the relay card and `others`, connecting anew where need be.

    A source that fails keeps no other on. It raises `BenchFault` then, before any relay has moved.
    """
    sources, faults = sources_of(equipment), []
    for source in sources:
        try:
            _reset(source)
        except BenchFault as fault:
            faults.append(fault)
    if faults:
        raise faults[0]
    for instrument in equipment.instruments.values():
        if instrument not in sources and (instrument in others or isinstance(instrument, Switch)):
            _reset(instrument)


def _reset(instrument: Instrument) -> None:
    try:
        instrument.reconnect()
        instrument.reset()
    except BenchFault:
        # The tail of an interrupted exchange can spoil the first try.
        instrument.reconnect()
        instrument.reset()
