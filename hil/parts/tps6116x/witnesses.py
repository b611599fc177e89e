"""The effects that a boost converter's generated defects can have, each with the proof that it shows."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import cast

from hil.grading.triggered import Effect, Stage, acknowledge_effect, between, outside, past_a_limit
from hil.spec.datasheet import Datasheet

from .driver import SETTLING, SOFT_START

_AWAKE, _CONVERTING = 0.25e-3, 30e-3
_GLITCH = 0.05
"""What counts as a glitch of FB: a quarter of full scale, in V."""


def start(stage: Stage) -> None:
    """From a shutdown, into the staged mode."""
    bench, at = stage.bench, stage.at
    if at["mode"] == "pwm":
        bench.hold(min(at["vin"], 3.3))
        bench.wait(SOFT_START)
        bench.pwm(at["frequency"], at["duty"] / 100, min(at["vin"], 3.3))
    elif at["mode"] == "easyscale":
        stage.dut.light(at["step"])
    else:
        stage.dut.start()


def stop(stage: Stage) -> None:
    if stage.at["mode"] == "pwm":
        stage.bench.hold(0)
        stage.bench.wait(SETTLING)
    else:
        stage.dut.shutdown()


def _asked(stage: Stage) -> float:
    at = stage.at
    return float(
        {"pwm": 0.002 * at["duty"], "easyscale": stage.dut.nominal(at["step"]), "steady": 0.2}[at["mode"]]
    )


def _supply(stage: Stage) -> float:
    return float(stage.circuit.meet("VIN").amps)


def _feedback(stage: Stage) -> bool:
    """The datasheet allows 3 mV at 20 and 50 mV, and 4 mV at full scale."""
    return bool(abs(stage.circuit.voltage("FB") - _asked(stage)) > 4.5e-3)


def _frequency(stage: Stage) -> bool:
    period = getattr(stage.circuit.shape("SW"), "period", None)
    return period is not None and outside(stage, "FS", 1 / period)


def _own_current(stage: Stage) -> bool:
    row = stage.fault.effect.name
    if row == "ISD":
        stop(stage)
        stage.bench.wait(stage.at["held"])
    return outside(stage, row, _supply(stage))


def _output_at(stage: Stage, sw: float) -> bool:
    """Whether the chip keeps converting with that much on SW."""
    stage.bench.force("VOUT", volts=sw - stage.circuit.converter.stage.diode)
    stage.bench.wait(5e-3)
    return _supply(stage) > _CONVERTING


def _threshold(stage: Stage) -> bool:
    row = stage.datasheet.row("VOVP")
    stage.bench.wait(stage.dut.trip_time(max(_asked(stage), 5e-3)))
    return not _output_at(stage, cast(float, row.min)) or _output_at(stage, cast(float, row.max))


def _lets_go(stage: Stage) -> bool:
    stage.bench.wait(stage.dut.trip_time(max(_asked(stage), 5e-3)))
    if stage.at["mode"] == "pwm" or _output_at(stage, cast(float, stage.datasheet.row("VOVP").max)):
        return False
    stage.bench.force("VOUT", volts=20.0)
    stage.bench.wait(stage.fault.size + 0.1)
    return _supply(stage) > _CONVERTING


def _current_limit(stage: Stage) -> bool:
    stage.bench.wait(50e-3)
    cycle = stage.circuit.converter.cycle()
    return cycle is not None and stage.at["vin"] <= 5 and outside(stage, "ILIM", cycle.peak)


def _runs_at(vin: float, should: bool) -> Callable[[Stage], bool]:
    def witness(stage: Stage) -> bool:
        if stage.at["mode"] == "pwm":
            stage.bench.pwm(stage.at["frequency"], stage.at["duty"] / 100, 1.3)
        stage.bench.power(vin)
        return (_supply(stage) > _AWAKE) != should

    return witness


def _ignores_a_low(stage: Stage) -> bool:
    stage.bench.hold(0) if stage.at["mode"] == "pwm" else stage.bench.adapter.easyscale.hold(False)
    stage.bench.wait(2.5e-3 - 0.2e-3)
    return _supply(stage) > _AWAKE and bool(stage.circuit.true["T_OFF"] > 2.5e-3)


def _ignores_a_high(stage: Stage) -> bool:
    if stage.at["mode"] != "pwm":
        return False
    stage.bench.pwm(stage.at["frequency"], stage.at["duty"] / 100, 1.25)
    stage.bench.wait(SOFT_START)
    return _feedback(stage)


def _answers(stage: Stage) -> bool:
    address = int(stage.fault.size)
    send = stage.bench.adapter.easyscale.send
    return address != stage.dut.address and send(address, 0x80 | stage.at["step"]).acknowledged


def _restart(stage: Stage) -> None:
    stop(stage)
    start(stage)


def _overshoots_at_start(stage: Stage) -> bool:
    return stage.passes("FB", 0.2 + _GLITCH, True, lambda: _restart(stage))


def _glitches_at_dimming(rising: bool) -> Callable[[Stage], bool]:
    def witness(stage: Stage) -> bool:
        step, dut = stage.at["step"], stage.dut
        if stage.at["mode"] != "easyscale":
            return False
        dut.write(step ^ 1)
        ends = dut.nominal(step), dut.nominal(step ^ 1)
        level = max(ends) + _GLITCH if rising else min(ends) - _GLITCH
        return stage.passes("FB", level, rising, lambda: dut.write(step))

    return witness


def _flickers(stage: Stage) -> bool:
    return stage.passes("FB", _asked(stage) - _GLITCH, False, lambda: stage.bench.wait(0.1))


def _left_the_mode(stage: Stage) -> bool:
    return stage.at["mode"] == "easyscale" and not stage.dut.listens(stage.at["step"])


def _factor(random: Random, datasheet: Datasheet) -> float:
    return 1 + random.choice((-1, 1)) * random.uniform(0.03, 0.25)


def _make(*routes: str) -> Callable[[Stage], object]:
    def prepare(stage: Stage) -> None:
        for route in routes:
            stage.bench.route(route)

    return prepare


_ES, _OPEN = {"mode": "easyscale"}, _make("open:LED")
LIKELIEST = {
    "protection": ("VOVP", "no_open_led_protection", "latch_lets_go"),
    "control": ("VUVLO", "T_OFF", "T_ACKN", "no_lockout", "no_shutdown", "answers_address"),
    "unloaded": ("IQ", "ISD"),
}
EFFECTS = (
    # The reference has about a third of the rows that matter to a user.
    *[Effect("feedback", "parameter", _feedback, _factor)] * 4,
    Effect("FS", "parameter", _frequency, past_a_limit("FS"), "Hz"),
    Effect("IQ", "parameter", _own_current, past_a_limit("IQ"), "A", prepare=_make("open:L")),
    Effect("ISD", "parameter", _own_current, past_a_limit("ISD"), "A", prepare=_make("open:L")),
    Effect("VOVP", "parameter", _threshold, past_a_limit("VOVP", most=0.15), "V", prepare=_OPEN),
    Effect(
        "ILIM", "parameter", _current_limit, past_a_limit("ILIM"), "A", prepare=_make("open:LED", "sense:IL")
    ),
    Effect("VUVLO", "parameter", _runs_at(2.5, True), past_a_limit("VUVLO"), "V"),
    Effect("T_OFF", "parameter", _ignores_a_low, past_a_limit("T_OFF"), "s"),
    Effect("VCTRL_H", "parameter", _ignores_a_high, past_a_limit("VCTRL_H"), "V", staging={"mode": "pwm"}),
    acknowledge_effect(lambda stage: (stage.dut.address, stage.at["step"]))._replace(staging=_ES),
    Effect("overshoot_at_start", "glitch", _overshoots_at_start, between(1.3, 1.8)),
    Effect("overshoot_at_dimming", "glitch", _glitches_at_dimming(True), between(1.3, 1.8), staging=_ES),
    Effect("dip_at_dimming", "glitch", _glitches_at_dimming(False), between(0.4, 1.0), staging=_ES),
    Effect("flickers", "glitch", _flickers, between(0.4, 1.0)),
    Effect("loses_step", "lost state", _feedback, staging=_ES),
    Effect("loses_mode", "lost state", _left_the_mode, staging=_ES),
    Effect("shuts_down", "lost state", _feedback),
    Effect("no_open_led_protection", "missing protection", _threshold, prepare=_OPEN),
    Effect("latch_lets_go", "missing protection", _lets_go, between(0.05, 3.0), "s", prepare=_OPEN),
    Effect("no_lockout", "missing protection", _runs_at(1.5, False), parameter=("VUVLO", 1.0)),
    Effect("no_shutdown", "missing protection", _ignores_a_low, parameter=("T_OFF", 100.0)),
    Effect(
        "answers_address",
        "missing protection",
        _answers,
        lambda random, _: random.randrange(256),
        staging=_ES,
    ),
)
