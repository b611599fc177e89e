import numpy as np
import pytest
import waves
from waves import US

from hil.signals.edges import Line
from hil.signals.i2c import decode_i2c
from hil.signals.waveform import Waveform

TRAFFIC = [[b"\xee\x02\x2a"], [b"\xee\x02", b"\xef\xa5"]]
FRAMES = [(0x77, False, b"\x02\x2a"), (0x77, False, b"\x02"), (0x77, True, b"\xa5")]


def frames(scl, sda):
    return [(frame.address, frame.read, frame.data) for frame in decode_i2c(scl, sda).frames]


def cut(line, start, end):
    return Line.from_times(
        line.level_at(start), line.times[(line.times > start) & (line.times < end)], 0, start, end
    )


def test_frames_and_their_endings():
    lines = waves.i2c(*TRAFFIC)
    assert frames(*lines) == FRAMES
    assert [(f.repeated, f.ending) for f in decode_i2c(*lines).frames] == [
        (False, "stop"),
        (False, "restart"),
        (True, "stop"),
    ]


def test_every_timing_row():
    timing = decode_i2c(*waves.i2c(*TRAFFIC)).timing
    assert timing.pop("FSCL").highest.reading.value == pytest.approx(1 / 2.6e-6)
    assert {id: series.lowest.reading.value for id, series in timing.items()} == {
        "T_HIGH": 1.1e-6, "T_LOW": 1.5e-6, "T_HD_DAT": 0.3e-6, "T_SU_DAT": 1.2e-6,
        "T_HD_STA": 0.8e-6, "T_SU_STA": 0.9e-6, "T_SU_STO": 0.7e-6, "T_BUF": 2e-6,
    }  # fmt: skip


def test_one_short_pulse_is_found_with_its_position():
    scl, sda = waves.i2c(*TRAFFIC)
    scl.times[21] -= 0.4 * US
    worst = decode_i2c(scl, sda).timing["T_LOW"].worst(1.3e-6, None)
    assert (worst.reading.value, worst.at) == (1.1e-6, scl.times[20])


@pytest.mark.parametrize(("hold", "row"), [(0, "T_HD_DAT"), (1.5, "T_SU_DAT")])
def test_data_that_changes_on_a_clock_edge_is_no_start_or_stop(hold, row):
    lines = waves.i2c(*TRAFFIC, hold=hold)
    assert frames(*lines) == FRAMES
    assert decode_i2c(*lines).timing[row].lowest.reading.value == 0


def test_a_start_within_one_sample_is_seen_on_a_free_bus():
    scl, sda = waves.i2c([b"\xee\x01"], [b"\xee\x02"])
    second = np.searchsorted(sda.times, decode_i2c(scl, sda).frames[1].start)
    sda.times[second] = scl.times[np.searchsorted(scl.times, sda.times[second])]
    assert [data for _, _, data in frames(scl, sda)] == [b"\x01", b"\x02"]
    assert decode_i2c(scl, sda).timing["T_HD_STA"].lowest.reading.value == 0


def test_clock_stretching():
    lines = waves.i2c(*TRAFFIC)
    moment = lines[0].times[18] + 0.5 * US
    assert (
        frames(*(Line.from_times(True, each.times + 0.1 * (each.times > moment)) for each in lines)) == FRAMES
    )


def test_unfinished_bytes_are_left_out():
    decoded = decode_i2c(*waves.i2c(["1110111"], ["111011101" + "1010101"]))
    assert [(f.data, f.acks, f.spare_bits) for f in decoded.frames] == [(b"", (False,), 7)]
    assert decoded.stray_clocks == 7


def test_a_trace_cut_anywhere_invents_nothing():
    lines = waves.i2c(*TRAFFIC)
    for moment in np.arange(0.05, 210, 1.3) * US:
        tail = frames(*(cut(each, moment, 1) for each in lines))
        assert tail == FRAMES[len(FRAMES) - len(tail) :]
        head = frames(*(cut(each, 0, moment) for each in lines))
        assert all(
            got[:2] == sent[:2] and sent[2].startswith(got[2])
            for got, sent in zip(head, FRAMES, strict=False)
        )


def test_the_sample_period_is_the_uncertainty():
    lines = [Line.from_samples(levels, 0.1e-6) for levels in waves.sample(waves.i2c(*TRAFFIC), 10e6).T]
    reading = decode_i2c(*lines).timing["T_LOW"].lowest.reading
    assert (reading.value, reading.uncertainty) == (1.5e-6, 0.1e-6)


def traces(**shape):
    levels = waves.sample(waves.i2c(*TRAFFIC), 100e6).T
    return [
        Line.from_waveform(Waveform(0, 1e-8, waves.analog(each, seed=n, **shape)))
        for n, each in enumerate(levels)
    ]


def test_analog_times_run_between_the_thresholds():
    timing = decode_i2c(*traces(ramp=25)).timing
    assert timing["T_R"].highest.reading.value == pytest.approx(0.4 * 250e-9)
    assert timing["T_HIGH"].lowest.reading.value == pytest.approx(1.1e-6 - 0.4 * 250e-9)


def test_an_edge_between_two_samples_has_no_invented_slope():
    levels = waves.sample(waves.i2c(*TRAFFIC, hold=0), 2e6).T
    decoded = decode_i2c(
        *(Line.from_waveform(Waveform(0, 5e-7, waves.analog(each, noise=0.1))) for each in levels)
    )
    rise = decoded.timing["T_R"].highest.reading
    assert (len(decoded.frames), rise.value, rise.uncertainty) == (3, 0, 5e-7)
    assert decoded.timing["T_HD_DAT"].lowest.reading.value == 0


def test_noise_and_ringing():
    assert frames(*traces(ramp=2, noise=0.2, ring=0.5)) == FRAMES


@pytest.mark.parametrize("acknowledged", [True, False])
def test_a_stop_or_start_in_the_ninth_clock_keeps_its_bit(acknowledged):
    # SDA rises for a STOP only from an acknowledge, and falls for a START only from none.
    cut = "111011100" + "00101010"
    frames = decode_i2c(*(waves.i2c([cut]) if acknowledged else waves.i2c([cut, b"\xee"]))).frames
    assert (frames[0].data, frames[0].acks) == (b"\x2a", (True, acknowledged))
