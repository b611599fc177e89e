"""The methods of the rows on the EasyScale acknowledge."""

from hil import NoAcknowledge, Reading, Recorder
from hil.buses.easyscale import RFA, USUAL, Answer, Timing, frame_pulses
from hil.signals import Waveform

from .easyscale_chip import EasyScaleChip
from .easyscale_timing import BRIEFEST, require_usual_timing
from .marks import limit_marks

_WINDOW = 3e-3


def delay(chip: EasyScaleChip) -> Reading:
    """Let go of the line at once after the last bit, and time the chip's pull by read-back."""
    return _earliest(chip)[1].delay


def duration(chip: EasyScaleChip) -> Reading:
    """How long the chip holds the line, by read-back."""
    return _demand(chip.send(_earliest(chip)[0], window=_WINDOW)).duration


def low_level(chip: EasyScaleChip) -> Reading:
    """The scope's mean over the middle of the acknowledge."""
    require_usual_timing(chip)
    trace, answer = _capture(chip, (-0.2, 1.0))
    released, held = sum(frame_pulses(chip.address, RFA | chip.data)[1:]), float(answer.duration)
    level = trace.between(released + 0.2 * held, released + 0.8 * held).mean()
    if chip.bench.board.build == "relay":
        return level
    # The row's 15 kΩ goes to VIN. Here it goes to 3.3 V ± 5 %, beside the adapter's own 40 to 190 kΩ.
    return level * chip.bench.vin / Reading.within(4.1, 0.7)


def record_frame(chip: EasyScaleChip, record: Recorder) -> None:
    """Keep the scope's trace of a frame."""
    require_usual_timing(chip)
    trace, _ = _capture(chip, (-0.5, max(chip.bench.vin, 3.3) + 0.9))
    last_fall = sum(frame_pulses(chip.address, RFA | chip.data)[1:-1])
    marks = limit_marks(chip.datasheet.row("T_ACKN"), "time", offset=last_fall)
    record.trace("EasyScale: a frame and its acknowledge", {chip.net: trace}, ["T_ACKN"], marks)


def _earliest(chip: EasyScaleChip) -> tuple[Timing, Answer]:
    # A chip that needs a whole end of stream gets one, and its delay is then only a bound.
    for last_eos in (BRIEFEST, chip.shortest, USUAL.eos):
        answer = chip.send(timing := Timing(last_eos=last_eos), fine=True)
        if answer.acknowledged:
            return timing, answer
    return USUAL, require_usual_timing(chip)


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
        stimulus=lambda: answers.append(chip.send(window=_WINDOW)),
    )
    return traces[chip.net], _demand(answers[0])
