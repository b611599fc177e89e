"""First contact: every command of every driver, and what each takes for granted, on an empty socket."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial

from hil.bench.equipment import Access
from hil.bench.roles import Assumption, Generator, Instrument, Smu, Supply, Switch, find_driver
from hil.bench.safe_state import make_safe
from hil.doctor.exercises import Trial, trials
from hil.doctor.findings import Finding
from hil.errors import BenchFault

_CURE = "the driver is wrong about this instrument, unless that says otherwise; report it with the transcript"


def first_contact(access: Access) -> Iterator[tuple[str, list[Finding]]]:
    """Each instrument's name and findings. It works alone, with all others off."""
    unconfirmed = make_safe(access)
    for name in access.rack.instruments:
        findings = (
            [Finding("problem", "turning off", str(unconfirmed[name]), _CURE)] if name in unconfirmed else []
        )
        # A relay or a source must not work beside a source that may be on.
        if live := [other for other in unconfirmed if other == name or _is_source(access, other)]:
            why = f"{' and '.join(live)} did not confirm that it is off"
            yield name, [*findings, Finding("unchecked", "every command", why)]
            continue
        try:
            with closing(access.open_instrument(name)) as instrument:
                findings += _meet(access, name, instrument)
        except BenchFault as fault:
            findings.append(Finding("problem", "connecting", str(fault), _CURE))
        finally:
            unconfirmed = make_safe(access)
        if name in unconfirmed:
            findings.append(Finding("problem", "turning off", str(unconfirmed[name]), "turn it off by hand"))
        yield name, findings


def _is_source(access: Access, name: str) -> bool:
    spec = access.rack.instruments.get(name)
    return spec is not None and issubclass(find_driver(spec.model), Smu | Supply | Generator | Switch)


def _meet(access: Access, name: str, instrument: Instrument) -> Iterator[Finding]:
    yield Finding("ok", "identity", instrument.identity)
    try:
        instrument.reset()
    except BenchFault as fault:
        yield Finding("problem", "resetting", str(fault), _CURE)
        return
    yield from (Finding("problem", "set-up", *problem) for problem in instrument.setup_problems())
    spec, board = access.rack.instruments[name], access.rack.board_settings()
    for subject, trial in trials(instrument, spec, board, access.clock):
        yield from _findings(instrument, subject, partial(_one, subject, trial))
    yield from _findings(instrument, "what its driver takes for granted", instrument.try_assumptions)


def _one(subject: str, trial: Trial) -> list[Assumption]:
    return [trial() or Assumption(subject, True)]


def _findings(
    instrument: Instrument, subject: str, run: Callable[[], Iterable[Assumption]]
) -> Iterator[Finding]:
    try:
        instrument.reconnect()
        instrument.reset()
        for claim, holds, seen in run():
            if holds is None:
                yield Finding("unchecked", claim, seen)
            elif holds:
                yield Finding("ok", claim, seen)
            else:
                yield Finding("problem", claim, f"not so: {seen}" if seen else "not so", _CURE)
    except BenchFault as fault:
        yield Finding("problem", subject, str(fault), _CURE)
