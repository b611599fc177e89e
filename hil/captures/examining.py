"""Decodes a capture's bus, and judges it."""

from dataclasses import replace

from hil.captures.checks import check_timing
from hil.captures.easyscale import find_easyscale
from hil.captures.findings import Findings
from hil.captures.i2c import find_i2c
from hil.captures.pwm import find_pwm
from hil.captures.source import CaptureFile
from hil.chip.part import Part
from hil.errors import InputError
from hil.spec import units
from hil.spec.datasheet import Datasheet

# 50 ns is what I2C's fast mode has every device suppress. The others are far below any pulse of their bus.
SPIKES = {"i2c": 50e-9, "easyscale": 100e-9, "pwm": 10e-9}
_TELLTALE_ROWS = {"i2c": "FSCL", "easyscale": "T_EOS", "pwm": "T_OFF"}


def examine(
    bus: str,
    capture: CaptureFile,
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
    timing = {"i2c": find_i2c, "easyscale": find_easyscale, "pwm": find_pwm}[bus](found)
    found.items.sort(key=lambda item: item.start)
    found.checks = check_timing(bus, timing, part, datasheet)
    return found
