"""Measurements that several methods build on. Each takes the chip as it finds it."""

from collections.abc import Callable
from statistics import stdev

from hil import Bench, Reading, Recorder
from hil.parts.pump.driver import Gear, PumpDriver

from .conditions import SINK_VOLTS

# Under any running pump with its LEDs, and far over any stopped one.
_RUNNING = 0.5e-3
_FIRST_LOOK = 0.1
_TRIALS = 5


def light(dut: PumpDriver, *targets: str, step: int, gear: Gear = "auto", level: int | None = None) -> None:
    """Light as `dut.light` does, without letting an LED that the hook-up has taken away shift the gear."""
    dut.light(*targets, step=step, gear=gear, level=level, open_lamp=bool(dut.missing_leds))


def hold(dut: PumpDriver, pin: str) -> None:
    """Put the SMU in the place of a sink's LED."""
    dut.bench.force(pin, volts=SINK_VOLTS)


def sink_current(dut: PumpDriver, pin: str, share: float = 0.003, volts: float = SINK_VOLTS) -> Reading:
    """The current of a sink that is on and held at `volts`, to within that `share` of its nominal value."""
    nominal = dut.current_of(pin).value
    # A range with room for a current past its limit judges that one as finely as a good one.
    return dut.bench.force(pin, volts=volts).current(1.2 * nominal, share * nominal)


def gear_now(dut: PumpDriver) -> Gear:
    """The gear that is forced, or else the one that the supply current shows.

    That takes LEDs that regulate, with at least a fifth of the current that is programmed.
    """
    if dut.setting.gear != "auto":
        return dut.setting.gear
    load, programmed = dut.load, sum(dut.current_of(pin).value for pin in dut.setting.pins)
    middle = 1.2 * load + 0.05 * programmed + 1e-3
    return "1.5x" if dut.bench.supply_current(1.5 * middle, 0.02 * middle) > middle else "1x"


def running(bench: Bench) -> bool:
    """Whether the chip drives its LEDs, judged by the supply current."""
    return bench.supply_current(20e-3, 0.2e-3) > _RUNNING


def approach(bench: Bench, vin: float) -> None:
    """Set VIN in two steps, so that the SMU's overshoot trips no threshold."""
    if abs(vin - bench.vin) > 0.25:
        bench.power(vin + (bench.vin - vin) / 20)
    bench.power(vin)


def read_back(found: Reading, measure_at: Callable[[float], Reading]) -> Reading:
    """A threshold that a search `found` in setpoints, as the level that is measured at that setpoint."""
    return measure_at(float(found)) + (found - found.value)


def repeat_search(bench: Bench, search: Callable[[], Reading]) -> Reading:
    """The mean of several searches for a threshold that is noisy.

    Noise trips a comparator early or holds it back, by an amount that no mean takes out.
    """
    found: list[Reading] = []

    def trial() -> Reading:
        found.append(search())
        return found[-1]

    mean = bench.repeat(trial, _TRIALS)
    return mean if mean.invalid else mean.plus("threshold noise", 1.5 * stdev(one.value for one in found))


def supply_at(bench: Bench, vin: float) -> Reading:
    bench.power(vin)
    return bench.at_threshold(bench.supply_voltage())


def change(after: Reading, before: Reading) -> Reading:
    """The difference of two readings a moment apart on one range, in which the meter's offset cancels.

    A tenth of the accuracy is left for linearity. Readings shorter than a mains cycle add their noise.
    """
    difference = after - before
    if difference.invalid:
        return difference
    return Reading.of(difference.value, {"meter linearity": 0.1 * after.uncertainty}, difference.unit)


def look(bench: Bench, *nets: str, highest: float, lowest: float = -0.5) -> dict[str, Reading]:
    """The mean levels of quiet nets, on the scope."""
    windows = dict.fromkeys(nets, (lowest, highest))
    traces = bench.capture(
        windows, span=40e-6, trigger=nets[0], level=highest, points=500, timeout=0, forced=True
    )
    return {net: trace.mean() for net, trace in traces.items()}


def watch(bench: Bench, seconds: float, measure: Callable[[], Reading]) -> list[Reading]:
    """Readings at doubling times until `seconds` are up."""
    readings: list[Reading] = []
    start, due = bench.clock.now(), _FIRST_LOOK
    while due < 2 * seconds or not readings:
        bench.wait(max(0.0, start + min(due, seconds) - bench.clock.now()))
        readings.append(measure())
        due *= 2
    return readings


def drift(bench: Bench, seconds: float, measure: Callable[[], Reading]) -> Reading:
    """The furthest that a current moves from its first value within `seconds`, in %.

    `measure` must stay on one range, and integrate whole mains cycles.
    """
    first = measure()
    assert first > 10 * first.uncertainty, "no current flows"
    furthest = max(watch(bench, seconds, measure), key=lambda one: abs(float(one - first)))
    return 100 * change(furthest, first) / first


def record_check(record: Recorder, row: str, holds: bool, check: str, **conditions: str | float) -> None:
    """Add one check to a row that counts faults."""
    record(row, Reading(0 if holds else 1), check=check, **conditions)
