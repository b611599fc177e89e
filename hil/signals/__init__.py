"""Waveforms, edges, protocol decoders and timing."""

from hil.signals.edges import Line
from hil.signals.i2c import decode_i2c
from hil.signals.pwm import decode_pwm
from hil.signals.timing import Series
from hil.signals.waveform import Waveform

__all__ = ["Line", "Series", "Waveform", "decode_i2c", "decode_pwm"]
