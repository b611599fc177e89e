"""The simulated TPS60255 with generated defects."""

from hil.grading.triggered import acknowledge_effect
from hil.parts.pump import faulty, witnesses
from hil.parts.tps60255 import die


class Circuit(faulty.FaultyPump, die.Circuit):
    triggers = faulty.triggers(die.DESIGN, lowest_vin=2.7)
    effects = (
        *witnesses.effects(die.DESIGN, range(256)),
        acknowledge_effect(lambda stage: (stage.dut.bus_address, stage.dut.setting.step_of("sub"))),
    )
