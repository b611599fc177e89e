"""The methods of the rows on the timing of an EasyScale frame."""

from collections.abc import Callable, Sequence
from math import inf, sqrt
from typing import NamedTuple

from hil import Axis, NoAcknowledge, PrerequisiteFailed, Reading, Recorder
from hil.buses.easyscale import USUAL, Answer, Bit, Timing

from .demands import find_margin
from .easyscale_chip import EasyScaleChip

BRIEFEST = 0.2e-6
_EOS, _SECOND_START = 17, 18
"""Places among a frame's pulses."""


class _Probe(NamedTuple):
    timing: Callable[[float], Timing]
    pulse: int
    easy: float
    hard: float
    kindest: float
    """For a chip that fails even at `easy`."""


def limit_of(chip: EasyScaleChip, row: str, side: str) -> Reading:
    """Move one interval until the acknowledge stops, and time both sides of that by read-back.

    Raises `PrerequisiteFailed` if the chip fails for another row's sake.
    """
    usual = chip.send(fine=True)
    probes = _probes(chip, usual.lag)
    probe, easy = probes[row, side], probes[row, side].easy
    if not usual.acknowledged:
        at_fault = _at_fault(chip, probes)
        if at_fault[0] != row:
            raise PrerequisiteFailed(at_fault[0])
        if at_fault[1] != side:
            return Reading.inconclusive(f"it depends on the {at_fault[1]}imum of {row}, which failed")
        easy = probe.kindest
    widths: dict[float, Reading] = {}

    def works(seconds: float) -> bool:
        answer = chip.send(probe.timing(seconds), fine=True)
        widths[seconds] = answer.reading(probe.pulse)
        return answer.acknowledged

    resolution = chip.shortest / 40 if side == "min" else chip.longest / 200
    bracket = find_margin(works, chip.datasheet.row(row), side, easy, probe.hard, resolution)
    if bracket.held is None and usual.acknowledged:
        # The bit's other part was at a limit of its own.
        partner = {"T_L_LB": "T_H_LB", "T_H_HB": "T_L_HB", "T_H_LB": "T_L_LB", "T_L_HB": "T_H_HB"}.get(row)
        if partner and not _meets(chip, probes[partner, side], side):
            raise PrerequisiteFailed(partner)
        bracket = find_margin(works, chip.datasheet.row(row), side, probe.kindest, easy, resolution)
    if side == "max" and row in ("T_H_LB", "T_L_HB") and (bracket.failed or inf) <= chip.longest / 2:
        # There the long part is only twice the short one, which is the limit of another row.
        short = chip.longest / 5
        doubled = _at_rate(short, usual.lag)
        other, timing = (
            ("T_L_LB", Timing(zero=doubled.zero)) if row == "T_H_LB" else ("T_H_HB", Timing(one=doubled.one))
        )
        if (bracket.held or 0) > short and not chip.send(timing).acknowledged:
            raise PrerequisiteFailed(other)
    reading = bracket.reading(widths.__getitem__)
    if side == "min" and row in ("T_L_LB", "T_H_HB") and usual.lag:
        return _at_the_shortest_part(reading, chip.shortest, usual.lag)
    return reading


def _at_the_shortest_part(long: Reading, shortest: float, lag: float) -> Reading:
    """These limits are ratios, and the chip saw the bit's short part longer by up to `lag`."""
    scale = shortest / Reading.within(shortest + lag / 2, lag / 2)
    scaled = long * scale.value
    # What the rise takes from one part it gives to the other, so the two errors add up.
    both = scaled.uncertainty + abs(long.value) * scale.uncertainty
    return scaled.plus("slow rise", sqrt(both**2 - scaled.uncertainty**2))


def require_usual_timing(chip: EasyScaleChip) -> Answer:
    """Send an ordinary frame. Raises `PrerequisiteFailed` if the chip needs other timing."""
    answer = chip.send(fine=True)
    if not answer.acknowledged:
        raise PrerequisiteFailed(_at_fault(chip, _probes(chip, answer.lag))[0])
    return answer


def works_at_limits(chip: EasyScaleChip) -> bool:
    """Whether the chip, as it is, takes the fastest and the slowest legal frame."""
    lag, shortest, longest = chip.send(fine=True).lag, chip.shortest, chip.longest
    # The slowest frame is rounded to the adapter's clock, which must not take it past a limit.
    slowest = _at_rate(0.495 * longest, lag, shortest + 2e-6, 0.99 * longest)
    fastest = _at_rate(shortest, lag, shortest, shortest)
    return chip.send(fastest, fine=True).acknowledged and chip.send(slowest).acknowledged


