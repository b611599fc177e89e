"""How the boost board is not ideal."""

from hil.sim.absorption import ABSORPTION, LEAKAGE
from hil.sim.bus_flaws import BUS_FLAWS
from hil.sim.realism import Flaw

LED_VOLTAGE = Flaw("led_voltage", "V", (2.7, 3.6), (2.7, 3.6), "white LEDs on sale, at 20 mA")
"""Of the LEDs that are fitted, whatever the rack file says. 0 is as it says."""
POWER_PATH_CONTACTS = Flaw("power_path_contacts", "Ω", (0.05, 0.15), (0.2, 0.3))
"""In series with the inductor."""
CONTACTS = Flaw("contacts", "Ω", (-0.02, 0.02), (-0.05, 0.05))
"""How far the shunt's contact has moved since it was measured."""
SW_CAPACITANCE = Flaw("sw_capacitance", "F", (40e-12, 80e-12), (80e-12, 120e-12))
"""Of the switch, the diode, the probe and open contacts. It slows SW's rise."""
LOOP_INDUCTANCE = Flaw(
    "loop_inductance", "H", (1e-9, 2e-9), (2e-9, 3e-9), "a tight layout; a relay adds 10 nH"
)
"""From SW through the diode and the output capacitor. It makes SW overshoot."""
LOOP_LAG = Flaw("loop_lag", "s", (100e-6, 200e-6), (200e-6, 300e-6))
"""Of FB behind the reference, from nothing to full scale at 3.6 V."""
COMP_CAPACITOR = Flaw("comp_capacitor", "%", (-3, 3), (-5, 5))
RIPPLE = Flaw("ripple", "V", (1e-3, 3e-3), (3e-3, 5e-3))
"""On FB at full scale, from peak to peak. Each edge of SW adds a spike ten times as high."""
AMPLIFIER_OFFSET = Flaw("amplifier_offset", "V", (-0.7e-3, 0.7e-3), (-1.5e-3, 1.5e-3))
"""What is left of it at the bottom of the ladder, where nothing trims it."""
PROBES = Flaw("probes", "%", (-1, 1), (-2, 2), "the data sheets of 10:1 probes")
"""How far their resistance is off."""

FLAWS = (
    *(LED_VOLTAGE, POWER_PATH_CONTACTS, CONTACTS, SW_CAPACITANCE, LOOP_INDUCTANCE, LOOP_LAG, COMP_CAPACITOR),
    *(RIPPLE, AMPLIFIER_OFFSET, PROBES, ABSORPTION, LEAKAGE, *BUS_FLAWS),
)
