"""The I2C frames on a capture, and what they mean."""

from hil.captures.findings import Findings, Item
from hil.signals.i2c import I2cFrame, decode_i2c
from hil.signals.timing import Timing

_SHOWN_BYTES = 32


def find_i2c(found: Findings) -> Timing:
    decoded = decode_i2c(*found.capture.lines)
    frames = found.fields["frames"] = []
    pointers: dict[int, bytes] = {}
    for frame in decoded.frames:
        # A read starts at the register that the write before it named.
        pointer = pointers.pop(frame.address, b"")
        if not frame.read and len(frame.data) == 1:
            pointers[frame.address] = frame.data
        subject = frame.data if not frame.read else pointer and pointer + frame.data
        meaning = found.meaning(frame.address, subject)
        keys = ("address", "read", "start", "end", "repeated", "ending", "spare_bits")
        frames.append({key: getattr(frame, key) for key in keys})
        frames[-1] |= {"data": list(frame.data), "acks": list(frame.acks), "meaning": meaning or None}
        names = [f"0x{frame.address:02X} {'R' if frame.read else 'W'}", *(f"{b:02X}" for b in frame.data)]
        labels = list(zip(frame.byte_times, names, strict=True))
        found.items.append(Item(frame.start, frame.end, _text(frame, meaning), labels))
    if decoded.stray_clocks:
        found.notes.append(
            f"{decoded.stray_clocks:,} clock pulses are outside any frame with a whole address."
        )
    found.empty = not frames
    return decoded.timing


def _text(frame: I2cFrame, meaning: str) -> str:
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
