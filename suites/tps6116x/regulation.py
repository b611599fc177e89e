"""Methods for a chip whose loop is whole. Unless one says so, it measures the chip as it finds it."""

from collections.abc import Callable

from hil import Reading
from hil.parts.tps6116x.driver import Driver
from hil.signals import Waveform

FB_WINDOW = (-0.04, 0.36)
CTRL_LEVEL = 1.2
"""Where the scope triggers on CTRL, which swings to 2.7 V or more."""


def steady_feedback(dut: Driver) -> Reading:
    """FB once it has stopped moving, which takes the loop longer at low currents. Needs dmm:FB."""
    return dut.bench.settle(dut.feedback, 0.1e-3)


def switching(dut: Driver) -> tuple[Reading, Waveform]:
    """The frequency of SW, and its trace. It is inconclusive where the chip skips cycles. Needs scope:SW."""
    bench, lit = dut.bench, dut.board.lit_voltage
    # Under the ringing about VIN once the inductor is dry, and over the switch's drop at the current limit.
    level = 0.5 * bench.vin
    window = (-0.15 * lit, 1.2 * lit + 2)
    trace = bench.capture({"SW": window}, span=20e-6, trigger="SW", level=level, rising=False)["SW"]
    top = float(trace.volts.max())
    return trace.frequency(min((2 * bench.vin + top) / 2, (bench.vin + 3 * top) / 4, 0.8 * top), False), trace


def feedback_after(
    dut: Driver, stimulus: Callable[[], object], span: float, rising: bool, ctrl: bool = False
) -> dict[str, Waveform]:
    """FB, and CTRL if asked, for `span` seconds from CTRL's first edge in `stimulus`. Needs both probes."""
    windows = {"FB": FB_WINDOW} | ({"CTRL": (-1.0, 1.0 + max(3.3, dut.bench.vin))} if ctrl else {})
    return dut.bench.capture(
        windows,
        span=span,
        trigger="CTRL",
        level=CTRL_LEVEL,
        rising=rising,
        points=int(span / 2e-6),
        stimulus=stimulus,
    )


def power_in(dut: Driver, feedback: Reading) -> Reading:
    """What VIN delivers, in W, with FB at about `feedback`. It is read back, not taken from the setpoint."""
    bench, board = dut.bench, dut.board
    expect = 1.6 * board.lit_voltage * max(feedback.value, 0.01) / board.r_set / bench.vin
    return bench.supply_voltage(0.01) * bench.supply_current(expect, expect / 100)


def power_out(dut: Driver, feedback: Reading, vout: Reading) -> Reading:
    """What the string, R_SET and the plain board's tap take, in W."""
    board = dut.board
    r_set = Reading.within(board.r_set, board.r_set * board.resistor_tolerance / 100, "R_SET tolerance", "Ω")
    tap = board.tap_current(vout.value)
    return vout * (feedback / r_set + Reading.within(tap, 0.1 * tap, "string tap", "A"))


def output_on_scope(dut: Driver) -> Reading:
    """VOUT, for a rack whose only voltmeter is on FB. Needs scope:VOUT."""
    lit = dut.board.lit_voltage
    window = (0.55 * lit, 1.25 * lit)
    traces = dut.bench.capture(
        {"VOUT": window}, span=100e-6, trigger="VOUT", level=window[1], points=500, timeout=0, forced=True
    )
    return traces["VOUT"].mean()
