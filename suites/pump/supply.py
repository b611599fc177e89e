"""What the pump draws on its own account."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from hil import Bench, Earlier, Questions, Reading, Recorder
from hil.parts.pump.driver import Gear, PumpDriver

from ..common.baseline import less_leakage, with_empty_socket
from .accuracy import Point, pin_range
from .conditions import HEADROOM_VIN, VIN
from .measuring import change, drift, gear_now, hold, light, look, running, sink_current

_LOWEST_VIN = 2.7
_PROBE_TOLERANCE = 0.02


def small_supply_current(bench: Bench, expect: float, within: float) -> Reading:
    """The supply current once the capacitors have stopped soaking up charge."""
    return bench.settle(partial(bench.supply_current, expect, within), within, at_least=0.2, timeout=120)


def _less_board(dut: PumpDriver, current: Reading, vin: float, feeds_vout: bool) -> Reading:
    board = dut.board
    if board.leakage is not None:
        current = less_leakage(current, vin, board.leakage, 0.0)
    # An empty socket shows what VIN leaks, but not what VOUT does.
    unknown = [board.leakage is None, feeds_vout].count(True)
    return less_leakage(current, vin, None, unknown * board.leakage_allowance)


def _into_probe(volts: Reading, ohms: float) -> Reading:
    amps = volts / ohms
    return Reading.of(
        amps.value, {"scope probes": amps.uncertainty + _PROBE_TOLERANCE * abs(amps.value)}, "A"
    )


def shutdown_currents(
    dut: PumpDriver, shut_down: Callable[[], object], vins: Sequence[float], *, step: int
) -> Iterator[tuple[Reading, float]]:
    """The chip's own supply current after `shut_down`, at each of the rising `vins`.

    VOUT is left at a low VIN. Where it then follows VIN up, VIN feeds it, and with it the probes on VOUT and
    C1+. Their current is worked out from what they show, and taken off.
    """
    bench, probes = dut.bench, dut.probes
    bench.power(VIN)
    light(dut, "main", step=step, gear="1x")
    assert running(bench), "the LEDs stay dark"
    bench.power(_LOWEST_VIN)
    shut_down()

    def levels() -> dict[str, Reading]:
        return look(bench, *probes, highest=6.5) if probes else {}

    left, points = levels(), []
    for vin in sorted(vins):
        bench.power(vin)
        points.append((vin, small_supply_current(bench, 5e-6, 20e-9), levels()))
    bench.power(max(HEADROOM_VIN, bench.vin))
    fed = [net for net, volts in levels().items() if volts > left[net] + 0.8]
    for vin, current, seen in points:
        for net in fed:
            taken = _into_probe(seen[net], probes[net])
            # Until VIN has lifted it, the capacitor on VOUT may be what feeds a probe.
            lifted = seen[net] > left[net] + 0.15
            current = current - taken if lifted else _less_unknown_share(current, taken)
        yield _less_board(dut, current, vin, bool(fed)), vin


def shutdown_current_from_1x5(dut: PumpDriver, shut_down: Callable[[], object], *, step: int) -> Reading:
    """The chip's own supply current after `shut_down` in 1.5x. A net that stays over VIN feeds its probe."""
    bench, probes = dut.bench, dut.probes
    bench.power(VIN)
    light(dut, "main", step=step, gear="1.5x")
    assert running(bench), "the LEDs stay dark"
    shut_down()
    current = small_supply_current(bench, 5e-6, 20e-9)
    for net, volts in (look(bench, *probes, highest=6.5) if probes else {}).items():
        if volts < VIN + 0.2:
            current = _less_unknown_share(current, _into_probe(volts, probes[net]))
    return _less_board(dut, current, VIN, False)


def _less_unknown_share(current: Reading, most: Reading) -> Reading:
    return current - (most / 2).plus_within("scope probes", 0.55 * most.value)


def quiescent_currents_at_light_load(
    dut: PumpDriver, pin: str, vins: Sequence[float], *, step: int
) -> Iterator[tuple[Reading, float]]:
    """The supply current in 1x with one sink on. The SMU feeds that sink, so the rest is the chip's own."""
    bench = dut.bench
    hold(dut, pin)
    dut.power(VIN)
    light(dut, pin, step=step, gear="1x")
    for vin in vins:
        dut.power(vin)
        assert sink_current(dut, pin, 0.05) > 0.5 * dut.current_of(pin), f"{pin} sinks next to nothing"
        current = small_supply_current(bench, 90e-6, 40e-9)
        # In 1x, VOUT and C1+ are at VIN.
        for ohms in dut.probes.values():
            current -= _into_probe(Reading(vin), ohms)
        yield _less_board(dut, current, vin, True), vin


