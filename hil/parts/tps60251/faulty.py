"""The simulated TPS60251 with generated defects."""

from hil.buses.i2c import START, STOP, Byte
from hil.grading.triggered import Effect, Stage, outside, past_a_limit
from hil.parts.pump import faulty, witnesses
from hil.parts.tps60251 import die


def _reference(stage: Stage) -> bool:
    volts = stage.circuit.voltage("IS")
    return bool(volts) and outside(stage, "VIS", volts)


def _too_slow(stage: Stage) -> bool:
    address = Byte(stage.dut.bus_address << 1)
    return not stage.bench.adapter.i2c.raw((START, address, STOP), frequency=400e3).acks[0]


class Circuit(faulty.FaultyPump, die.Circuit):
    triggers = faulty.triggers(die.DESIGN, lowest_vin=3.0)
    effects = (
        *witnesses.effects(die.DESIGN, range(8, 120)),
        Effect("VIS", "parameter", _reference, past_a_limit("VIS", most=0.08), "V"),
        Effect("FSCL", "parameter", _too_slow, past_a_limit("FSCL"), "Hz"),
    )
