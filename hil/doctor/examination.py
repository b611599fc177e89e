"""The checks that need the rack: who answers, and then the wiring."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import date

from hil.bench.bench import Bench
from hil.bench.equipment import Access
from hil.bench.rack import Rack
from hil.bench.roles import Generator, Instrument, Smu, Supply, Switch, find_driver
from hil.bench.safe_state import ADAPTER, make_safe
from hil.buses.adapter import Adapter
from hil.chip.part import find_part
from hil.doctor.findings import Finding
from hil.doctor.wiring import Wiring
from hil.errors import BenchFault

_SOON = 30
_INSTRUMENT_CURE = (
    "unless that says otherwise, check its power and cable, that no other program has it open, and its "
    "`model` and `resource` in the rack file"
)
_ADAPTER_CURE = "do as that says, then plug the adapter in again; docs/rack.md has the steps for each system"


def calibration(rack: Rack, today: date) -> Iterator[Finding]:
    for name, spec in rack.instruments.items():
        due = spec.calibration_due
        if due is None:
            if not issubclass(find_driver(spec.model), Switch):
                yield Finding("unchecked", name, "the rack file gives no calibration_due")
        elif due < today:
            cure = "have it calibrated, then update calibration_due; until then its accuracy is unknown"
            yield Finding("problem", name, f"its calibration was due on {due}", cure)
        else:
            yield Finding("note" if (due - today).days <= _SOON else "ok", name, f"due on {due}")


def examine(access: Access) -> Iterator[tuple[str, list[Finding]]]:
    """Each section's title and findings. The rack is forced safe before the first and after the wiring."""
    unconfirmed = make_safe(access)
    names = [*([ADAPTER] if access.rack.adapter else []), *access.rack.instruments]
    contacts = [_contact(access, name, unconfirmed.get(name)) for name in names]
    yield "Instruments", [*contacts, *_setup(access, contacts)]
    absent = {finding.subject for finding in contacts if finding.status == "problem"}
    specs = access.rack.instruments
    drivers = (Smu, Supply, Generator, Switch)
    vital = sorted(n for n in absent if n == ADAPTER or issubclass(find_driver(specs[n].model), drivers))
    if vital:
        why = f"nothing was powered, since {' and '.join(vital)} cannot be controlled"
        yield "Wiring", [Finding("unchecked", "every route and probe, and the chip", why)]
        return
    rest = {name: spec for name, spec in specs.items() if name not in absent}
    yield "Wiring", _wiring(replace(access, rack=access.rack.model_copy(update={"instruments": rest})))


def _contact(access: Access, name: str, error: BaseException | None) -> Finding:
    if error is None:
        try:
            with closing(_open(access, name)) as device:
                return Finding("ok", name, device.identity)
        except BenchFault as fault:
            error = fault
    if not isinstance(error, BenchFault):
        raise error
    detail = str(error).removeprefix(f"{name}: ")
    return Finding("problem", name, detail, _ADAPTER_CURE if name == ADAPTER else _INSTRUMENT_CURE)


def _setup(access: Access, contacts: list[Finding]) -> Iterator[Finding]:
    """What is set up wrongly by hand on the devices that answer."""
    for name in (contact.subject for contact in contacts if contact.status == "ok"):
        try:
            with closing(_open(access, name)) as device:
                yield from (Finding("problem", name, *problem) for problem in device.setup_problems())
        except BenchFault as fault:
            yield Finding("problem", name, str(fault), _INSTRUMENT_CURE)


def _open(access: Access, name: str) -> Adapter | Instrument:
    return access.open_adapter() if name == ADAPTER else access.open_instrument(name)


def _wiring(access: Access) -> list[Finding]:
    wiring, faults = None, []
    try:
        bench = Bench(access, find_part(access.rack.part).name)
        with closing(bench.equipment):
            for instrument in bench.equipment.instruments.values():
                instrument.reset()
            wiring = Wiring(bench)
            wiring.check()
    except BenchFault as fault:
        faults.append(Finding("problem", "the check stopped", str(fault), "mend that, and check again"))
    finally:
        for name, error in make_safe(access).items():
            faults.append(Finding("problem", name, f"it may still be on: {error}", "turn it off by hand"))
    return [*(wiring.findings() if wiring else ()), *faults]
