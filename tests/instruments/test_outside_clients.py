"""QCoDeS and PyMeasure drive the twins, so that a twin cannot share a mistake with our driver alone."""

from importlib import import_module

import numpy as np
import pytest
from instrument_rig import SQUARE, Rig

from hil.sim.shapes import Steady

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture
def connect():
    rigs = []

    def connect(model, client, first=""):
        rigs.append(rig := Rig(model))
        rig.twin.execute(first)
        module, _, name = client.rpartition(".")
        if module.startswith("qcodes"):
            device = getattr(import_module(module), name)(
                "box", rig.server.resource, visalib="@py", terminator="\n"
            )
            rig.callback(device.close)
        else:
            options = {"visa_library": "@py", "read_termination": "\n"}
            device = getattr(import_module(module), name)(rig.server.resource, **options)
            rig.callback(device.adapter.connection.close)
        return rig, device

    yield connect
    for rig in rigs:
        rig.close()
        assert [error.text for error in rig.twin.errors] == []


def test_qcodes_b2902(connect):
    _, smu = connect("keysight-b2902", "qcodes.instrument_drivers.Keysight.KeysightB2962A")
    smu.ch1.source_mode("voltage")
    smu.ch1.current_limit(0.01)
    smu.ch1.source_voltage(2)
    smu.ch1.enable("on")
    assert (smu.ch1.voltage(), smu.ch1.current()) == pytest.approx((2, 2e-3), rel=0.01)


def test_qcodes_2450(connect):
    _, smu = connect("keithley-2450", "qcodes.instrument_drivers.Keithley.Keithley2450")
    smu.source.function("current")
    smu.sense.function("voltage")
    smu.source.limit(5)
    smu.source.current(2e-3)
    smu.output_enabled(True)
    assert smu.sense.voltage() == pytest.approx(2, rel=0.01)
    assert not smu.source.limit_tripped()


def test_qcodes_2400(connect):
    _, smu = connect("keithley-2400", "qcodes.instrument_drivers.Keithley.Keithley2400")
    smu.mode("VOLT")
    smu.compliancei(0.01)
    smu.volt(2)
    smu.output(True)
    assert (smu.volt(), smu.curr()) == pytest.approx((2, 2e-3), rel=0.01)


def test_qcodes_34465a(connect):
    rig, dmm = connect("keysight-34465a", "qcodes.instrument_drivers.Keysight.Keysight34465A")
    rig.circuit.show("A", Steady(0.2))
    dmm.range(1)
    dmm.NPLC(1)
    assert dmm.volt() == pytest.approx(0.2, rel=1e-3)
    dmm.sample.count(3)
    dmm.init_measurement()
    assert dmm.fetch() == pytest.approx([0.2] * 3, rel=1e-3)


def test_qcodes_33500b(connect):
    rig, generator = connect("keysight-33500b", "qcodes.instrument_drivers.Keysight.Keysight33522B")
    generator.ch1.function_type("SQU")
    generator.ch1.frequency(2e4)
    generator.ch1.amplitude(1.5)
    generator.ch1.offset(0.75)
    generator.ch1.output("ON")
    assert generator.ch1.frequency() == 2e4
    assert rig.circuit.generator == pytest.approx((0, 3, 2e4, 0.5), abs=0.06)


def test_qcodes_ds1000z(connect):
    rig, scope = connect("rigol-ds1000z", "qcodes.instrument_drivers.rigol.RigolDS1074Z")
    rig.circuit.show("A", SQUARE)
    scope.trigger_level(1.5)
    scope.write(":STOP")
    volts, times = scope.channels.ch1.trace(), scope.time_axis()
    assert np.interp([-2e-6, 1.5e-6, 4e-6], times, volts) == pytest.approx([0, 3, 0], abs=0.3)


def test_pymeasure_2450(connect):
    _, smu = connect("keithley-2450", "pymeasure.instruments.keithley.Keithley2450")
    smu.reset()
    smu.apply_voltage(compliance_current=0.01)
    smu.measure_current()
    smu.source_voltage = 2
    smu.enable_source()
    assert smu.current == pytest.approx(2e-3, rel=0.01)


def test_pymeasure_2400(connect):
    _, smu = connect("keithley-2400", "pymeasure.instruments.keithley.Keithley2400")
    smu.source_mode = "current"
    smu.compliance_voltage = 5
    smu.source_current = 2e-3
    smu.source_enabled = True
    assert (smu.voltage, smu.current) == pytest.approx((2, 2e-3), rel=0.01)


