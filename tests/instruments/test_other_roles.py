"""The contracts of the DMM, the relay card, the generator and the temperature forcer."""

import pytest
from instrument_rig import MODELS, Rig

from hil.bench.roles import Dmm, Generator, Switch, Thermal
from hil.errors import BenchFault, SettingRejected
from hil.sim.shapes import Steady


@pytest.fixture
def rig(model):
    with Rig(model) as rig:
        yield rig


@pytest.mark.parametrize("model", MODELS[Dmm])
class TestDmm:
    @pytest.mark.parametrize("expect", [None, 0.01, 5, 40])
    @pytest.mark.parametrize("volts", [0.005, -1.19, 38])
    def test_finds_the_range(self, rig, volts, expect):
        rig.circuit.show("A", Steady(volts))
        within = abs(volts) * 2e-3
        reading = rig.start().measure_voltage(expect, within)
        assert abs(reading.value - volts) <= reading.uncertainty <= within

    def test_overload_gives_no_number(self, rig):
        rig.circuit.show("A", Steady(500))
        assert rig.start().measure_voltage(1).invalid == "overload"

    def test_does_not_load_the_net(self, rig):
        rig.start().measure_voltage()
        assert rig.twin.state[1]["impedance"]
        assert "RANG 100" not in rig.transcript.tail()


@pytest.mark.parametrize("model", MODELS[Switch])
class TestSwitch:
    def test_breaks_before_it_makes(self, rig):
        card = rig.start()
        card.connect([101, 103, 104])
        card.connect([102, 103, 104])
        made = [routes for _, routes, _ in rig.circuit.history]
        assert made == [{"dmm:A", "force:A"}, {"force:A"}, {"dmm:B", "force:A"}]

    def test_a_route_needs_all_its_relays(self, rig):
        rig.start().connect([103])
        assert not rig.circuit.routes

    def test_refuses_a_relay_that_is_not_in_the_rack_file(self, rig):
        with pytest.raises(SettingRejected, match="relay 105"):
            rig.start().connect([105])

    def test_a_relay_that_the_card_lacks_is_named_at_reset(self, rig):
        with pytest.raises(SettingRejected, match=r"out of range.*@199"):
            rig.start(routes={"dmm:A": [199]})

    def test_a_move_does_not_hide_relays_that_had_dropped(self, rig):
        card = rig.start()
        card.connect([101])
        rig.server.inject("output_off")
        with pytest.raises(BenchFault, match="not as they were set"):
            card.connect([102])


@pytest.mark.parametrize("model", MODELS[Generator])
class TestGenerator:
    def test_a_high_impedance_gets_the_voltage_asked_for(self, rig):
        rig.start().pwm(20e3, 0.25, 3.3)
        assert rig.circuit.generator == pytest.approx((0, 3.3, 20e3, 0.25), rel=0.02, abs=0.07)

    def test_the_twin_doubles_the_voltage_by_default(self, rig):
        rig.twin.execute("FUNC DC;:VOLT:OFFS 3;:OUTP ON")
        assert rig.circuit.generator.high == pytest.approx(6, rel=0.02)

    def test_changes_pass_through_no_other_voltage(self, rig):
        generator = rig.start()
        for start, end in [(3, 0), (0, 3), (3, 3), (0, 0)]:
            generator.hold(start)
            generator.pwm(5e3, 0.5, 3)
            generator.verify()
            generator.pwm(5e3, end / 3, 3)
            generator.verify()
            assert rig.circuit.generator == pytest.approx((end, end, 0, 1), abs=0.05)
        levels = [level for _, _, pulses in rig.circuit.history for level in pulses[:2]]
        assert all(abs(level) < 0.07 or abs(level - 3) < 0.07 for level in levels)

    @pytest.mark.parametrize("pulses", [(1e9, 0.5, 3), (1e6, 0.001, 3), (1e3, 1.5, 3), (1e3, 0.5, 12)])
    def test_what_it_would_adjust_is_refused(self, rig, pulses):
        with pytest.raises(SettingRejected):
            rig.start().pwm(*pulses)
        assert not rig.twin.outputs_on()


@pytest.mark.parametrize("model", MODELS[Thermal])
class TestThermal:
    @pytest.mark.parametrize("celsius", [-40, 25, 85])
    def test_soaks_and_returns_to_ambient(self, rig, celsius):
        forcer = rig.start()
        forcer.go_to(celsius, soak=30)
        reading = forcer.temperature()
        assert abs(reading.value - rig.circuit.temperature) <= reading.uncertainty
        assert reading.value == pytest.approx(celsius, abs=0.2)
        assert rig.clock.time >= 30 + 30 * (celsius != 25)
        forcer.make_safe()
        rig.clock.sleep(120)
        assert rig.circuit.temperature == pytest.approx(25, abs=1)

    def test_a_raised_head_is_a_bench_fault(self, rig):
        rig.twin.execute("HEAD 0")
        with pytest.raises(BenchFault, match="head is up"):
            rig.start().go_to(85, soak=0)

    def test_refuses_what_it_cannot_reach(self, rig):
        with pytest.raises(SettingRejected):
            rig.start().go_to(400, soak=0)
