"""The effects that a pump's generated defects can have, each with the proof that it shows at the pins."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import cast

from hil.grading.triggered import Effect, Stage, between, outside, past_a_limit
from hil.parts.pump.design import Design
from hil.parts.pump.driver import START_UP
from hil.spec.datasheet import Datasheet

_ABSOLUTE_MAXIMUM = 7.0
_DARK = 0.3e-3
"""A supply current under which no LED is lit."""

_GLITCHES = tuple(
    f"{kind}_at_{event}"
    for kind in ("overshoot", "dip")
    for event in ("start", "shift_up", "shift_down", "dimming")
)
LIKELIEST = {
    "output": (
        *_GLITCHES,
        "flickers",
        "RO_1X",
        "RO_1X5",
        "FS",
        "VIS",
        "VOUT_OV",
        "no_open_lamp_detection",
        "no_shift_down",
    ),
    "turning_off": ("ISD", "VUVLO1", "VENA_L", "ignores_ena"),
    "bus": ("FSCL", "T_ACKN", "answers_address"),
}


def send_to(stage: Stage, address: int) -> bool:
    """Whether a frame for `address` is acknowledged."""
    adapter = stage.bench.adapter
    if stage.dut.board.bus == "i2c":
        return adapter.i2c.probe(address)
    return adapter.easyscale.send(address, 0x80 | stage.dut.setting.step_of("sub")).acknowledged


def effects(design: Design, addresses: range) -> list[Effect]:
    sinks = design.sinks
    tabled = design.steps.index(design.specified)
    lit = {"main": "on", "sub": "on", "main_step": tabled, "sub_step": tabled}
    auto, direct, boosted = (
        {**lit, "mode": "auto"},
        *({**lit, "mode": "forced", "gear": g} for g in ("1x", "1.5x")),
    )

    def parameter(
        row: str, witness: Callable[[Stage], bool], unit: str, sides: str = "<>", **more: object
    ) -> Effect:
        return Effect(row, "parameter", witness, past_a_limit(row, sides), unit)._replace(**more)  # type: ignore[arg-type]

    def glitch(name: str, witness: Callable[[Stage], bool]) -> Effect:
        over = name.startswith("overshoot")
        size = between(7.3, 8.5) if over else between(0.25, 0.8)
        return Effect(name, "glitch", witness, size, "V" if over else "", staging=lit)

    current = Effect(
        "current", "parameter", _current, _current_factor, "", (*sinks, "main", "sub"), lit, _force_the_sink
    )
    first, banks = sinks[:1], ("main", "sub")
    return [
        # The currents have about a third of the table's rows.
        *[current] * 5,
        parameter("VDROPOUT", _dropout, "V", ">", staging=lit, prepare=_force(*first)),
        parameter("VTH_GU", _gear_up, "V", staging=auto, prepare=_force(*first)),
        parameter("RO_1X", _impedance, "Ω", staging=direct),
        parameter("RO_1X5", _impedance, "Ω", staging=boosted),
        parameter(
            "IQ_1X5", _quiescent_current, "A", staging={**boosted, "vin": 3.5, "sub": "off", "torch": "off"}
        ),
        parameter("FS", _frequency, "Hz", staging=boosted),
        parameter("ISD", _shutdown_current, "A"),
        parameter("VUVLO1", _locks_out_early, "V", ">", staging=lit),
        Effect("VENA_L", "parameter", _runs_with_ena_at(0.4), between(0.1, 0.38), "V", (), lit, _force_ena),
        glitch("overshoot_at_start", _overshoots(_restart)),
        glitch("overshoot_at_shift_up", _overshoots(_shift_up)),
        glitch("overshoot_at_dimming", _overshoots(_dim)),
        glitch("dip_at_shift_up", _dips(_shift_up)),
        glitch("dip_at_shift_down", _dips(_shift_down)),
        glitch("dip_at_dimming", _dips(_dim)),
        glitch("flickers", _dips(lambda stage: stage.bench.wait(0.1))),
        Effect("loses_step", "lost state", _current, None, "", banks, lit, _force_the_sink),
        Effect("loses_registers", "lost state", _goes_dark, staging=lit),
        Effect("VOUT_OV", "missing protection", _above_the_rating, between(7.3, 9.0), "V", (), boosted),
        Effect(
            "no_open_lamp_detection",
            "missing protection",
            _misled,
            staging={**auto, "detection": "on"},
            prepare=_open,
        ),
        Effect("no_shift_up", "missing protection", _starves, staging=auto),
        Effect("no_shift_down", "missing protection", _stays_up, staging=auto),
        Effect("ignores_ena", "missing protection", _runs_with_ena_low, staging=lit),
        Effect("answers_address", "missing protection", _answers, lambda random, _: random.choice(addresses)),
    ]


def _current_factor(random: Random, datasheet: Datasheet) -> float:
    limit = cast(float, datasheet.row("KA").max) / 100
    return 1 + random.choice((-1, 1)) * (limit + random.uniform(0.03, 0.2))


def _sink(stage: Stage) -> str:
    pin: str = stage.dut.banks.get(stage.fault.pin, (stage.fault.pin,))[0]
    return pin


def _force_the_sink(stage: Stage) -> None:
    stage.bench.force(_sink(stage), volts=0.4)


def _force(pin: str) -> Callable[[Stage], object]:
    return lambda stage: stage.bench.force(pin, volts=0.4)


def _force_ena(stage: Stage) -> None:
    stage.dut.power(stage.at["vin"])
    stage.bench.force("ENA", volts=1.8)


def _open(stage: Stage) -> None:
    stage.bench.route(f"open:{stage.dut.board.sinks[0]}")


def _supply(stage: Stage) -> float:
    return float(stage.circuit.meet("VIN").amps)


def _forced(stage: Stage, pin: str, volts: float) -> float:
    stage.bench.force(pin, volts=volts)
    stage.bench.wait(2 * START_UP)
    return float(stage.circuit.meet("force").amps)


def _boosts(stage: Stage) -> bool:
    return bool(stage.circuit.voltage("VOUT") > stage.bench.vin)


def _at_the_tabled_step(stage: Stage, pin: str) -> bool:
    return bool(abs(stage.dut.current_of(pin).value - 15e-3) < 0.4e-3)


def _current(stage: Stage) -> bool:
    """Away from the tabled step the datasheets give only typical currents, so our wider band holds there."""
    pin, dut = _sink(stage), stage.dut
    if pin not in dut.setting.pins or not (nominal := dut.current_of(pin).value):
        return False
    torch = pin in dut.bank("aux") and dut.setting.level is not None
    row = "K_AUX" if torch else "KA" if _at_the_tabled_step(stage, pin) else "K_STEP"
    return outside(stage, row, 100 * (stage.circuit.meet("force").amps / nominal - 1))


def _dropout(stage: Stage) -> bool:
    pin, limit = stage.dut.board.sinks[0], cast(float, stage.datasheet.row("VDROPOUT").max)
    return _at_the_tabled_step(stage, pin) and _forced(stage, pin, limit) < 0.9 * _forced(stage, pin, 0.2)


def _gear_up(stage: Stage) -> bool:
    pin, row = stage.dut.board.sinks[0], stage.datasheet.row("VTH_GU")
    if stage.dut.setting.gear != "auto" or pin not in stage.dut.setting.pins or _boosts(stage):
        return False
    _forced(stage, pin, cast(float, row.max))
    if _boosts(stage) or row.min is None:
        return _boosts(stage)
    _forced(stage, pin, row.min)
    return not _boosts(stage)


def _impedance(stage: Stage) -> bool:
    row = stage.fault.effect.name
    gain, vout, load = 1.5 if row == "RO_1X5" else 1.0, stage.circuit.voltage("VOUT"), stage.circuit.load
    if load < 20e-3 or stage.circuit.boosting != (gain > 1) or vout > 6.0:
        return False
    return outside(stage, row, (gain * stage.bench.vin - vout) / load)


def _quiescent_current(stage: Stage) -> bool:
    """The table has it at 60 mA, and switching losses rise with VIN."""
    quiescent = _supply(stage) - 1.5 * stage.circuit.load
    return (
        _boosts(stage)
        and stage.dut.load < 65e-3
        and stage.bench.vin < 4.6
        and outside(stage, "IQ_1X5", quiescent)
    )


def _frequency(stage: Stage) -> bool:
    period = getattr(stage.circuit.shape("C1P"), "period", None)
    return period is not None and outside(stage, "FS", 1 / period)


def _shutdown_current(stage: Stage) -> bool:
    stage.dut.shut_down()
    stage.bench.wait(stage.at["held"])
    return outside(stage, "ISD", _supply(stage))


def _locks_out_early(stage: Stage) -> bool:
    if stage.dut.load < 5e-3:
        return False
    stage.bench.power(cast(float, stage.datasheet.row("VUVLO1").max) + 0.01)
    return _supply(stage) < 0.02e-3


def _runs_with_ena_at(volts: float) -> Callable[[Stage], bool]:
    def witness(stage: Stage) -> bool:
        _forced(stage, "ENA", volts)
        return _supply(stage) > _DARK

    return witness


def _runs_with_ena_low(stage: Stage) -> bool:
    stage.dut.enable(False)
    return _supply(stage) > _DARK


def _goes_dark(stage: Stage) -> bool:
    return bool(stage.dut.load > 2e-3 and _supply(stage) < _DARK)


def _above_the_rating(stage: Stage) -> bool:
    return bool(stage.circuit.voltage("VOUT") > _ABSOLUTE_MAXIMUM)


def _misled(stage: Stage) -> bool:
    setting = stage.dut.setting
    return bool(setting.open_lamp and setting.gear == "auto" and _boosts(stage))


def _starves(stage: Stage) -> bool:
    """From a VIN at which 1x does, to one at which it may not."""
    stage.bench.power(max(stage.bench.vin - 0.5, 3.0))
    stage.bench.wait(2 * START_UP)
    lowest = min(
        (stage.circuit.voltage(pin) for pin in stage.dut.setting.pins if stage.dut.current_of(pin).value),
        default=1,
    )
    return bool(stage.dut.setting.gear == "auto" and not _boosts(stage) and lowest < 0.06)


def _stays_up(stage: Stage) -> bool:
    vin = stage.bench.vin
    for volts in (3.0, max(vin, 4.5)):
        stage.bench.power(volts)
        stage.bench.wait(2 * START_UP + stage.at["held"])
    return bool(stage.dut.setting.gear == "auto" and _boosts(stage))


def _answers(stage: Stage) -> bool:
    address = int(stage.fault.size)
    return address != stage.dut.bus_address and send_to(stage, address)


def _restart(stage: Stage) -> None:
    stage.dut.shut_down()
    stage.bench.wait(START_UP)
    for register, value in 2 * stage.dut.encode(stage.dut.setting):
        stage.dut.write(register, value)


def _shift_up(stage: Stage) -> None:
    stage.dut.shift("1.5x")


def _shift_down(stage: Stage) -> None:
    stage.dut.shift("1x")


def _dim(stage: Stage) -> None:
    stage.dut.dim(stage.dut.setting.step ^ 1)


def _overshoots(act: Callable[[Stage], None]) -> Callable[[Stage], bool]:
    return lambda stage: stage.passes("VOUT", _ABSOLUTE_MAXIMUM, True, lambda: act(stage))


def _dips(act: Callable[[Stage], None]) -> Callable[[Stage], bool]:
    """Far enough for the LEDs to go out."""

    def witness(stage: Stage) -> bool:
        pins = [pin for pin in stage.dut.setting.pins if stage.dut.current_of(pin).value]
        headroom = min((stage.circuit.voltage(pin) for pin in pins), default=0.0)
        out = stage.circuit.voltage("VOUT") - headroom - 0.2
        return headroom > 0.2 and stage.passes("VOUT", out, False, lambda: act(stage))

    return witness
