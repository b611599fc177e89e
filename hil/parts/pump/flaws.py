"""How a real charge pump and its board are not ideal."""

from hil.sim.absorption import ABSORPTION, LEAKAGE
from hil.sim.bus_flaws import BUS_FLAWS
from hil.sim.realism import Flaw

LED_FORWARD = Flaw(
    "led_forward", "V", (2.8, 3.5), (2.7, 3.6), "the TPS60251's curves (3.43 V), and an estimate", 3.43
)
"""Of the LEDs at 15 mA."""
LED_SPREAD = Flaw("led_spread", "V", (0.01, 0.025), (0.025, 0.04), ideal=0.015)
"""The deviation of one LED from another."""
LED_HEATING = Flaw("led_heating", "", (100, 300), (300, 450))
"""Of each LED, in K/W."""
VOUT_CAPACITOR = Flaw(
    "vout_capacitor", "F", (3e-6, 4.7e-6), (4.7e-6, 10e-6), "the datasheets' 4.7 µF or more"
)
RIPPLE = Flaw("ripple", "Ω", (0.1, 0.3), (0.3, 0.6), "I/(2 f C) with 4.7 µF, and an estimate for its ESR")
"""On VOUT in 1.5x, from peak to peak and per ampere of load."""
C1P_RINGING = Flaw("c1p_ringing", "", (0.1, 0.4), (0.5, 0.7))
"""The first overshoot on C1+ as a share of the edge: a probe's ground lead rings at 80 MHz."""
PROBES = Flaw("probes", "", (0, 1), (1, 1))
"""From 0.5 up, VIN feeds VOUT and C1+ through a diode while the pump is off, and so the probes on them."""
GEAR_DELAY = Flaw("gear_delay", "s", (50e-6, 2e-3), (2e-3, 5e-3), "a guess: the datasheets are silent")
JITTER = Flaw("jitter", "V", (0.2e-3, 1e-3), (1e-3, 2e-3))
"""The deviation of the gear and lockout thresholds from one moment to the next."""
SINK_SLOPE = Flaw("sink_slope", "", (3e-4, 1e-3), (1e-3, 3e-3), ideal=3e-4)
"""The share by which a regulated current rises per volt on its pin."""

FLAWS = (
    *(LED_FORWARD, LED_SPREAD, LED_HEATING, VOUT_CAPACITOR, RIPPLE, C1P_RINGING, PROBES, LEAKAGE),
    *(GEAR_DELAY, JITTER, SINK_SLOPE, ABSORPTION, *BUS_FLAWS),
)
