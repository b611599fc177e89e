"""What first contact does with each kind of instrument. No output goes past the doctor's gentle level."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import (
    Acquisition,
    Assumption,
    Dmm,
    Generator,
    Scope,
    Smu,
    SourceChannel,
    Supply,
    Switch,
    Thermal,
)
from hil.bench.scpi.driver import ScpiInstrument
from hil.chip.board import Board
from hil.clock import Clock
from hil.doctor.proof import GENTLE_CURRENT, GENTLE_FORCE, GENTLE_VIN
from hil.errors import BenchFault, SettingRejected
from hil.spec.reading import Reading

Trial = Callable[[], "Assumption | None"]
"""It starts from a reset. It raises `BenchFault` if a command fails."""

_AMBIENT = 25.0
_LEAST_COMPLIANCE = 0.2
_CHARGING = 0.1


def trials(instrument: Any, spec: InstrumentSpec, board: Board, clock: Clock) -> Iterator[tuple[str, Trial]]:
    """Each trial, with what it tries."""
    if isinstance(instrument, ScpiInstrument):
        yield from _checks(instrument)
    if isinstance(instrument, Smu):
        for number, target in spec.wiring.items():
            channel, name = instrument.channel(number), f"channel {number}"
            yield f"{name} takes every level while off", partial(_ranges, channel, board, target)
            yield f"{name} forces a voltage", partial(_force_voltage, name, channel, clock, target == "VIN")
            if target != "VIN":
                yield f"{name} forces a current", partial(_force_current, channel)
    elif isinstance(instrument, Supply):
        yield "it sets and reads a level", partial(_supply, instrument, clock)
    elif isinstance(instrument, Dmm):
        yield "it reads on every range", partial(_meter, instrument, spec, board)
    elif isinstance(instrument, Switch):
        yield "it closes and opens every route", partial(_relays, instrument, spec)
    elif isinstance(instrument, Scope):
        for span, points, rising in ((0.02, 2000, True), (2e-6, 2000, False), (1e-3, 300_000, True)):
            yield f"it captures {span:g} s", partial(_capture, instrument, spec, span, points, rising)
    elif isinstance(instrument, Generator):
        yield "it puts out levels and pulses", partial(_generator, instrument)
    elif isinstance(instrument, Thermal):
        yield "it holds the room's temperature", partial(instrument.go_to, _AMBIENT, 0.0)


def _checks(instrument: ScpiInstrument) -> Iterator[tuple[str, Trial]]:
    link = instrument.link

    def long_message() -> None:
        link.ask(*[link.finished] * (60 if instrument.joins else 1))

    def notices(message: str, claim: str, words: str) -> Assumption:
        instrument.port.write(message)
        try:
            instrument.verify()
        except BenchFault as fault:
            return Assumption(
                claim, isinstance(fault, SettingRejected) == (not words) and words in str(fault)
            )
        return Assumption(claim, False, "it went unnoticed")

    yield "it takes a long message", long_message
    if instrument.errors is not None:
        claim = "an unknown command shows"
        yield claim, partial(notices, "NONSENSE", claim, "")
    if instrument.witness is not None:
        claim = "a reset by someone else shows as such"
        yield claim, partial(notices, "*RST", claim, "something else has reset it")
    if instrument.reboot_marker:
        yield "a reboot shows", lambda: Assumption("a reboot shows", None, "that takes a power cycle")


def _ranges(channel: SourceChannel, board: Board, target: str) -> None:
    nets = [target] if target in board.ratings else [net for net in board.ratings if net != "VIN"]
    highest = max((board.ratings[net][1] for net in nets), default=GENTLE_VIN)
    limit = board.supply_limit if target == "VIN" else board.force_limit
    for capacitive in (False, True):
        channel.source_voltage(GENTLE_VIN, limit, capacitive=capacitive)
        for volts in (highest / 100, highest / 10, highest, 0.0):
            channel.source_voltage(volts, GENTLE_CURRENT, capacitive=capacitive)


def _force_voltage(name: str, channel: SourceChannel, clock: Clock, capacitive: bool) -> Assumption:
    channel.source_voltage(GENTLE_VIN if capacitive else GENTLE_FORCE, GENTLE_CURRENT, capacitive=capacitive)
    channel.output(True)
    channel.settle()
    clock.sleep(_CHARGING)
    volts, amps = channel.measure_voltage(), [channel.measure_current() for _ in range(3)]
    channel.measure_current(1e-3, 1e-4)
    level = channel.level()
    channel.source_voltage(0.0, GENTLE_CURRENT, capacitive=capacitive)
    clock.sleep(_CHARGING)
    channel.output(False)
    steady = not any(one.invalid for one in amps) and max(amps).value - min(amps).value < 1e-6
    claim = f"{name} reads its voltage back with a steady current"
    return Assumption(claim, _agree(volts, level) and steady, f"{volts}; {', '.join(map(str, amps))}")


def _force_current(channel: SourceChannel) -> None:
    channel.source_current(0.0, _LEAST_COMPLIANCE)
    channel.output(True)
    channel.measure_voltage()
    channel.source_current(1e-6, _LEAST_COMPLIANCE)
    channel.measure_current()
    channel.output(False)


def _supply(supply: Supply, clock: Clock) -> Assumption:
    level = supply.set_voltage(GENTLE_VIN, 10 * GENTLE_CURRENT)
    supply.output(True)
    clock.sleep(supply.delay + 10 * supply.time_constants[0])
    volts, amps = supply.measure_voltage(), supply.measure_current()
    supply.set_voltage(0.0, 10 * GENTLE_CURRENT)
    supply.output(False)
    return Assumption("a level arrives in the time that is allowed", _agree(volts, level), f"{volts}; {amps}")


def _meter(dmm: Dmm, spec: InstrumentSpec, board: Board) -> None:
    if spec.in_series:
        dmm.carry(board.supply_limit)
        dmm.measure_current()
        return
    for expect in (0.05, 0.5, 5.0, 40.0):
        for within in (None, expect / 10):
            dmm.measure_voltage(expect, within)


def _relays(card: Switch, spec: InstrumentSpec) -> None:
    for relays in (*spec.routes.values(), []):
        card.connect(relays)


def _capture(scope: Scope, spec: InstrumentSpec, span: float, points: int, rising: bool) -> Assumption:
    windows = dict.fromkeys(spec.wiring, (-1.0, 4.0))
    scope.arm(Acquisition(windows, span, min(windows), 3.9, rising, 0.25, points, forced=True))
    traces = list((scope.fetch(0.0) or {}).values())
    covered = all(trace.start < -0.24 * span and trace.end > 0.74 * span for trace in traces)
    seen = ", ".join(f"{trace.start:.3g} to {trace.end:.3g} s" for trace in traces[:1])
    return Assumption(f"a capture of {span:g} s covers that time", bool(traces) and covered, seen)


def _generator(generator: Generator) -> None:
    generator.hold(GENTLE_VIN)
    generator.pwm(20e3, 0.25, GENTLE_VIN)
    generator.verify()
    generator.hold(0.0)


def _agree(found: Reading, level: Reading) -> bool:
    return not found.invalid and abs(found.value - level.value) <= found.uncertainty + level.uncertainty
