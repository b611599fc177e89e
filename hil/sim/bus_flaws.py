"""How the wires between the adapter and the chip are not ideal."""

from hil.sim.realism import Flaw

BUS_CAPACITANCE = Flaw("bus_capacitance", "F", (20e-12, 35e-12), (40e-12, 55e-12))
"""On each bus line: the pins, the wires and a probe."""
ADAPTER_THRESHOLD = Flaw("adapter_threshold", "V", (1.4, 1.6), (1.2, 1.8), ideal=1.5)
"""Where an input of the adapter switches. It matters on the plain board, which has no comparator."""

BUS_FLAWS = (BUS_CAPACITANCE, ADAPTER_THRESHOLD)
