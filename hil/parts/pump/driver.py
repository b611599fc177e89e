"""Lighting a charge pump's LEDs, whatever its bus and registers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Literal, cast

from hil.bench.chip_driver import ChipDriver
from hil.errors import ChipError, unknown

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


@dataclass(frozen=True)
class Setting:
    """Everything that the registers hold, with one step for all banks."""

    pins: frozenset[str] = frozenset()
    step: int = 0
    level: int | None = None
    """One of `AUX_LEVELS`, for the auxiliary sink."""
    gear: Gear = "auto"
    open_lamp: bool = False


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

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.board = cast("PumpBoard", bench.board)
        self.setting = Setting()
        """What `light`, `dim` and `shift` last asked for."""
        self._enabled = False
        bench.dark = self._parked

    @property
    @abstractmethod
    def bus_address(self) -> int: ...

    @abstractmethod
    def write(self, register: int, value: int) -> None:
        """Raises `NoAcknowledge` if the chip does not answer."""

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

    def enable(self, high: bool = True) -> None:
        """Drive ENA."""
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
    ) -> tuple[str, ...]:
        """Raise ENA and write every register, so that only the banks and sinks in `targets` are on.

        Returns the sinks that are on, which include those that share an enable bit with a target.
        """
        self.prepare(*targets, step=step, level=level, gear=gear, open_lamp=open_lamp)
        self.start()
        return tuple(pin for pin in self.board.sinks if pin in self.setting.pins)

    def prepare(
        self,
        *targets: str,
        step: int = 0,
        level: int | None = None,
        gear: Gear = "auto",
        open_lamp: bool = False,
    ) -> None:
        """All of `light` but its last write, which is `start`."""
        named: set[str] = set()
        for target in targets:
            if target not in self.banks and target not in self.board.sinks:
                raise ValueError(unknown("bank or sink", target, (*self.banks, *self.board.sinks)))
            named.update(self.banks.get(target, (target,)))
        pins = frozenset(pin for switch in self.switches if named.intersection(switch) for pin in switch)
        self._adopt(Setting(pins, step, level, gear, open_lamp))
        self.enable()
        for register, value in self.encode(self.setting)[:-1]:
            self.write(register, value)

    def start(self) -> None:
        self.write(*self.encode(self.setting)[-1])
        self.bench.wait(START_UP)

    def dim(self, step: int) -> None:
        """Set the step of the banks that are on."""
        lit = [bank for bank, pins in self.banks.items() if self.setting.pins.intersection(pins)]
        from_dark = not self.nominal(self.setting.step).value
        self._rewrite(replace(self.setting, step=step), lit)
        self.bench.wait(START_UP if from_dark else self.board.settling)

    def shift(self, gear: Gear) -> None:
        # Both chips keep the gear bits in the auxiliary sink's register.
        self._rewrite(replace(self.setting, gear=gear), ["aux"])
        self.bench.wait(self.board.settling)

    def responds(self) -> bool:
        self.bench.power(4.2)
        try:
            self.light()
        except ChipError:
            # Even in shutdown a chip draws more than a bare board leaks.
            return self.bench.supply_current(5e-6).value > 100e-9
        return True

    def _adopt(self, setting: Setting) -> None:
        if setting.step not in self.steps:
            raise ValueError(f"step {setting.step} is outside {self.steps[0]} to {self.steps[-1]}")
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
            self.bench.power(vin, settle=False)
            self.bench.wait(START_UP)
