import tracemalloc
import zipfile

import numpy as np
import pytest
import waves

from hil.captures import periods, reading, sigrok, source
from hil.captures.reading import read_capture
from hil.errors import InputError
from hil.signals.i2c import decode_i2c
from hil.signals.pwm import decode_pwm
from hil.signals.vcd import write_vcd

LINES = waves.i2c([b"\xee\x02\x2a"])
LOGIC = waves.sample(LINES, 10e6)
VOLTS = np.array([waves.analog(levels, ramp=2, noise=0.05) for levels in LOGIC.T]).T
TIMES = np.arange(len(LOGIC)) * 1e-7
CHANGES = np.r_[True, np.diff(LOGIC, axis=0).any(axis=1)]
I2C = {"scl": None, "sda": None}


def table(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def check(capture):
    decoded = decode_i2c(*capture.lines)
    assert [(frame.address, frame.data) for frame in decoded.frames] == [(0x77, b"\x02\x2a")]
    assert capture.period == pytest.approx(1e-7)
    low = decoded.timing["T_LOW"].lowest.reading
    assert (low.value, low.uncertainty) == pytest.approx(
        (1.5e-6, 1e-7), abs=1e-7 * capture.lines[0].analog + 1e-12
    )


PLAIN = "Time [s],SCL,SDA\n" + table("{:.7f},{},{}", TIMES, *LOGIC.T)
NUMBERED = {"scl": "1", "sda": "CH2"}
LAYOUTS = {
    "rigol": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-6.0e-05,1.0e-07\n"
        + table("{},{:.2e},{:.2e},", range(22, 22 + len(VOLTS)), *VOLTS.T),
        NUMBERED,
    ),
    "keysight": (
        "x-axis,1,2\nsecond,Volt,Volt\n-1.0001E-03,,\n"
        + table("{:+.6E},{:+.3E},{:+.3E}", TIMES - 1e-3, *VOLTS.T),
        NUMBERED,
    ),
    "saleae": (
        "Time [s],Channel 1,Channel 2\n" + table("{:.9f},{},{}", TIMES[CHANGES], *LOGIC[CHANGES].T),
        NUMBERED,
    ),
    "units under names": (
        "Source,CH1,CH2\nSecond,Volt,Volt\n" + table("{:.7f},{:.2f},{:.2f}", TIMES, *VOLTS.T),
        NUMBERED,
    ),
    "settings": ("Model,X1\nTime,12:00:01\nPoints,900\n\nTIME,SCL,SDA\n" + PLAIN.partition("\n")[2], I2C),
    "prefixes": (
        "SDA (mV)\tt (µs)\tSCL (mV)\n"
        + table("{:.0f}\t{:.1f}\t{:.0f}", 1e3 * VOLTS[:, 1], 1e6 * TIMES, 1e3 * VOLTS[:, 0]),
        I2C,
    ),
    "sigrok": (
        "; Channels (2/8): SCL, SDA\n; Samplerate: 10 MHz\nlogic,logic\n" + table("{},{}", *LOGIC.T),
        I2C,
    ),
    "index": (
        "Sample rate: 10 MSa/s\nSample,SCL,SDA\n" + table("{},{},{}", range(len(LOGIC)), *LOGIC.T),
        I2C,
    ),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), I2C),
    "quoted commas": ("Time [s],SCL,SDA\n" + table('"{:.7f}",{},{}', TIMES, *LOGIC.T).replace(".", ","), I2C),
    "dashes for units": (PLAIN.replace("\n", "\n-,-,-\n", 1), I2C),
    "spaces": ("time SCL SDA\n" + table("{:.7f}  {} {}", TIMES, *LOGIC.T), I2C),
    "units in cells": ("Time,SCL,SDA\n" + table("{:.1f} us,{},{}", 1e6 * TIMES, *LOGIC.T), I2C),
    "gaps and footer": (PLAIN.replace("\n0.00002", "\n,,\n\n0.00002", 1) + "End of data\n", I2C),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_csv_layouts(tmp_path, name):
    text, wanted = LAYOUTS[name]
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    check(read_capture(tmp_path / "a.csv", wanted))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_csv_encodings(tmp_path, encoding, newline):
    (tmp_path / "a.csv").write_text(LAYOUTS["prefixes"][0], encoding=encoding, newline=newline)
    check(read_capture(tmp_path / "a.csv", I2C))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("0.0000100,", "0.0000100,x", 1), "line 102: 'x"),
        (PLAIN.replace("0.0000100,", "0.0000010,"), "time runs backwards"),
        (PLAIN.replace(".", ","), "more cells than the header"),
        ("Time,SCL,SDA\n" + table("{:.1f},{},{}", 1e6 * TIMES, *LOGIC.T), "has no unit"),
        ("Time [s],SCL,SDA\n" + table("{:.4f},{},{}", TIMES, *LOGIC.T), "too few digits.*--rate"),
        ("SCL,SDA\n" + table("{},{}", *LOGIC.T), "--rate"),
        (PLAIN.replace("SCL", "D0"), r"--scl; it has 'D0' \(56 edges\), 'SDA'"),
        ("", "is empty"),
        (PLAIN.replace("0.0000000,", "NaN,"), "line 2: 'NaN'"),
    ],
    ids=range(9),
)
def test_csv_that_cannot_be_trusted(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_capture(tmp_path / "a.csv", I2C)


@pytest.mark.parametrize("version", [1, 2])
def test_sessions_with_wide_samples_in_many_chunks(tmp_path, version):
    samples = np.c_[np.zeros((len(LOGIC), 9), np.uint8), LOGIC]
    names = [*map(str, range(9)), "I2C_SCL", "I2C_SDA"]
    check(read_capture(waves.write_session(tmp_path / "a.sr", samples, 10e6, names, version, chunk=61), I2C))


def test_analog_session_with_edges_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(sigrok, "BLOCK", 28)
    with zipfile.ZipFile(tmp_path / "a.sr", "w") as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "[device 1]\nsamplerate=10 MHz\nanalog1=SCL\nanalog2=SDA\n")
        for number, volts in enumerate(VOLTS.T, 1):
            archive.writestr(f"analog-1-{number}-1", volts.astype("<f4").tobytes())
    check(read_capture(tmp_path / "a.sr", I2C))


