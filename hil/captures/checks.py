"""Judges a captured host's timing against a datasheet."""

from dataclasses import dataclass

from hil.chip.part import Part
from hil.signals.timing import Occurrence, Series, Timing
from hil.spec.datasheet import Datasheet
from hil.spec.verdict import Verdict, judge

FIGURES = {
    "i2c": "FSCL T_HIGH T_LOW T_R T_F T_HD_STA T_SU_STA T_HD_DAT T_SU_DAT T_SU_STO T_BUF",
    "easyscale": "T_START T_EOS T_H_LB T_L_LB RATIO_LB T_L_HB T_H_HB RATIO_HB T_ACKN T_OFF "
    "T_ES_DELAY T_ES_DET T_ES_WIN",
    "pwm": "FREQUENCY DUTY HIGH LOW",
}
_UNITS = {"FSCL": "Hz", "FREQUENCY": "Hz", "DUTY": "%", "RATIO_LB": "", "RATIO_HB": ""}
_HIGHEST_IS_WORST = ("FSCL", "T_R", "T_F", "T_ACKN", "T_ES_WIN")
# EasyScale wants the longer part of a bit to last twice the shorter one.
_RATIOS = {"RATIO_LB": "T_L_LB", "RATIO_HB": "T_H_HB"}


@dataclass(frozen=True)
class Check:
    id: str
    unit: str
    low: float | None
    high: float | None
    verdict: Verdict
    series: Series | None = None
    worst: Occurrence | None = None
    reason: str = ""
    """Why it is not measured."""


def check_timing(bus: str, timing: Timing, part: Part | None, datasheet: Datasheet | None) -> list[Check]:
    """Every figure that the capture shows, and those that the datasheet limits but it does not show."""
    checks = []
    for id in FIGURES[bus].split():
        low, high = host_limits(id, datasheet) if datasheet else (None, None)
        if part and id == "FREQUENCY":
            low, high = part.board.sweeps.get("frequency", (None, None))
        unit, limited = _UNITS.get(id, "s"), (low, high) != (None, None)
        if series := timing.get(id):
            worst = series.highest if id in _HIGHEST_IS_WORST and not limited else series.worst(low, high)
            verdict = judge(worst.reading.value, worst.reading.uncertainty, low, high)
            checks.append(Check(id, unit, low, high, verdict, series, worst))
        elif limited:
            reason = "needs an analog capture" if id in ("T_R", "T_F") else "not on the capture"
            checks.append(Check(id, unit, low, high, Verdict.NOT_MEASURED, reason=reason))
    return checks


def host_limits(id: str, datasheet: Datasheet) -> tuple[float | None, float | None]:
    if id in _RATIOS and _RATIOS[id] in datasheet.rows:
        return 2.0, None
    row = datasheet.rows.get(id)
    if row and id == "T_ES_WIN":
        # The chip promises a window at least this long, so the host must be done within it.
        return None, row.in_effect.low or row.in_effect.high
    return row.in_effect[:2] if row and row.kind == "demand" else (None, None)
