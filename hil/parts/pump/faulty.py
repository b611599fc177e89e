"""A simulated pump that takes generated defects."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from hil.explore.conditions import Condition, OneOf, Span
from hil.grading.triggered import AFTER, HELD, Fault, Stage, Triggered
from hil.parts.pump.design import Design
from hil.parts.pump.die import PumpCircuit
from hil.parts.pump.driver import START_UP
from hil.parts.pump.witnesses import LIKELIEST, send_to

EVENTS = ("brown_out", "ena_pulse", "shutdown", "shift", "dimming", "vin_step", "foreign_frame")
_GLITCH = 100e-6
_FLICKER = 40e-3
"""Seconds from one glitch of a flicker to the next."""
_BUMPS = {"start": "start", "shift up": "shift_up", "shift down": "shift_down", "code change": "dimming"}


def triggers(design: Design, lowest_vin: float) -> Sequence[Condition]:
    top = len(design.steps) - 1
    return (
        Span("vin", "VIN", lowest_vin, 6.0, "V"),
        Span("load", "Load", 0.0, 0.23, "A"),
        OneOf("gear", "Gear", ("1x", "1.5x")),
        OneOf("mode", "Mode", ("auto", "forced")),
        OneOf("detection", "Open-lamp detection", ("off", "on")),
        Span("main_step", "Main step", 0, top),
        Span("sub_step", "Sub step", 0, top),
        OneOf("main", "Main bank", ("on", "off")),
        OneOf("sub", "Sub bank", ("on", "off")),
        OneOf("torch", "Torch", ("off", "20", "40", "70", "100")),
        HELD,
        OneOf(AFTER, "After", EVENTS),
    )


class FaultyPump(Triggered, PumpCircuit):
    likeliest = LIKELIEST
    _disturbed: tuple[tuple[str, float], ...] = ()
    _flickering = _was_awake = False
    _last_vin = 0.0

    @property
    def load(self) -> float:
        """The true current of the LEDs."""
        return self._point().load

    def state(self) -> dict[str, Any]:
        design, control, levels = self.design, self.registers.control, self._levels
        running = bool(levels)
        state: dict[str, Any] = {"vin": self._vin, "load": sum(level.amps for level in levels.values())}
        for bank, pins in self._banks().items():
            level = next((levels[pin] for pin in pins if pin in levels), None)
            state[bank] = "on" if level else "off"
            state[f"{bank}_step"] = design.steps.index(level) if level in design.steps else None
        torch = levels.get(design.sinks[-1])
        percents = {level: str(percent) for percent, level in design.aux_levels.items()}
        return state | {
            "torch": "off" if torch is None else percents.get(torch),
            "gear": ("1.5x" if self.boosting else "1x") if running else None,
            "mode": "auto" if control.gain is None else "forced",
            "detection": "on" if control.open_lamp else "off",
        }

    def told(self) -> Hashable:
        return tuple(self.registers.values), self._alive

    def strike(self, fault: Fault) -> None:
        design, name = self.design, fault.effect.name
        if name == "loses_step":
            self.registers.write(design.main if fault.pin == "main" else design.sub, 0)
        elif name == "loses_registers":
            self.registers.clear()
        elif name == "flickers" and not self._flickering:
            self._flickering = True
            self.clock.after(_FLICKER, self._flicker)

    def current_factor(self, pin: str) -> float:
        fault = self.fault("current")
        struck = fault is not None and pin in self._banks().get(fault.pin, (fault.pin,))
        return super().current_factor(pin) * (fault.size if fault and struck else 1)

    def detects_open_lamps(self) -> bool:
        return super().detects_open_lamps() and not self.fault("no_open_lamp_detection")

    def disturb(self, event: str, time: float) -> None:
        self._disturbed += ((_BUMPS[event], time),)
        if event != "start":
            self.happen("dimming" if event == "code change" else "shift")

    def react(self) -> None:
        locked = self._locked_out
        super().react()
        if self._vin < 0.5:
            self.events.clear()
        elif self._locked_out and not locked:
            self.happen("brown_out")
        elif self._levels and not locked and abs(self._vin - self._last_vin) >= 0.5:
            self.happen("vin_step")
        self._last_vin = self._vin
        self.follow()

    def _regulate(self, overdue: bool = False) -> None:
        awake = self.registers.control.awake
        if self._was_awake and not awake and self._alive:
            self.happen("shutdown")
        self._was_awake = awake
        super()._regulate(overdue)
        self.follow()
        answers = self.fault("answers_address")
        self.port.aliases = {int(answers.size)} if answers else set()
        disturbed, self._disturbed = self._disturbed, ()
        for event, time in disturbed:
            if fault := self.fault(f"overshoot_at_{event}"):
                self._bump(time, fault.size - self._steady.vout)
            elif fault := self.fault(f"dip_at_{event}"):
                self._bump(time, -fault.size * self._steady.vout)

    def _needs_boost(self) -> bool:
        if self.fault("no_shift_up") and not self.boosting:
            return False
        return super()._needs_boost() or (self.boosting and self.fault("no_shift_down") is not None)

    def _ena_volts(self) -> float:
        return self._vin if self._enabled and self.fault("ignores_ena") else super()._ena_volts()

    def _disable(self) -> None:
        if not self._locked_out:
            self.happen("ena_pulse")
        super()._disable()

    def _hear(self, event: str) -> None:
        if event == "foreign":
            self.happen("foreign_frame")
        super()._hear(event)

    def _flicker(self) -> None:
        fault = self.fault("flickers")
        self._flickering = fault is not None
        if fault:
            self._bump(self.clock.time, -fault.size * self._steady.vout)
            self.clock.after(_FLICKER, self._flicker)

    def _bump(self, time: float, volts: float) -> None:
        if self._levels:
            self.output.bump(time, volts, _GLITCH)
            self.publish("VOUT")

    def _banks(self) -> dict[str, tuple[str, ...]]:
        sinks = self.design.sinks
        return {"main": sinks[:4], "sub": sinks[4:6]}

    @staticmethod
    def stage(stage: Stage) -> None:
        bench, dut, at = stage.bench, stage.dut, stage.at
        banks = [bank for bank in ("main", "sub") if at[bank] == "on"]
        level = None if at["torch"] == "off" else int(at["torch"])
        gear = at["gear"] if at["mode"] == "forced" else "auto"
        light = partial(
            dut.light,
            *banks,
            *(["aux"] if level else []),
            step=at["main_step"],
            sub_step=at["sub_step"],
            level=level,
            gear=gear,
            open_lamp=at["detection"] == "on",
        )
        dut.power(at["vin"])
        light()
        match at[AFTER]:
            case "brown_out" | "vin_step":
                away = at["vin"] + (0.6 if at["vin"] < 5 else -0.6)
                bench.power(1.85 if at[AFTER] == "brown_out" else away)
                dut.power(at["vin"])
            case "ena_pulse":
                dut.enable(False)
                light()
            case "shutdown":
                dut.shut_down()
                light()
            case "shift":
                for each in ("1.5x", "1x", gear):
                    dut.shift(each)
            case "dimming":
                light(step=at["main_step"] ^ 2)
                light()
            case "foreign_frame":
                send_to(stage, dut.bus_address ^ 0x15)
        bench.wait(START_UP + at[HELD.name])
