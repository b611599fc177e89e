"""What the chip makes of a capture: its mode, the frames it ignores, and PWM against its range."""

import pytest
import waves
from waves import easyscale, run_hil

from hil.signals.vcd import write_vcd

ENTRY = [3000, 120, 280, 10]
STEP = easyscale(0x72, 5)


@pytest.fixture
def decode(tmp_path, capsys):
    def run(bus, line, *options, part="tps61161"):
        write_vcd(tmp_path / "a.vcd", {"CTRL": line})
        return run_hil(capsys, "decode", tmp_path / "a.vcd", "--bus", bus, "--part", part, *options)[:2]

    return run


def pwm(*times, off=5000):
    """Off, then alternating high and low times in µs."""
    return waves.line(times, initial=False, lead=off)


@pytest.mark.parametrize(
    ("line", "code", "verdict", "modes", "warning"),
    [
        (pwm(*[25, 25] * 30), 0, "pass", ["pwm"], ""),
        (pwm(*[2, 3] * 30), 1, "fail", ["pwm"], ""),
        (pwm(*[200, 300] * 30), 1, "fail", ["easyscale"], ""),
        (pwm(*[10, 170] * 30), 0, "pass", ["either"], "selects EasyScale on some chips"),
        (pwm(*[30, 150] * 30), 0, "pass", ["pwm"], ""),
        (pwm(2000, 170, *[10, 170] * 30), 0, "pass", ["pwm"], ""),
        (pwm(*[25, 25] * 5, 25, 300, *[25, 25] * 30), 1, "pass", ["easyscale"], ""),
        (pwm(*[25, 25] * 30, 25, 3000, *[25, 25] * 30), 0, "pass", ["pwm", "pwm"], "shuts the chip down"),
        (pwm(*[25, 25] * 30, 25, 1500, *[25, 25] * 30), 0, "pass", ["pwm", "pwm"], "may shut the chip down"),
        (pwm(*[2000, 3000] * 6), 1, "fail", ["pwm"] * 6, "shuts the chip down"),
        (pwm(*[10, 170] * 30, off=100), 0, "pass", [], ""),
        (pwm(*[10, 170] * 30, off=500), 0, "pass", ["either"], "If the chip was off"),
    ],
    ids=range(12),
)
def test_pwm_is_judged(decode, line, code, verdict, modes, warning):
    found, result = decode("pwm", line, "--json")
    assert (found, result["timing"]["FREQUENCY"]["verdict"]) == (code, verdict)
    assert [start["mode"] for start in result["modes"]] == modes
    assert warning in " ".join(result["warnings"])
    assert bool(warning) == bool(result["warnings"])


def test_pauses_do_not_count_towards_the_frequency(decode):
    result = decode("pwm", pwm(5000, 25, *[25, 25] * 30, 25, 4000, *[25, 25] * 30), "--json")[1]
    assert (result["frequency"], result["duty"]) == pytest.approx((20e3, 50))
    assert (result["timing"]["FREQUENCY"]["min"], result["timing"]["FREQUENCY"]["max"]) == (5e3, 100e3)


@pytest.mark.parametrize(
    ("times", "code", "ignored", "why"),
    [
        (ENTRY + STEP + easyscale(0x58, 5), 0, [False, True], "address is 0x72"),
        (ENTRY + STEP + [3000, 2000] + STEP + ENTRY + STEP, 1, [False, True, False], "in PWM mode"),
        ([3000, 120, 200, 10, *STEP], 1, [None], "on some chips only"),
        ([3000, 1500, 280, 10, *STEP], 1, [True], "mode entry outside the limits"),
        (ENTRY + STEP + [1500, 2000] + STEP, 1, [False, None], "shuts down some chips only"),
        (ENTRY + easyscale(0x72, 0x85), 0, [True], "did not acknowledge"),
        ([3000, 120, 200, 10, *easyscale(0x72, 0x85, last=400), *STEP], 1, [False, False], ""),
        (ENTRY + STEP + easyscale(0x72, 5, long=9) + STEP, 1, [False, None, False], "breaks RATIO_LB"),
    ],
    ids=range(8),
)
def test_frames_that_the_chip_ignores(decode, times, code, ignored, why):
    found, result = decode("easyscale", waves.line(times), "--json")
    assert (found, [frame["ignored"] for frame in result["frames"]]) == (code, ignored)
    assert why in " ".join(frame["why"] or "" for frame in result["frames"])


@pytest.mark.parametrize("edges", [4, 6, 20, 32])
def test_a_stall_in_mid_frame(decode, edges):
    code, text = decode("easyscale", waves.line(ENTRY + STEP + STEP[:edges] + [3000, 15, 5, 1500] + STEP))
    assert (code, "stall of 3 ms in mid-frame" in text, "ignored (step 5" in text) == (1, True, True)


def test_a_shutdown_after_a_frame_or_pwm_is_no_stall(decode):
    for before in (ENTRY + STEP, [25, 25] * 10):
        assert decode("easyscale", waves.line(before + ENTRY + STEP))[0] == 0
