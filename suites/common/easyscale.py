"""EasyScale timing. A family's test module imports these tests, and gives them a `chip` fixture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import pytest

from hil import Axis, Bench, Datasheet, NoAcknowledge, Reading, Recorder
from hil.buses.easyscale import RFA, USUAL, Answer, Bit, Timing, frame_pulses
from hil.signals import Waveform

from .demands import find_margin, printed
from .marks import limit_marks

_BRIEFEST = 0.2e-6
_ACKNOWLEDGE_WINDOW = 3e-3
_EOS, _SECOND_START = 17, 18
"""Places among a frame's pulses."""


@dataclass(frozen=True)
class EasyScaleChip:
    """What a family's `chip` fixture returns."""

    bench: Bench
    net: str
    address: int
    data: int
    """A data byte that leaves the LEDs dark or dim, and the interface listening."""
    vin: float
    vins: Sequence[float]
    """For the shmoo."""
    wake: Callable[[float], object]
    """Powers the board at this VIN, and brings the chip to where it takes frames."""
    acknowledge_vins: Sequence[float] = ()
    """The ends of the supply range, for a chip whose T_ACKN is specified over it."""

    def send(self, timing: Timing = USUAL, *, fine: bool = False, window: float = 800e-6) -> Answer:
        return self.bench.adapter.easyscale.send(
            self.address, RFA | self.data, timing, fine=fine, window=window
        )

    def low_of_first(self, level: str) -> int:
        """The place among the frame's pulses of the low part of its first "0" or "1"."""
        bit = f"{self.address:08b}{RFA | self.data:08b}".index(level)
        return 1 + 2 * bit + 2 * (bit >= 8)


class _Probe(NamedTuple):
    row: str
    side: str
    timing: Callable[[float], Timing]
    pulse: int
    easy: float
    hard: float


def _probes(chip: EasyScaleChip, shortest: float, longest: float) -> list[_Probe]:
    """Each part of a bit is varied with its other part where the datasheet's ratio of two allows."""
    zero, one = chip.low_of_first("0"), chip.low_of_first("1")
    short, long = USUAL.one
    return [
        _Probe("T_START", "min", lambda t: Timing(start=t), _SECOND_START, USUAL.start, _BRIEFEST),
        _Probe("T_EOS", "min", lambda t: Timing(eos=t), _EOS, USUAL.eos, _BRIEFEST),
        # A long last end of stream would hide the acknowledge.
        _Probe("T_EOS", "max", lambda t: Timing(eos=t, last_eos=USUAL.eos), _EOS, USUAL.eos, 2 * longest),
        _Probe("T_H_LB", "min", lambda t: Timing(zero=Bit(long, t)), zero + 1, short, _BRIEFEST),
        _Probe("T_H_LB", "max", lambda t: Timing(zero=Bit(longest, t)), zero + 1, long, longest),
        _Probe("T_L_LB", "min", lambda t: Timing(zero=Bit(t, shortest)), zero, long, shortest),
        _Probe("T_L_LB", "max", lambda t: Timing(zero=Bit(t, long)), zero, 3 * long, 2 * longest),
        _Probe("T_L_HB", "min", lambda t: Timing(one=Bit(t, long)), one, short, _BRIEFEST),
        _Probe("T_L_HB", "max", lambda t: Timing(one=Bit(t, longest)), one, long, longest),
        _Probe("T_H_HB", "min", lambda t: Timing(one=Bit(shortest, t)), one + 1, long, shortest),
        _Probe("T_H_HB", "max", lambda t: Timing(one=Bit(long, t)), one + 1, 3 * long, 2 * longest),
    ]


@pytest.mark.rows("T_START", "T_EOS", "T_H_LB", "T_L_LB", "T_L_HB", "T_H_HB")
def test_easyscale_timing(chip: EasyScaleChip, record: Recorder, datasheet: Datasheet) -> None:
    """Move one interval at a time until the acknowledge stops, and time both sides of that by read-back."""
    chip.wake(chip.vin)
    shortest, longest = _range(datasheet)
    for probe in _probes(chip, shortest, longest):
        widths: dict[float, Reading] = {}
        resolution = shortest / 40 if probe.side == "min" else longest / 200
        bracket = find_margin(
            partial(_works, chip, probe, widths),
            datasheet.row(probe.row),
            probe.side,
            probe.easy,
            probe.hard,
            resolution,
        )
        record(probe.row, bracket.reading(widths.__getitem__), side=probe.side, vin=chip.vin)


