"""A simulated die whose defect is an effect that shows only under a trigger."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from math import inf
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from hil.errors import InputError, unknown
from hil.explore.conditions import Condition, OneOf, Point, Span
from hil.sim.circuit import Circuit
from hil.sim.generated import SEPARATOR, is_generated
from hil.spec import units

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.sim.clock import Timer
    from hil.spec.datasheet import Datasheet

Kind = Literal["parameter", "glitch", "lost state", "missing protection"]

HELD = Span("held", "Time held", 0.05, 5.0, "s", logarithmic=True)
"""Seconds since what the chip was told, or its latches, last changed."""
AFTER = "after"
"""The trigger that an event has happened since VIN was last removed."""

_EFFECT = re.compile(r"(?P<name>\w+)(?::(?P<pin>\w+))?(?:=(?P<size>.+))?")


class Stage(NamedTuple):
    """What a witness has: a bench to act with, and the circuit for the true values at the pins."""

    bench: Bench
    dut: Any
    circuit: Any
    datasheet: Datasheet
    fault: Fault
    at: Point

    def passes(self, net: str, level: float, rising: bool, act: Callable[[], object]) -> bool:
        """Whether `net` crosses `level` in the course of `act`, or within 20 ms of it."""
        timeline, start = self.circuit.watch(net), self.circuit.clock.time
        try:
            act()
            self.bench.wait(20e-3)
            return timeline.crossing(level, rising, start, self.circuit.clock.time) is not None
        finally:
            self.circuit.unwatch(net, timeline)


class Effect(NamedTuple):
    """One whose `name` is a parameter of the die gives that parameter its size."""

    name: str
    kind: Kind
    witness: Callable[[Stage], bool]
    """Whether the staged chip, with whatever more is done to it, breaks the datasheet at its pins."""
    size: Callable[[Random, Datasheet], float] | None = None
    unit: str = ""
    pins: Sequence[str] = ()
    staging: Mapping[str, Any] = {}
    """Conditions under which the effect can show, for those that the trigger leaves free."""
    prepare: Callable[[Stage], object] = lambda stage: None
    """Hooks the witness up, before the chip is staged."""
    parameter: tuple[str, float] | None = None
    """For one that has no size: a parameter of the die, and the value that it takes."""


class Fault(NamedTuple):
    effect: Effect
    pin: str
    size: float
    trigger: Mapping[str, Any]
    """For each condition its option, or the ends of its band."""

    def __str__(self) -> str:
        effect = self.effect.name + (f":{self.pin}" if self.pin else "")
        effect += f"={self.size:.4g}" if self.effect.size else ""
        return effect + SEPARATOR + " and ".join(f"{n}={_spelt(v)}" for n, v in self.trigger.items())

    def holds(self, state: Mapping[str, Any]) -> bool:
        return all(_meets(state[name], wanted) for name, wanted in self.trigger.items())


def past_a_limit(row: str, sides: str = "<>", most: float = 0.25) -> Callable[[Random, Datasheet], float]:
    """A size from 5 % to `most` beyond a limit of `row`, on one of those `sides`."""

    def size(random: Random, datasheet: Datasheet) -> float:
        low, high, _ = datasheet.row(row).limits(conditions=random.choice(({}, {"vin": inf})))
        ends = [(end, way) for end, way, side in ((low, -1, "<"), (high, 1, ">")) if end and side in sides]
        limit, outwards = random.choice(ends)
        return limit * (1 + outwards * random.uniform(0.05, most))

    return size


def between(low: float, high: float) -> Callable[[Random, Datasheet], float]:
    return lambda random, datasheet: random.uniform(low, high)


def outside(stage: Stage, row: str, value: float) -> bool:
    """Whether `value` misses the limit that holds at the staged VIN: the table's, or ours away from it."""
    low, high, _ = stage.datasheet.row(row).limits(conditions={"vin": stage.bench.vin})
    return (low is not None and value < low) or (high is not None and value > high)


def acknowledge_effect(frame: Callable[[Stage], tuple[int, int]]) -> Effect:
    """An EasyScale acknowledge of the wrong length. `frame` gives an address and data that change nothing."""

    def witness(stage: Stage) -> bool:
        address, data = frame(stage)
        answer = stage.bench.adapter.easyscale.send(address, 0x80 | data, window=1.2e-3)
        return answer.acknowledged and outside(stage, "T_ACKN", answer.duration.value)

    return Effect("T_ACKN", "parameter", witness, past_a_limit("T_ACKN"), "s")


