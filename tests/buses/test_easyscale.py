from itertools import pairwise

import pytest
from bus_boards import EASYSCALE_ADDRESS as ADDRESS
from bus_boards import EasyScaleDie, SlowEasyScaleDie, rig, watch
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.buses.easyscale import Bit, Timing, data_byte, frame_pulses
from hil.buses.pins import DATA_OUT
from hil.captures.reading import read_capture
from hil.errors import BenchFault, MissingEquipment, NoAcknowledge
from hil.signals.easyscale import decode_easyscale
from hil.signals.pwm import decode_pwm
from hil.signals.vcd import write_vcd
from hil.sim.circuit import Pulses

# From the bit description, a character for each 5 µs: start, 0x72, end of stream, start, then RFA = 1,
# A1:A0 = 01 and D4..D0 = 10110, and end of stream. A bit begins with a fall, and is mostly high for a 1.
WRITTEN_OUT = (
    "-- ___- _--- _--- _--- ___- ___- _--- ___- __"
    "-- _--- ___- _--- _--- ___- _--- _--- ___- __"
).replace(" ", "")  # fmt: skip


def play(die, picture):
    for level in picture:
        die.drive_pins(*((0, DATA_OUT) if level == "-" else (DATA_OUT, 0)))
        die.clock.sleep(5e-6)


def test_the_encoder_sends_the_written_out_frame():
    bench = rig(EasyScaleDie)
    bench.die.port.listen(False)
    bench.adapter.easyscale.send(ADDRESS, data_byte(1, 0b10110, rfa=True))
    pulses = pairwise(bench.die.edges)
    assert (
        "".join("_-"[high] * round((end - start) / 5e-6) for (start, high), (end, _) in pulses) == WRITTEN_OUT
    )


def test_the_die_takes_the_written_out_frame():
    die = rig(EasyScaleDie, connect=False, T_ACKN=400e-6).die
    play(die, WRITTEN_OUT + "-" * 70)
    assert (die.writes, die.sense_pins()) == ([(1, 0b10110)], 0)
    play(die, "-" * 10)
    assert die.sense_pins()


@pytest.mark.parametrize("model", ["ft232h", "ft2232h"])
def test_only_its_own_address_is_acknowledged(model):
    bench = rig(EasyScaleDie, model)
    send = bench.adapter.easyscale.send
    assert [address for address in range(256) if send(address, 0x85).acknowledged] == [ADDRESS]
    assert not send(ADDRESS, 0x06).acknowledged
    assert bench.die.writes == [(0, 5), (0, 6)]
    bench.die.present = False
    with pytest.raises(NoAcknowledge):
        bench.adapter.easyscale.write(ADDRESS, 0, 1)


@st.composite
def legal_bits(draw):
    short = draw(st.integers(2, 150))
    return short * 2e-6, draw(st.integers(2 * short, 300)) * 2e-6


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(legal_bits(), min_size=16, max_size=16), st.integers(0, 127))
def test_any_legal_timing_is_sent_exactly_and_taken(parts, data):
    bench = rig(SlowEasyScaleDie)
    levels = f"{ADDRESS:08b}1{data:07b}"
    bits = [Bit(*(pair if level == "1" else pair[::-1])) for level, pair in zip(levels, parts, strict=True)]
    answer = bench.adapter.easyscale.send(ADDRESS, 0x80 | data, Timing(bits=bits))
    assert answer.pulses == pytest.approx(frame_pulses(ADDRESS, data, Timing(bits=bits)))
    assert answer.acknowledged
    assert bench.die.writes == [(data >> 5, data & 31)]


@pytest.mark.parametrize("fine", [False, True])
@pytest.mark.parametrize("short", [3.5e-6, 37.1e-6, 300e-6])
def test_a_frame_fits_the_fifo_at_any_rate(short, fine):
    bench = rig(SlowEasyScaleDie)
    sizes, write = [], bench.ftdi.backend.bulk_write
    bench.ftdi.backend.bulk_write = lambda *args: sizes.append(len(args[3])) or write(*args)
    timing = Timing(Bit(2 * short, short), Bit(short, 2 * short))
    assert bench.adapter.easyscale.send(ADDRESS, 0x80, timing, fine=fine, window=3e-3).acknowledged
    assert len(sizes) == 1
    assert sizes[0] <= 1024


@pytest.mark.parametrize(("delay", "duration"), [(0.8e-6, 300e-6), (2.4e-6, 700e-6), (9e-6, 520e-6)])
def test_the_acknowledge_is_timed(delay, duration):
    easyscale = rig(EasyScaleDie, T_VALACK=delay, T_ACKN=duration).adapter.easyscale
    answer = easyscale.send(ADDRESS, 0x80, Timing(last_eos=0.2e-6), fine=True)
    assert abs(answer.delay.value - delay) < answer.delay.uncertainty < 0.15e-6
    assert abs(answer.duration.value - duration) < answer.duration.uncertainty < 4e-6
    assert easyscale.send(ADDRESS, 0x80).delay.bound == "<"


def test_a_long_acknowledge_is_waited_out():
    bench = rig(EasyScaleDie, T_ACKN=5e-3)
    assert bench.adapter.easyscale.send(ADDRESS, 0x81).duration.bound == ">"
    bench.adapter.easyscale.write(ADDRESS, 0, 2)
    assert bench.die.writes == [(0, 1), (0, 2)]