def test_easyscale_rates(chip: EasyScaleChip, datasheet: Datasheet) -> None:
    """The fastest and the slowest frame, with every interval at its limit at once."""
    chip.wake(chip.vin)
    shortest, longest = _range(datasheet)
    for short, eos in ((shortest, shortest), (longest / 2, longest)):
        answer = chip.send(_at_rate(short, start=shortest, eos=eos))
        assert answer.acknowledged, f"a legal frame at {1e-3 / (3 * short):.3g} kbit/s was not acknowledged"


@pytest.mark.rows("T_VALACK", "T_ACKN")
def test_easyscale_acknowledge(chip: EasyScaleChip, record: Recorder, datasheet: Datasheet) -> None:
    """Let go of the line at once after the last bit, and time the chip's pull by read-back."""
    chip.wake(chip.vin)
    # A chip that needs a whole end of stream gets one, and its delay is then only a bound.
    for last_eos in (_BRIEFEST, _range(datasheet)[0], USUAL.eos):
        answer = chip.send(Timing(last_eos=last_eos), fine=True)
        if answer.acknowledged:
            break
    _demand(answer)
    record("T_VALACK", answer.delay, vin=chip.vin)
    record("T_ACKN", chip.send(Timing(last_eos=last_eos), window=_ACKNOWLEDGE_WINDOW).duration, vin=chip.vin)
    for vin in chip.acknowledge_vins:
        chip.wake(vin)
        # The last end of stream is a legal one, since only the table's VIN has shown that less will do.
        timing = Timing(last_eos=max(last_eos, _range(datasheet)[0]))
        record("T_ACKN", _demand(chip.send(timing, window=_ACKNOWLEDGE_WINDOW)).duration, vin=vin)


def test_easyscale_trace(chip: EasyScaleChip, record: Recorder, datasheet: Datasheet) -> None:
    chip.wake(chip.vin)
    trace, _ = _capture(chip, (-0.5, chip.vin + 0.9))
    last_fall = sum(frame_pulses(chip.address, RFA | chip.data)[1:-1])
    marks = limit_marks(datasheet.row("T_ACKN"), "time", offset=last_fall)
    record.trace("EasyScale: a frame and its acknowledge", {chip.net: trace}, ["T_ACKN"], marks)


@pytest.mark.rows("VACKNL")
def test_easyscale_acknowledge_level(chip: EasyScaleChip, record: Recorder) -> None:
    chip.wake(chip.vin)
    trace, answer = _capture(chip, (-0.2, 1.0))
    released, held = sum(frame_pulses(chip.address, RFA | chip.data)[1:]), float(answer.duration)
    record("VACKNL", trace.between(released + 0.2 * held, released + 0.8 * held).mean(), vin=chip.vin)


@pytest.mark.optional("shmoo")
def test_easyscale_shmoo(chip: EasyScaleChip, record: Recorder, datasheet: Datasheet) -> None:
    shortest, longest = _range(datasheet)
    shorts = [longest * share for share in (0.75, 0.6, 0.5, 0.1)]
    shorts += [shortest * share for share in (3, 1, 0.7, 0.6, 0.5, 0.4)]
    vins = sorted({*chip.vins, chip.vin})
    passed = []
    for vin in vins:
        chip.wake(vin)
        passed.append([chip.send(_at_rate(short)).acknowledged for short in shorts])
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
    # The limits hold at the table's VIN only.
    results = zip(shorts, passed[vins.index(chip.vin)], strict=True)
    assert all(result for short, result in results if shortest <= short <= longest / 2), (
        "a legal bit rate fails"
    )


def _range(datasheet: Datasheet) -> tuple[float, float]:
    """The shortest and the longest part of a bit."""
    return printed(datasheet.row("T_H_LB"), "min"), printed(datasheet.row("T_L_LB"), "max")


def _at_rate(short: float, start: float = USUAL.start, eos: float = USUAL.eos) -> Timing:
    return Timing(Bit(2 * short, short), Bit(short, 2 * short), start, eos, last_eos=min(eos, USUAL.eos))


def _works(chip: EasyScaleChip, probe: _Probe, widths: dict[float, Reading], seconds: float) -> bool:
    answer = chip.send(probe.timing(seconds), fine=True)
    widths[seconds] = answer.reading(probe.pulse)
    return answer.acknowledged


def _demand(answer: Answer) -> Answer:
    if not answer.acknowledged:
        raise NoAcknowledge("a legal EasyScale frame was not acknowledged")
    return answer


def _capture(chip: EasyScaleChip, window: tuple[float, float]) -> tuple[Waveform, Answer]:
    answers: list[Answer] = []
    traces = chip.bench.capture(
        {chip.net: window},
        span=1.3e-3,
        trigger=chip.net,
        level=0.8,
        rising=False,
        before=0.03,
        stimulus=lambda: answers.append(chip.send(window=_ACKNOWLEDGE_WINDOW)),
    )
    return traces[chip.net], _demand(answers[0])
