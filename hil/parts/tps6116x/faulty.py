"""A simulated boost converter that takes generated defects."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, cast

from hil.explore.conditions import OneOf, Span
from hil.grading.triggered import AFTER, HELD, Fault, Stage, Triggered

from . import die, witnesses
from .die.converter import Converter
from .driver import SETTLING

_GLITCH = 200e-6
_FLICKER = 40e-3
"""Seconds from one glitch of a flicker to the next."""
_EVENTS = ("shutdown", "brown_out", "vin_step", "foreign_frame", "dimming", "mode_change")


class _Converter(Converter):
    circuit: Circuit | None = None
    glitch: tuple[float, float, float] | None = None

    @property
    def flash(self) -> tuple[float, float, float] | None:
        return self.glitch

    @property
    def protects(self) -> bool:
        return super().protects and not self._fault("no_open_led_protection")

    def _aim_reference(self, now: float) -> None:
        super()._aim_reference(now)
        if self.reference and (fault := self._fault("feedback")):
            self.reference.aim(now, self.reference.level * fault.size, 0.0)

    def _trip(self) -> None:
        if fault := self._fault("latch_lets_go"):
            since = self.logic.since
            self._clock.after(fault.size, lambda: self._let_go(since))
        super()._trip()

    def _let_go(self, since: float) -> None:
        if self.logic.since == since and self.logic.powered and self.logic.duty:
            self.logic.enabled, self.logic.since = True, self._clock.time
            self._changed()

    def _fault(self, name: str) -> Fault | None:
        return self.circuit.fault(name) if self.circuit else None


class Circuit(Triggered, die.Circuit):
    converter_type = _Converter
    effects, likeliest = witnesses.EFFECTS, witnesses.LIKELIEST
    triggers = (
        Span("vin", "VIN", 2.7, 18.0, "V"),
        Span("load", "LED current", 0.0, 0.02, "A"),
        OneOf("mode", "Mode", ("steady", "easyscale", "pwm")),
        Span("step", "Step", 0, 31),
        Span("frequency", "Frequency", 5e3, 100e3, "Hz"),
        Span("duty", "Duty", 1.0, 99.0, "%"),
        HELD,
        OneOf(AFTER, "After", _EVENTS),
    )

    def __init__(self, *arguments: Any) -> None:
        self._flickering = False
        self._seen: dict[str, Any] = {"vin": 0.0, "powered": False, "running": False, "step": None}
        self._modes: set[bool] = set()
        super().__init__(*arguments)
        cast(_Converter, self.converter).circuit = self
        self.port.on_event = lambda event: self._hear(event)

    def state(self) -> dict[str, Any]:
        logic = self.logic
        mode = "easyscale" if logic.easyscale else "pwm" if logic.frequency else "steady"
        mode = mode if logic.running else ""
        share = self.converter.ladder.ideal(logic.step) / 0.2 if logic.easyscale else logic.duty
        # The low before a shutdown dims the chip, but leaves it in the state that it was in.
        if logic.running and not logic.duty and not logic.easyscale:
            return self._last_state | {"vin": self._setup.vin}
        self._last_state: dict[str, Any] = {
            "vin": self._setup.vin,
            "mode": mode,
            "load": 0.02 * share if mode else None,
            "step": logic.step if mode == "easyscale" else None,
            "frequency": logic.frequency if mode == "pwm" else None,
            "duty": 100 * logic.duty if mode == "pwm" else None,
        }
        return self._last_state

    def told(self) -> Hashable:
        state = self.state()
        return state["mode"], state["step"], state["frequency"], state["duty"]

    def strike(self, fault: Fault) -> None:
        name, logic = fault.effect.name, self.logic
        if name == "loses_step":
            logic.step = 31
        elif name == "loses_mode":
            logic.easyscale = False
        elif name == "shuts_down" and logic.running:
            logic.trip(was_lit=False)
        elif name == "flickers" and not self._flickering:
            self._flickering = True
            self.clock.after(_FLICKER, self._flicker)

    def _update(self) -> None:
        super()._update()
        started, dimmed = self._note_events()
        self.follow()
        answers = self.fault("answers_address")
        self.port.aliases = {int(answers.size)} if answers else set()
        now, level = self.clock.time, self.converter.level
        if started:
            self.clock.after(32 * self.true["T_STEP"], self._end_the_soft_start)
        if dimmed is not None and (fault := self.fault("overshoot_at_dimming")):
            self._glitch(now, max(dimmed, level) + 0.2 * (fault.size - 1))
        if dimmed is not None and (fault := self.fault("dip_at_dimming")):
            self._glitch(now, min(dimmed, level) * (1 - fault.size))

    def _end_the_soft_start(self) -> None:
        if fault := self.fault("overshoot_at_start"):
            self._glitch(self.clock.time, 0.2 * fault.size)

    def _note_events(self) -> tuple[bool, float | None]:
        """Returns whether the chip has just started, and the level that a new step has just left."""
        logic, seen, vin = self.logic, self._seen, self._setup.vin
        step = logic.step if logic.running and logic.easyscale else None
        self._seen = {"vin": vin, "powered": logic.powered, "running": logic.running, "step": step}
        if vin < 0.5:
            self.events.clear()
            self._modes.clear()
        elif seen["powered"] and not logic.powered:
            self.happen("brown_out")
        elif seen["running"] and not logic.running:
            self.happen("shutdown")
            self._modes.add(seen["step"] is not None)
        elif seen["running"] and abs(vin - seen["vin"]) >= 1:
            self.happen("vin_step")
        if logic.running and self.clock.time > logic.since + 2e-3 and self._modes - {logic.easyscale}:
            self.happen("mode_change")
        dimmed = None not in (step, seen["step"]) and step != seen["step"]
        if dimmed:
            self.happen("dimming")
        left = self.converter.ladder.ideal(seen["step"]) if dimmed else None
        return logic.running and not seen["running"], left

    def _hear(self, event: str) -> None:
        if event == "foreign":
            self.happen("foreign_frame")
            self._logic_changed()

    def _flicker(self) -> None:
        fault = self.fault("flickers")
        self._flickering = fault is not None
        if fault:
            self._glitch(self.clock.time, self.converter.level * (1 - fault.size))
            self.clock.after(_FLICKER, self._flicker)

    def _glitch(self, time: float, volts: float) -> None:
        cast(_Converter, self.converter).glitch = time, time + _GLITCH, volts
        self.publish("FB", "VOUT")

    @staticmethod
    def stage(stage: Stage) -> None:
        bench, dut, at = stage.bench, stage.dut, stage.at
        if at["mode"] == "pwm":
            bench.route("generator")
        bench.power(at["vin"])
        if "open:LED" in bench.routes:
            bench.force("VOUT", volts=20.0)
        witnesses.start(stage)
        match at[AFTER]:
            case "vin_step":
                bench.power(at["vin"] + (1.1 if at["vin"] < 5 else -1.1))
                bench.power(at["vin"])
            case "foreign_frame":
                if at["mode"] == "easyscale":
                    bench.adapter.easyscale.send(dut.address ^ 0x15, 0)
            case "dimming":
                if at["mode"] == "easyscale":
                    dut.write(at["step"] ^ 1)
                    dut.write(at["step"])
            case event:
                if event == "mode_change" and at["mode"] != "pwm":
                    dut.start() if at["mode"] == "easyscale" else dut.start_easyscale()
                witnesses.stop(stage)
                if event == "brown_out":
                    bench.power(1.5)
                    bench.power(at["vin"])
                witnesses.start(stage)
        bench.wait(2 * SETTLING + at[HELD.name])
