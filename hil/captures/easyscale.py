"""The EasyScale frames on a capture, and whether the chip would have taken them."""

import numpy as np

from hil.captures.checks import host_limits
from hil.captures.findings import Findings, Item, first_few, moment
from hil.captures.modes import Modes, Wake
from hil.signals.easyscale import DecodedEasyScale, EasyScaleFrame, Event, decode_easyscale
from hil.signals.easyscale_framing import LONGEST_PULSE
from hil.signals.edges import Line
from hil.signals.timing import Timing
from hil.signals.waveform import Samples
from hil.spec.datasheet import Datasheet
from hil.spec.units import show

_FRAME_ROWS = ("T_START", "T_EOS", "T_H_LB", "T_L_LB", "RATIO_LB", "T_L_HB", "T_H_HB", "RATIO_HB")


def find_easyscale(found: Findings) -> Timing:
    line = found.capture.lines[0]
    address = found.part.driver.address if found.part else None
    decoded = decode_easyscale(line, address)
    modes = Modes.of(line, found.datasheet)
    entries = {event.start for event in decoded.events if event.kind == "entry"}
    frames = found.fields["frames"] = []
    deaf: dict[Wake, list[EasyScaleFrame]] = {}
    listening, breaches = None, _breaches(decoded.timing, found.datasheet)
    for frame in decoded.frames:
        start = modes.before(frame.start) if modes else None
        # An acknowledge shows that the chip listens, whatever the capture suggests.
        listening = start if frame.acknowledged else listening
        doubtful = start if start is not listening else None
        ignored, why = _reception(frame, address, doubtful, entries) if found.part else (None, "")
        if ignored is False and not frame.acknowledged and (rows := _within(breaches, frame)):
            ignored, why = None, f"it breaks {', '.join(rows)}"
        if doubtful and doubtful.mode != "easyscale" and doubtful.rose not in entries:
            deaf.setdefault(doubtful, []).append(frame)
        meaning = found.meaning(frame.address, bytes([frame.data]))
        frames.append({key: getattr(frame, key) for key in ("address", "start", "end", "acknowledged")})
        frames[-1] |= {
            "data": [frame.data],
            "meaning": meaning or None,
            "ignored": ignored,
            "why": why or None,
        }
        found.items.append(_item(frame, meaning, ignored, why))
    _events(found, decoded, modes)
    found.faults += first_few([_without_entry(own) for own in deaf.values()])
    if modes:
        found.fields["modes"] = modes.as_json()
        if decoded.frames and not (entries or modes.starts or any(f.acknowledged for f in decoded.frames)):
            found.notes.append("The capture shows no start, so the chip is taken to be in EasyScale mode.")
    if found.part and address is None:
        found.notes.append(
            f"The address of the {found.part.name} is unknown, so every frame is taken as its own."
        )
    if decoded.stray_pulses:
        found.notes.append(f"{decoded.stray_pulses:,} pulses are outside any whole frame.")
    found.empty = not found.items
    return decoded.timing


def _reception(
    frame: EasyScaleFrame, address: int | None, start: Wake | None, entries: set[float]
) -> tuple[bool | None, str]:
    """Whether the chip ignores `frame`, which is None if only some chips do, and why."""
    if address not in (None, frame.address):
        return True, f"the chip's address is 0x{address:02X}"
    if start and start.mode == "pwm":
        entry = "a mode entry outside the limits" if start.rose in entries else "no mode entry"
        return True, f"the chip is in PWM mode, with {entry} after the shutdown at {moment(start.fell)}"
    if frame.acknowledged is False:
        return True, "the chip did not acknowledge it"
    if start and start.mode == "either":
        if start.sure:
            return None, f"the start at {moment(start.rose)} selects EasyScale on some chips only"
        if start.rose - start.fell > LONGEST_PULSE:
            return None, f"the low time at {moment(start.fell)} shuts down some chips only"
    return False, ""


def _breaches(timing: Timing, datasheet: Datasheet | None) -> dict[str, Samples]:
    """By row of a frame's timing, the moments at which it is outside its limits, in order."""
    found = {}
    for id in _FRAME_ROWS:
        if datasheet and (series := timing.get(id)):
            low, high = host_limits(id, datasheet)
            # The start condition lies before its byte, so a moment as long after it stands in.
            moments = series.at + (2 * series.values if id == "T_START" else 0)
            found[id] = np.sort(moments[(series.values < (low or 0)) | (series.values > (high or np.inf))])
    return found


def _within(breaches: dict[str, Samples], frame: EasyScaleFrame) -> list[str]:
    return [id for id, at in breaches.items() if np.ptp(np.searchsorted(at, [frame.start, frame.end]))]


def _item(frame: EasyScaleFrame, meaning: str, ignored: bool | None, why: str) -> Item:
    names = f"0x{frame.address:02X}", f"{frame.data:02X}"
    answer = {True: " [acknowledged]", False: " [not acknowledged]", None: ""}[frame.acknowledged]
    if why:
        meaning = f"{'ignored' if ignored else 'may be ignored'}{meaning and f' ({meaning})'}: {why}"
    text = f"{' '.join(names)}{answer}  {meaning}".rstrip()
    return Item(frame.start, frame.end, text, list(zip(frame.byte_times, names, strict=True)))


def _events(found: Findings, decoded: DecodedEasyScale, modes: Modes | None) -> None:
    found.fields["events"] = []
    known = np.sort([-np.inf, *(each.end for each in decoded.frames), *(e.end for e in decoded.events)])
    stalls = []
    for event in decoded.events:
        length = show(event.end - event.start, "s")
        stalled = event.kind == "shutdown" and _in_mid_frame(
            found.capture.lines[0], event, float(known[np.searchsorted(known, event.start, "right") - 1])
        )
        name = "mode entry" if event.kind == "entry" else "shutdown" if modes or not found.part else "low"
        found.fields["events"].append(vars(event) | {"mid_frame": stalled})
        found.items.append(
            Item(event.start, event.end, f"{name}{' in mid-frame' if stalled else ''}, {length}")
        )
        if stalled and modes:
            effect = "shut" if round(event.end - event.start, 12) >= modes.off_time else "may have shut"
            stalls.append(
                f"A stall of {length} in mid-frame at {moment(event.start)} {effect} the chip down. "
                "It then ignores frames until the next shutdown and mode entry."
            )
    found.faults += first_few(stalls)


def _in_mid_frame(line: Line, low: Event, since: float) -> bool:
    """Whether a few unexplained bits lead right up to the `low` time. PWM has many, all alike."""
    first, last = np.searchsorted(line.times, [since, low.start], "right")
    times = line.times[first:last]
    pauses = np.flatnonzero(np.diff(times) > LONGEST_PULSE)
    times = times[pauses[-1] + 1 :] if len(pauses) else times
    if not 5 <= len(times) <= 36:
        return False
    lengths = np.diff(times)[len(times) % 2 == 0 :]
    return bool(np.ptp(lengths[::2]) > 0.3 * lengths[::2].max())


def _without_entry(frames: list[EasyScaleFrame]) -> str:
    others = (
        f", and so do {len(frames) - 1:,} more"
        if len(frames) > 2
        else ", and so does the next"
        if frames[1:]
        else ""
    )
    return f"The frame at {moment(frames[0].start)} follows a shutdown without mode entry{others}."
