"""The public API for an instrument driver: the roles, and what SCPI drivers share."""

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import (
    Acquisition,
    Assumption,
    Connection,
    Dmm,
    Generator,
    Scope,
    Smu,
    SourceChannel,
    Supply,
    Switch,
    Thermal,
)
from hil.bench.scpi import Range, Ranges, ScpiInstrument
from hil.bench.scpi.accuracy import OVERLOAD
from hil.bench.scpi.driver import VisaInstrument
from hil.bench.scpi.errors import ErrorCheck, ErrorQueue, EventStatus
from hil.bench.scpi.link import ScpiLink
from hil.bench.scpi.port import VisaPort
from hil.bench.scpi.ranging import Ranging
from hil.bench.scpi.scope import ScpiScope, Trace, round_up
from hil.bench.scpi.scope_model import ScopeModel
from hil.bench.scpi.smu import ScpiSmu
from hil.bench.scpi.smu_channel import Sample, SmuChannel, SourceSetting
from hil.bench.scpi.smu_model import CURR, VOLT, SmuModel
from hil.bench.scpi.wrapped import WrappedInstrument
from hil.errors import SettingRejected
from hil.signals.waveform import Waveform

__all__ = [
    "CURR",
    "OVERLOAD",
    "VOLT",
    "Acquisition",
    "Assumption",
    "Connection",
    "Dmm",
    "ErrorCheck",
    "ErrorQueue",
    "EventStatus",
    "Generator",
    "InstrumentSpec",
    "Range",
    "Ranges",
    "Ranging",
    "Sample",
    "Scope",
    "ScopeModel",
    "ScpiInstrument",
    "ScpiLink",
    "ScpiScope",
    "ScpiSmu",
    "SettingRejected",
    "Smu",
    "SmuChannel",
    "SmuModel",
    "SourceChannel",
    "SourceSetting",
    "Supply",
    "Switch",
    "Thermal",
    "Trace",
    "VisaInstrument",
    "VisaPort",
    "Waveform",
    "WrappedInstrument",
    "round_up",
]
