"""The open instruments of a rack, found by what they are wired to."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.moves import Operator
from hil.bench.rack import Rack
from hil.bench.roles import (
    Connection,
    Dmm,
    Instrument,
    Smu,
    SourceChannel,
    Supply,
    VoltageSource,
    find_driver,
)
from hil.bench.supply import PlainSupply
from hil.buses.adapter import Adapter
from hil.clock import Clock
from hil.errors import BenchFault, MissingEquipment
from hil.transcript import Transcript

Role = TypeVar("Role", bound=Instrument)


@dataclass(frozen=True)
class Access:
    """How to reach a rack. Nothing is contacted until something is opened."""

    rack: Rack
    clock: Clock
    transcript: Transcript
    usb_backend: Any = None
    """The pyusb backend of a simulated adapter."""
    visa_backend: Any = None
    """The pyvisa backend of instruments that are simulated in this process."""
    operator: Operator = field(default_factory=Operator)

    def open_adapter(self) -> Adapter:
        if self.rack.adapter is None:
            raise MissingEquipment("needs an FTDI adapter")
        return Adapter(self.rack.adapter, self.clock, self.transcript, self.usb_backend)

    def open_instrument(self, name: str) -> Instrument:
        rack, spec = self.rack, self.rack.instruments[name]
        connection = Connection(
            name,
            spec,
            self.clock,
            self.transcript,
            rack.visa_library,
            self.visa_backend,
            rack.mains,
            rack.allowances,
        )
        return find_driver(spec.model)(connection)


class Equipment:
    def __init__(self, access: Access) -> None:
        self._access = access
        self._specs = access.rack.instruments
        self.instruments: dict[str, Instrument] = {}
        self._wired: dict[tuple[type, str | None], tuple[Any, int]] = {}
        self.adapter = access.open_adapter() if access.rack.adapter else None
        try:
            for name in self._specs:
                self.instruments[name] = access.open_instrument(name)
        except BaseException:
            self.close()
            raise

    def find(self, role: type[Role] | Any, target: str | None = None) -> tuple[Role, int]:
        """The instrument of `role` that is wired to `target`, and on which channel."""
        if (role, target) not in self._wired:
            self._wired[role, target] = self._look_up(role, target)
        return self._wired[role, target]

    def source(self, target: str) -> SourceChannel:
        """The SMU channel that the rack file wires to `target`."""
        smu: Smu
        smu, number = self.find(Smu, target)
        return smu.channel(number)

    @cached_property
    def supply(self) -> VoltageSource:
        """What powers VIN."""
        plain: Supply
        for plain, _ in self.of_role(Supply):
            meters: Iterator[tuple[Dmm, InstrumentSpec]] = self.of_role(Dmm)
            ammeter = next((dmm for dmm, spec in meters if spec.in_series), None)
            return PlainSupply(plain, ammeter, self._access.clock, self._access.rack.allowances)
        return self.source("VIN")

    def of_role(self, role: type[Role] | Any) -> Iterator[tuple[Role, InstrumentSpec]]:
        for name, instrument in self.instruments.items():
            if isinstance(instrument, role):
                yield instrument, self._specs[name]

    def verify(self) -> None:
        """Raise `BenchFault` unless everything is still as its driver left it."""
        for device in self._devices:
            device.verify()

    def close(self) -> None:
        for device in self._devices:
            with suppress(BenchFault):
                device.close()

    @property
    def _devices(self) -> list[Adapter | Instrument]:
        return [*([self.adapter] if self.adapter else []), *self.instruments.values()]

    def _look_up(self, role: Any, target: str | None) -> tuple[Any, int]:
        instrument: Instrument
        for instrument, spec in self.of_role(role):
            if target is None:
                return instrument, 0
            for channel, wired in spec.wiring.items():
                if wired == target:
                    return instrument, channel
        if target is None:
            raise MissingEquipment(f"needs {role.role}")
        place = f"the {target} bus" if target in ("force", "dmm") else target
        raise MissingEquipment(f"needs {role.role} with a channel on {place}")
