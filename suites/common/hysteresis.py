"""The search for a threshold that has hysteresis or latches."""

from collections.abc import Callable

from hil import Bracket, find_threshold


def find_flip(
    stays: Callable[[float], bool],
    arm: Callable[[], object],
    start: float,
    end: float,
    resolution: float,
    near: tuple[float, float] | None = None,
) -> Bracket:
    """Where, on the way from `start` to `end`, the chip leaves the state that `arm` puts it in.

    `stays` applies a stimulus and tells whether the state held. Only a probe that flipped it costs an `arm`.
    """
    armed = False

    def holds(stimulus: float) -> bool:
        nonlocal armed
        if not armed:
            arm()
        armed = stays(stimulus)
        return armed

    return find_threshold(holds, start, end, resolution, near)
