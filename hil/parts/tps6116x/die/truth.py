"""The true values behind the readings that depend on the step, the duty or VIN."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .converter import Converter


def regulation_truth(converter: Converter, row: str, at: Mapping[str, Any]) -> float | None:
    ladder, stage = converter.ladder, converter.stage

    def fb(step: int) -> float:
        return stage.regulated(at["vin"], ladder.at_step(int(step)))

    if row in ("PWM_ERROR", "PWM_GRID", "VFB_PWM") and "duty" in at:
        duty = float(at["duty"]) / 100
        level = ladder.at_duty(duty, at.get("frequency", 0.0))
        return level if row == "VFB_PWM" else level - duty * ladder.ideal(31)
    if "step" not in at or "vin" not in at:
        return None
    step = int(at["step"])
    if row == "VFB":
        return fb(step)
    if row == "VFB_ERROR":
        return fb(step) - ladder.ideal(step)
    if row == "VFB_RISE":
        below = int(at["from_step"])
        return (fb(step) - fb(below)) / (step - below)
    if row == "EFFICIENCY":
        amps, vin = fb(step) / stage.r_set, float(at["vin"])
        vout = stage.string_voltage(amps)
        return 100 * vout * (amps + stage.tap_current(vout)) / vin / converter.lit_current(vin, amps)
    return None
