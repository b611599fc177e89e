"""The model's physics, without a rack."""

import pytest

from hil.buses.pins import ENA
from hil.chip.part import find_part
from hil.parts.pump.stage import white_led
from hil.sim.circuit import Source
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.spec.verdict import margin

MAIN_AT_15_MA = ((0, 0x01), (2, 42), (0, 0x21))


class Die:
    def __init__(self, vin, *writes, part="tps60251", defects=(), seed=0, **values):
        found = find_part(part)
        recipe = DieRecipe(part, seed=seed, values=values, defects=frozenset(defects))
        self.circuit = found.circuit(VirtualClock(), found.board(), recipe)
        self.power(vin)
        self.circuit.drive_pins(0, ENA)
        self.write(*writes)

    def power(self, *levels):
        for vin in levels:
            self.circuit.apply("VIN", Source(True, vin, 0.6))
            self.circuit.clock.sleep(2e-3)
        return self

    def write(self, *writes):
        for register, value in writes:
            self.circuit._write(register, value)
        self.circuit.clock.sleep(2e-3)

    @property
    def supply(self):
        return self.circuit.terminal("VIN").amps

    @property
    def lowest_sink(self):
        return min(self.circuit.voltage(f"DM{number}") for number in range(1, 5))

    @property
    def forward(self):
        return self.circuit.voltage("VOUT") - self.lowest_sink


def test_the_led_passes_through_the_datasheets_points():
    assert [white_led()(amps) for amps in (0.2e-3, 1e-3, 15e-3, 25e-3)] == [2.6, 2.8, 3.43, 3.79]


@pytest.mark.parametrize(("vin", "gain", "ohms"), [(4.2, 1.0, 1.0), (3.0, 1.5, 4.0)])
def test_the_output_is_a_source_behind_its_impedance(vin, gain, ohms):
    die = Die(vin, *MAIN_AT_15_MA, RO_1X=1.0, RO_1X5=4.0, KA=0, IQ_1X5=0, IQ_1X=0, IQ_1X_LIGHT=0)
    assert die.circuit.voltage("VOUT") == pytest.approx(gain * vin - ohms * 60.12e-3, abs=0.5e-3)
    assert die.supply == pytest.approx(gain * 60.12e-3, rel=2e-3)


def test_the_gears_shift_where_the_datasheets_formulas_say():
    die = Die(4.5, *MAIN_AT_15_MA, RO_1X=1.0, VTH_GU=0.1, VTH_GD=0.55, VDROPOUT=0.05, KA=0)
    v_b, v_c = die.forward + 0.06 + 0.1, die.forward + 0.55
    path = (v_b + 0.003, v_b - 0.003, v_c - 0.003, v_c + 0.003, v_b + 0.003)
    assert [die.power(vin).circuit.boosting for vin in path] == [False, True, True, False, False]


def test_the_leds_starve_in_forced_1x():
    die = Die(3.0, *MAIN_AT_15_MA, (3, 0b01))
    assert die.lowest_sink < 0.03
    assert 8e-3 < die.supply < 20e-3


def test_the_output_stops_at_the_overvoltage_limit():
    assert Die(6.0, *MAIN_AT_15_MA, (3, 0b10), VOUT_OV=6.5).circuit.voltage("VOUT") == 6.5


def test_the_soft_start_reaches_90_percent_in_its_time():
    circuit = Die(3.0, (0, 0x01), (2, 42), TS=0.4e-3).circuit
    circuit._write(0, 0x21)
    circuit.clock.sleep(0.4e-3)
    rising = circuit.voltage("VOUT")
    circuit.clock.sleep(1e-3)
    assert rising == pytest.approx(0.9 * circuit.voltage("VOUT"))


def test_uvlo1_stops_the_pump_and_uvlo2_clears_it():
    die = Die(3.6, *MAIN_AT_15_MA, VUVLO1=2.4, VHYS_UVLO1=0.2, VUVLO2=1.3)
    path = (2.41, 2.39, 2.59, 2.61, 1.31, 3.6, 1.29, 3.6)
    assert [die.power(vin).supply > 1e-3 for vin in path] == [1, 0, 0, 1, 0, 1, 0, 0]


