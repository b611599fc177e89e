"""When the pump changes gear."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hil import Earlier, Inconclusive, PartPlan, Reading, Recorder
from hil.parts.pump.driver import PARKED, START_UP, PumpDriver

from ..common.hysteresis import find_flip
from ..common.wiring import confirm_route
from .accuracy import Point, code
from .conditions import AS_IN_1X5, HEADROOM_VIN, SINK_VOLTS, VIN
from .gearbox import HIGH_VIN, LOW_VIN, Gearbox, threshold
from .measuring import hold, read_back, record_check, repeat_search, supply_at, watch

_ARMED = 0.195
"""A sink's voltage over any VTH_GU, and on the SMU's lowest range: a change of range kicks the pin."""


def each_load(
    dut: PumpDriver, record: Recorder, steps: Sequence[float], use: Callable[[Gearbox], None]
) -> None:
    """Call `use` with the main LEDs at each of `steps` at which they ever need 1.5x."""
    reasons = []
    for step in map(int, steps):
        try:
            use(Gearbox(dut, "main", step=step).require_both_gears())
        except Inconclusive as reason:
            reasons.append(reason)
            record.observation(f"Gear shifts at step {step}", f"Not measured: {reason}.")
    if len(reasons) == len(steps):
        raise reasons[0]


def record_gear_modes(dut: PumpDriver, record: Recorder, *, step: int) -> None:
    """Check each gear code below the shift up and above the shift down, wherever the LEDs put those."""
    gearbox = Gearbox(dut, "main", step=step)
    record_check(record, "GEAR_MODES", gearbox.has_both_gears, "forced 1.5x draws more than forced 1x")
    low, high = gearbox.shifts_up_at, gearbox.shifts_down_at
    record_check(record, "GEAR_MODES", low is not None, "auto runs in 1.5x at a low VIN")
    record_check(record, "GEAR_MODES", high is not None, "auto runs in 1x at a high VIN")
    for gear in ("1x", "1.5x"):
        dut.bench.power(HEADROOM_VIN)
        dut.shift(gear)
        for where, vin in (("low", low or VIN), ("high", HEADROOM_VIN)):
            record_check(record, "GEAR_MODES", gearbox.gear(vin) == gear, f"{gear} stays at a {where} VIN")


def shift_up_threshold(gearbox: Gearbox, pin: str) -> Reading:
    """The voltage at which a sink that the SMU holds shifts the pump up. The LEDs must have room in 1x."""
    dut, bench = gearbox.dut, gearbox.dut.bench
    force = bench.force(pin, volts=_ARMED)

    def stays_direct(volts: float) -> bool:
        force.volts(volts)
        bench.wait(gearbox.patience)
        return not gearbox.boosts()

    def arm() -> None:
        force.volts(_ARMED)
        dut.shift("1x")
        dut.shift("auto")
        if gearbox.boosts():
            # A chip may go back to the gear that it last chose. Every start is in 1x.
            dut.restart()

    arm()
    force.volts(0.0)
    gearbox.learn_patience(gearbox.lag(True))
    near = [0.07, 0.13]

    def trial() -> Reading:
        found = find_flip(stays_direct, arm, _ARMED, 0.0, 1e-3, (near[0], near[1])).reading()
        near[:] = found.value - 4e-3, found.value + 4e-3
        return found

    found = repeat_search(bench, trial)
    assert found.bound != "<", f"{pin} does not shift the pump up even at 0 V"
    return read_back(found, lambda volts: bench.force(pin, volts=volts).level(0.5e-3))


def shift_up_thresholds(
    dut: PumpDriver, pin: str, steps: Sequence[float], level: int | None = None
) -> Iterator[tuple[Reading, Point]]:
    """VTH_GU of one sink, with the main LEDs at each of `steps`."""
    hold(dut, pin)
    for step in map(int, steps):
        gearbox = Gearbox(dut, "main", pin, step=step, level=level).require_both_gears()
        yield shift_up_threshold(gearbox, pin), {"channel": pin, **code(dut, pin)}


def record_hysteresis(gearbox: Gearbox, record: Recorder) -> None:
    """Record VIN_GU, VIN_GD, GEAR_HYS and CHATTER at the gearbox's load."""
    bench, step = gearbox.dut.bench, gearbox.dut.setting.step
    up, down = (
        threshold(gearbox.find_shift_up(10e-3), "up"),
        threshold(gearbox.find_shift_down(10e-3), "down"),
    )
    # A band too narrow for these points fails, as it would chatter on a battery's ripple.
    inside = (up.value + 0.04, down.value - 0.04, (up.value + down.value) / 2)
    for boosting, start in ((False, gearbox.band.high), (True, gearbox.band.low)):
        gearbox.boosts(start)
        changes = 0
        for vin in inside * 2:
            gearbox.boosts(vin)
            changes += not gearbox.stays(boosting)
        record("CHATTER", Reading(changes), step=step, gear="1.5x" if boosting else "1x")
    at = {"step": step, "load": round(gearbox.load, 4)}
    for row, setpoint in (("VIN_GU", up), ("VIN_GD", down)):
        record(row, _warming(read_back(setpoint, lambda vin: supply_at(bench, vin)), gearbox), **at)
    record("GEAR_HYS", _warming(bench.at_threshold(down - up), gearbox), **at)