def test_an_acknowledge_unasked_is_seen():
    assert rig(EasyScaleDie, defects=["acknowledge_unasked"]).adapter.easyscale.send(ADDRESS, 1).acknowledged


@pytest.mark.parametrize("length", range(2, 36, 2))
def test_a_short_frame_changes_nothing(length):
    bench = rig(EasyScaleDie)
    assert not bench.adapter.easyscale.pulses(frame_pulses(ADDRESS, 0x9F)[:length]).acknowledged
    bench.adapter.easyscale.write(ADDRESS, 0, 3)
    assert bench.die.writes == [(0, 3)]


def test_an_acknowledge_over_extra_bits_is_no_bench_fault():
    easyscale = rig(EasyScaleDie).adapter.easyscale
    assert easyscale.pulses([*frame_pulses(ADDRESS, 0x80), 5e-6, 15e-6, 5e-6, 10e-6]).acknowledged


def test_a_vcd_of_the_traffic_decodes_to_what_was_sent(tmp_path):
    bench = rig(EasyScaleDie)
    easyscale = bench.adapter.easyscale

    def traffic():
        easyscale.shutdown(3e-3)
        easyscale.enter()
        bench.clock.sleep(1e-3)
        easyscale.write(ADDRESS, 0, 14)
        easyscale.send(0x58, 0x86)
        easyscale.send(ADDRESS, 0x1F, Timing(Bit(4e-6, 2e-6), Bit(2e-6, 4e-6)))

    (line,) = watch(bench, ["CTRL"], traffic, 100e-9)
    write_vcd(tmp_path / "ctrl.vcd", {"CTRL": line})
    decoded = decode_easyscale(read_capture(tmp_path / "ctrl.vcd", {"line": "CTRL"}).lines[0])
    frames = [(frame.address, frame.data, frame.acknowledged) for frame in decoded.frames]
    assert frames == [(ADDRESS, 0x8E, True), (0x58, 0x86, False), (ADDRESS, 0x1F, None)]
    assert "entry" in [event.kind for event in decoded.events]


def test_entry_has_the_chosen_timing():
    bench = rig(EasyScaleDie)
    answer = bench.adapter.easyscale.enter(110e-6, 270.5e-6)
    (rise, _), (fall, _), (end, high) = bench.die.edges
    assert (fall - rise, end - fall, high) == (pytest.approx(110e-6), pytest.approx(270.5e-6), True)
    assert answer.reading(1).value == pytest.approx(270.5e-6)


@pytest.mark.parametrize(("frequency", "duty"), [(5e3, 0.1), (20e3, 0.25), (100e3, 0.5), (10e3, 0.95)])
def test_pwm_runs_while_time_passes_and_ends_high(frequency, duty):
    bench = rig(EasyScaleDie)
    with bench.adapter.easyscale.pwm(frequency, duty, 30e-3) as burst:
        (line,) = watch(bench, ["CTRL"], lambda: bench.clock.sleep(10 / frequency), 1e-3 / frequency)
        bench.clock.sleep(25e-3)
        assert bench.die.voltage("CTRL") == pytest.approx(3.6 * duty)
    assert burst == pytest.approx((frequency, duty))
    assert decode_pwm(line).duty.value == pytest.approx(100 * duty, abs=0.3)
    assert bench.die.modulation == [
        (pytest.approx(1 / frequency), pytest.approx(duty, abs=20e-9 * frequency))
    ]
    assert (bench.die.voltage("CTRL"), bench.die.edges[-1][1]) == (3.6, True)


def test_pwm_never_vouches_for_a_reading_that_outlasted_it():
    bench = rig(EasyScaleDie)
    with pytest.raises(BenchFault, match="outlasted"), bench.adapter.easyscale.pwm(20e3, 0.5, 10e-3):
        bench.clock.sleep(11e-3)
    with (
        pytest.raises(MissingEquipment, match="needs a function"),
        bench.adapter.easyscale.pwm(1e5, 0.1, 0.1),
    ):
        pass


def test_making_safe_cuts_pwm_short():
    bench = rig(EasyScaleDie)
    with pytest.raises(KeyboardInterrupt), bench.adapter.easyscale.pwm(5e3, 0.5, 0.5):
        raise KeyboardInterrupt
    bench.adapter.make_safe()
    assert bench.clock.time < 0.05
    bench.clock.sleep(1)
    assert bench.die.voltage("CTRL") == 0


def test_a_generator_below_the_threshold_does_not_modulate():
    die = rig(EasyScaleDie).die
    die.switch(frozenset({"generator"}))
    die.generate(Pulses(0, 0.5, 1e4, 0.3))
    assert (die.modulation, die.port.high) == ([], False)
    die.generate(Pulses(0, 2.0, 1e4, 0.3))
    assert die.modulation == [(1e-4, pytest.approx(0.3, abs=2e-4))]


@pytest.mark.parametrize("durations", [[1e-6, -1e-6], [float("nan")], [1e-6] * 9000])
def test_impossible_pulses_are_refused(durations):
    with pytest.raises(ValueError, match="pulse"):
        rig(EasyScaleDie).adapter.easyscale.pulses(durations)
