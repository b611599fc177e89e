"""The public API for simulating a chip or an instrument."""

from hil.sim.circuit import Circuit, Pulses, Terminal
from hil.sim.clock import Timer, VirtualClock
from hil.sim.die import DieRecipe, Spread
from hil.sim.i2c import SPREADS as I2C_SPREADS
from hil.sim.i2c import I2cPort
from hil.sim.rack import SimulatedRack
from hil.sim.realism import Flaw
from hil.sim.scpi.analog import Converter, Lead
from hil.sim.scpi.capture import Capture, Record
from hil.sim.scpi.parser import ScpiError, channel_list
from hil.sim.scpi.scope import COMMON_SETTINGS, SOURCES, ScopeTwin
from hil.sim.scpi.settings import (
    INFINITY,
    NOT_A_NUMBER,
    Choice,
    Choices,
    Count,
    Flag,
    Function,
    Number,
    Setting,
    Text,
)
from hil.sim.scpi.smu import KEYWORDS, SmuTwin, common_settings
from hil.sim.scpi.supply import SupplyTwin
from hil.sim.scpi.twin import MAINS_CYCLE, Parameters, Twin, command
from hil.sim.shapes import Polyline, Settling, Shape, Steady

__all__ = [
    "COMMON_SETTINGS",
    "I2C_SPREADS",
    "INFINITY",
    "KEYWORDS",
    "MAINS_CYCLE",
    "NOT_A_NUMBER",
    "SOURCES",
    "Capture",
    "Choice",
    "Choices",
    "Circuit",
    "Converter",
    "Count",
    "DieRecipe",
    "Flag",
    "Flaw",
    "Function",
    "I2cPort",
    "Lead",
    "Number",
    "Parameters",
    "Polyline",
    "Pulses",
    "Record",
    "ScopeTwin",
    "ScpiError",
    "Setting",
    "Settling",
    "Shape",
    "SimulatedRack",
    "SmuTwin",
    "Spread",
    "Steady",
    "SupplyTwin",
    "Terminal",
    "Text",
    "Timer",
    "Twin",
    "VirtualClock",
    "channel_list",
    "command",
    "common_settings",
]