def _warming(volts: Reading, gearbox: Gearbox) -> Reading:
    """An LED of up to 450 K/W loses 2 mV for each kelvin, and is not waited for."""
    return volts.plus_within(
        "LED temperature", 2e-3 * 450 * 3.6 * gearbox.dut.current_of(gearbox.dut.board.sinks[0]).value
    )


def record_sink_in_circuit(gearbox: Gearbox, record: Recorder, pin: str, *, shift_down_at: int) -> None:
    """Record V_PIN in 1x, with the LED in place: with room to spare, at the shift up, and at the shift down.

    The last takes longer, and is done at the step `shift_down_at` only.
    """
    dut, bench = gearbox.dut, gearbox.dut.bench
    at = {"channel": pin, "step": dut.setting.step}

    def in_1x(vin: float, expect: float) -> Reading:
        dut.shift("1x")
        bench.power(vin)
        volts = bench.voltage(pin, expect, 1e-3)
        dut.shift("auto")
        return volts

    def at_shift(setpoint: Reading, expect: float) -> Reading:
        # In 1x the sink follows VIN volt for volt at the most, so it has the search's uncertainty.
        return bench.at_threshold(in_1x(setpoint.value, expect) + (setpoint - setpoint.value))

    roomy = in_1x(HEADROOM_VIN, 2.0)
    confirm_route(f"dmm:{pin}", roomy > 0.1)
    record("V_PIN", roomy, **at, where="4.6 V")
    record("V_PIN", at_shift(threshold(gearbox.find_shift_up(15e-3), "up"), 0.5), **at, where="shift up")
    if dut.setting.step != shift_down_at:
        return
    # The search and the reading after it must meet LEDs of one temperature.
    bench.power(gearbox.band.high)
    float(bench.settle(lambda: bench.voltage(pin, 1.0), 4e-3, at_least=1.0, timeout=120))
    near: list[tuple[float, float] | None] = [None]

    def trial() -> Reading:
        found = threshold(gearbox.find_shift_down(2e-3, near[0]), "down")
        near[0] = (found.value - 4e-3, found.value + 4e-3)
        # A sink's current follows its voltage a little, and the LED's voltage follows that.
        raised = min(AS_IN_1X5, 6.0 - found.value)
        return at_shift(found + raised, 1.9) - Reading.within(raised, 1.5e-3, "sink voltage")

    record("V_PIN", repeat_search(bench, trial), **at, where="shift down")


class _Led(NamedTuple):
    amps: Reading
    volts: Reading


def _lowest_sink(earlier: Earlier, pins: Sequence[str], step: int, where: str) -> Reading:
    return min((earlier("V_PIN", channel=pin, step=step, where=where) for pin in pins), key=float)


def shift_down_threshold(earlier: Earlier, pins: Sequence[str], step: int) -> Reading:
    """VIN - (VOUT - the lowest sink) at the shift down. VOUT less the sink is the LED, as read in 1x."""
    return _lowest_sink(earlier, pins, step, "shift down") + earlier("V_DROP", step=step)


