"""Lighting a charge pump's LEDs, whatever its bus and registers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, cast

from hil.bench.chip_driver import ChipDriver
from hil.bench.roles import Scope
from hil.errors import ChipError, MissingEquipment, unknown
from hil.parts.pump.hook_up import prove_hook_up

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.parts.pump.board import PumpBoard
    from hil.spec.reading import Reading

Gear = Literal["auto", "1x", "1.5x"]

AUX_LEVELS = (20, 40, 70, 100)
"""The auxiliary sink's levels, in % of its 80 mA."""
START_UP = 3e-3
"""Several times the typical soft start, for which the datasheets give no maximum."""
PARKED = 1.65
"""A VIN too low to light a white LED even in 1.5x, and high enough to keep the registers and ENA."""
OVER_UVLO1 = 3.0
"""A VIN at which any good chip starts. Once started, it runs down to its lowest supply."""


@dataclass(frozen=True)
class Setting:
    """Everything that the registers hold."""

    pins: frozenset[str] = frozenset()
    step: int = 0
    level: int | None = None
    """One of `AUX_LEVELS`, for the auxiliary sink."""
    gear: Gear = "auto"
    open_lamp: bool = False
    sub_step: int | None = None
    aux_step: int | None = None
    """Where these banks differ from `step`."""

    def step_of(self, bank: str) -> int:
        own = {"sub": self.sub_step, "aux": self.aux_step}.get(bank)
        return self.step if own is None else own


def gear_up_voltage(forward: Reading | float, load: float) -> Reading | float:
    """V_B, from the LED's `forward` voltage and the total `load`, with the typical 1 Ω and 100 mV."""
    return forward + 1.0 * load + 0.1


def gear_down_voltage(forward: float, threshold: float = 0.55) -> float:
    """V_C, from the LED's `forward` voltage and VTH_GD."""
    return forward + threshold


