"""The standard rack for a part: its instruments, and the wiring that the part's board asks for."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any, get_args

from hil import plugins
from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.rack import Rack
from hil.bench.roles import Dmm, Generator, Scope, Smu, Supply, Switch, Thermal, find_driver
from hil.buses.spec import AdapterSpec
from hil.chip.board import Board
from hil.chip.part import find_part
from hil.errors import InputError, unknown
from hil.sim.scpi.twin import has_twin

_ROLES: dict[str, tuple[type, str]] = {
    "smu": (Smu, "keysight-b2902"),
    "supply": (Supply, "rigol-dp800"),
    "dmm": (Dmm, "keysight-34465a"),
    "relays": (Switch, "keysight-daq970a"),
    "scope": (Scope, "keysight-dsox3000"),
    "generator": (Generator, "keysight-33500b"),
    "thermal": (Thermal, "temptronic-ats"),
}
_ADAPTERS = get_args(AdapterSpec.model_fields["model"].annotation)


def standard_rack(part: str, models: Sequence[str] = (), without: Collection[str] = ()) -> Rack:
    """A rack without addresses. Each of `models` takes the place of its role's default.

    A bench supply takes VIN over from the SMU, and a second DMM then goes in series with it.
    """
    board = find_part(part).board
    optional = [name for name in _ROLES if name not in ("smu", "supply")]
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
    if chosen["supply"]:
        instruments["supply"] = InstrumentSpec(model=chosen["supply"][0], resource="", wiring={1: "VIN"})
        wiring["smu"] = {"wiring": {1: "force"}}
        if len(chosen["dmm"]) > 1:
            instruments["ammeter"] = InstrumentSpec(model=chosen["dmm"][1], resource="", in_series=True)
    for name, keys in wiring.items():
        if name in without or not all(keys.values()):
            continue
        model = chosen[name][0] if chosen[name] else _ROLES[name][1]
        if name == "smu" and not chosen["supply"] and len(find_driver(model).channels) == 1:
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


def stand_ins(rack: Rack) -> dict[str, str]:
    """For each instrument whose model has no twin, the usual model of its role."""
    lacking = {name: spec.model for name, spec in rack.instruments.items() if not has_twin(spec.model)}
    return {name: _ROLES[_role_of(model)][1] for name, model in lacking.items()}


def with_stand_ins(rack: Rack) -> Rack:
    """The rack as far as it can be simulated, which is enough to list and time its tests."""
    instruments = dict(rack.instruments)
    for name, model in stand_ins(rack).items():
        spec, channels = instruments[name], find_driver(model).channels
        if len(spec.wiring) > len(channels):
            raise InputError(f"instruments.{name}: it has no twin, and more channels in use than a {model}")
        wiring = dict(zip(channels, spec.wiring.values(), strict=False))
        instruments[name] = spec.model_copy(update={"model": model, "wiring": wiring})
    return rack.model_copy(update={"instruments": instruments})


def require_twins(rack: Rack) -> None:
    """Raise `InputError` unless every model of the rack can be simulated."""
    for name in stand_ins(rack):
        model = rack.instruments[name].model
        raise InputError(
            f"instruments.{name}: {model} has no twin, so it cannot be simulated; --dry-run works"
        )


def _role_of(model: str) -> str:
    driver = find_driver(model)
    for name, (role, _) in _ROLES.items():
        if issubclass(driver, role):
            return name
    raise InputError(f"the driver of {model} has none of the roles of hil.instrument")


def _choose(models: Sequence[str]) -> tuple[str, dict[str, list[str]]]:
    adapter = _ADAPTERS[0]
    chosen: dict[str, list[str]] = {name: [] for name in _ROLES}
    for model in models:
        if model in _ADAPTERS:
            adapter = model
        elif model in plugins.installed("hil.instruments"):
            if not has_twin(model):
                raise InputError(f"--model: {model} has no twin, so it cannot be simulated")
            chosen[_role_of(model)].append(model)
        else:
            valid = [*plugins.installed("hil.instruments"), *_ADAPTERS]
            raise InputError(f"--model: {unknown('model', model, valid)}")
    return adapter, chosen


def _routes(board: type[Board]) -> dict[str, list[int]]:
    """A forced net takes a second relay, for the sense lead."""
    relays: Iterator[int] = (slot * 100 + channel for slot in (1, 2, 3) for channel in range(1, 21))
    return {route: [next(relays) for _ in range(1 + route.startswith("force:"))] for route in board.routes}