def test_pymeasure_34465a(connect):
    rig, dmm = connect("keysight-34465a", "pymeasure.instruments.agilent.Agilent34410A")
    rig.circuit.show("A", Steady(3.6))
    assert dmm.voltage_dc == pytest.approx(3.6, rel=1e-3)


def test_pymeasure_33500b(connect):
    rig, generator = connect("keysight-33500b", "pymeasure.instruments.agilent.Agilent33500")
    generator.output_load = "INF"
    generator.shape = "SQU"
    generator.frequency = 5e3
    generator.voltage_high = 3
    generator.voltage_low = 0
    generator.square_dutycycle = 25
    generator.output = True
    assert generator.amplitude == 3
    assert rig.circuit.generator == pytest.approx((0, 3, 5e3, 0.25), abs=0.06)


def test_pymeasure_dsox3000(connect):
    rig, scope = connect("keysight-dsox3000", "pymeasure.instruments.keysight.KeysightDSOX1102G")
    rig.circuit.show("A", SQUARE)
    scope.timebase_scale = 1e-6
    scope.write(":TRIGger:EDGE:LEVel 1.5")
    scope.digitize("channel1")
    volts, preamble = scope.download_data("channel1", points=1000)
    times = preamble["xorigin"] + preamble["xincrement"] * np.arange(preamble["points"])
    assert np.interp([-2e-6, 1.5e-6, 4e-6], times, volts) == pytest.approx([0, 3, 0], abs=0.3)


def test_pymeasure_ats(connect):
    rig, forcer = connect("temptronic-ats", "pymeasure.instruments.temptronic.ATS545")
    forcer.wait_for = lambda query_delay=None: None
    forcer.configure(soak_time=10)
    forcer.start()
    forcer.set_point_number = 0
    forcer.temperature_setpoint = 85
    assert not forcer.at_temperature()
    rig.clock.sleep(120)
    assert forcer.at_temperature()
    assert forcer.temperature == pytest.approx(85, abs=0.1)


def test_qcodes_2600(connect):
    rig, smu = connect("keithley-2600", "qcodes.instrument_drivers.Keithley.Keithley2602B")
    smu.smua.mode("voltage")
    smu.smua.sourcerange_v(6)
    smu.smua.limiti(0.01)
    smu.smua.nplc(0.1)
    smu.smua.volt(2)
    smu.smua.output("on")
    assert (smu.smua.volt(), smu.smua.curr()) == pytest.approx((2, 2e-3), rel=0.01)
    rig.circuit.ohms = 1.0
    assert smu.smua.curr() == pytest.approx(0.01, rel=0.01)
    assert "current compliance" in smu.smua.curr.measurement_status.lower()


def test_pymeasure_2600(connect):
    _, smu = connect("keithley-2600", "pymeasure.instruments.keithley.Keithley2600")
    smu.ChA.apply_current(compliance_voltage=5)
    smu.ChA.measure_voltage()
    smu.ChA.source_current = 2e-3
    smu.ChA.source_output = "ON"
    assert smu.ChA.voltage == pytest.approx(2, rel=0.01)
    smu.write("smua.measure.nplc=99")
    assert smu.next_error[0] != 0


def test_qcodes_dp800(connect):
    rig, supply = connect("rigol-dp800", "qcodes.instrument_drivers.rigol.RigolDP832")
    rig.circuit.ohms = 10.0
    supply.ch1.set_voltage(3.3)
    supply.ch1.set_current(1)
    supply.ch1.state("on")
    assert supply.ch1.state() == "ON"
    rig.clock.sleep(1)
    assert (supply.ch1.voltage(), supply.ch1.current()) == pytest.approx((3.3, 0.33), abs=0.04)
    assert supply.ch1.mode() == "ConstantVoltage"


def test_qcodes_mso(connect):
    """QCoDeS has a driver for the 5000 Series only, which shares these commands."""
    rig, scope = connect(
        "tektronix-mso", "qcodes.instrument_drivers.tektronix.TektronixMSO5000", "HEADER OFF"
    )
    rig.circuit.show("A", SQUARE)
    scope.write(":TRIGGER:A:LEVEL:CH1 1.5")
    scope.horizontal.mode("manual")
    scope.horizontal.sample_rate(250e6)
    scope.horizontal.record_length(2500)
    scope.channel[0].scale(1)
    scope.acquisition.stop_after("SEQUENCE")
    scope.acquisition.state("RUN")
    assert scope.trigger.state().upper() == "ARMED"
    rig.clock.sleep(0.1)
    waveform = scope.channel[0].waveform
    volts, times = waveform.trace(), waveform.trace_axis() - 5e-6
    assert np.interp([-2e-6, 1.5e-6, 4e-6], times, volts) == pytest.approx([0, 3, 0], abs=0.35)
