import re
import shutil
import subprocess

import pytest
import usb.core
from bus_boards import I2C_ADDRESS as ADDRESS
from bus_boards import I2cDie, rig, watch
from pyftdi.i2c import I2cController, I2cNackError

from hil.buses.i2c import START, STOP, Bits, Byte, I2cTiming, Read
from hil.errors import NoAcknowledge
from hil.signals.i2c import decode_i2c
from hil.signals.vcd import write_vcd
from hil.sim.circuit import Source

WRITE = [START, Byte(0xEE), Byte(2), Byte(0x35), STOP]
READ = [START, Byte(0xEE), Byte(2), START, Byte(0xEF), Read(), STOP]


@pytest.fixture(params=["ft232h", "ft2232h"])
def bench(request):
    bench = rig(I2cDie, request.param)
    bench.adapter.i2c.recover()
    return bench


def test_a_register_reads_back(bench):
    for value in (0x00, 0xFF, 0xA5, 0xFA):
        bench.adapter.i2c.write(ADDRESS, 3, value)
        assert bench.die.registers == {3: value}
        assert bench.adapter.i2c.read(ADDRESS, 3) == value


def test_a_missing_acknowledge_is_not_tried_again(bench):
    with pytest.raises(NoAcknowledge, match="0x76"):
        bench.adapter.i2c.write(0x76, 0, 0)
    assert bench.die.events.count("foreign") == 1
    assert [address for address in range(128) if bench.adapter.i2c.probe(address)] == [ADDRESS]


def test_an_empty_socket_answers_nothing(bench):
    bench.die.present = False
    assert not bench.adapter.i2c.probe(ADDRESS)


def test_ena_outlasts_transfers(bench):
    bench.adapter.enable(True)
    bench.adapter.i2c.raw(WRITE, I2cTiming())
    bench.adapter.i2c.read(ADDRESS, 2)
    bench.adapter.verify()
    assert bench.die.enabled


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")
@pytest.mark.parametrize("timing", [None, I2cTiming()], ids=["clocked", "timed"])
def test_sigrok_decodes_the_edges(tmp_path, timing):
    bench = rig(I2cDie)
    bench.adapter.i2c.recover()
    scl, sda = watch(bench, ["SCL", "SDA"], lambda: bench.adapter.i2c.raw(WRITE + READ, timing), 20e-9)
    write_vcd(tmp_path / "bus.vcd", {"SCL": scl, "SDA": sda}, tick=1e-8)
    command = ["sigrok-cli", "-i", tmp_path / "bus.vcd", "-I", "vcd", "-P", "i2c:scl=SCL:sda=SDA"]
    text = subprocess.run(
        [*command, "-A", "i2c=addr-data"], capture_output=True, text=True, check=True
    ).stdout
    assert [line for line in re.findall(r"i2c-1: (.*)", text) if line not in ("Write", "Read")] == [
        *("Start", "Address write: 77", "ACK", "Data write: 02", "ACK", "Data write: 35", "ACK", "Stop"),
        *("Start", "Address write: 77", "ACK", "Data write: 02", "ACK"),
        *("Start repeat", "Address read: 77", "ACK", "Data read: 35", "NACK", "Stop"),
    ]


def test_fast_mode_holds_with_the_quickest_pins():
    bench = rig(I2cDie)
    bench.ftdi.engines[0].pin_time = 150e-9
    bench.adapter.i2c.recover()
    lines = watch(bench, ["SCL", "SDA"], lambda: bench.adapter.i2c.raw(WRITE + READ, frequency=400e3), 5e-9)
    timing = decode_i2c(*lines).timing
    least = {"T_HIGH": 600, "T_LOW": 1300, "T_HD_STA": 600, "T_SU_STA": 600, "T_SU_STO": 600, "T_BUF": 1300}
    assert all(timing[row].lowest.reading > ns * 1e-9 for row, ns in (least | {"T_SU_DAT": 100}).items())
    assert timing["FSCL"].highest.reading.value == pytest.approx(400e3, rel=0.005)


@pytest.mark.parametrize(
    ("row", "field", "seconds"),
    [
        ("T_HIGH", "high", 300e-9),
        ("T_HIGH", "high", 600e-9),
        ("T_LOW", "low", 1300e-9),
        ("T_HD_STA", "start_hold", 333e-9),
        ("T_SU_STA", "start_setup", 600e-9),
        ("T_SU_DAT", "setup", 100e-9),
        ("T_SU_STO", "stop_setup", 600e-9),
        ("T_BUF", "bus_free", 1300e-9),
    ],
)
def test_chosen_timing_reaches_the_wire(row, field, seconds):
    bench = rig(I2cDie)
    bench.adapter.i2c.recover()
    timing, done = I2cTiming(**{field: seconds, "hold": 500e-9}), []
    lines = watch(
        bench, ["SCL", "SDA"], lambda: done.append(bench.adapter.i2c.raw(WRITE + READ, timing)), 5e-9
    )
    assert decode_i2c(*lines).timing[row].lowest.reading.value == pytest.approx(seconds, abs=100e-9)
    assert done[0].data == b"\x35"


@pytest.mark.parametrize("cut", range(1, 8))
def test_an_aborted_byte_changes_nothing(bench, cut):
    bench.adapter.i2c.raw([*WRITE[:3], Bits((1 << cut) - 1, cut), START, STOP])
    assert bench.die.writes == []


@pytest.mark.parametrize("unfinished", [[*WRITE[:2], Bits(2, 8)], READ[:5], [*READ[:5], Bits(7, 3)], [START]])
def test_the_next_transfer_frees_the_bus(bench, unfinished):
    bench.adapter.i2c.raw(unfinished)
    bench.adapter.i2c.write(ADDRESS, 1, 9)
    assert bench.die.writes == [(1, 9)]


def test_levels_outside_the_thresholds_go_unheard():
    bench = rig(I2cDie, VIH=0.7)
    bench.die.switch(frozenset({"force:HIGH"}))
    for volts, heard in ((1.27, True), (1.25, False)):
        bench.die.apply("force", Source(True, volts, 0.01))
        assert bench.adapter.i2c.probe(ADDRESS) == heard


def test_a_value_moves_the_nearer_side_of_a_row():
    assert rig(I2cDie, VIO=1.5).die.port.truth("VIO", {"side": "min"}) == 1.5
    port = rig(I2cDie, VIO=4.3).die.port
    assert port.truth("VIO", {"side": "max"}) == 4.3
    assert port.truth("VIO", {"side": "min"}) < 1.4


def test_an_ignored_address_bit_answers_twice():
    i2c = rig(I2cDie, defects=["address_bit_2_ignored"]).adapter.i2c
    assert [address for address in range(128) if i2c.probe(address)] == [0x73, 0x77]


@pytest.mark.parametrize("model", ["ft232h", "ft2232h"])
def test_pyftdis_own_controller_works(model):
    bench = rig(I2cDie, model, connect=False)
    controller = I2cController()
    controller.configure(usb.core.find(backend=bench.ftdi.backend), interface=1, frequency=100e3)
    port = controller.get_port(ADDRESS)
    port.write_to(1, b"\xc3")
    assert port.read_from(1, 1) == b"\xc3"
    with pytest.raises(I2cNackError):
        controller.get_port(0x20).write(b"\x00")
    controller.close()
