"""The sinks at the steps that the datasheets specify."""

from collections.abc import Sequence
from math import hypot, sqrt

import pytest

from hil import Bench, PartPlan, Reading, Recorder, find_threshold
from hil.parts.pump.driver import PumpDriver

from .conditions import VIN, Matching, conditions_for, supplies
from .measuring import each_forced, nominal_current, sink_current

Currents = dict[tuple[str, float], Reading]


def currents_over_vin(
    bench: Bench, dut: PumpDriver, banks: Sequence[str], step: int, vins: Sequence[float]
) -> Currents:
    """By sink and VIN, with all of `banks` on."""
    currents = {}
    for pin in each_forced(bench, dut, [pin for bank in banks for pin in dut.bank(bank)]):
        bench.power(vins[0])
        dut.light(*banks, step=step)
        for vin in vins:
            bench.power(vin)
            currents[pin, vin] = sink_current(bench, dut, pin, 0.003)
    return currents


def mismatch(currents: Sequence[Reading]) -> Reading:
    """The worst deviation from the mean, in %. Of two, which deviate equally, it is the first one's."""
    mean = Reading.mean(currents)
    assert mean > mean.uncertainty, "the sinks carry no current"
    worst = currents[0] if len(currents) == 2 else max(currents, key=lambda one: abs(one.value - mean.value))
    # The worst reading is part of the mean, which cancels some of its error.
    uncertainty = worst.uncertainty * sqrt(1 - 1 / len(currents))
    # Where the deviations are as small as the noise, the worst may as well be the one on the other side.
    opposite = max(currents, key=lambda one: abs(one.value - worst.value))
    deviation, span = abs(worst.value - mean.value), abs(worst.value - opposite.value)
    if len(currents) > 2 and deviation < 3 * uncertainty and 2 * deviation - span < uncertainty:
        uncertainty = hypot(uncertainty, 2 * deviation)
    return Reading(worst.value, uncertainty).error_from(mean.value)


def _record_matching(record: Recorder, matching: Matching, currents: Currents, step: int) -> None:
    lowest, highest = matching.vin
    for vin in sorted({vin for _, vin in currents if lowest <= vin <= highest}):
        at_vin = [current for (_, at), current in currents.items() if at == vin]
        record(matching.row, mismatch(at_vin), vin=vin, step=step)


@pytest.mark.rows("KA", "KM_MAIN", "KM")
def test_accuracy(bench: Bench, dut: PumpDriver, record: Recorder, plan: PartPlan) -> None:
    at = conditions_for(bench)
    rest = [(bank,) for bank in at.stepped_banks if bank not in at.matching.banks]
    groups = [
        currents_over_vin(bench, dut, banks, at.step, supplies(plan)) for banks in (at.matching.banks, *rest)
    ]
    for currents in groups:
        for (pin, vin), current in currents.items():
            record("KA", current.error_from(dut.nominal(at.step)), channel=pin, vin=vin, step=at.step)
    _record_matching(record, at.matching, groups[0], at.step)


@pytest.mark.rows("KM_SUB", "KM_GB")
def test_matching_at_light_load(bench: Bench, dut: PumpDriver, record: Recorder, plan: PartPlan) -> None:
    at = conditions_for(bench)
    matching = at.light_matching
    currents = currents_over_vin(bench, dut, matching.banks, at.light_step, supplies(plan, *matching.vin))
    _record_matching(record, matching, currents, at.light_step)


@pytest.mark.rows("ID_MS", "ID_DM5", "IG_AB_MAX", "IGC_MAX", "VDROPOUT")
def test_full_scale_and_dropout(bench: Bench, dut: PumpDriver, record: Recorder) -> None:
    at = conditions_for(bench)
    bench.power(VIN)
    for bank in dut.banks:
        # The gear is forced, so that it does not follow the voltage on the sink.
        for pin in each_forced(bench, dut, dut.bank(bank)):
            if bank == "aux":
                dut.light(bank, level=100, gear="1.5x")
                current = sink_current(bench, dut, pin, 0.002, at.aux_full_scale_volts)
                record(at.aux_full_scale_row, current, channel=pin, vin=VIN, level=100)
            else:
                dut.light(bank, step=dut.steps[-1], gear="1.5x")
                current = sink_current(bench, dut, pin, 0.002, volts=0.2)
                record(at.full_scale_row, current, channel=pin, vin=VIN, step=dut.steps[-1])
                dut.dim(at.step)
                record("VDROPOUT", _dropout(bench, dut, pin), channel=pin, vin=VIN, step=at.step)


def _dropout(bench: Bench, dut: PumpDriver, pin: str) -> Reading:
    regulated = sink_current(bench, dut, pin, 0.003, volts=0.2)
    assert regulated > 0.1 * nominal_current(dut, pin), f"{pin} sinks next to nothing at 0.2 V"
    levels = {}

    def regulates(volts: float) -> bool:
        current = sink_current(bench, dut, pin, 0.003, volts)
        levels[volts] = bench.force(pin, volts=volts).level()
        return current > 0.9 * regulated

    dropout = find_threshold(regulates, 0.2, 0.0, resolution=2e-3).reading(levels.__getitem__)
    # In dropout the current is proportional to the voltage, so an error in one is an error in the other.
    return (dropout * (regulated / regulated.value)).beyond(dropout.bound)
