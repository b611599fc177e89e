import json
from contextlib import suppress

import pytest
import usb.core
from bus_boards import EASYSCALE_ADDRESS, I2C_ADDRESS, EasyScaleDie, I2cDie, rig
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbTools

from hil.buses import mpsse
from hil.buses.adapter import Adapter
from hil.buses.i2c import START, STOP, Byte, I2cTiming
from hil.buses.spec import AdapterSpec
from hil.errors import BenchFault, InputError, MissingEquipment
from hil.sim.ftdi import FAULTS, proxy_backend
from hil.transcript import Transcript

PASSING = {
    "usb_replug",
    "stray_reply",
    "stall",
    "glitch",
    "stuck_sda",
    "uart_eeprom",
    "needs_mode_reset",
    "full_speed",
}


def i2c_traffic(adapter, value):
    adapter.i2c.write(I2C_ADDRESS, 1, value)
    assert adapter.i2c.read(I2C_ADDRESS, 1) == value
    assert not adapter.i2c.probe(0x10)


def easyscale_traffic(adapter, value):
    adapter.easyscale.write(EASYSCALE_ADDRESS, 1, value)
    assert not adapter.easyscale.send(0x10, 0x80).acknowledged


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("kind", "traffic"), [(I2cDie, i2c_traffic), (EasyScaleDie, easyscale_traffic)])
def test_a_fault_at_any_moment_is_never_the_chips(kind, traffic, fault):
    for after in range(14):
        bench = rig(kind)
        bench.ftdi.inject(fault, after)
        with suppress(BenchFault):
            for value in range(1, 5):
                traffic(bench.adapter, value)
                assert bench.die.registers == {1: value}
        if fault in PASSING:
            bench.adapter.make_safe()
            bench.clock.sleep(3e-3)
            traffic(bench.adapter, 21)
            assert bench.die.registers[1] == 21


@pytest.mark.parametrize(
    ("kind", "traffic", "fault", "words"),
    [
        (I2cDie, i2c_traffic, "stuck_sda_for_good", "SDA is stuck low"),
        (I2cDie, i2c_traffic, "no_pull_ups", "pull-ups"),
        (I2cDie, i2c_traffic, "no_read_back", "AD2"),
        (I2cDie, i2c_traffic, "stray_reply", "out of step"),
        (I2cDie, i2c_traffic, "usb_replug", "USB cable"),
        (EasyScaleDie, easyscale_traffic, "no_pull_ups", "pull-up"),
        (EasyScaleDie, easyscale_traffic, "no_read_back", "AD2"),
        (EasyScaleDie, easyscale_traffic, "glitch", "interference"),
    ],
)
def test_a_fault_is_named(kind, traffic, fault, words):
    bench = rig(kind)
    bench.ftdi.inject(fault)
    with pytest.raises(BenchFault, match=words):
        traffic(bench.adapter, 1)


def test_a_raw_sequence_does_not_take_a_stuck_line_for_an_acknowledge():
    for after in range(8):
        bench = rig(I2cDie)
        bench.adapter.i2c.recover()
        bench.ftdi.inject("stuck_sda", after)
        with suppress(BenchFault):
            for _ in range(3):
                assert bench.adapter.i2c.raw([START, Byte(0xEE), START, Byte(0x20), STOP]).acks == [
                    True,
                    False,
                ]


@pytest.mark.parametrize(
    ("fault", "cure"),
    [("usb_busy", "other program"), ("usb_no_permission", "udev"), ("usb_unplugged", "cable")],
)
def test_opening_names_the_cure(fault, cure):
    bench = rig(I2cDie, connect=False)
    bench.ftdi.inject(fault)
    with pytest.raises(BenchFault, match=cure):
        bench.open()


def test_the_wrong_model_and_a_listing_url_are_refused():
    bench = rig(I2cDie, "ft2232h", connect=False)
    arguments = bench.clock, Transcript(bench.clock), bench.ftdi.backend
    with pytest.raises(BenchFault, match="is ft2232h"):
        Adapter(AdapterSpec(url=bench.ftdi.url), *arguments)
    with pytest.raises(InputError, match="one adapter"):
        Adapter(AdapterSpec(url="ftdi:///?"), *arguments)


def test_a_new_adapter_makes_the_board_safe_and_the_old_one_notices():
    bench = rig(EasyScaleDie)
    bench.adapter.enable(True)
    bench.adapter.easyscale.hold(True)
    bench.open().close()
    assert (bench.die.enabled, bench.die.voltage("CTRL")) == (False, 0)
    with pytest.raises(BenchFault, match="ENA"):
        bench.adapter.verify()


def test_a_url_is_found_again_after_a_replug(monkeypatch):
    bench = rig(I2cDie, connect=False)
    monkeypatch.setattr(UsbTools, "_load_backend", lambda: bench.ftdi.backend)
    monkeypatch.setattr(UsbTools, "UsbDevices", {})
    adapter = bench.open(None)
    bench.ftdi.inject("usb_replug")
    with pytest.raises(BenchFault):
        adapter.verify()
    adapter.make_safe()
    i2c_traffic(adapter, 7)
    adapter.close()
    assert not UsbTools.Devices
    with pytest.raises(BenchFault, match=r"adapter\.url"):
        Adapter(AdapterSpec(url="ftdi://ftdi:232h:OTHER/1"), bench.clock, Transcript(bench.clock))


