"""The sinks and steps that the datasheet's conditions name."""

from hil.parts.tps60255.driver import Driver

MAIN, SUB, AUX = (Driver.banks[bank] for bank in ("main", "sub", "aux"))
SINKS = (*MAIN, *SUB, *AUX)

STEP = 22
"""15.3 mA, where most rows are specified."""
LIGHT_STEP = 0
"""100 µA."""
LOWEST_VIN = 2.7
BOOSTED_VINS = (3.0, 3.5, 4.2)
DIRECT_VINS = (3.5, 4.2)
"""Where the quiescent currents in 1.5x and in 1x are measured."""
SPREAD_STEP = 15
"""7.6 mA. Six of these and GC at 20 % make 61 mA, at which the LEDs regulate in 1x."""