def record_formula_errors(record: Recorder, earlier: Earlier, pins: Sequence[str]) -> None:
    """Record VB_ERROR: V_B is V_F, the drop and the lowest sink; the formula has V_F, 1 Ω and 100 mV."""
    steps = earlier.values("V_PIN", "step", where="shift up")
    # A shift right at the lowest VIN shows in one sink's test, and not in the next.
    shown = [earlier.values("V_PIN", "step", channel=pin, where="shift up") for pin in pins]
    common = [step for step in steps if all(step in own for own in shown)] or steps
    for step in steps:
        if step not in common:
            record.observation(
                f"V_B at step {step}", f"Not measured: the shift up is too close to {LOW_VIN} V."
            )
            continue
        load = earlier.values("V_DROP", "load", step=step)[0]
        drop = earlier("V_DROP", step=step)
        # At the shift a sink in dropout has lost some of its current.
        drop = drop.plus_within("sinks in dropout", 0.2 * drop.value)
        error = _lowest_sink(earlier, pins, step, "shift up") + drop - (1.0 * load + 0.1)
        record("VB_ERROR", error, step=step, load=load)


def sweep_the_loop(gearbox: Gearbox, vins: Sequence[float], rising: bool) -> Iterator[Point]:
    """Take VIN through `vins`, from beyond the shift behind it."""
    gearbox.boosts(LOW_VIN if rising else min(HIGH_VIN, max(vins) + 0.5))
    for vin in sorted(vins, reverse=not rising):
        yield {"vin": vin, "gear": gearbox.gear(vin), "direction": "rising" if rising else "falling"}


def loop_supplies(plan: PartPlan) -> list[float]:
    return sorted({*plan.points("loop_vin"), *(vin for vin in plan.points("vin") if vin > HEADROOM_VIN)})


def record_efficiencies(record: Recorder, earlier: Earlier, pins: Sequence[str]) -> None:
    """Record EFFICIENCY wherever I_IN shows that the LEDs have their full current."""
    for step in earlier.values("I_IN", "step", direction="rising"):
        vout = HEADROOM_VIN - earlier("V_DROP", step=step)
        leds = [
            _Led(
                earlier("I_SINK", channel=pin, step=step, vin=VIN, gear="1.5x", volts=SINK_VOLTS),
                vout - earlier("V_PIN", channel=pin, step=step, where="4.6 V"),
            )
            for pin in pins
        ]
        load, power = (
            Reading.total(led.amps for led in leds),
            Reading.total(led.amps * led.volts for led in leds),
        )
        power = power.plus_within("LED temperature and sink voltage", 0.015 * power.value)
        for vin in earlier.values("I_IN", "vin", step=step, direction="rising"):
            gear = earlier.values("I_IN", "gear", step=step, direction="rising", vin=vin)[0]
            supply = earlier("I_IN", step=step, direction="rising", vin=vin)
            if supply > load * (1.5 if gear == "1.5x" else 1.0):
                record("EFFICIENCY", 100 * power / (vin * supply), vin=vin, step=step, gear=gear)


def record_open_lamp(
    dut: PumpDriver, record: Recorder, pin: str, *, step: int, dwells: Sequence[float]
) -> None:
    """Check OPEN_LAMP with the LED of `pin` taken away, from each state in which detection must hold."""
    bench = dut.bench

    def holds(check: str, seconds: float = 0.1, **conditions: float) -> None:
        changes = watch(bench, seconds, lambda: Reading(not gearbox.stays(False)))
        record_check(record, "OPEN_LAMP", max(changes) < 1, f"stays in 1x {check}", channel=pin, **conditions)

    gearbox = Gearbox(dut, *dut.banks, step=step, level=100, open_lamp=True).require_both_gears()
    holds("with every bank on")
    gearbox = Gearbox(dut, "main", pin, step=step, open_lamp=True).require_both_gears()
    holds("after forced 1x")
    dut.dim(1)
    dut.dim(step)
    holds("after a new step")
    bench.power(PARKED)
    bench.power(HEADROOM_VIN)
    bench.wait(START_UP)
    holds("after a brown-out")
    dut.restart()
    holds("from the start", max(dwells), held=max(dwells))
    dut.light("main", pin, step=step)
    shifts = gearbox.lag(True) is not None
    record_check(record, "OPEN_LAMP", shifts, "shifts to 1.5x without detection", channel=pin)
