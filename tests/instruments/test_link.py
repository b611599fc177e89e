"""The link, against replies that no twin gives."""

import socket
from types import SimpleNamespace

import pytest
from instrument_rig import Rig
from scripted_instrument import scripted

from hil.errors import BenchFault, SettingRejected

CHECKS = "*ESE?;:SENS:VOLT:IMP:AUTO?;:SYST:ERR?"
FINE = '+61;1;+0,"No error"'
OPENING = [
    ("*IDN?", "Keysight Technologies,34465A,MY1,A.03"),
    ("*RST;*CLS;*ESE 61;*OPC?", "1"),
    (f":CONF:VOLT:DC 10;:SENS:VOLT:IMP:AUTO ON;:SENS:VOLT:ZERO:AUTO ON;{CHECKS}", FINE),
    (f":SYST:LFR?;{CHECKS}", f"+60;{FINE}"),
]
READ = f":SENS:VOLT:RANG 1;:SENS:VOLT:NPLC 1;:READ?;{CHECKS}"


def read(*exchanges):
    with scripted("keysight-34465a", [*OPENING, *exchanges]) as dmm:
        dmm.reset()
        return dmm.measure_voltage(0.2)


def test_a_reading_has_the_accuracy_of_its_range():
    reading = read((READ, f"+2.00000000E-01;{FINE}\r"))
    assert reading.value == 0.2
    assert reading.uncertainty == pytest.approx(2 / 3**0.5 * (11e-6**2 + 2e-6**2 + 2e-6**2 + 3e-6**2) ** 0.5)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ('0.2;0;1;+0,"No error"', "rebooted"),
        ('0.2;61;0;+0,"No error"', "reset it"),
        (FINE, "is missing"),
        (f"0.1;0.2;{FINE}", "out of step"),
        (f"0.1;{FINE}\n0.2;{FINE}", "two replies"),
        ("0.2", "out of step"),
        ("", "out of step"),
        (f"nan;{FINE}", "expected 1 number"),
        (f"0.1,0.2;{FINE}", "expected 1 number"),
    ],
)
def test_a_doubtful_reply_is_no_reading(reply, message):
    with pytest.raises(BenchFault, match=message):
        read((READ, reply))


def test_a_rejection_names_every_error_and_the_message():
    with pytest.raises(SettingRejected, match=r'-222,"Too big;1;2026".*-221.*RANG 1'):
        read(
            (READ, '0.2;61;1;-222,"Too big;1;2026"'),
            (":SYST:ERR?", '-221,"Conflict"'),
            (":SYST:ERR?", '0,"No error;0;0 0"'),
        )


def test_the_error_drain_is_bounded():
    with pytest.raises(BenchFault, match="does not empty"):
        read((READ, '0.2;61;1;-310,"Again"'), *[(":SYST:ERR?", '-310,"Again"')] * 19)


@pytest.mark.parametrize("reply", ["1,2,3", "#0abc", "#2xy", "#9999999999"])
def test_a_bad_block_is_refused(reply):
    with (
        scripted("keysight-34465a", [OPENING[0], ("DATA?", reply)]) as dmm,
        pytest.raises(BenchFault, match="block"),
    ):
        dmm.port.query_block("DATA?")


def test_blocks_follow_each_other_whatever_they_hold():
    script = [OPENING[0], ("A?", "#13\n\n\n"), ("B?", "#12#\r\r"), ("C?", "1")]
    with scripted("keysight-34465a", script) as dmm:
        port = dmm.port
        assert (port.query_block("A?"), port.query_block("B?"), port.query("C?")) == (b"\n\n\n", b"#\r", "1")


def test_nothing_is_set_before_a_reset():
    with Rig("keysight-b2902") as rig, pytest.raises(BenchFault, match="reset it first"):
        rig.connect().channel(1).source_voltage(3, 0.1)


def test_an_interrupted_exchange_is_not_resumed(monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    with Rig("keysight-b2902") as rig:
        smu = rig.start()
        smu.channel(1).source_voltage(3, 0.1)
        smu.channel(1).output(True)
        with monkeypatch.context() as patch:
            patch.setattr(smu.port, "_read_line", interrupt)
            with pytest.raises(KeyboardInterrupt):
                smu.channel(1).measure_current()
        with pytest.raises(BenchFault, match="interrupted"):
            smu.channel(1).measure_voltage()
        smu.make_safe()
        assert not rig.twin.outputs_on()


def test_sockets_do_not_wait_to_merge_writes():
    with Rig("keysight-34465a") as rig:
        assert rig.connect().port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_backend_whose_socket_is_hidden_works_too():
    with Rig("keysight-dsox3000") as rig:
        port = rig.connect().port
        port._socket = None
        assert [len(port.query_block(":WAV:DATA?")) for _ in range(2)] == [1000, 1000]
        assert port.query("*OPC?") == "1"


def test_an_interface_that_marks_the_end_is_read_to_it():
    """As with GPIB, USB and VXI-11, where an unread terminator is an error."""
    replies = iter([b"#13a\nb\n", b"#13a\nb", b"#15ab"])
    with Rig("keysight-dsox3000") as rig:
        port = rig.connect().port
        port._marks_end = True
        port._resource = SimpleNamespace(write_raw=len, read_raw=lambda size: next(replies))
        assert port.query_block("A?") == port.query_block("A?") == b"a\nb"
        with pytest.raises(BenchFault, match="cut short"):
            port.query_block("A?")