def test_noise_on_slow_edges_is_part_of_the_uncertainty(tmp_path):
    levels = waves.sample(waves.i2c([b"\xee"], low=3, high=3, hold=1), 200e6).T
    volts = [waves.analog(each, ramp=160, noise=0.1, seed=n) for n, each in enumerate(levels)]
    (tmp_path / "a.csv").write_text(
        "Temps (ns),SCL,SDA\n" + table("{},{:.3f},{:.3f}", 5 * np.arange(levels.shape[1]), *volts)
    )
    rise = decode_i2c(*read_capture(tmp_path / "a.csv", I2C).lines).timing["T_R"]
    assert np.median(rise.values) < 300e-9
    assert np.mean(np.abs(rise.values - 320e-9) < rise.uncertainties) > 0.9


def test_our_own_vcd(tmp_path):
    write_vcd(tmp_path / "a.vcd", dict(zip(("SCL", "SDA"), LINES, strict=True)), tick=1e-7)
    check(read_capture(tmp_path / "a.vcd", I2C))


def test_a_simulators_vcd(tmp_path):
    (tmp_path / "a.vcd").write_text(
        "$timescale\n 1ns\n$end $scope module a $end $var reg 8 # bus [7:0] $end $var wire 1 $ out $end\n"
        "$upscope $end $scope module b $end $var wire 1 b1 out $end $upscope $end $enddefinitions $end\n"
        "#0 $dumpvars bx # x$ 0b1 $end #10 0$ b101 # #17 z$ $comment 0$ $end #30 b0 $ #41 1b1\n"
    )
    [line] = read_capture(tmp_path / "a.vcd", {"line": "a.out"}).lines
    assert (line.initial, (line.times * 1e9).round().tolist()) == (False, [17, 30])
    with pytest.raises(InputError, match="several channels"):
        read_capture(tmp_path / "a.vcd", {"line": "out"})


@pytest.mark.parametrize("period", [1, 250, 1000 / 24, 1000 / 3])
def test_a_fine_timescale_does_not_hide_a_coarse_sample_rate(period):
    times = np.rint(period * np.random.default_rng(0).integers(30, 4000, 200).cumsum())
    assert periods.grid(np.diff(times)) == pytest.approx(period, rel=1e-3)