class PumpDriver(ChipDriver):
    banks: ClassVar[Mapping[str, tuple[str, ...]]]
    """The sinks that share a current register: "main", "sub" and "aux"."""
    bank_registers: ClassVar[Mapping[str, int]]
    switches: ClassVar[tuple[tuple[str, ...], ...]]
    """The sinks that each enable bit turns on."""
    steps: ClassVar[range]
    example = 'dut.light("main", step=20)'

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.board = cast("PumpBoard", bench.board)
        self.setting = Setting()
        """What `light`, `dim` and `shift` last asked for."""
        self._enabled = False
        self._written: dict[int, int] = {}
        bench.dark, bench.restore = self._parked, self._restore

    @property
    @abstractmethod
    def bus_address(self) -> int: ...

    @abstractmethod
    def _send(self, register: int, value: int) -> None: ...

    def write(self, register: int, value: int) -> None:
        """Write one register. Raises `NoAcknowledge` if the chip does not answer."""
        self._send(register, value)
        self._written[register] = value

    @abstractmethod
    def encode(self, setting: Setting) -> list[tuple[int, int]]:
        """The register writes that reach `setting` from any state. The last one lights the LEDs."""

    @abstractmethod
    def shut_down(self) -> None:
        """Enter the software shutdown."""

    @abstractmethod
    def nominal(self, step: int) -> Reading:
        """The current of `step` in A, uncertain by the tolerance of what sets it on the board."""

    @abstractmethod
    def nominal_aux(self, level: int) -> Reading:
        """The same for one of `AUX_LEVELS`."""

    def bank(self, name: str) -> tuple[str, ...]:
        if name not in self.banks:
            raise ValueError(unknown("bank", name, self.banks))
        return self.banks[name]

    def bank_of(self, pin: str) -> str:
        for name, pins in self.banks.items():
            if pin in pins:
                return name
        raise ValueError(unknown("sink", pin, self.board.sinks))

    @property
    def probes(self) -> dict[str, float]:
        """The resistance in Ω of the scope's probes on VOUT and C1+, where the rack has them."""
        scopes = (spec for _, spec in self.bench.equipment.of_role(Scope))
        wired = ((net, spec) for spec in scopes for net in spec.wiring.values())
        return {net: 1e6 * spec.attenuation for net, spec in wired if net in ("VOUT", "C1P")}

    def current_of(self, pin: str) -> Reading:
        """Give the nominal current in A that `setting` has for a sink, were it on."""
        bank = self.bank_of(pin)
        if bank == "aux" and self.setting.level is not None:
            return self.nominal_aux(self.setting.level)
        return self.nominal(self.setting.step_of(bank))

    @property
    def missing_leds(self) -> frozenset[str]:
        """The sinks whose LED a jumper or a relay has taken away."""
        routes = self.bench.routes
        return frozenset(pin for pin in self.board.sinks if {f"open:{pin}", f"force:{pin}"} & routes)

    @property
    def load(self) -> float:
        """The nominal current in A of the LEDs that are lit."""
        return sum(self.current_of(pin).value for pin in self.setting.pins - self.missing_leds)

    def power(self, vin: float) -> Reading:
        """Set VIN as `bench.power` does, but reach a low one from above, for the hysteresis of UVLO1."""
        if self.bench.vin < vin < OVER_UVLO1:
            self.bench.power(OVER_UVLO1)
        return self.bench.power(vin)

    def prove_hook_up(self, marks: dict[str, list[float]]) -> bool:
        return prove_hook_up(self)

    def enable(self, high: bool = True) -> None:
        """Drive ENA."""
        if not high:
            self._written.clear()
        self.bench.adapter.enable(high)
        if high != self._enabled:
            self._enabled = high
            self.bench.wait(self.board.settling)

    def light(
        self,
        *targets: str,
        step: int = 0,
        level: int | None = None,
        gear: Gear = "auto",
        open_lamp: bool = False,
        sub_step: int | None = None,
        aux_step: int | None = None,
    ) -> tuple[str, ...]:
        """Raise ENA and write every register, so that only the banks and sinks in `targets` are on.

        `step` is for every bank that has none of its own.
        Returns the sinks that are on, which include those that share an enable bit with a target.
        """
        self.prepare(
            *targets,
            step=step,
            level=level,
            gear=gear,
            open_lamp=open_lamp,
            sub_step=sub_step,
            aux_step=aux_step,
        )
        self.start()
        return tuple(pin for pin in self.board.sinks if pin in self.setting.pins)

    def prepare(
        self,
        *targets: str,
        step: int = 0,
        level: int | None = None,
        gear: Gear = "auto",
        open_lamp: bool = False,
        sub_step: int | None = None,
        aux_step: int | None = None,
    ) -> None:
        """All of `light` but its last write, which is `start`."""
        named: set[str] = set()
        for target in targets:
            if target not in self.banks and target not in self.board.sinks:
                raise ValueError(unknown("bank or sink", target, (*self.banks, *self.board.sinks)))
            named.update(self.banks.get(target, (target,)))
        pins = frozenset(pin for switch in self.switches if named.intersection(switch) for pin in switch)
        self._adopt(Setting(pins, step, level, gear, open_lamp, sub_step, aux_step))
        self.enable()
        for register, value in self.encode(self.setting)[:-1]:
            self.write(register, value)

    def start(self) -> None:
        self.write(*self.encode(self.setting)[-1])
        self.bench.wait(START_UP)

    def apply(self, setting: Setting) -> None:
        """Write every register to reach `setting`, such as one kept from earlier."""
        self._adopt(setting)
        self.enable()
        for register, value in self.encode(self.setting):
            self.write(register, value)
        self.bench.wait(START_UP)

    def restart(self) -> None:
        """Turn every sink off and on again, so that the pump starts anew."""
        setting = self.setting
        self.apply(replace(setting, pins=frozenset()))
        self.apply(setting)

    def dim(self, step: int) -> None:
        """Set the step of the banks that are on."""
        lit = [bank for bank, pins in self.banks.items() if self.setting.pins.intersection(pins)]
        from_dark = not self.nominal(self.setting.step).value
        self._rewrite(replace(self.setting, step=step, sub_step=None, aux_step=None), lit)
        self.bench.wait(START_UP if from_dark else self.board.settling)

    def shift(self, gear: Gear) -> None:
        # Both chips keep the gear bits in the auxiliary sink's register.
        self._rewrite(replace(self.setting, gear=gear), ["aux"])
        self.bench.wait(self.board.settling)

    def answers(self) -> bool:
        """Power the board, and tell whether a chip acknowledges a write."""
        self.bench.power(4.2)
        for net, volts in (("VIO", 1.8), ("ENA", 3.0)):
            # A run may start in a hook-up in which the SMU has taken that pin over.
            if {f"open:{net}", f"smu:{net}"} <= self.bench.routes:
                self.bench.force(net, volts=volts, limit=10e-3)
        try:
            self.enable()
            self.write(*self.encode(Setting())[-1])
        except ChipError:
            return False
        return True

    def responds(self) -> bool:
        if self.answers():
            return True
        # Even in shutdown a chip draws more than a bare board leaks.
        try:
            drawn = self.bench.settle(partial(self.bench.supply_current, 5e-6), 10e-9, timeout=60)
        except MissingEquipment:
            return False
        return drawn.value > 1.5 * (self.board.leakage or self.board.leakage_allowance) + 30e-9

    def _adopt(self, setting: Setting) -> None:
        for step in map(setting.step_of, self.banks):
            if step not in self.steps:
                raise ValueError(f"step {step} is outside {self.steps[0]} to {self.steps[-1]}")
        if setting.level is not None and setting.level not in AUX_LEVELS:
            raise ValueError(unknown("level", str(setting.level), map(str, AUX_LEVELS)))
        if setting.gear not in ("auto", "1x", "1.5x"):
            raise ValueError(unknown("gear", setting.gear, ("auto", "1x", "1.5x")))
        self.setting = replace(setting, step=int(setting.step))

    def _rewrite(self, setting: Setting, banks: list[str]) -> None:
        self._adopt(setting)
        values = dict(self.encode(self.setting))
        for bank in banks:
            self.write(self.bank_registers[bank], values[self.bank_registers[bank]])

    def _restore(self) -> None:
        """Write the registers again. Twice, since the one that ends a shutdown need not come first."""
        vin = self.bench.vin
        if self._written and self._enabled and vin > 2.6:
            self.bench.power(max(vin, OVER_UVLO1))
            for register, value in 2 * list(self._written.items()):
                self._send(register, value)
            self.bench.power(vin)
            self.bench.wait(START_UP)

    @contextmanager
    def _parked(self, moving: frozenset[str]) -> Iterator[None]:
        """Dip VIN while an LED's relay moves. Unlike a register write, that darkens a faulty chip too."""
        vin = self.bench.vin
        if vin <= PARKED or not any(map(self.board.moves_led, moving)):
            yield
        elif any(f"force:{net}" in self.bench.routes | moving for net in self.board.below_vin):
            with self.bench.unpowered():
                yield
        else:
            self.bench.power(PARKED)
            yield
            if vin > 2.6:
                self.power(vin)
            else:
                self.bench.power(vin)
            self.bench.wait(START_UP)
