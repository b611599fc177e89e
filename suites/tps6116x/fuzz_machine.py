"""Drives a TPS6116x beside its oracle, and watches FB and the acknowledge."""

from __future__ import annotations

from functools import partial

from pydantic import Field

from hil import Bench, Datasheet
from hil.buses.easyscale import RFA, data_byte
from hil.fuzz import machine
from hil.fuzz.machine import Belief, Move, Operation, Pick, leaning_to_ends
from hil.parts.tps6116x.driver import ADDRESS, NOMINAL_VIN, SETTLING, SOFT_START, Driver

from ..common import fuzz_easyscale
from ..common.fuzz import BrownOut, Led, Supply, between, brown_out, decisive, power_cycle, switch_led
from ..common.fuzz_easyscale import Frame, Ignored, Noise, Wire
from .fuzz_oracle import Chip, Mode

_STEPS = leaning_to_ends(32)
_LOW_TO_SHUT_DOWN = 4e-3
_LONGEST_LEGAL_LOW = 360e-6
_BURST = 5e-3


class Shutdown(Operation):
    name = "shutdown"

    def __str__(self) -> str:
        return "Take CTRL low, and leave it there"


class Start(Operation):
    name = "start"

    def __str__(self) -> str:
        return "Restart in PWM mode: CTRL low for 4 ms, then high"


class Enter(Operation):
    name = "enter"
    delay: int = Field(200, ge=100, le=700)
    detect: int = Field(450, ge=260, le=800)

    def __str__(self) -> str:
        return (
            f"Restart in EasyScale mode: CTRL low for 4 ms, high {self.delay} µs, low {self.detect} µs, high"
        )


class Pwm(Operation):
    name = "pwm"
    kilohertz: int = Field(10, ge=5, le=100)
    duty: int = Field(50, ge=25, le=75, multiple_of=25)

    def __str__(self) -> str:
        return (
            f"Send {_BURST * 1e3:g} ms of PWM at {self.kilohertz} kHz and {self.duty} %, and leave CTRL high"
        )


