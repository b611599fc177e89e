"""What the board leaks on its own, measured with an empty socket."""

from collections.abc import Callable

from hil import Bench, Inconclusive, Questions, Reading

_RATED = 3.5


def with_empty_socket(
    bench: Bench, ask: Questions, answers: Callable[[], bool], measure: Callable[[], Reading]
) -> Reading:
    """Have the chip taken out, `measure`, and have it put back. `answers` tells whether a chip is there."""
    bench.rest()
    ask.to_seat_chip(False)
    try:
        # With the chip still there, its own current would be taken off every later reading.
        if answers():
            raise Inconclusive("the chip is still in its socket")
        return measure()
    finally:
        bench.rest()
        ask.to_seat_chip(True)


def less_leakage(current: Reading, volts: float, baseline: float | None, allowance: float) -> Reading:
    """A `current` at `volts` without the board's share. `baseline` and `allowance` are in A at 3.5 V.

    Without a baseline nothing is taken off, so that a clean board cannot pass a leaky chip.
    """
    if baseline is None:
        return current.plus_within("board leakage", allowance * volts / _RATED)
    # Leakage follows the humidity, so a baseline is good to about half its size.
    leaked = baseline * volts / _RATED
    return current - Reading.within(leaked, leaked / 2, "board leakage")
