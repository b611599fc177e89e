"""TPS61160 and TPS61161, datasheet SLVS791C."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import log
from typing import TYPE_CHECKING, cast

from hil.bench.chip_driver import ChipDriver
from hil.chip.registers import Field, Register, Registers
from hil.errors import MissingEquipment, UnsafeSetpoint

from .board import FULL_PEAK, LIMITER, SW_RATING

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.bench.force import Force
    from hil.spec.reading import Reading

    from .board import Board

ADDRESS = 0x72
TOP_STEP = 31
NOMINAL_VIN = 3.6
SOFT_START = 13e-3
"""Seconds from enabling the chip until FB has settled: 32 steps of up to 270 µs, then filter and loop."""
SETTLING = 4e-3
"""Seconds until FB has nearly followed a new step or duty."""
OUTPUT_HELD = 20.0
"""A VOUT at which neither part trips, and an SMU can still sink `OUTPUT_SINK` amperes."""
OUTPUT_SINK = 0.2

_AWAKE = 0.25e-3  # A; far above shutdown with the LEDs' leakage, and far below the quiescent current
_WEAKEST_AMPLIFIER = 240e-6  # S
_COMP_SWING = 1.2  # V
_DARKEST_LED = 2.0  # V; no white LED conducts below it
_GLOWING = 50e-6  # A in the string, which puts half a millivolt on FB
_UNCLAMPED = (
    "VOUT is routed to an SMU that is off, so nothing would stop its rise into an open string; "
    "use `holding_output`, or call `bench.release`"
)

REGISTERS = (Register("REFERENCE", 0, (Field("step", 4, 0, lambda step: Driver.describe(bytes([step]))),)),)


class Driver(ChipDriver):
    """The board must be powered before CTRL can go high."""

    address = ADDRESS
    example = "dut.light(20)"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._written: dict[int, int] = {}
        self._restart: Callable[[], None] | None = None
        bench.restore = self._restore

    @property
    def registers(self) -> Registers:
        """The step last written, since the chip cannot be read."""
        return Registers(REGISTERS, self._written.get, written=True)

    @property
    def board(self) -> Board:
        return cast("Board", self.bench.board)

    @staticmethod
    def nominal(step: int) -> float:
        """The FB voltage of an EasyScale step from 0 to 31."""
        if not 0 <= step <= TOP_STEP:
            raise ValueError(f"step {step} is outside 0 to {TOP_STEP}")
        # The ladder rises by 3 mV a step, by 6 mV from step 12 and by 12 mV from step 23.
        return max(2 + 3 * step, 6 * step - 34, 12 * step - 172) / 1000 if step else 0.0

    @staticmethod
    def describe(data: bytes) -> str:
        if len(data) != 1:
            return ""
        register, step = data[0] >> 5 & 3, data[0] & TOP_STEP
        if register:
            return f"register {register}, which the chip does not have"
        return f"step {step}, FB at {Driver.nominal(step) * 1000:.0f} mV"

    def shutdown(self) -> None:
        """Hold CTRL low until the chip is off. It stays low."""
        self._written.clear()
        self._restart = None
        self.bench.adapter.easyscale.shutdown()

    def start(self) -> None:
        """Restart in PWM mode with CTRL high, which is full scale."""
        self._check_start()
        self.shutdown()
        self.bench.adapter.easyscale.hold(True)
        self._restart = self.start
        self.bench.wait(SOFT_START)

    def start_easyscale(self) -> None:
        """Restart in EasyScale mode."""
        self._check_start()
        self.shutdown()
        self.bench.adapter.easyscale.enter()
        self._restart = self.start_easyscale
        self.bench.wait(SOFT_START)

    def write(self, step: int) -> None:
        """Set a step from 0 to 31 and let FB follow. Raises `NoAcknowledge` outside EasyScale mode."""
        self.nominal(step)
        self.bench.adapter.easyscale.write(ADDRESS, 0, step)
        self._written[0] = step
        self.bench.wait(SETTLING)

    def light(self, step: int) -> None:
        """Restart in EasyScale mode at `step`."""
        self.start_easyscale()
        self.write(step)

    def listens(self, step: int = TOP_STEP) -> bool:
        """Whether the chip is in EasyScale mode, told by its acknowledging a write of `step`."""
        from hil.buses.easyscale import data_byte

        return self.bench.adapter.easyscale.send(ADDRESS, data_byte(0, step, rfa=True)).acknowledged

    @property
    def may_open_led(self) -> bool:
        """Whether the rack can open the string of a running chip and keep SW within its rating."""
        return self.bench.has("live:open:LED", "board:clamp")

    def open_led(self, opened: bool = True) -> None:
        """Break or mend the LED string, with the chip running or not. See `may_open_led`.

        Raises `UnsafeSetpoint` if the chip runs, and neither the clamp nor an SMU is on VOUT.
        """
        bench, board = self.bench, self.board
        if opened and bench.vin and self._unprotected and self.running():
            raise UnsafeSetpoint(_UNCLAMPED)
        if not opened and not board.limiters and "open:LED" in bench.routes:
            # Only the probe runs the output down, and until then it would flash the LEDs.
            bench.wait(board.probe_resistance * board.output_capacitor * log(SW_RATING / board.highest_vin))
        bench.route("open:LED", opened)

    @property
    def limited(self) -> bool:
        """Whether the board limits the inductor's current now, so that SW hardly overshoots."""
        return self.board.limits_inductor(self.bench.routes)

    @contextmanager
    def holding_output(self) -> Iterator[Force]:
        """Power the board with the SMU in the open string's place, at `OUTPUT_HELD`.

        Afterwards the chip is off and VOUT is run down, so that the string may be joined again.
        """
        self.bench.power(self.bench.vin or NOMINAL_VIN)
        self.shutdown()
        vout = self.bench.force("VOUT", volts=OUTPUT_HELD)
        # Up to 21 V an SMU sinks more than the board allows it elsewhere.
        vout.channel.source_voltage(OUTPUT_HELD, OUTPUT_SINK, capacitive=True)
        try:
            yield vout
        finally:
            self.shutdown()
            vout.volts(self.bench.vin)

    def trip_time(self, shortfall: float) -> float:
        """The longest that a chip takes to reach its limits with FB `shortfall` volts below the reference."""
        board = self.board
        slewing = board.comp_capacitor * _COMP_SWING / (_WEAKEST_AMPLIFIER * shortfall)
        if self.limited:
            # The diode gets the limiter's current for 3 % of the time or more.
            return slewing + board.output_capacitor * SW_RATING / (0.03 * LIMITER)
        # At the start-up current limit the supply gives at least half a watt.
        return slewing + board.output_capacitor * SW_RATING**2

    def dark_vin(self, vin: float) -> float:
        """Return `vin`, or the highest whole volt under it at which the LEDs that are fitted stay dark.

        It shuts the chip down and leaves the board powered there. VIN rises by a volt at a time.
        """
        bench, board = self.bench, self.board
        dark = min(vin, max(NOMINAL_VIN, board.leds * _DARKEST_LED // 1))
        bench.power(dark)
        self.shutdown()
        while dark < vin:
            trial = min(vin, dark // 1 + 1)
            bench.power(trial)
            if bench.supply_current(1e-3, 5e-6) > _GLOWING + board.resting_load(trial, bench.routes):
                bench.power(dark)
                break
            dark = trial
        return dark

    def levels(self, nets: Sequence[str], top: float) -> dict[str, float]:
        """Glance at the mean voltage of `nets` on the scope. A net above `top` reads as about that."""
        if not nets:
            return {}
        windows = dict.fromkeys(nets, (-0.1 * top, top))
        traces = self.bench.capture(
            windows, span=50e-6, trigger=nets[0], level=top, points=200, timeout=0, forced=True
        )
        return {net: float(trace.volts.mean()) for net, trace in traces.items()}

    def feedback(self, within: float = 0.1e-3) -> Reading:
        """The FB voltage on a DMM or an idle SMU channel."""
        return self.bench.voltage("FB", 0.2, within)

    def running(self) -> bool:
        """Whether the chip is enabled, told by its supply current."""
        # A range below the load would starve the chip, so the coarse reading comes first.
        coarse = self.bench.supply_current(self.board.supply_limit / 2, 10e-3)
        if coarse.invalid or coarse > 30e-3:
            return True
        resting = self.board.resting_load(self.bench.vin, self.bench.routes)
        return self.bench.supply_current(50e-3, _AWAKE / 3) > _AWAKE + 1.03 * resting

    def prove_hook_up(self, marks: dict[str, list[float]]) -> bool:
        from .hook_up import Proof

        return Proof(self).run()

    @property
    def _unprotected(self) -> bool:
        """Whether VOUT is routed to an SMU that is off. On the relay board that takes the clamp away."""
        routed = not self.bench.routes.isdisjoint({"force:VOUT", "smu:VOUT"})
        return routed and "open:L" not in self.bench.routes and not self.bench.is_forcing("VOUT")

    def _check_start(self) -> None:
        """The plain board has no clamp: with its string open, only the chip's own trip ends the rise."""
        board, routes = self.board, self.bench.routes
        if "open:LED" in routes and self._unprotected:
            raise UnsafeSetpoint(_UNCLAMPED)
        unheld = board.build == "plain" and "open:LED" in routes and "smu:VOUT" not in routes
        if unheld and "open:L" not in routes and board.highest_trip + board.overshoot(FULL_PEAK) > SW_RATING:
            raise MissingEquipment(
                f"needs force:VOUT, or open:L and limit:L: into an open string SW would pass {SW_RATING:g} V"
            )

    def _restore(self) -> None:
        """After a move by hand, run as before. Not with the string open, where a start is not safe."""
        step, restart = self._written.get(0), self._restart
        if restart is not None and self.bench.routes.isdisjoint({"open:LED", "open:CTRL"}):
            restart()
            if step is not None:
                self.write(step)

    def _seems_to_run(self) -> bool:
        try:
            return self.running()
        except MissingEquipment:
            return False

    def responds(self) -> bool:
        bench = self.bench
        if "open:LED" in bench.routes:
            # With the string open and no lead to hold VOUT, a start could take SW past its rating.
            if not bench.has("force:VOUT"):
                return True
            with self.holding_output():
                self.start_easyscale()
                return self._seems_to_run() or self.listens()
        # A chip whose lockout threshold is far too high wakes only at the second level.
        for vin in (NOMINAL_VIN, min(12.0, self.board.leds * _DARKEST_LED)):
            bench.power(vin)
            if "open:CTRL" in bench.routes:
                if not bench.has("force:CTRL"):
                    return True
                bench.force("CTRL", volts=3.0, limit=1e-3)
                bench.wait(SOFT_START)
            else:
                self.start_easyscale()
            if self._seems_to_run() or ("open:CTRL" not in bench.routes and self.listens()):
                return True
        return False