class Triggered(Circuit):
    """Goes before a family's circuit among the bases, which calls `follow` after each change of state."""

    effects: ClassVar[Sequence[Effect]]
    triggers: ClassVar[Sequence[Condition]]
    """What the chip can do and be put through. `state` has a value for each."""
    likeliest: ClassVar[Mapping[str, Sequence[str]]] = {}
    """For a search, the effects that a grade tries it on first. That saves time, and changes no result."""

    active: Sequence[Fault] = ()
    _faults: Sequence[Fault] = ()
    _following = False

    def __init__(self, *arguments: Any) -> None:
        self.events: set[str] = set()
        super().__init__(*arguments)
        self._faults = [self.parse(name) for name in sorted(self.recipe.defects) if is_generated(name)]
        self._told: Hashable = None
        self._since = 0.0
        self._alarms: list[Timer] = []

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """The present value of each trigger but time and events; None for one that has no meaning now."""

    @abstractmethod
    def told(self) -> Hashable:
        """What restarts the time held when it changes."""

    @abstractmethod
    def strike(self, fault: Fault) -> None:
        """The trigger of `fault` has just come true."""

    @staticmethod
    @abstractmethod
    def stage(stage: Stage) -> None:
        """Bring the chip to `stage.at`, which has a value for each trigger that can be set."""

    @classmethod
    def parse(cls, text: str) -> Fault:
        """Raises `InputError` for an effect or a trigger that this chip does not have."""
        what, _, when = text.partition(SEPARATOR)
        effects = {effect.name: effect for effect in cls.effects}
        if not (match := _EFFECT.fullmatch(what.strip())) or match["name"] not in effects:
            raise InputError(unknown("effect", match["name"] if match else what, effects))
        effect = effects[match["name"]]
        if (match["pin"] or "") not in (effect.pins or [""]):
            raise InputError(
                f"{effect.name} takes {'one of :' if effect.pins else 'no pin'}{', :'.join(effect.pins)}"
            )
        if bool(match["size"]) != bool(effect.size):
            raise InputError(f"{effect.name} takes {'a' if effect.size else 'no'} size")
        size = units.parse(match["size"], effect.unit) if match["size"] else 0.0
        return Fault(effect, match["pin"] or "", size, dict(map(cls._condition, when.split(" and "))))

    def fault(self, name: str) -> Fault | None:
        """The fault with that effect, while its trigger holds."""
        return next((fault for fault in self.active if fault.effect.name == name), None)

    def happen(self, event: str) -> None:
        self.events.add(event)

    def follow(self) -> None:
        if self._following or not self._faults:
            return
        self._following = True
        try:
            self._time_the_hold()
            state = self.state() | {HELD.name: self.clock.time - self._since, AFTER: self.events}
            before, self.active = self.active, [fault for fault in self._faults if fault.holds(state)]
            self._set_parameters()
            if self.active != before:
                for fault in self.active:
                    if fault not in before:
                        self.strike(fault)
                self.react()
                self.publish()
        finally:
            self._following = False

    def _time_the_hold(self) -> None:
        if (told := self.told()) == self._told:
            return
        self._told, self._since = told, self.clock.time
        while self._alarms:
            self._alarms.pop().cancel()
        for fault in self._faults:
            ends = (end for end in fault.trigger.get(HELD.name, ()) if 0 <= end < inf)
            self._alarms += [self.clock.after(end + 1e-9, self.follow) for end in ends]

    def _set_parameters(self) -> None:
        true = self.true
        for fault in self._faults:
            name, value = fault.effect.parameter or (fault.effect.name, fault.size)
            if name in true.at_25:
                good = true.at_25[name] + true.drifts[name] * (self.temperature - 25)
                true[name] = value if fault in self.active else good

    @classmethod
    def _condition(cls, text: str) -> tuple[str, Any]:
        name, _, value = (word.strip() for word in text.partition("="))
        conditions = {condition.name: condition for condition in cls.triggers}
        if name not in conditions:
            raise InputError(unknown("trigger", name, conditions))
        condition = conditions[name]
        if isinstance(condition, OneOf):
            condition.check(value)
            return name, value
        assert isinstance(condition, Span)
        low, dots, high = value.partition("..")
        ends = ((low, -inf), (high if dots else low, inf))
        return name, tuple(units.parse(end, condition.unit) if end else default for end, default in ends)


def _meets(value: Any, wanted: Any) -> bool:
    if isinstance(wanted, tuple):
        return value is not None and wanted[0] <= value <= wanted[1]
    return wanted in value if isinstance(value, set) else bool(value == wanted)


def _spelt(wanted: Any) -> str:
    if not isinstance(wanted, tuple):
        return str(wanted)
    low, high = ("" if abs(end) == inf else f"{end:.4g}" for end in wanted)
    return low if low == high else f"{low}..{high}"