def test_the_backend_works_through_json():
    bench = rig(I2cDie, connect=False)

    def call(*request):
        return json.loads(json.dumps(bench.ftdi.call(*json.loads(json.dumps(request)))))

    adapter = bench.open(proxy_backend(call))
    assert adapter.identity == "FTDI,FT232H,SIMULATED"
    i2c_traffic(adapter, 3)
    bench.ftdi.inject("usb_replug")
    with pytest.raises(BenchFault, match="No such device"):
        adapter.verify()


def open_plainly(bench):
    ftdi = Ftdi()
    ftdi.open_mpsse_from_device(usb.core.find(backend=bench.ftdi.backend), direction=0x02, frequency=1e6)
    return ftdi


def test_a_reply_that_is_not_flushed_waits_for_the_latency_timer():
    bench = rig(I2cDie, connect=False)
    ftdi = open_plainly(bench)
    for command, least, most in ((b"\x81\x87", 0, 1e-3), (b"\x81", 16e-3, 17e-3)):
        start = bench.clock.time
        ftdi.write_data(command)
        assert len(ftdi.read_data_bytes(1)) == 1
        assert least < bench.clock.time - start < most


def test_a_command_longer_than_the_fifo_can_stall_unseen_by_read_back():
    bench = rig(EasyScaleDie, connect=False)
    ftdi, data = open_plainly(bench), b"\xf0" * 1100
    bench.ftdi.inject("stall")
    ftdi.write_data(mpsse.shift_bytes(data))
    assert ftdi.read_data_bytes(len(data), 4) == data
    (first, _), (last, _) = bench.die.edges[0], bench.die.edges[-1]
    assert 5e-6 <= last - first - (8 * len(data) - 4) * 1e-6 <= 21e-6


@pytest.mark.parametrize("operation", ["hold", "shutdown", "enter", "verify"])
def test_a_short_under_a_steady_high_is_noticed(operation):
    bench = rig(EasyScaleDie)
    adapter, easyscale = bench.adapter, bench.adapter.easyscale
    adapter.expect_pull_up(lambda: True)
    easyscale.hold(True)
    bench.ftdi.inject("stuck_sda")
    actions = {"hold": lambda: easyscale.hold(True), "verify": adapter.verify}
    with pytest.raises(BenchFault, match="low"):
        (actions.get(operation) or getattr(easyscale, operation))()


@pytest.mark.parametrize("takes_next_bit", [0, 1])
@pytest.mark.parametrize("high", [2.5e-6, 0.35e-6])
def test_timed_i2c_works_whatever_ad3_does_after_a_command(takes_next_bit, high):
    bench = rig(I2cDie, flaws={"ftdi_tms": takes_next_bit}, T_HIGH=0.1e-6)
    steps = [START, Byte(I2C_ADDRESS << 1), Byte(1), Byte(0x55), STOP]
    assert bench.adapter.i2c.raw(steps, I2cTiming(high=high)).acks == [True] * 3
    assert bench.die.registers == {1: 0x55}


def test_opening_does_not_raise_ena_with_the_eeprom_as_delivered():
    bench = rig(EasyScaleDie)
    bench.ftdi.inject("uart_eeprom")
    enabled, drive_pins = [], bench.die.drive_pins
    bench.die.drive_pins = lambda *pins: (drive_pins(*pins), enabled.append(bench.die.enabled))
    bench.open().make_safe()
    assert set(enabled) == {False}
    open_plainly(bench)
    assert True in enabled


def test_an_adapter_that_needs_its_mode_reset_gets_it():
    bench = rig(I2cDie, connect=False)
    bench.ftdi.inject("needs_mode_reset")
    i2c_traffic(bench.open(), 5)


@pytest.mark.parametrize("model", ["ft232h", "ft2232h"])
@pytest.mark.parametrize(("fault", "words"), [("uart_eeprom", "UART"), ("full_speed", "full-speed")])
def test_a_wrong_eeprom_or_a_slow_port_is_found(model, fault, words):
    bench = rig(I2cDie, model)
    assert bench.adapter.setup_problems() == []
    bench.ftdi.inject(fault)
    ((problem, _),) = bench.open().setup_problems()
    assert words in problem


def test_full_speed_serves_ordinary_i2c_but_not_chosen_timing():
    bench = rig(I2cDie, connect=False)
    bench.ftdi.inject("full_speed")
    adapter = bench.open()
    i2c_traffic(adapter, 9)
    with pytest.raises(MissingEquipment, match="high-speed"):
        adapter.i2c.raw([START, Byte(0xEE), STOP], I2cTiming())


def test_what_would_starve_at_full_speed_is_not_sent():
    bench = rig(EasyScaleDie, connect=False)
    bench.ftdi.inject("full_speed")
    adapter = bench.open()
    easyscale_traffic(adapter, 9)
    with pytest.raises(MissingEquipment, match="high-speed"):
        adapter.easyscale.send(EASYSCALE_ADDRESS, 0x80, fine=True)
    # Sent all the same, the last of these pulses would come three packets late.
    ftdi = open_plainly(bench)
    ftdi.write_data(mpsse.set_period(1) + mpsse.shift_bytes(b"\xff" * 32 + b"\0" * 192 + b"\xff" * 32))
    assert bench.die.edges[-1][0] - bench.die.edges[-2][0] > 600e-6
