"""What the drivers of message-based instruments share."""

from hil.bench.scpi.accuracy import Range, Ranges
from hil.bench.scpi.driver import ScpiInstrument
from hil.bench.scpi.link import ScpiLink

__all__ = ["Range", "Ranges", "ScpiInstrument", "ScpiLink"]
