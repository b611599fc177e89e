"""The PWM on a capture, and what its starts and gaps do to the chip."""

from hil.captures.findings import Findings, Item, first_few, moment
from hil.captures.modes import QUICKEST_DETECTION, Modes, Wake
from hil.signals.easyscale_framing import LONGEST_PULSE
from hil.signals.pwm import decode_pwm
from hil.signals.timing import Timing
from hil.spec.units import show

_MODE_WORDS = {"pwm": "in PWM mode", "easyscale": "in EasyScale mode", "either": "in either mode"}


def find_pwm(found: Findings) -> Timing:
    line = found.capture.lines[0]
    decoded = decode_pwm(line, without_pauses=found.part is not None)
    found.fields["periods"] = decoded.periods
    for name, reading in (("frequency", decoded.frequency), ("duty", decoded.duty)):
        found.fields[name] = None if reading.invalid else reading.value
        found.fields[f"{name}_uncertainty"] = None if reading.invalid else reading.uncertainty
    found.empty = not decoded.periods
    if decoded.periods:
        text = (
            f"{decoded.periods:,} periods at {show(decoded.frequency.value, 'Hz', 5)}, "
            f"duty {decoded.duty.value:.2f} ± {decoded.duty.uncertainty:.2g} %"
        )
        each = decoded.timing["FREQUENCY"]
        last = each[min(decoded.periods, 10) - 1]
        found.items.append(Item(each[0].at, last.at + 1 / last.reading.value, text))
    if (pauses := len(line.rises) - 1 - decoded.periods) > 0:
        found.notes.append(f"Pauses and other lone periods, {pauses:,} in all, are left out of the figures.")
    if modes := Modes.of(line, found.datasheet):
        _follow(found, modes)
    return decoded.timing


def _follow(found: Findings, modes: Modes) -> None:
    line = found.capture.lines[0]
    found.fields["modes"] = modes.as_json()
    for start in modes.starts:
        text = f"start {_MODE_WORDS[start.chosen]}{'' if start.sure else ', if the chip was off'}"
        found.items.append(Item(start.rose, start.rose + 2 * LONGEST_PULSE, text))
    selecting = [start for start in modes.starts if start.chosen != "pwm"]
    found.faults += first_few([_selects(start) for start in selecting if start.mode == "easyscale"])
    found.warnings += first_few([_selects(start) for start in selecting if start.mode != "easyscale"])
    gaps = [(start.fell, start.rose) for start in modes.starts if start.fell > line.start]
    if len(line) and not line.level_at(line.end) and line.end - line.times[-1] >= modes.off_time:
        found.notes.append(f"The chip is shut down from {moment(line.times[-1])} to the capture's end.")
    found.warnings += first_few([_gap(fell, rose - fell, modes) for fell, rose in gaps])
    if not modes.starts:
        found.notes.append("The capture shows no start, so the chip is taken to be in PWM mode.")


def _selects(start: Wake) -> str:
    whom = "every chip" if start.chosen == "easyscale" else "some chips"
    return (
        f"{'The' if start.sure else 'If the chip was off, the'} start at {moment(start.rose)} has a low "
        f"time of {show(start.low, 's')}, which selects EasyScale on {whom}; PWM then dims nothing. "
        f"Keep the first low times under {show(QUICKEST_DETECTION, 's')}, or start with a steady high."
    )


def _gap(fell: float, length: float, modes: Modes) -> str:
    effect = "shuts the chip down" if round(length, 12) >= modes.off_time else "may shut the chip down"
    return f"The low time of {show(length, 's')} at {moment(fell)} {effect}, and its soft start begins again."
