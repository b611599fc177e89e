"""What could be added to a rack, from the cheapest to the dearest, and which rows each would bring."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.rack import Rack
from hil.bench.roles import Dmm, Generator, Scope, Smu, find_driver
from hil.bench.routing import Routing
from hil.chip.part import find_part
from hil.errors import InputError
from hil.sim.layout import standard_rack
from hil.wiring.survey import SurveyedTest, reach


class Addition(NamedTuple):
    what: str
    cost: str
    gained: list[str]
    """The rows that it would measure at all."""
    completed: list[str]
    """Those that it would measure in full, which are measured in part now."""


def additions(tests: Sequence[SurveyedTest], rack: Rack) -> Iterator[Addition]:
    """Each on its own. One that loses a row, or brings nothing that a cheaper one does not, is left out."""
    now = reach(tests, Routing(rack))
    rows = [row for row in find_part(rack.part).datasheet().rows if row in now]
    brought: list[set[str]] = []
    for what, cost, larger in _candidates(rack):
        try:
            then = reach(tests, Routing(larger))
        except InputError:
            continue
        gained = [row for row in rows if then[row].some and not now[row].some]
        completed = [row for row in rows if now[row].some and now[row].lacking and not then[row].lacking]
        brings = {*gained, *(f"all of {row}" for row in (*gained, *completed) if not then[row].lacking)}
        loses = any(now[row].some and not then[row].some for row in now)
        if brings and not loses and not any(brings <= cheaper for cheaper in brought):
            brought.append(brings)
            yield Addition(what, cost, gained, completed)


def _candidates(rack: Rack) -> Iterator[tuple[str, str, Rack]]:
    routing = Routing(rack)
    board, full = routing.board, standard_rack(rack.part)
    by_hand = rack.model_copy(update={"manual_routes": True})
    has_loose_lead = "force" in routing.targets(Smu)
    if has_loose_lead:
        yield "Move the lead and the jumpers by hand: manual_routes = true", "Your time", by_hand
    else:
        for name, channel in _channels(rack, Smu, spare_only=False):
            what = f'Move channel {channel} of {name} by hand: {channel} = "force" and manual_routes = true'
            yield what, "Your time", _rewired(by_hand, name, {channel: "force"})
    unprobed = [net for net in board.probes if net not in routing.targets(Scope)]
    for name in dict(_channels(rack, Scope, spare_only=True)):
        spare = [channel for other, channel in _channels(rack, Scope, spare_only=True) if other == name]
        if probes := dict(zip(spare, unprobed, strict=False)):
            what = f"Probe {' and '.join(probes.values())} with {name}"
            yield what, "A probe for each", _rewired(rack, name, probes)
    if board.generator_net and not routing.has_role(Generator):
        yield f"A function generator on {board.generator_net}", "An instrument", _with(rack, full, Generator)
    if not routing.targets(Dmm):
        yield "A DMM, whose lead is moved by hand", "An instrument", _with(by_hand, full, Dmm)
    if "VIN" not in (*routing.targets(Smu), *routing.targets(Dmm)):
        dmm = InstrumentSpec(model="keysight-34465a", resource="", wiring={1: "VIN"})
        yield "A DMM on VIN", "An instrument", _adding(rack, {"another DMM": dmm})
    if unprobed and not routing.has_role(Scope):
        yield f"A scope on {', '.join(board.probes[:4])}", "An instrument", _with(rack, full, Scope)
    if not has_loose_lead:
        smu = InstrumentSpec(model="keithley-2450", resource="", wiring={1: "force"})
        larger = _adding(by_hand, {"another SMU": smu})
        yield "Another SMU channel, whose lead is moved by hand", "An instrument", larger
    settings = {key: value for key, value in rack.board.items() if key != "build"}
    what = "The full rack: the relay board, a relay card, two SMU channels, a DMM and a scope"
    yield (
        what + (", and a generator" if board.generator_net else ""),
        "A custom board, and instruments",
        (full.model_copy(update={"board": settings})),
    )


def _channels(rack: Rack, role: type, spare_only: bool) -> Iterator[tuple[str, int]]:
    for name, spec in rack.instruments.items():
        driver: Any = find_driver(spec.model)
        for channel in driver.channels if issubclass(driver, role) else ():
            if channel not in spec.wiring or (not spare_only and spec.wiring[channel] != "VIN"):
                yield name, channel


def _rewired(rack: Rack, name: str, wiring: dict[int, str]) -> Rack:
    spec = rack.instruments[name]
    changed = spec.model_copy(update={"wiring": {**spec.wiring, **wiring}})
    return _adding(rack, {name: changed})


def _with(rack: Rack, full: Rack, role: type) -> Rack:
    added = {
        f"another {name}": spec
        for name, spec in full.instruments.items()
        if issubclass(find_driver(spec.model), role)
    }
    return _adding(rack, added)


def _adding(rack: Rack, instruments: dict[str, InstrumentSpec]) -> Rack:
    return rack.model_copy(update={"instruments": {**rack.instruments, **instruments}})