def test_memory_follows_the_edges(tmp_path):
    samples = np.r_[np.ones((5_000_000, 2), np.uint8), LOGIC]
    path = waves.write_session(tmp_path / "a.sr", samples, 10e6, version=1)
    tracemalloc.start()
    capture = read_capture(path, I2C)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(capture)
    assert peak < len(samples) / 2


def test_size_limits(tmp_path, monkeypatch):
    path = waves.write_session(tmp_path / "a.sr", LOGIC, 10e6)
    for module, limit, message in (
        (source, "MOST_EDGES", "edges"),
        (reading, "UNPACKED_LIMIT", "unpacks to"),
        (reading, "FILE_LIMIT", "over the limit"),
    ):
        monkeypatch.setattr(module, limit, 10)
        with pytest.raises(InputError, match=message):
            read_capture(path, I2C)


PULSES = np.arange(60) % 20 // 5 == 2
SQUARE, OTHER = np.where(PULSES, 3.3, 0.04), np.where(np.arange(60) % 10 < 5, 3.3, 0.04)
MICROSECONDS = np.arange(60)
SECONDS = MICROSECONDS * 1e-6
SHAPES = {
    "blank time heading": ",CH2,CH4\nSecond,Volt,Volt\n" + table("{:.5e},{},{}, ", SECONDS, SQUARE, OTHER),
    "no cell for the time": "CH2,CH4\n" + table("{:.5e},{},{}", SECONDS, SQUARE, OTHER),
    "label": "Label,PWM,\nTIME,CH2,CH3\n" + table("{:.5e},{},{}", SECONDS, SQUARE, OTHER),
    "settings beside each channel": table(
        "{0},,{2:.6f},{3},,{1},,{2:.6f},{4},",
        ["Points,60", "Interval,1e-6", "Source,CH1", *[","] * 57],
        ["Points,60", "Interval,1e-6", "Source,CH2", *[","] * 57],
        SECONDS,
        OTHER,
        SQUARE,
    ),
    "converter's numbers": "Source,CH1,Source,CH2,\nSampling Period,1e-6,Sampling Period,1e-6,\n"
    "Mode,Fast,Mode,Fast,\nWaveform Data,,Waveform Data,,\n"
    + table("{:.0f},,{:.0f},", 25 * OTHER, 25 * SQUARE),
    "interval in the header": "CH1(V),CH2(V),t0 = -1e-3s, tInc = 1e-06,\n" + table("{},{},,", OTHER, SQUARE),
    "empty first column": '"TraceName","CH1","CH2"\n"HResolution",1e-6,1e-6\n"HOffset",0,0\n'
    + table(",{},{}", OTHER, SQUARE),
    "off the screen": "Time,Channel 2\n(us),(V)\n\n"
    + table("{},{}", MICROSECONDS, ["∞" if n in (11, 31) else volts for n, volts in enumerate(SQUARE)]),
    "one channel starts late": "x-axis,1,2\nsecond,Volt,Volt\n-2e-6,3.3,\n-1e-6,3.3,\n"
    + table("{:.5e},{},{}", SECONDS, OTHER, SQUARE),
    "input in brackets": "Time,X(CH2),\nSecond,Volt,\n" + table("{:.5e},{},", SECONDS, SQUARE),
    "falling times": "#,Time(ms),CH2(mV)\n"
    + table("{},{:.4f},{}", MICROSECONDS, 3 - 1e3 * SECONDS, 1e3 * SQUARE),
    "index and interval": "Channel\t :,CH2\nTime interval\t :,1.00uS\n\nindex,CH2_Voltage(mV)\n"
    + table("{},{}", MICROSECONDS, 1e3 * SQUARE),
    "numbers with units": "; Sample rate: 1 MHz\n 2 (Unit: V), 3 (Unit: V)\n" + table("{},{}", SQUARE, OTHER),
    "day or month first": "When,CH2\n" + table("01/02/2024 12:00:00.{:06},{}", MICROSECONDS, SQUARE),
    "own times": "Time[s], Channel 1, Time[s], Channel 2\n"
    + table(
        "{:.6f}, {}, {}",
        SECONDS,
        MICROSECONDS % 2,
        [f"{n}e-6, {k % 2}" for k, n in enumerate([0, 10, 15, 30, 35, 50, 55])] + [", "] * 53,
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_name_selects_its_own_column(tmp_path, name):
    (tmp_path / "a.csv").write_text(SHAPES[name], encoding="utf-8")
    found = decode_pwm(read_capture(tmp_path / "a.csv", {"line": "CH2"}).lines[0])
    assert (found.periods, found.frequency.value, found.duty.value) == pytest.approx((2, 50e3, 25))


@pytest.mark.parametrize("row", ["{:.7f},{}", "{:.7f},0x{:02X}"])
def test_logic_channels_in_one_number(tmp_path, row):
    (tmp_path / "a.csv").write_text("x-axis,D8-D15\n" + table(row, TIMES, LOGIC @ [2, 128] + 1))
    check(read_capture(tmp_path / "a.csv", {"scl": "D9", "sda": "D15"}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Saved from CH2 and CH4\n" + table("{:.5e},{},{}", SECONDS, SQUARE, OTHER), "unknown channel 'CH2'"),
        ("Time,P0.1,P0.2\n" + table("{:.5e},{},{}", SECONDS, SQUARE, OTHER), "unknown channel 'CH2'"),
        (table("{},{}", MICROSECONDS, SQUARE), "--rate.*--time-unit"),
        ("t (\u043c\u0441),CH2\n" + table("{:.4f},{}", SECONDS * 100, SQUARE), "is unknown.*--time-unit"),
        ("t,CH2\n" + table("{},{}", 2.5 * MICROSECONDS, SQUARE), "--time-unit"),
        ("Time [s],Packet ID,Data,ACK/NAK\n" + table("{:.6f},0,0x2A,ACK", SECONDS), "raw data"),
        (
            "Time [s], Analyzer Name, Decoded Protocol Result\n" + table("{:.6f},Serial,b", SECONDS),
            "raw data",
        ),
        (
            "t [s],CH2\n" + table("{:.6f},{}", SECONDS, [*SQUARE[:9], "", *SQUARE[10:]]),
            "line 11: a sample is missing",
        ),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_names_its_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_capture(tmp_path / "a.csv", {"line": "CH2"})


def test_even_changes_are_no_sample_period(tmp_path):
    (tmp_path / "a.csv").write_text("Time [s],PWM\n" + table("{:.9f},{}", 25 * SECONDS, MICROSECONDS % 2))
    inferred, stated = (read_capture(tmp_path / "a.csv", {"line": None}, period) for period in (None, 1e-7))
    assert (inferred.inferred, inferred.period, stated.period) == (True, pytest.approx(25e-6), 1e-7)


def test_a_time_unit_settles_it(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(table("{},{}", MICROSECONDS, SQUARE))
    result = waves.run_hil(
        capsys, "decode", tmp_path / "a.csv", "--bus", "pwm", "--time-unit", "us", "--json"
    )[1]
    assert result["frequency"] == pytest.approx(50e3)


def test_a_file_for_each_channel(tmp_path, capsys):
    for name, volts, times in (
        ("1", VOLTS[:, 0], TIMES),
        ("2", VOLTS[:, 1], TIMES),
        ("3", VOLTS[:, 1], TIMES + 1),
    ):
        (tmp_path / name).write_text("Time,Ampl\n" + table("{:.7f},{:.2f}", times, volts))
    _, result, _ = waves.run_hil(capsys, "decode", tmp_path / "1", tmp_path / "2", "--bus", "i2c", "--json")
    assert [frame["data"] for frame in result["frames"]] == [[2, 42]]
    code, _, errors = waves.run_hil(capsys, "decode", tmp_path / "1", tmp_path / "3", "--bus", "i2c")
    assert (code, "not one acquisition" in errors) == (4, True)


def test_dsview_session_with_a_channel_switched_off(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.dsl", "w") as archive:
        archive.writestr(
            "header",
            f"[version]\nversion = 3\n[header]\ndevice mode = 0\ntotal samples = {len(LOGIC)}\n"
            "samplerate = 10 MHz\nprobe0 = SDA\nprobe2 = SCL\n",
        )
        for channel, levels in ((2, LOGIC[:, 0]), (0, LOGIC[:, 1])):
            data = np.packbits(levels, bitorder="little").tobytes()
            for block, first in enumerate(range(0, len(data), 8)):
                archive.writestr(f"L-{channel}/{block}", data[first : first + 8])
    capture = read_capture(tmp_path / "a.dsl", I2C)
    check(capture)
    assert [len(line) for line in capture.lines] == [len(line) for line in LINES]