class Machine(machine.Machine):
    operations = (Enter, Start, Shutdown, Pwm, Supply, BrownOut, Led, *fuzz_easyscale.OPERATIONS)
    dut: Driver

    def __init__(self, bench: Bench, dut: Driver, datasheet: Datasheet) -> None:
        super().__init__(bench, dut, datasheet)
        self._wire = Wire(self, "CTRL", ADDRESS)
        self._belief = Belief(Chip())
        self._ctrl = False

    def moves(self) -> list[Move]:
        def frame(pick: Pick) -> Frame:
            register, rfa = pick((0,) * 21 + (1, 2, 3)), pick((True, True, True, False))
            return Frame(data=data_byte(register, pick(_STEPS), rfa))

        supplies = (3.0, 4.2, 5.0, min(12.0, 2.0 * self.dut.board.leds))
        moves = [
            Move(frame, 4, staple=True),
            Move(
                lambda pick: Enter(delay=pick((200, 104, 600)), detect=pick((450, 264, 700))), 2, staple=True
            ),
            Move(lambda pick: pick((Start(), Start(), Shutdown())), 2),
            Move(lambda pick: Supply(volts=pick(supplies)), 2),
            Move(lambda pick: BrownOut(volts=pick((1.8, 1.0))), 2),
            Move(lambda pick: Pwm(kilohertz=pick((10, 5, 20, 50)), duty=pick((50, 25, 75))), 2),
            *self._wire.moves(frame),
        ]
        if self.dut.may_open_led:
            moves.append(Move(lambda pick: Led(pin="LED", open=pick((True, False))), 3))
        return moves

    def reset(self) -> None:
        self._hold(False)
        power_cycle(self, NOMINAL_VIN)
        self._belief = Belief(Chip())

    def apply(self, operation: Operation) -> None:
        match operation:
            case Shutdown() | Start() | Enter():
                self._restart(operation)
            case Supply():
                self.bench.power(operation.volts)
                self.bench.wait(SETTLING)
            case BrownOut():
                brown_out(self, operation.volts)
                self.bench.wait(SOFT_START)
                self._belief.advance(Chip.after_brown_out)
            case Led():
                switch_led(self, operation)
                self.bench.wait(SETTLING)
            case _:
                self._transmit(operation)
        self._observe()

    def words(self, operation: Operation) -> str:
        meaning = f": {self.dut.describe(bytes([operation.data]))}" if isinstance(operation, Frame) else ""
        starts = not self._ctrl and isinstance(operation, (Pwm, *fuzz_easyscale.OPERATIONS))
        return f"{'Take CTRL high, for PWM mode. ' if starts else ''}{operation}{meaning}"

    def _hold(self, high: bool) -> None:
        self._wire.hold(high)
        self._ctrl = high

    def _restart(self, operation: Operation) -> None:
        self._hold(False)
        self.bench.wait(_LOW_TO_SHUT_DOWN)
        mode = Mode.OFF
        if isinstance(operation, Enter):
            self._wire.pulses([operation.delay * 1e-6, operation.detect * 1e-6], rest=0)
            mode, self._ctrl = Mode.EASYSCALE, True
        elif isinstance(operation, Start):
            self._hold(True)
            mode = Mode.PWM
        self.bench.wait(SOFT_START)
        self._belief.advance(lambda chip: chip.restarted(mode))

    def _transmit(self, operation: Operation) -> None:
        if not self._ctrl:
            # Pulses in the first millisecond would choose the mode by accident.
            self._restart(Start())
            self._observe()
        restarts = any(chip.mode is Mode.TRIPPED for chip in self._belief)
        if isinstance(operation, Frame):
            self._frame(operation)
        elif isinstance(operation, Pwm):
            period, duty = 1e-3 / operation.kilohertz, operation.duty / 100
            cycle = [("CTRL", False, (1 - duty) * period), ("CTRL", True, duty * period)]
            self.sketch.burst(self.bench.clock.now(), cycle * round(_BURST / period))
            with self.bench.adapter.easyscale.pwm(1 / period, duty, _BURST):
                pass
            # In EasyScale mode its pulses may pass for frames, though for none with this chip's address.
            self._belief.advance(Chip.after_ignored)
        elif isinstance(operation, Ignored):
            self._wire.send_ignored(operation)
            self._belief.advance(Chip.after_ignored)
        elif isinstance(operation, Noise):
            too_long = self._wire.send_noise(operation) > _LONGEST_LEGAL_LOW
            self._belief.advance(lambda chip: chip.after_noise(too_long))
            restarts |= too_long
        self.bench.wait(SOFT_START if restarts else SETTLING)

    def _frame(self, frame: Frame) -> None:
        acknowledged = self._wire.send(frame)
        register, step = frame.data >> 5 & 3, frame.data & 31
        if frame.data & RFA and not register:
            self._belief.observe(
                f"the chip {'acknowledged' if acknowledged else 'did not acknowledge'} the frame",
                lambda chip: chip.mode is Mode.TRIPPED or acknowledged == (chip.mode is Mode.EASYSCALE),
                lambda chip: f"it to be {chip.mode.value}",
            )
        self._belief.advance(lambda chip: chip.after_frame(register, step))

    def _observe(self) -> None:
        opened = "open:LED" in self.bench.routes
        if opened:
            if references := [chip.reference for chip in self._belief if chip.reference]:
                self.bench.wait(self.dut.trip_time(min(references)))
            self._belief.advance(Chip.with_open_string)
        # FB cannot tell a trip from an open string.
        if opened or not self.bench.has("dmm:FB"):
            running = self.dut.running()
            self._belief.observe(
                f"the supply current is that of a chip {'that runs' if running else 'in shutdown'}",
                lambda chip: chip.running == running or (chip.running and not chip.reference),
                lambda chip: f"it to be {chip.mode.value}",
            )
            return
        feedback = decisive(partial(self.bench.voltage, "FB"), 0.2, 0.5e-3, map(_band, self._belief))
        self._belief.observe(
            f"FB is at {float(feedback) * 1e3:.1f} mV",
            lambda chip: between(feedback, *_band(chip)),
            lambda chip: f"{chip.reference * 1e3:.0f} mV {chip.mode.value}",
        )


def _band(chip: Chip) -> tuple[float, float]:
    """Twice the datasheet's tolerance at full scale; the step tests hold FB to the real one."""
    return chip.reference * 0.98 - 4e-3, chip.reference * 1.02 + 4e-3
