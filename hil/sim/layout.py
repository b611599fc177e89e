"""The standard rack for a part: its instruments, and the wiring that the part's board asks for."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any, get_args

from hil import plugins
from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.rack import Rack
from hil.bench.roles import Dmm, Generator, Scope, Smu, Switch, Thermal, find_driver
from hil.buses.spec import AdapterSpec
from hil.chip.board import Board
from hil.chip.part import find_part
from hil.errors import InputError, unknown

_ROLES: dict[str, tuple[type, str]] = {
    "smu": (Smu, "keysight-b2902"),
    "dmm": (Dmm, "keysight-34465a"),
    "relays": (Switch, "keysight-daq970a"),
    "scope": (Scope, "keysight-dsox3000"),
    "generator": (Generator, "keysight-33500b"),
    "thermal": (Thermal, "temptronic-ats"),
}
_ADAPTERS = get_args(AdapterSpec.model_fields["model"].annotation)


def standard_rack(part: str, models: Sequence[str] = (), without: Collection[str] = ()) -> Rack:
    """A rack without addresses. Each of `models` takes the place of its role's default."""
    board = find_part(part).board
    optional = [name for name in _ROLES if name != "smu"]
    for name in set(without).difference(optional):
        raise InputError(f"--without: {unknown('instrument', name, optional)}")
    adapter, chosen = _choose([model.strip().lower() for model in models])
    wiring: dict[str, dict[str, Any]] = {
        "smu": {"wiring": {1: "VIN", 2: "force"}},
        "dmm": {"wiring": {1: "dmm"}},
        "relays": {"routes": _routes(board)},
        "scope": {"wiring": dict(enumerate(board.probes[:4], start=1))},
        "generator": {"wiring": {1: board.generator_net} if board.generator_net else {}},
        "thermal": {},
    }
    instruments = {}
    for name, keys in wiring.items():
        if name in without or not all(keys.values()):
            continue
        model = chosen[name][0] if chosen[name] else _ROLES[name][1]
        if name == "smu" and len(find_driver(model).channels) == 1:
            instruments["supply"] = InstrumentSpec(model=model, resource="", wiring={1: "VIN"})
            instruments["force"] = InstrumentSpec(model=chosen[name][-1], resource="", wiring={1: "force"})
        else:
            instruments[name] = InstrumentSpec(model=model, resource="", **keys)
    return Rack(
        name="simulated",
        part=part,
        mains=50,
        board=dict(board.simulated_settings),
        adapter=AdapterSpec.model_validate({"model": adapter, "url": ""}),
        instruments=instruments,
    )


def _choose(models: Sequence[str]) -> tuple[str, dict[str, list[str]]]:
    adapter = _ADAPTERS[0]
    chosen: dict[str, list[str]] = {name: [] for name in _ROLES}
    for model in models:
        if model in _ADAPTERS:
            adapter = model
        elif model in plugins.installed("hil.instruments"):
            driver = find_driver(model)
            chosen[next(name for name, (role, _) in _ROLES.items() if issubclass(driver, role))].append(model)
        else:
            valid = [*plugins.installed("hil.instruments"), *_ADAPTERS]
            raise InputError(f"--model: {unknown('model', model, valid)}")
    return adapter, chosen


def _routes(board: type[Board]) -> dict[str, list[int]]:
    """A forced net takes a second relay, for the sense lead."""
    relays: Iterator[int] = (slot * 100 + channel for slot in (1, 2, 3) for channel in range(1, 21))
    return {route: [next(relays) for _ in range(1 + route.startswith("force:"))] for route in board.routes}