def _fine_supply_current(dut: PumpDriver, expected: float) -> Reading:
    """The supply current. Just over an SMU's range, the next range's offset is found at a lighter load."""
    bench, step = dut.bench, dut.setting.step
    supply = bench.supply_current(expected, 1e-3 * expected)
    if not supply.uncertainty > 5e-3 * expected:
        return supply
    same_range = partial(bench.supply_current, 1.1 * supply.value)
    supply = same_range()
    dut.dim(3 * step // 4)
    coarse, fine = same_range(), bench.supply_current(0.7 * expected)
    dut.dim(step)
    return min(supply, fine + change(supply, coarse), key=lambda one: one.uncertainty)


def record_supply_currents(
    dut: PumpDriver, record: Recorder, *banks: str, vins: Sequence[float], gear: Gear, **code: int
) -> None:
    """Record I_IN with the LEDs of `banks` lit, at each of `vins` at which their sinks regulate."""
    dut.power(VIN)
    light(dut, *banks, gear=gear, step=code["step"], level=code.get("level"))
    expected = dut.load * (1.5 if gear == "1.5x" else 1.0)
    for vin in vins:
        dut.power(vin)
        supply = _fine_supply_current(dut, expected)
        if gear == "1x":
            dut.power(vin + 0.15)
            if _fine_supply_current(dut, expected) - supply > 0.1e-3:
                continue
        at = {
            "vin": vin,
            "gear": gear,
            "step": code["step"],
            "leds": len(dut.setting.pins - dut.missing_leds),
        }
        record("I_IN", supply, **at)
        dut.power(vin)
        if (more := _added_by_auto(dut, gear, supply)) is not None:
            record("I_IN", supply + more, **at, gear_bits="auto")


def _added_by_auto(dut: PumpDriver, gear: Gear, supply: Reading) -> Reading | None:
    """What the supply current gains when the pump may choose its gear; None if it chooses the other."""
    same_range = partial(dut.bench.supply_current, 1.1 * supply.value)
    forced = same_range()
    dut.shift("auto")
    more, stays = change(same_range(), forced), gear_now(dut) == gear
    dut.shift(gear)
    return more if stays else None


def quiescent_currents(
    earlier: Earlier, pins: Sequence[str], gear: Gear, *, step: int, level: int | None = None
) -> Iterator[tuple[Reading, Point]]:
    """I_IN less what the LEDs on `pins` take of it. With a `level`, the last of them is the 80 mA sink."""
    gain, at = 1.5 if gear == "1.5x" else 1.0, {"gear": gear, "step": step}

    def in_circuit(pin: str, vin: float) -> Reading:
        code = {"level": level} if level and pin == pins[-1] else {"step": step}
        low, high = (
            earlier("I_SINK", channel=pin, vin=vin, gear=gear, volts=volts, **code)
            for volts in pin_range(vin, gear)
        )
        return Reading.mean((low, high)).plus_within("sink voltage", (high.value - low.value) / 2)

    # The sinks come first: if a rack cannot reach them, that is the reason to give.
    for pin in pins:
        earlier("I_SINK", channel=pin)
    for vin in earlier.values("I_IN", "vin", leds=len(pins), **at):
        load = Reading.total(in_circuit(pin, vin) for pin in pins)
        there = {"vin": vin, "leds": len(pins), **at}
        own = earlier("I_IN", gear_bits=None, **there) - gain * load
        # In the other gear, or with dark LEDs, a pump would pass its maximum.
        assert own > -0.02 * load.value, f"the pump does not carry its load in {gear} when forced to"
        yield own, {"vin": vin, **at}
        if earlier.values("I_IN", "gear_bits", **there):
            own = earlier("I_IN", gear_bits="auto", **there) - gain * load
            yield own, {"vin": vin, **at, "gear_bits": "auto"}


def drifts_of_supply(dut: PumpDriver, seconds: float, *, step: int) -> Iterator[tuple[Reading, Point]]:
    """How far the supply current drifts with every bank on and nothing written, in each gear code."""
    bench = dut.bench
    states: tuple[tuple[float, Gear], ...] = ((HEADROOM_VIN, "1x"), (HEADROOM_VIN, "auto"), (3.8, "1.5x"))
    for vin, gear in states:
        bench.power(vin)
        light(dut, *dut.banks, step=step, level=100, gear=gear)
        at = {"vin": vin, "gear": gear_now(dut), "gear_bits": gear, "step": step, "held": seconds}
        yield drift(bench, seconds, partial(bench.supply_current, 1.8 * dut.load)), at


def record_board_leakage(dut: PumpDriver, record: Recorder, ask: Questions) -> None:
    """Record BOARD_LEAKAGE, and say what to put into the rack file."""
    bench = dut.bench

    def measure() -> Reading:
        bench.power(VIN)
        return small_supply_current(bench, 1e-6, 5e-9)

    leakage = with_empty_socket(bench, ask, dut.answers, measure)
    record("BOARD_LEAKAGE", leakage, vin=VIN)
    line = f'leakage = "{max(0.0, float(leakage)) * 1e9:.0f} nA"'
    record.observation("Empty socket", f"To take this off later readings, put {line} under [board].")
