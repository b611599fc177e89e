"""What the twins of scopes share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import pi
from random import Random
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from hil.bench.roles import Scope
from hil.bench.scpi.scope_model import ScopeModel
from hil.sim.circuit import Circuit
from hil.sim.realism import PROBE_GAIN, SCOPE_BANDWIDTH, SCOPE_NOISE, SCOPE_SKEW
from hil.sim.scpi.capture import Capture, Input, Record
from hil.sim.scpi.parser import ScpiError
from hil.sim.scpi.settings import Choice, Flag, Number, Setting
from hil.sim.scpi.twin import Parameters, Twin, command

if TYPE_CHECKING:
    from hil.bench.instrument_spec import InstrumentSpec

_INPUT_OHMS = 1e6
SOURCES = tuple(f"CHANnel{channel}" for channel in (1, 2, 3, 4))
COMMON_SETTINGS: dict[str, Setting] = {
    ":CHANnel#:DISPlay": Flag("shown", False),
    ":CHANnel#:PROBe": Number("probe", 10, 0.01, 1000),
    ":CHANnel#:SCALe": Number("scale", 1, 1e-5, 1e4),
    ":CHANnel#:OFFSet": Number("offset", 0, -1e5, 1e5),
    ":CHANnel#:VERNier": Flag("vernier", False),
    ":CHANnel#:COUPling": Choice("coupling", "DC"),
    ":TRIGger:MODE": Choice("trigger", "EDGE"),
    ":WAVeform:SOURce": Choice("read", *SOURCES),
}


class ScopeTwin(Twin, ABC):
    """A simulated scope, less its commands."""

    role = Scope
    channels = (1, 2, 3, 4)
    model: ClassVar[ScopeModel]
    divisions: ClassVar[int]
    codes: ClassVar[tuple[int, int, int]]
    """The lowest, the middle and the highest."""
    offset_sign: ClassVar[int] = 1
    """That of the voltage at the centre of the screen, against the offset setting."""
    arming_time: ClassVar[float] = 10e-3
    reset_time = 0.5

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        super().__init__(circuit, spec, random)
        self._errors = {channel: (random.uniform(-1, 1), random.uniform(-1, 1)) for channel in self.channels}
        self._flaws = {
            channel: [
                self.size_of(flaw, channel) for flaw in (SCOPE_BANDWIDTH, SCOPE_SKEW, SCOPE_NOISE, PROBE_GAIN)
            ]
            for channel in self.channels
        }
        circuit.probes.update(dict.fromkeys(spec.wiring.values(), _INPUT_OHMS * spec.attenuation))
        self._pace = 1 + random.uniform(-1, 1) * self.model.timebase_error
        self.pending: Capture | None = None
        self.captured: Capture | None = None
        self._records: dict[tuple[int, int], Record] = {}
        self._delivered: dict[int, Record] = {}
        self._seeds: set[int] = set()
        self._hung = self._stale = False
        self.reset()

    @abstractmethod
    def points(self, capture: Capture) -> int:
        """How many samples a read of `capture` has."""

    def reset(self) -> None:
        super().reset()
        self.state[1]["shown"] = True
        self.halt()
        self.captured, self._delivered = None, {}
        self.running = True

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        if name in ("scale", "offset"):
            scale = state["scale"] / state["probe"]
            if not 1e-3 * (1 - 1e-9) <= scale <= self.model.scales[1] * (1 + 1e-9):
                raise ScpiError(-222)
            largest = self.model.largest_offset(scale) * state["probe"]
            if name == "offset" and abs(state["offset"]) > largest:
                raise ScpiError(-222)
            state["offset"] = min(max(state["offset"], -largest), largest)

    def extent(self, channels: int) -> tuple[float, float]:
        """The start, from the trigger, and the length in time of a record of so many channels."""
        span = self.state[1]["timebase"] * self.divisions
        return self.state[1]["position"] - span / 2, span

    def halt(self) -> None:
        """Stop acquiring."""
        if self.pending is not None:
            self.pending.release()
        self.pending, self.running = None, False

    def begin(self) -> None:
        """Arm for a single capture."""
        self.halt()
        self.running, self._hung = True, False
        state = self.state[1]
        source = int(state["source"][-1])
        shown = [channel for channel in self.channels if self.state[channel]["shown"] or channel == source]
        start, span = self.extent(len(shown))
        self.pending = Capture(
            self.circuit,
            {channel: self._input(channel) for channel in shown},
            source,
            state["level"],
            state["slope"] == "POS",
            start,
            span,
            ready=self.clock.time + self.arming_time + max(0.0, -start),
            seed=self._fresh_seed(),
        )

    def update(self) -> None:
        """Catch up with the circuit."""
        if self.pending is None:
            return
        self._hung |= self.strikes("never_triggers")
        if not self._hung and self.pending.complete():
            self._keep(self.pending)
            self.halt()

    def acquire(self) -> None:
        """Capture now, as the automatic sweep does: on a trigger if one comes soon, or else without."""
        self.begin()
        capture = self.pending
        assert capture is not None
        self.clock.advance_to(capture.ready + max(capture.span, 0.04))
        capture.force()
        self.spend(max(0.0, capture.start + capture.span) * (1 + 1e-6))
        self._keep(capture)
        self.halt()

    def record(self) -> Record:
        """The trace of the channel that is selected for reading."""
        self.update()
        if self.running and self.pending is None:
            self.acquire()
            self.running = True
        channel = int(self.state[1]["read"][-1])
        if self.captured is None or channel not in self.captured.inputs:
            raise ScpiError(-230)
        if self._stale and channel in self._delivered:
            return self._delivered[channel]
        key = (channel, self.points(self.captured))
        if key not in self._records:
            record = self.captured.digitise(*key, self._pace, self.codes)
            self._records[key] = (
                self._with_line_feeds(record) if self.strikes("line_feeds_in_block") else record
            )
        return self._records[key]

    def block(self, record: Record, payload: bytes, digits: int) -> bytes:
        """Wrap `payload` as a definite-length block."""
        self._delivered[int(self.state[1]["read"][-1])] = record
        return b"#%d%0*d%b" % (digits, digits, len(payload), payload)

    def _fresh_seed(self) -> int:
        """No two captures have the same noise, even if `random` has been restarted."""
        while (seed := self.random.getrandbits(48)) in self._seeds:
            pass
        self._seeds.add(seed)
        return seed

    def _keep(self, capture: Capture) -> None:
        self.captured, self._records, self._stale = capture, {}, self.strikes("old_trace")

    def _with_line_feeds(self, record: Record) -> Record:
        """Renumber the codes so that one of the lowest is a line feed, unless that would clip."""
        lowest, highest = int(record.codes.min()), int(record.codes.max())
        shift = ord("\n") - lowest - int(np.bincount(record.codes)[lowest : lowest + 6].argmax())
        if lowest <= self.codes[0] or max(highest, highest + shift) >= self.codes[2]:
            return record
        codes = (record.codes.astype(np.int16) + shift).astype(np.uint8)
        return record._replace(codes=codes, middle=record.middle + shift)

    def _input(self, channel: int) -> Input:
        state, (gain_share, offset_share) = self.state[channel], self._errors[channel]
        probe, centre = state["probe"], self.offset_sign * state["offset"]
        gain_error = gain_share * self.model.gain_percent / 100
        # The gain error acts around the centre of the screen.
        error = offset_share * self.model.offset_error(state["scale"] / probe, centre / probe) * probe
        bandwidth, delay, noise, probe_percent = self._flaws[channel]
        gain = (1 + gain_error) * (1 + probe_percent / 100) * probe / self.spec.attenuation
        lag = 1 / (2 * pi * bandwidth) if bandwidth else 0.0
        net = self.spec.wiring.get(channel)
        return Input(net, gain, error - gain_error * centre, state["scale"], centre, lag, delay, noise)

    @command(":SINGle")
    def _arm(self, channel: int, parameters: Parameters) -> None:
        if not self.strikes("missed_arming"):
            self.begin()

    @command(":RUN")
    def _run(self, channel: int, parameters: Parameters) -> None:
        self.halt()
        self.running = True

    @command(":STOP")
    def _stop(self, channel: int, parameters: Parameters) -> None:
        self.update()
        if self.running and self.pending is None and self.state[1]["sweep"] == "AUTO":
            self.acquire()
        self.halt()

    def force(self) -> None:
        """Trigger now, if it is armed."""
        if self.pending is not None:
            self.pending.force()