def test_an_open_led_holds_the_pump_in_1x5_unless_it_is_detected():
    die = Die(5.0)
    die.circuit.switch(frozenset({"open:DM2"}))
    die.write(*MAIN_AT_15_MA)
    assert die.circuit.boosting
    die.write((0, 0x61))
    assert not die.circuit.boosting
    assert die.circuit.abuse == []


def test_opening_a_lit_led_is_abuse():
    circuit = Die(3.6, *MAIN_AT_15_MA).circuit
    circuit.switch(frozenset({"open:DM1", "dmm:DM2"}))
    assert circuit.abuse == ["open:DM1 was switched hot"]


def test_setting_ka_moves_every_sink_at_every_step():
    circuit = Die(3.5, KA=7).circuit
    points = [{"channel": pin, "step": step} for pin in circuit.design.sinks for step in (1, 16, 42, 63)]
    assert [circuit.truth("K_STEP", point) for point in points] == pytest.approx([7] * len(points))


@pytest.mark.parametrize("part", ["tps60251", "tps60255"])
def test_good_dies_are_inside_their_limits_at_any_temperature(part):
    rows = [row for row in find_part(part).datasheet().rows.values() if row.kind != "demand"]
    checked = set()
    for seed in range(40):
        circuit = Die(3.5, part=part, seed=seed).circuit
        for celsius in (-40, 85):
            circuit.warm_to(celsius)
            for row in rows:
                pins = getattr(circuit.design.current_rows.get(row.id), "pins", circuit.design.sinks)
                at = {"channel": pins[seed % len(pins)]}
                low, high, _ = row.limits(temperature=celsius)
                if (low, high) != (None, None) and (value := circuit.truth(row.id, at)) is not None:
                    assert margin(value, low, high) > 0, (row.id, seed)
                    checked.add(row.id)
    assert checked >= {row.id for row in rows if not row.is_house} - {"KA_1MA", "KM_GB"}


def test_the_hot_defect_shows_only_when_hot():
    circuit = Die(3.5, defects=["sinks_run_away_when_hot"]).circuit
    assert abs(circuit.truth("KA", {"channel": "DM1"})) < 6
    circuit.warm_to(85)
    assert circuit.truth("KA", {"channel": "DM1"}) > 10


BROWN_OUT, FOREIGN, ENA_PULSE = "brown-out", "foreign", "ENA"
SEQUENCES = {
    "second_brownout_clears": [(2, 9), BROWN_OUT, BROWN_OUT],
    "brownout_with_open_lamp_loses_step": [(0, 0x41), (2, 9), BROWN_OUT],
    "foreign_frame_after_brownout_loses_step": [(2, 9), BROWN_OUT, FOREIGN],
    "gear_jump_loses_sub_step": [(0, 0x01), (1, 9), (3, 0b01), (3, 0b10)],
    "third_write_spills": [(2, 7), (2, 8), (2, 9)],
    "reenabling_loses_step": [(2, 9), (0, 0x21), (0, 0x01), (0, 0x21)],
    "ena_after_brownout_keeps_registers": [(2, 9), BROWN_OUT, ENA_PULSE],
}


@pytest.mark.parametrize("defect", find_part("tps60251").circuit.sequence_defects)
def test_a_sequence_defect_shows_at_its_last_operation(defect):
    def history(*defects):
        die = Die(3.6, defects=defects)
        for operation in SEQUENCES[defect]:
            if operation == BROWN_OUT:
                die.power(1.8, 3.6)
            elif operation == FOREIGN:
                die.circuit.port.on_event("foreign")
            elif operation == ENA_PULSE:
                die.circuit.drive_pins(ENA, 0)
                die.circuit.drive_pins(0, ENA)
            else:
                die.write(operation)
            yield list(die.circuit.registers.values)

    same = [good == bad for good, bad in zip(history(), history(defect), strict=True)]
    assert same == [True] * (len(same) - 1) + [False]
