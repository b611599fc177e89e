"""What a capture holds, in the same shape for every bus."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from hil.captures.checks import Check, check_timing
from hil.captures.source import Capture
from hil.chip.part import Part
from hil.errors import InputError
from hil.signals.easyscale import decode_easyscale
from hil.signals.i2c import I2cFrame, decode_i2c
from hil.signals.pwm import decode_pwm
from hil.signals.timing import Timing
from hil.spec import units
from hil.spec.datasheet import Datasheet
from hil.spec.verdict import Rule

# 50 ns is what I2C's fast mode has every device suppress. The others are far below any pulse of their bus.
SPIKES = {"i2c": 50e-9, "easyscale": 100e-9, "pwm": 10e-9}
_TELLTALE_ROWS = {"i2c": "FSCL", "easyscale": "T_EOS", "pwm": "T_OFF"}
_SHOWN_BYTES = 32


@dataclass(frozen=True)
class Item:
    """A frame or an event."""

    start: float
    end: float
    text: str
    labels: list[tuple[float, str]] = field(default_factory=list)


@dataclass
class Findings:
    bus: str
    capture: Capture
    part: Part | None
    datasheet: Datasheet | None
    items: list[Item] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    """The bus's own part of the JSON output."""
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Breaches of the protocol that no timing row covers."""
    empty: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.faults) or any(Rule.GUARDED.fails(check.verdict) for check in self.checks)


def examine(
    bus: str,
    capture: Capture,
    part: Part | None = None,
    datasheet: Datasheet | None = None,
    spike: float | None = None,
) -> Findings:
    if part and datasheet and _TELLTALE_ROWS[bus] not in datasheet.rows:
        raise InputError(f"--part: {part.name} has no row {_TELLTALE_ROWS[bus]}, so it does not speak {bus}")
    width = SPIKES[bus] if spike is None else spike
    lines = [line.without_spikes(width) for line in capture.lines]
    found = Findings(bus, replace(capture, lines=lines), part, datasheet, notes=list(capture.notes))
    if spikes := (sum(map(len, capture.lines)) - sum(map(len, lines))) // 2:
        found.notes.append(
            f"{spikes:,} spikes of {units.show(width, 's')} or less were ignored (see --spike)."
        )
    if capture.inferred:
        found.notes.append(
            "The sample period is inferred from the spacing of the edges; state it with --rate."
        )
    if any(line.analog and not len(line) for line in lines):
        found.notes.append("An analog channel has no edges. A swing under 0.5 V needs --thresholds.")
    timing = {"i2c": _i2c, "easyscale": _easyscale, "pwm": _pwm}[bus](found)
    found.items.sort(key=lambda item: item.start)
    found.checks = check_timing(bus, timing, datasheet)
    return found


def _meaning(part: Part | None, address: int, data: bytes) -> str:
    if part is None or not data or part.driver.address not in (None, address):
        return ""
    return str(part.driver.describe(data))


def _i2c(found: Findings) -> Timing:
    decoded = decode_i2c(*found.capture.lines)
    frames = found.fields["frames"] = []
    pointers: dict[int, bytes] = {}
    for frame in decoded.frames:
        # A read starts at the register that the write before it named.
        pointer = pointers.pop(frame.address, b"")
        if not frame.read and len(frame.data) == 1:
            pointers[frame.address] = frame.data
        subject = frame.data if not frame.read else pointer and pointer + frame.data
        meaning = _meaning(found.part, frame.address, subject)
        keys = ("address", "read", "start", "end", "repeated", "ending", "spare_bits")
        frames.append({key: getattr(frame, key) for key in keys})
        frames[-1] |= {"data": list(frame.data), "acks": list(frame.acks), "meaning": meaning or None}
        names = [f"0x{frame.address:02X} {'R' if frame.read else 'W'}", *(f"{b:02X}" for b in frame.data)]
        labels = list(zip(frame.byte_times, names, strict=True))
        found.items.append(Item(frame.start, frame.end, _i2c_text(frame, meaning), labels))
    if decoded.stray_clocks:
        found.notes.append(
            f"{decoded.stray_clocks:,} clock pulses are outside any frame with a whole address."
        )
    found.empty = not frames
    return decoded.timing


def _i2c_text(frame: I2cFrame, meaning: str) -> str:
    words = [
        f"0x{frame.address:02X}",
        "read " if frame.read else "write",
        frame.data[:_SHOWN_BYTES].hex(" ").upper(),
    ]
    if len(frame.data) > _SHOWN_BYTES:
        words.append(f"... ({len(frame.data)} bytes)")
    # The host ends every read by not acknowledging.
    if not all(frame.acks[:1] if frame.read else frame.acks):
        words.append("[not acknowledged]")
    if frame.spare_bits:
        words.append(f"[{frame.spare_bits} more bits]")
    if frame.ending == "cut":
        words.append("[the capture ends]")
    return " ".join(filter(None, words)) + (f"  {meaning}" if meaning else "")


def _easyscale(found: Findings) -> Timing:
    address = found.part.driver.address if found.part else None
    decoded = decode_easyscale(found.capture.lines[0], address)
    frames = found.fields["frames"] = []
    for frame in decoded.frames:
        meaning = _meaning(found.part, frame.address, bytes([frame.data]))
        frames.append({key: getattr(frame, key) for key in ("address", "start", "end", "acknowledged")})
        frames[-1] |= {"data": [frame.data], "meaning": meaning or None}
        answer = {True: " [acknowledged]", False: " [not acknowledged]", None: ""}[frame.acknowledged]
        names = f"0x{frame.address:02X}", f"{frame.data:02X}"
        text = f"{' '.join(names)}{answer}  {meaning}".rstrip()
        found.items.append(
            Item(frame.start, frame.end, text, list(zip(frame.byte_times, names, strict=True)))
        )
    found.fields["events"] = [vars(event) for event in decoded.events]
    for event in decoded.events:
        name = "mode entry" if event.kind == "entry" else "shutdown"
        found.items.append(
            Item(event.start, event.end, f"{name}, {units.show(event.end - event.start, 's')}")
        )
    if found.datasheet and "T_ES_DET" in found.datasheet.rows:
        steps = sorted(
            [(e.start, e.kind) for e in decoded.events] + [(f.start, "frame") for f in decoded.frames]
        )
        found.faults += [
            f"The frame at {units.show(time, 's', 7)} follows a shutdown without mode entry."
            for (_, before), (time, kind) in pairwise(steps)
            if (before, kind) == ("shutdown", "frame")
        ]
    if found.part and address is None:
        found.notes.append(
            f"The address of the {found.part.name} is unknown, so every frame is taken as its own."
        )
    if decoded.stray_pulses:
        found.notes.append(f"{decoded.stray_pulses:,} pulses are outside any whole frame.")
    found.empty = not found.items
    return decoded.timing


def _pwm(found: Findings) -> Timing:
    line = found.capture.lines[0]
    decoded = decode_pwm(line)
    found.fields["periods"] = decoded.periods
    for name, reading in (("frequency", decoded.frequency), ("duty", decoded.duty)):
        found.fields[name] = None if reading.invalid else reading.value
        found.fields[f"{name}_uncertainty"] = None if reading.invalid else reading.uncertainty
    found.empty = not decoded.periods
    if decoded.periods:
        text = (
            f"{decoded.periods:,} periods at {units.show(decoded.frequency.value, 'Hz', 5)}, "
            f"duty {decoded.duty.value:.2f} ± {decoded.duty.uncertainty:.2g} %"
        )
        first, last = line.times[line.rises[[0, min(decoded.periods, 10)]]].tolist()
        found.items.append(Item(first, last, text))
    if decoded.periods and found.datasheet:
        longest, shutdown = decoded.timing["LOW"].highest, found.datasheet.rows["T_OFF"].in_effect.low
        if shutdown and longest.reading.value >= shutdown:
            found.notes.append(f"The low time at {units.show(longest.at, 's', 7)} shuts the chip down.")
    return decoded.timing
