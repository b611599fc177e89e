"""One SMU channel: the order of settings that keeps the load safe, and readings that can be trusted."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cache, partial
from math import inf, isclose, log
from typing import ClassVar, NamedTuple

from hil.bench.roles import SourceChannel
from hil.bench.scpi.accuracy import OVERLOAD, Range, Ranges
from hil.bench.scpi.driver import ScpiInstrument
from hil.bench.scpi.ranging import Ranging
from hil.bench.scpi.smu_model import CURR, OTHER, UNITS, VOLT, SmuModel
from hil.errors import SettingRejected
from hil.spec.reading import Reading

_RANGE_CHANGES = 2e-3
_HEADROOM = 1.004
"""At the very end of a range, a level would overload its own read-back."""
_HELD = 0.998
_CAUTION = 1.5
"""A real output is no pure exponential."""
_LONGEST_CHARGE = 2.0
"""Seconds for which a voltage that still moves is waited for."""


class SourceSetting(NamedTuple):
    """What a channel forces, and on which ranges."""

    quantity: str
    level: float
    limit: float
    capacitive: bool
    source_range: Range
    limit_range: Range


class Sample(NamedTuple):
    """One number from an SMU, with its status."""

    value: float
    at_limit: bool
    overflow: bool = False


class SmuChannel(SourceChannel):
    """A model gives its `headers`, and writes `request` and `interpret`."""

    model: SmuModel
    headers: ClassVar[Mapping[str, str]]
    """Commands by purpose. {n} is the channel, {q} the quantity and {other} the other quantity."""
    functions: ClassVar[Mapping[str, str]] = {VOLT: VOLT, CURR: CURR}
    """How it names the quantity that it forces."""

    def __init__(self, smu: ScpiInstrument, number: int) -> None:
        self.number = number
        self.link = smu.link
        self.header = cache(self.spell)
        self._clock = smu.connection.clock
        self._name = f"{smu.connection.name} channel {number}"
        self.powers_board = smu.connection.spec.wiring.get(number) == "VIN"
        self._integration = smu.integration
        allowed = self._allowances = smu.connection.allowances
        self._tables = {q: table.on_bench(UNITS[q], allowed) for q, table in self.model.measure.items()}
        # The source holds what it forces against the hum.
        self._forced_tables = {q: table.on_bench(UNITS[q]) for q, table in self.model.measure.items()}
        self.forget()

    def forget(self) -> None:
        """Take note of a reset."""
        self.on = False
        self._step = 0.0
        """The volts that the output has been told to move since it last settled."""
        self._slowness = 1.0
        """How many times slower than its data sheet it has been since the output went on."""
        self.setting: SourceSetting | None = None

    @abstractmethod
    def request(self, quantity: str) -> None:
        """Add the queries for one reading to the next message."""

    @abstractmethod
    def interpret(self, quantity: str, replies: list[str]) -> Sample:
        """Make a sample of the replies to `request`."""

    def source_voltage(self, volts: float, limit: float, *, capacitive: bool = False) -> None:
        self._source(VOLT, volts, limit, capacitive)

    def source_current(self, amps: float, limit: float) -> None:
        self._source(CURR, amps, limit, False)

    def output(self, on: bool) -> None:
        if on == self.on and self.link.ready:
            return
        output = self.header("output")
        if on:
            self.sourcing()
            # The compliance may have been lost since it was set.
            self.verify()
            self.on, self._step, self._slowness = True, abs(self.sourcing().level), 1.0
            self._expect_output(self.link.ask(f"{output} ON", f"{output}?")[0], True)
        elif not self.link.ready:
            self.on = False
            self._expect_output(self.link.exchange([f"{output} OFF", f"{output}?"])[0], False)
        else:
            was, now = self.link.ask(f"{output}?", f"{output} OFF", f"{output}?")
            self.on = False
            self._expect_output(was, True)
            self._expect_output(now, False)
        if self.model.relay_time and not self.powers_board:
            self._clock.sleep(self.model.relay_time)

    def level(self) -> Reading:
        setting = self.sourcing()
        return Reading.within(
            setting.level,
            setting.source_range.limit(setting.level),
            "source accuracy",
            UNITS[setting.quantity],
        )

    def settle(self) -> None:
        step, self._step = self._step, 0.0
        if not (step and self.on and (setting := self.sourcing()).capacitive):
            return
        constant, close = self.model.time_constant(setting.source_range), setting.source_range.offset / 4
        left, sampled = step, 0.0
        on = self.model.measure[VOLT].fit(setting.source_range.full_scale)
        quickest = min(self._tables[VOLT].noise)
        unclear = self.model.measure[VOLT].uncertainty(setting.level, on, quickest) + 4 * close
        # A step that stands out of a quick reading's noise shows how fast this output really moves.
        pause, before, start = 2 * constant, inf, self._clock.now()
        while step > 10 * unclear and left > step / 4:
            self._clock.sleep(pause)
            asked = self._clock.now() - start
            sample = self._sample(VOLT, on, on, quickest)
            left, taken = abs(sample.value - setting.level), self._clock.now() - start
            if (sample.at_limit and abs(left - before) < unclear) or taken > _LONGEST_CHARGE:
                return
            pause, before, sampled = taken, left, (asked + taken) / 2
        if sampled and left > unclear:
            self._slowness = max(1.0, _CAUTION * sampled / log(step / left) / constant)
        self._clock.sleep(constant * self._slowness * log(max(1.0, left / close)))

    def measure_current(self, expect: float | None = None, within: float | None = None) -> Reading:
        return self._measure(CURR, expect, within)

    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        volts = self._measure(VOLT, expect, within)
        if volts.invalid:
            return volts
        setting, ohms = self.sourcing(), self._allowances.lead_resistance
        amps = abs(setting.level) if setting.quantity == CURR else setting.limit
        if setting.quantity == VOLT and amps * ohms > volts.uncertainty / 4:
            flowing = self._take(
                CURR, setting.limit_range, setting.limit_range, min(self._tables[CURR].noise)
            )
            amps = amps if flowing.invalid else abs(flowing.value) + flowing.uncertainty
        return volts.plus_within("lead resistance", amps * ohms) if amps else volts

    def verify(self) -> None:
        """Raise `BenchFault` unless the output, level and limit are as they were set."""
        link, setting = self.link, self.setting
        link.send(f"{self.header('output')}?")
        if setting is not None:
            link.send(*(f"{self.header(name, setting.quantity)}?" for name in ("function", "level", "limit")))
        state, *replies = link.ask()
        self._expect_output(state, self.on)
        if setting is not None:
            # An instrument may round to its resolution, which is well within the range's offset.
            level, limit = link.number(replies[1]), link.number(replies[2])
            if not (
                replies[0].upper().startswith(self.functions[setting.quantity])
                and isclose(level, setting.level, abs_tol=setting.source_range.offset / 2)
                and isclose(limit, setting.limit, abs_tol=setting.limit_range.full_scale / 500)
            ):
                link.port.fail(f"something else has changed the source of channel {self.number}")

    def spell(self, purpose: str, quantity: str = VOLT) -> str:
        """The header for `purpose`, which `header` remembers."""
        if purpose.endswith(" auto") and purpose not in self.headers:
            return f"{self.header(purpose.removesuffix(' auto'), quantity)}:AUTO"
        return self.headers[purpose].format(n=self.number, q=quantity, other=OTHER[quantity])

    def sourcing(self) -> SourceSetting:
        """Return the present setting. Raises `SettingRejected` if there is none."""
        if self.setting is None:
            raise SettingRejected(f"{self._name}: no level and compliance have been set")
        return self.setting

    def _expect_output(self, reply: str, on: bool) -> None:
        if bool(self.link.number(reply)) != on:
            self.link.port.fail(f"the output of channel {self.number} is {'off' if on else 'on'} unasked")

    def _source(self, quantity: str, level: float, limit: float, capacitive: bool) -> None:
        model, old = self.model, self.setting
        volts, amps = (level, limit) if quantity == VOLT else (limit, level)
        if not (model.delivers(volts, amps) and limit >= model.least_limit[OTHER[quantity]]):
            raise SettingRejected(f"{self._name}: it cannot be set to {volts:g} V with {amps:g} A")
        # A change of range kicks the output, so a supply starts on the range that it is likely to need.
        reach = max(level, 5.0) if capacitive and level >= 1 else level
        source_range = model.source[quantity].fit(reach * _HEADROOM)
        if self.on and old is not None and old.quantity == quantity and old.capacitive:
            # A supply keeps its mode and its range, since a change of either disturbs the output.
            capacitive = True
            if model.delivers(old.source_range.full_scale, limit):
                source_range = max(source_range, old.source_range)
        limit_range = model.measure[OTHER[quantity]].fit(limit)
        new = SourceSetting(quantity, level, limit, capacitive, source_range, limit_range)
        if old is None or old.quantity != quantity:
            self._change_function(new)
            return
        # Every state on the way has the lower of the two limits.
        if limit < old.limit:
            self.put_limit(new, lowering=True)
            self.link.confirm()
        self.put_capacitive(capacitive)
        self._put_level(new, lowering=source_range < old.source_range)
        if limit > old.limit:
            self.link.confirm()
        self.put_limit(new, lowering=False)
        self.link.confirm()
        self.setting = new
        self._step += abs(level - old.level)

    def _change_function(self, new: SourceSetting) -> None:
        """The output is open meanwhile: the other function's stale level must never reach the load."""
        link, quantity, other, was_on = self.link, new.quantity, OTHER[new.quantity], self.on
        self.output(False)
        self.put_capacitive(False)
        link.force(self.header("function"), self.functions[quantity])
        self.select(other)
        # From the lowest ranges no later setting conflicts with an earlier one.
        link.force(self.header("level", quantity), 0.0)
        for purpose, of, table in (
            ("range", quantity, self.model.source),
            ("sense", other, self.model.measure),
        ):
            link.force(self.header(f"{purpose} auto", of), False)
            link.force(self.header(purpose, of), table[of].ranges[0].full_scale)
        link.forget(self.header("limit", quantity))
        self.put_limit(new, lowering=False)
        self.put_capacitive(new.capacitive)
        self._put_level(new, lowering=False)
        link.confirm()
        self.setting = new
        self.output(was_on)

    def select(self, quantity: str) -> None:
        """Choose what is measured, on a model that measures one quantity at a time."""
        if "measured" in self.headers:
            self.link.put(self.header("measured"), f'"{quantity}"')

    def put_capacitive(self, capacitive: bool) -> None:
        if "capacitive" in self.headers:
            self.link.put(self.header("capacitive"), capacitive)

    def _put_level(self, new: SourceSetting, *, lowering: bool) -> None:
        steps = [("range", new.source_range.full_scale), ("level", new.level)]
        for purpose, value in reversed(steps) if lowering else steps:
            self.link.put(self.header(purpose, new.quantity), value)

    def put_sense(self, quantity: str, on: Range) -> None:
        """Choose the range on which the quantity that is not forced is measured."""
        self.link.put(self.header("sense", quantity), on.full_scale)

    def clamps(self) -> bool:
        """Whether a measurement range below the compliance now takes its place."""
        return self.model.range_clamps

    def put_limit(self, new: SourceSetting, *, lowering: bool) -> None:
        """Set the compliance with its measurement range, which may never lie above it."""
        steps = [
            (self.header("limit", new.quantity), new.limit),
            (self.header("sense", OTHER[new.quantity]), new.limit_range.full_scale),
        ]
        for header, value in reversed(steps) if lowering else steps:
            self.link.put(header, value)

    def _measure(self, quantity: str, expect: float | None, within: float | None) -> Reading:
        if not self.on:
            return Reading.failed("the SMU's output is off")
        setting, table = self.sourcing(), self._table(quantity)
        if quantity == setting.quantity:
            # What is forced is measured on the source's range.
            usable = [table.fit(setting.source_range.full_scale)]
            expect = setting.level
        else:
            top = setting.limit_range
            floor = min(self.model.capacitive_floor if setting.capacitive else 0.0, top.full_scale)
            usable = [on for on in table.ranges if floor <= on.full_scale <= top.full_scale]

        def delay(on: Range) -> float:
            return 0.0 if on is usable[-1] else _RANGE_CHANGES + setting.capacitive * self.model.settling(on)

        ranging = Ranging(table, usable, partial(self._take, quantity, usable[-1]), delay, within)
        return ranging.measure(expect, from_above=self.clamps())

    def _table(self, quantity: str) -> Ranges:
        return (self._forced_tables if quantity == self.sourcing().quantity else self._tables)[quantity]

    def _take(self, quantity: str, resting: Range, on: Range, cycles: float) -> Reading:
        sample = self._sample(quantity, resting, on, cycles)
        if sample.at_limit and on is resting:
            return Reading.failed("the SMU is at compliance")
        # A range may hold the current back without saying so.
        held = on is not resting and self.clamps() and abs(sample.value) >= _HELD * on.full_scale
        if sample.at_limit or sample.overflow or held:
            return OVERLOAD
        return self._table(quantity).reading(sample.value, on, cycles)

    def _sample(self, quantity: str, resting: Range, on: Range, cycles: float) -> Sample:
        link = self.link
        self.select(quantity)
        link.put(self.header("cycles", quantity), self._integration(cycles))
        if quantity != self.sourcing().quantity:
            self.put_sense(quantity, on)
        if quantity == CURR and self.sourcing().capacitive and (settling := self.model.settling(on)):
            link.confirm()
            self._clock.sleep(settling)
        self.request(quantity)
        if on is not resting:
            self.put_sense(quantity, resting)
        *replies, state = link.ask(f"{self.header('output')}?")
        self._expect_output(state, True)
        return self.interpret(quantity, replies)
