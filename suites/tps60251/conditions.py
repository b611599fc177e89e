"""The sinks and steps that the datasheet's conditions name."""

from hil.parts.tps60251.driver import Driver

MAIN, SUB, AUX = (Driver.banks[bank] for bank in ("main", "sub", "aux"))
SINKS = (*MAIN, *SUB, *AUX)

STEP = 42
"""15 mA, where most rows are specified."""
LIGHT_STEP = 1
"""100 µA."""
LOWEST_VIN = 3.0
BOOSTED_VINS = (3.0, 3.5, 4.2)
"""Where the quiescent current in 1.5x is measured."""
