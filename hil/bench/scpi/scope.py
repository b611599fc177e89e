"""The driver of a scope, less the commands that differ between models."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from math import ceil, floor, log10
from typing import ClassVar, NamedTuple
from zlib import crc32

import numpy as np

from hil.bench.roles import Acquisition, Connection, Scope
from hil.bench.scpi.driver import ScpiInstrument
from hil.bench.scpi.scope_model import DIVISIONS, ScopeModel
from hil.errors import SettingRejected
from hil.signals.waveform import Waveform


class Trace(NamedTuple):
    """Bytes from the scope: a code of `c` is `zero + c * step` volts."""

    codes: bytes
    start: float
    interval: float
    zero: float
    step: float


class ScpiScope(ScpiInstrument, Scope):
    """A scope's driver. A model writes `start`, `stopped` and `read`, and `show` if its channels differ."""

    model: ClassVar[ScopeModel]
    clipped: ClassVar[tuple[int, int]]
    """The codes for below and above the converter's range."""
    force_trigger: ClassVar[str]

    def __init_subclass__(cls) -> None:
        # Earlier drivers define these with an underscore.
        for name in ("start", "stopped", "read", "offset_for"):
            if f"_{name}" in vars(cls):
                setattr(cls, name, vars(cls)[f"_{name}"])

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._armed: Acquisition | None = None
        self._traces: dict[int, Waveform] | None = None
        self.verticals: dict[int, tuple[float, float]] = {}
        self._checksums: dict[int, int] = {}
        self._duration = 0.0

    @abstractmethod
    def start(self, acquisition: Acquisition) -> float:
        """Set the time base and the trigger, and arm. Returns the longest that the capture may take."""

    @abstractmethod
    def stopped(self) -> bool:
        """Tell whether the capture is complete."""

    @abstractmethod
    def read(self, channel: int, acquisition: Acquisition) -> Trace:
        """Fetch the trace of one channel."""

    def reset(self) -> None:
        self._armed = None
        super().reset()

    def arm(self, acquisition: Acquisition) -> None:
        self._armed = self._traces = None
        self.require("a span in s", acquisition.span, 1e-9, 500)
        self.require("a share before the trigger", acquisition.before, -1 / acquisition.span - 1, 1)
        self.require("a trigger level in V", acquisition.level, -400, 400)
        # A trigger works only on screen, so a channel that is not read gets a window around the level.
        reach = max(abs(acquisition.level), 0.5)
        windows = {acquisition.trigger: (acquisition.level - reach, acquisition.level + reach)}
        windows.update(acquisition.windows)
        self.require("a trigger level in V", acquisition.level, *windows[acquisition.trigger])
        self.verticals = {channel: self._vertical(channel, *window) for channel, window in windows.items()}
        self.show(self.verticals)
        self._duration = self.start(acquisition)
        self._armed = acquisition

    def fetch(self, timeout: float) -> dict[int, Waveform] | None:
        acquisition = self._armed
        if acquisition is None:
            return self._traces
        self._armed = None
        if not self.poll(self.stopped, timeout + self._duration, acquisition.span / 2):
            # A scope that works completes a forced capture; only then is the silence the board's.
            self.link.ask(self.force_trigger)
            self.wait_until(self.stopped, self._duration, "its acquisition has hung")
            if not acquisition.forced:
                return None
        traces = {channel: self.read(channel, acquisition) for channel in acquisition.windows}
        self.link.ask()
        self._traces = {channel: self._waveform(channel, trace) for channel, trace in traces.items()}
        return self._traces

    def show(self, verticals: Mapping[int, tuple[float, float]]) -> None:
        """Turn on just these channels, each with its volts a division and the volts at its centre."""
        link = self.link
        for channel in self.channels:
            link.put(f":CHAN{channel}:DISP", channel in verticals)
        for channel, (scale, centre) in verticals.items():
            link.put(f":CHAN{channel}:PROB", self.connection.spec.attenuation)
            # A new scale moves the offset.
            put = link.force if link.put(f":CHAN{channel}:SCAL", scale) else link.put
            put(f":CHAN{channel}:OFFS", self.offset_for(centre))

    def offset_for(self, centre: float) -> float:
        return centre

    def _vertical(self, channel: int, low: float, high: float) -> tuple[float, float]:
        """The scale and the centre that show a window."""
        if channel not in self.channels or not low < high:
            raise SettingRejected(f"{self.port.name}: channel {channel} cannot show {low:g} to {high:g} V")
        model, probe = self.model, self.connection.spec.attenuation
        self.require("a window in V", high - low, 0, model.scales[1] * probe * DIVISIONS)
        centre = (low + high) / 2
        self.require("an offset in V", abs(centre), 0, model.offsets[-1][1] * probe)
        for_offset = min(least for least, offset in model.offsets if abs(centre) <= offset * probe)
        scale = max((high - low) / DIVISIONS, max(model.scales[0], for_offset) * probe)
        digit = 10.0 ** (floor(log10(scale)) - 1)
        return ceil(scale / digit - 1e-9) * digit, centre

    def _waveform(self, channel: int, trace: Trace) -> Waveform:
        codes = np.frombuffer(trace.codes, np.uint8)
        if len(codes) < 2 or trace.interval <= 0 or trace.step <= 0:
            self.port.fail(f"it has no trace of channel {channel}")
        # Noise makes every capture different, unless the trace is flat or off the screen.
        lowest, highest = self.clipped
        checksum = crc32(trace.codes)
        if checksum == self._checksums.get(channel):
            on_screen = codes[(codes > lowest) & (codes < highest)]
            if np.count_nonzero(on_screen[1:] != on_screen[:-1]) > 30:
                self.port.fail(f"it returned the previous trace of channel {channel}")
        self._checksums[channel] = checksum
        scale, centre = self.verticals[channel]
        probe, allowed = self.connection.spec.attenuation, self.connection.allowances
        volts = trace.zero + trace.step * np.arange(256, dtype=np.float64)
        return Waveform(
            trace.start,
            trace.interval,
            volts[codes],
            resolution=trace.step,
            gain_error=self.model.gain_percent / 100 * DIVISIONS * scale,
            offset_error=self.model.offset_error(scale / probe, centre / probe) * probe,
            timebase_error=self.model.timebase_error,
            window=(float(volts[lowest]), float(volts[highest])),
            rise_time=0.35 / allowed.scope_bandwidth,
            skew=allowed.scope_skew,
            noise=allowed.scope_noise,
            probe_error=allowed.probe_gain / 100,
        )


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    exponent = floor(log10(value))
    steps = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return next(step for step in steps if step >= value * (1 - 1e-9))
