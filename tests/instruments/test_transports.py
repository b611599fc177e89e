"""The drivers through unmodified pyvisa-py over VXI-11 and a serial port."""

import sys

import pytest
import pyvisa
from instrument_rig import ALL_MODELS, Rig
from instrument_uses import USES, use_scope, use_smu

from hil.errors import BenchFault

needs_a_terminal = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
TRANSPORTS = ["vxi11", pytest.param("serial", marks=needs_a_terminal)]


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("model", ALL_MODELS)
def test_the_contract_holds(model, transport):
    with Rig(model, transport=transport) as rig:
        driver = rig.start()
        USES[rig.role](rig, driver, 2)
        driver.verify()
        rig.server.inject("silent_reboot")
        with pytest.raises(BenchFault):
            USES[rig.role](rig, driver, 1)
        driver.reset()
        USES[rig.role](rig, driver, 1)
        driver.close()
        rig.connect().make_safe()
        assert not rig.twin.outputs_on()
        assert not rig.twin.errors


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("model", ALL_MODELS)
def test_a_reset_gets_past_a_query_that_was_interrupted(model, transport, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    with Rig(model, transport=transport) as rig:
        driver = rig.start()
        if not hasattr(driver, "fetch"):
            USES[rig.role](rig, driver, 2)
        monkeypatch.setattr(driver.port, "_read_line", interrupt)
        with pytest.raises(KeyboardInterrupt):
            driver.verify()
        driver.reset()
        assert not rig.twin.outputs_on()
        driver.verify()


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("fault", ["line_feeds_in_block", "unterminated_block"])
def test_a_block_is_read_whole(fault, transport):
    with Rig("keysight-dsox3000", transport=transport) as rig:
        scope = rig.start()
        rig.server.inject(fault)
        use_scope(rig, scope, 1)
        scope.verify()


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("fault", ["late_reply", "garbled_reply", "truncated_reply", "reboot"])
def test_a_fault_is_noticed_and_the_output_can_be_turned_off(fault, transport):
    with Rig("keithley-2400", transport=transport) as rig:
        smu = rig.start()
        use_smu(rig, smu, 1)
        smu.port._resource.timeout = 100
        rig.server.inject(fault)
        with pytest.raises(BenchFault):
            use_smu(rig, smu, 2)
        smu.make_safe()
        assert not rig.twin.outputs_on()


@needs_a_terminal
@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n", "\n\r"])
@pytest.mark.parametrize("stated", [True, False])
def test_a_2400_may_end_its_replies_in_any_way(ending, stated):
    with Rig("keithley-2400", transport="serial", read_termination=ending, write_termination="\r") as rig:
        use_smu(rig, rig.start(read_termination=ending if stated else None), 1)


@needs_a_terminal
def test_the_rack_file_sets_the_baud_rate():
    with Rig("keysight-daq970a", transport="serial", baud_rate=57600, flow_control="xon_xoff") as rig:
        with pytest.raises(BenchFault, match="Timeout"):
            rig.start(baud_rate=9600, timeout=0.1)
        rig.start().connect([101])


def test_the_rack_file_sets_the_pace():
    with Rig("keysight-34465a", pacing="0.2 s") as rig:
        rig.start()
        assert rig.clock.time > 0.2 * rig.server.messages


def test_a_plain_visa_client_gets_answers_over_vxi11():
    with Rig("keysight-34465a", transport="vxi11") as rig:
        manager = pyvisa.ResourceManager("@py")
        with manager.open_resource(rig.server.resource, write_termination="") as dmm:
            dmm.write("*IDN?")
            assert dmm.read_stb() == 16
            assert dmm.read_bytes(8) == b"Keysight"
            dmm.clear()
            assert dmm.query("*OPC?") == "1\n"
