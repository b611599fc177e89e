"""What manuals and users report of the real instruments. Where that is not known, both ways are tried."""

import pytest
from instrument_rig import Rig
from instrument_uses import use_scope

from hil.bench.roles import Acquisition, find_driver
from hil.errors import BenchFault
from hil.sim.scpi.visa import backend_for
from hil.sim.shapes import Polyline


def sourcing(rig, volts=3.6, limit=0.1, **options):
    smu = rig.start()
    channel = smu.channel(1)
    channel.source_voltage(volts, limit, **options)
    channel.output(True)
    channel.settle()
    return smu, channel


@pytest.mark.parametrize("pulled", [0, 1])
@pytest.mark.parametrize("warned", [0, 1])
@pytest.mark.parametrize("limit", [0.1, 1.055e-3, 0.5])
def test_a_2450_keeps_its_limit_through_changes_of_range(pulled, warned, limit):
    with Rig("keithley-2450", flaws={"2450_pulls_limit_down": pulled, "2450_queues_warnings": warned}) as rig:
        rig.circuit.ohms = 1e6
        smu, channel = sourcing(rig, limit=limit)
        assert channel.measure_current(4e-6).value == pytest.approx(3.6e-6, rel=2e-3)
        smu.verify()
        assert rig.circuit.sources["VIN"].limit == pytest.approx(limit, rel=0.01)
        assert max(sources["VIN"].limit for sources, *_ in rig.circuit.history if sources) < 1.01 * limit


def test_a_2450_reads_a_capacitor_s_leakage_on_a_range_that_is_specified_for_it():
    with Rig("keithley-2450") as rig:
        rig.circuit.ohms = 3.6e6
        reading = sourcing(rig, capacitive=True)[1].measure_current(1e-6, 20e-9)
        assert abs(reading.value - 1e-6) < reading.uncertainty < 20e-9


@pytest.mark.parametrize("model", ["keithley-2450", "keithley-2400"])
def test_a_keithley_s_output_relay_is_waited_for_on_a_pin_and_spared_on_vin(model):
    with Rig(model, wiring={1: "force"}) as rig:
        channel = sourcing(rig)[1]
        assert "force" in rig.circuit.sources
        channel.output(False)
        assert (rig.circuit.sources, rig.twin.relay_closings) == ({}, 1)
    with Rig(model) as rig:
        sourcing(rig)
        assert rig.twin.relay_closings == 0


@pytest.mark.parametrize("clips", [0, 1])
def test_a_b2902_s_overflow_is_no_reading(clips):
    with Rig("keysight-b2902", flaws={"b2902_clips": clips}) as rig:
        assert sourcing(rig)[1].measure_current(1e-6).value == pytest.approx(3.6e-3, rel=0.01)


@pytest.mark.parametrize("flaw", ["", "ds1000z_old_firmware", "ds1000z_no_origin", "ds1000z_stops_short"])
def test_a_ds1000z_gives_the_right_times_on_slow_and_fast_time_bases(flaw):
    with Rig("rigol-ds1000z", flaws={flaw: 1}) as rig:
        scope = rig.start()
        for span in (2e-2, 2e-7, 2e-5):
            at = rig.clock.time + 1
            rig.circuit.show("A", Polyline(at, [0, span / 100, span / 2, span * 0.51], [0, 3, 3, 0]))
            scope.arm(Acquisition({1: (-1, 4)}, span, 1, 1.5))
            trace = scope.fetch(2)[1]
            assert trace.start < -span / 11 < span * 0.89 < trace.end
            assert trace.interval <= max(span / 2000, 1e-9)
            assert trace.edge(1.5, False).value == pytest.approx(span / 2, abs=trace.interval + span / 2000)


def test_a_ds1000z_on_usb_gets_its_pauses():
    usb = "USB0::0x1AB1::0x04CE::DS1ZA0::INSTR"
    with Rig("rigol-ds1000z", resource=usb) as rig:
        backend, pause = backend_for(rig.server), find_driver("rigol-ds1000z").pacing(rig.spec)
        with pytest.raises(BenchFault):
            rig.start(backend=backend)
        use_scope(rig, rig.start(backend=backend, pacing=pause), 1)


def test_a_33500b_never_drops_its_output_between_two_levels():
    with Rig("keysight-33500b") as rig:
        generator = rig.start()
        generator.hold(3)
        del rig.circuit.history[:]
        for high in (3, 1.8, 9):
            generator.pwm(1e4, 0.5, high)
            generator.hold(high)
        assert min(pulses.high for *_, pulses in rig.circuit.history) > 1.5


@pytest.mark.parametrize(("celsius", "furthest"), [(85, 75), (-40, -25), (40, 60)])
def test_a_loose_thermocouple_cannot_cook_or_freeze_the_chip(celsius, furthest):
    with Rig("temptronic-ats", flaws={"loose_thermocouple": 1}) as rig:
        with pytest.raises(BenchFault, match="is the thermocouple on it"):
            rig.start().go_to(celsius, 0)
        assert rig.circuit.temperature == pytest.approx(furthest, abs=1)
        assert rig.clock.time < 70
        assert not rig.twin.outputs_on()


def test_a_forcer_starts_its_compressor_to_cool_and_refuses_with_its_head_up():
    with Rig("temptronic-ats") as rig:
        forcer = rig.start()
        assert forcer.setup_problems() == []
        rig.twin.execute("COOL 0;HEAD 0;ULIM 225")
        assert [problem for problem, _ in forcer.setup_problems()] == [
            "its head is up",
            "its compressor is off",
            "its air may go from 5 to 225 °C, past what was just set",
        ]
        with pytest.raises(BenchFault, match="head is up"):
            forcer.go_to(85, 0)
        rig.twin.execute("HEAD 1")
        forcer.reset()
        for celsius in (-40, 125, 85, 0):
            forcer.go_to(celsius, 0)
            assert rig.circuit.temperature == pytest.approx(celsius, abs=2)
        assert not rig.twin.errors


def test_a_matrix_card_is_named_where_a_route_needs_changeover_contacts():
    with Rig("keysight-daq970a", routes={"dmm:A": [121], "open:A": [201], "force:A": [332, 333]}) as rig:
        assert [problem for problem, _ in rig.connect().setup_problems()] == [
            "slot 3 has a DAQM904A, which lacks the changeover contacts for force:A"
        ]


@pytest.mark.parametrize("is_2612", [0, 1])
def test_a_2600_reads_a_capacitor_s_leakage_by_lowering_its_limit_for_a_moment(is_2612):
    with Rig("keithley-2600", realism="harsh", flaws={"keithley_2612": is_2612}) as rig:
        rig.circuit.ohms = 38e6
        smu, channel = sourcing(rig, 38.0, capacitive=True)
        reading = channel.measure_current(1e-6, 20e-9)
        assert abs(reading.value - 1e-6) < reading.uncertainty < 20e-9
        assert rig.circuit.sources["VIN"].limit == 0.1
        channel.output(False)
        channel.source_voltage(1.0, 0.01)
        channel.output(True)
        assert channel.measure_current(0.005).value == pytest.approx(0, abs=5e-6)
        smu.verify()


@pytest.mark.parametrize("plain", [0, 1])
def test_a_tektronix_reads_right_whether_or_not_it_knows_its_probes(plain):
    with Rig("tektronix-mso", flaws={"mso_plain_probes": plain}) as rig:
        scope = rig.start()
        use_scope(rig, scope, 2)
        rig.twin.execute(":SYST:ERR?")
        with pytest.raises(BenchFault, match='113,"Undefined header"'):
            scope.verify()
