"""The rack file: what is connected, and how it is wired."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from hil.bench.allowances import Allowances
from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import Dmm, Generator, Scope, Smu, Supply, Switch, find_driver
from hil.buses.spec import AdapterSpec
from hil.chip.board import Board
from hil.chip.part import Part, find_part
from hil.errors import InputError, unknown
from hil.files.toml import TomlTable, read_model, validate

FORMAT = 1
_AMMETER = "the place in series with the supply"

_LEADS: dict[type, Literal["smu", "dmm", "scope"]] = {Smu: "smu", Dmm: "dmm", Scope: "scope"}


class SimulatorSpec(TomlTable):
    address: str
    """HOST:PORT of the `hil sim` process that serves this rack's adapter and clock."""
    serial: str = "SIM"
    """Which die it serves."""


class Rack(TomlTable):
    format: int = FORMAT
    name: str = "rack"
    part: str
    """The chip that the board is for."""
    board: dict[str, Any] = Field(default={})
    visa_library: str = "@py"
    mains: Literal[50, 60] | None = None
    """In Hz. Without it, a meter that cannot sense the mains integrates for 100 ms, which suits both."""
    allowances: Allowances = Allowances()
    manual_temperature: bool = False
    """Ask the operator for each temperature, on a rack without a forcer."""
    manual_routes: bool = False
    """Ask the operator for the routes that no relay makes."""
    adapter: AdapterSpec | None = None
    """A chip without a bus needs none."""
    instruments: dict[str, InstrumentSpec]
    simulator: SimulatorSpec | None = None

    @property
    def resources(self) -> list[str]:
        """Everything that a run on this rack occupies."""
        from pyvisa.rname import to_canonical_name

        names = [spec.resource for spec in self.instruments.values()]
        names = [to_canonical_name(name) if "::" in name else name for name in names]
        if self.simulator:
            return [self.simulator.address, *names]
        return [self.adapter.url, *names] if self.adapter else names

    def board_settings(self) -> Board:
        relayed = any(spec.routes for spec in self.instruments.values())
        settings = {"build": "relay" if relayed else "plain", **self.board}
        return validate(find_part(self.part).board, settings, at=("board",))

    def fits(self, part: Part) -> bool:
        return find_part(self.part).package == part.package


def load_rack(path: Path) -> Rack:
    """Read and check a rack file. Nothing is contacted."""
    rack = read_model(Rack, path, FORMAT)
    try:
        _check(rack)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return rack


def save_rack(rack: Rack, path: Path) -> None:
    """Write a rack file in one step, so that whoever waits for it never reads half of it."""
    import tomli_w

    table = {"format": FORMAT} | rack.model_dump(mode="json", exclude_defaults=True)
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(tomli_w.dumps(table), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _check(rack: Rack) -> None:
    try:
        find_part(rack.part)
    except InputError as error:
        raise InputError(f"part: {error}") from None
    board = rack.board_settings()
    if rack.adapter is None:
        if board.needs_adapter:
            raise InputError(f"adapter: is missing, and the {rack.part} is controlled through one")
    elif rack.simulator is None and not rack.adapter.url.startswith("ftdi://"):
        raise InputError(f"adapter.url: {rack.adapter.url!r} does not start with ftdi://")
    claims: dict[str, str] = {}
    for name, spec in rack.instruments.items():
        try:
            for claim in _check_instrument(spec, board):
                if claim in claims:
                    raise InputError(f"wiring: {claim} is also used by instruments.{claims[claim]}")
                claims[claim] = name
        except InputError as error:
            raise InputError(f"instruments.{name}.{error}") from None
    powering = [claims[claim] for claim in (f"{Smu.role} on VIN", f"{Supply.role} on VIN") if claim in claims]
    if not powering:
        raise InputError(
            'instruments: no SMU powers the board; give one, or a supply, wiring = { 1 = "VIN" }'
        )
    if len(powering) > 1:
        raise InputError(f"instruments: both {' and '.join(powering)} are wired to VIN")
    if _AMMETER in claims and f"{Supply.role} on VIN" not in claims:
        raise InputError(f"instruments.{claims[_AMMETER]}.in_series: an SMU reads its own current")
    _check_leads(rack, board)


def _check_leads(rack: Rack, board: Board) -> None:
    """A relay that joins the force bus to a net with a channel of its own would set two sources at odds."""
    for name, spec in rack.instruments.items():
        for net in spec.wiring.values() if issubclass(find_driver(spec.model), Smu) else ():
            if any(f"force:{net}" in other.routes for other in rack.instruments.values()):
                raise InputError(
                    f"instruments.{name}.wiring: {net} has both its own SMU channel and force:{net}"
                )


def _check_instrument(spec: InstrumentSpec, board: Board) -> list[str]:
    """Returns what the instrument occupies, which no other may."""
    from pyvisa.rname import InvalidResourceName, parse_resource_name

    try:
        driver = find_driver(spec.model)
    except InputError as error:
        raise InputError(f"model: {error}") from None
    try:
        # A name without "::" is an alias that the VISA library resolves.
        if "::" in spec.resource or not spec.resource:
            parse_resource_name(spec.resource)
    except (InvalidResourceName, ValueError, IndexError):
        raise InputError(
            f"resource: {spec.resource!r} is no VISA resource, such as TCPIP::HOST::5025::SOCKET"
        ) from None
    claims = [f"the resource {spec.resource}"]
    if issubclass(driver, Switch):
        claims += [driver.role, *_check_routes(spec, board)]
    elif spec.routes:
        raise InputError(f"routes: {spec.model} is no relay card")
    if spec.in_series:
        if not issubclass(driver, Dmm) or driver.measure_current is Dmm.measure_current:
            raise InputError(f"in_series: {spec.model} is no DMM whose driver reads a current")
        if spec.wiring:
            raise InputError("wiring: a DMM in series reads no voltage, so leave this out")
        return [*claims, _AMMETER]
    targets: dict[type, tuple[str, ...]] = {
        Smu: ("VIN", "force", *board.nets),
        Supply: ("VIN",),
        Dmm: ("dmm", *board.nets),
        Scope: (*board.probes, *board.nets),
        Generator: (board.generator_net,) if board.generator_net else (),
    }
    valid = next((nets for role, nets in targets.items() if issubclass(driver, role)), ())
    if valid and not spec.wiring:
        raise InputError(f'wiring: is missing; say where its channels go, such as {{ 1 = "{valid[0]}" }}')
    for channel, target in spec.wiring.items():
        if channel not in driver.channels:
            raise InputError(f"wiring: {unknown('channel', str(channel), map(str, driver.channels))}")
        try:
            if target not in valid:
                raise InputError(unknown("connection", target, valid))
            for role, kind in _LEADS.items():
                if issubclass(driver, role) and target in board.nets:
                    board.check_lead(kind, target)
        except InputError as error:
            raise InputError(f"wiring.{channel}: {error}") from None
        claims.append(f"{driver.role} on {target}")
    return claims


def _check_routes(spec: InstrumentSpec, board: Board) -> list[str]:
    for route, relays in spec.routes.items():
        if route not in board.routes:
            raise InputError(f"routes: {unknown('route', route, board.routes)}")
        try:
            board.check_route(route)
        except InputError as error:
            raise InputError(f"routes: {error}") from None
        if not relays:
            raise InputError(f"routes.{route}: names no relay")
    # A relay in two routes would make one of them whenever the other is asked for.
    return [f"relay {relay}" for relays in spec.routes.values() for relay in relays]
