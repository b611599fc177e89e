"""The contract of an SMU, over every model."""

import pytest
from instrument_rig import MODELS, Rig

from hil.bench.roles import Smu
from hil.errors import BenchFault, SettingRejected


@pytest.fixture(params=MODELS[Smu])
def rig(request):
    with Rig(request.param) as rig:
        rig.smu = rig.start()
        rig.channel = rig.smu.channel(1)
        yield rig


def power(rig, volts=3.6, limit=0.5, **options):
    rig.channel.source_voltage(volts, limit, **options)
    rig.channel.output(True)
    rig.circuit.history.clear()


def sources(rig):
    return [sources.get("VIN") for sources, _, _ in rig.circuit.history]


def covers(reading, true):
    return abs(reading.value - true) <= reading.uncertainty


def test_forces_a_voltage_and_then_a_current(rig):
    power(rig)
    true = rig.circuit.terminal("VIN")
    assert covers(rig.channel.level(), true.volts)
    assert covers(rig.channel.measure_voltage(), true.volts)
    assert covers(rig.channel.measure_current(), true.amps)
    rig.channel.source_current(-2e-3, 5)
    assert rig.channel.measure_voltage().value == pytest.approx(-2, abs=0.02)
    assert rig.channel.measure_current().value == pytest.approx(-2e-3, rel=0.01)


@pytest.mark.parametrize("expect", [None, 0, 1e-7, 3.6e-3, 0.4, 100])
def test_a_wrong_expectation_costs_only_time(rig, expect):
    power(rig)
    reading = rig.channel.measure_current(expect, within=5e-6)
    assert covers(reading, rig.circuit.terminal("VIN").amps)
    assert reading.uncertainty <= 5e-6
    assert min((source.limit for source in sources(rig)), default=1) > 3.6e-3, "a low range starved the load"
    assert rig.circuit.sources["VIN"].limit == 0.5


def test_a_loose_tolerance_is_quicker(rig):
    power(rig, limit=0.01)
    times = [rig.clock.time]
    for within in (None, 5e-5):
        rig.channel.measure_current(3.6e-3, within)
        times.append(rig.clock.time)
    assert times[2] - times[1] < (times[1] - times[0]) / 5


@pytest.mark.parametrize("within", [None, 3e-8])
def test_reads_a_microamp_into_a_capacitor(rig, within):
    rig.circuit.ohms = 3.6e6
    power(rig, capacitive=True)
    reading = rig.channel.measure_current(1e-6, within)
    assert covers(reading, rig.circuit.terminal("VIN").amps)
    assert reading.uncertainty <= 3e-8


@pytest.mark.parametrize("expect", [None, 1e-6, 1e-3])
def test_compliance_gives_no_number(rig, expect):
    power(rig, limit=1e-3)
    assert "compliance" in rig.channel.measure_current(expect).invalid
    assert "compliance" in rig.channel.measure_voltage().invalid


def test_no_query_turns_the_output_on(rig):
    rig.channel.source_voltage(3, 0.1)
    assert rig.channel.measure_current().invalid
    rig.smu.verify()
    assert not any(sources(rig))


def test_no_query_turns_on_an_output_that_a_reset_turned_off(rig):
    power(rig)
    rig.server.inject("reset")
    with pytest.raises(BenchFault):
        rig.channel.measure_current()
    assert not any(sources(rig))


def test_the_output_goes_on_only_with_its_compliance(rig):
    with pytest.raises(SettingRejected, match="compliance"):
        rig.channel.output(True)
    rig.channel.source_current(1e-3, 2)
    rig.server.inject("silent_reboot")
    with pytest.raises(BenchFault, match="rebooted"):
        rig.channel.output(True)
    assert not any(sources(rig))


@pytest.mark.parametrize("model", MODELS[Smu])
def test_an_output_on_a_pin_is_open_when_it_is_off(model):
    with Rig(model, wiring={1: "force"}) as rig:
        rig.start()
        assert rig.twin.floats_when_off(1)


@pytest.mark.parametrize("settings", [[(5, 1e-3), (0.05, 0.1)], [(3, 1), (38, 1e-4)], [(1, 0.02), (4, 0.03)]])
def test_no_level_meets_a_limit_above_its_own(rig, settings):
    power(rig, *settings[0])
    for volts, limit in (settings[1], settings[0]):
        rig.channel.source_voltage(volts, limit)
        assert rig.circuit.sources["VIN"].limit == limit
    for source in sources(rig):
        assert any(abs(source.level - volts) < 0.07 and source.limit <= limit for volts, limit in settings)


def test_a_change_of_function_shows_the_load_no_stale_level(rig):
    rig.channel.source_current(0.1, 20)
    power(rig, 1, 0.01)
    rig.channel.source_current(1e-4, 2)
    opened, new = sources(rig)
    assert opened is None
    assert new == (False, pytest.approx(1e-4, rel=0.01), 2)


def test_a_supply_keeps_its_range(rig):
    power(rig, capacitive=True)
    rig.channel.source_voltage(1.5, 0.5, capacitive=True)
    assert rig.twin.state[1]["VOLT range"] in (6, 20)
    assert covers(rig.channel.level(), rig.circuit.sources["VIN"].level)


@pytest.mark.parametrize(
    ("volts", "limit"), [(300, 0.01), (38, 1.2), (3, 5), (3, 0), (3, -1), (float("nan"), 1)]
)
def test_what_it_cannot_do_is_refused_unsent(rig, volts, limit):
    power(rig)
    before = rig.server.messages
    with pytest.raises(SettingRejected):
        rig.channel.source_voltage(volts, limit)
    assert rig.server.messages == before
    rig.smu.verify()


def test_a_setting_in_force_is_not_sent_again(rig):
    power(rig)
    before = rig.server.messages
    power(rig)
    assert rig.server.messages == before


def test_a_new_driver_turns_a_channel_off(rig):
    power(rig)
    rig.connect().channel(1).output(False)
    assert not rig.twin.outputs_on()


def test_verify_notices_a_foreign_level(rig):
    power(rig)
    rig.twin.state[1]["VOLT level"] = 3.5
    with pytest.raises(BenchFault, match="changed the source"):
        rig.smu.verify()


def test_turning_off_does_not_hide_that_the_output_had_dropped(rig):
    power(rig)
    rig.server.inject("output_off")
    with pytest.raises(BenchFault, match="off unasked"):
        rig.channel.output(False)


@pytest.mark.parametrize("wiring", [{1: "VIN", 2: "force"}, {1: "force", 2: "VIN"}])
def test_the_supply_goes_off_last(wiring):
    with Rig("keysight-b2902", wiring=wiring) as rig:
        smu = rig.start()
        for number in wiring:
            smu.channel(number).source_voltage(1, 0.1)
            smu.channel(number).output(True)
        rig.connect().make_safe()
        assert [set(sources) for sources, _, _ in rig.circuit.history[-2:]] == [{"VIN"}, set()]


def test_a_2450_in_tsp_mode_gets_the_cure():
    with Rig("keithley-2450") as rig:
        rig.twin.execute("*LANG TSP")
        rig.twin.reboot()
        with pytest.raises(BenchFault, match=r"TSP, not SCPI.*Command Set.*reboot"):
            rig.connect()