def record_shmoo(chip: EasyScaleChip, record: Recorder, vins: Sequence[float]) -> None:
    """Map the bit rate against VIN."""
    shortest, longest = chip.shortest, chip.longest
    shorts = [longest * share for share in (0.75, 0.6, 0.5, 0.1)]
    shorts += [shortest * share for share in (3, 1, 0.7, 0.6, 0.5, 0.4)]
    passed = []
    for vin in vins:
        chip.wake(vin)
        lag = chip.send(fine=True).lag
        passed.append([chip.send(_at_rate(short, lag)).acknowledged for short in shorts])
    record.shmoo(
        "EasyScale bit rate against VIN",
        x=Axis("Bit rate", "bit/s", [1 / (3 * short) for short in shorts]),
        y=Axis("VIN", "V", vins),
        passed=passed,
        marks=[
            {"label": "slowest legal", "axis": "x", "value": 1 / (1.5 * longest)},
            {"label": "fastest legal", "axis": "x", "value": 1 / (3 * shortest)},
        ],
    )


def _probes(chip: EasyScaleChip, lag: float) -> dict[tuple[str, str], _Probe]:
    """Each part of a bit is varied with its other part where the datasheet's ratio of two allows."""
    zero, one = chip.low_of_first("0"), chip.low_of_first("1")
    short, long = USUAL.one
    least, most = chip.shortest, chip.longest
    # A long last end of stream would hide the acknowledge.
    eos = _Probe(lambda t: Timing(eos=t, last_eos=USUAL.eos), _EOS, USUAL.eos, BRIEFEST, most / 4)
    return {
        ("T_START", "min"): _Probe(lambda t: Timing(start=t), _SECOND_START, USUAL.start, BRIEFEST, most / 4),
        ("T_EOS", "min"): eos._replace(timing=lambda t: Timing(eos=t, last_eos=min(t, USUAL.eos))),
        ("T_EOS", "max"): eos._replace(hard=2 * most, kindest=least),
        ("T_L_LB", "min"): _Probe(lambda t: Timing(zero=Bit(t, least + lag)), zero, long, least, most / 4),
        ("T_H_HB", "min"): _Probe(lambda t: Timing(one=Bit(least, t)), one + 1, long, least, most / 4),
        ("T_H_LB", "min"): _Probe(
            lambda t: Timing(zero=Bit(max(long, 3 * t), t)), zero + 1, short, BRIEFEST, most / 8
        ),
        ("T_L_HB", "min"): _Probe(
            lambda t: Timing(one=Bit(t, max(long, 3 * t))), one, short, BRIEFEST, most / 8
        ),
        ("T_H_LB", "max"): _Probe(lambda t: Timing(zero=Bit(most, t)), zero + 1, long, most, least + lag),
        ("T_L_HB", "max"): _Probe(lambda t: Timing(one=Bit(t, most)), one, long, most, least),
        ("T_L_LB", "max"): _Probe(
            lambda t: Timing(zero=Bit(t, min(long, t / 2.5))), zero, 3 * long, 2 * most, 3 * least
        ),
        ("T_H_HB", "max"): _Probe(
            lambda t: Timing(one=Bit(min(long, t / 2.5), t)), one + 1, 3 * long, 2 * most, 3 * least
        ),
    }


def _at_fault(chip: EasyScaleChip, probes: dict[tuple[str, str], _Probe]) -> tuple[str, str]:
    """The limit that keeps the chip from taking ordinary frames: the first whose easing alone helps."""
    for limit, probe in probes.items():
        if chip.send(probe.timing(probe.kindest)).acknowledged:
            return limit
    raise NoAcknowledge("no EasyScale frame was acknowledged, at any timing that was tried")


def _meets(chip: EasyScaleChip, probe: _Probe, side: str) -> bool:
    limit = chip.longest if side == "max" else chip.shortest
    return chip.send(probe.timing(limit), fine=True).acknowledged


def _at_rate(short: float, lag: float, start: float = USUAL.start, eos: float = USUAL.eos) -> Timing:
    """Bits with a ratio of two or just more, however much of `lag` the chip sees."""
    zero, one = Bit(2 * (short + lag), short + lag), Bit(short, 2 * short + 3 * lag)
    return Timing(zero, one, start + lag, eos, last_eos=min(eos, USUAL.eos))
