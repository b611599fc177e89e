"""The record of bus and SCPI traffic."""

from collections import deque
from collections.abc import Callable

from hil.clock import Clock

_LONGEST_LINE = 400


class Transcript:
    """Keeps the last lines for a failure's message, and passes all of them to `write` if that is set."""

    def __init__(self, clock: Clock) -> None:
        self.write: Callable[[str], object] | None = None
        self.before: Callable[[], None] = lambda: None
        """Links call this before each exchange. It raises `BenchFault` if the rack must not be touched."""
        self._clock = clock
        self._recent: deque[tuple[float, str, str]] = deque(maxlen=8)

    def log(self, device: str, text: str) -> None:
        """Note one exchange with `device`."""
        line = (self._clock.now(), device, text[:_LONGEST_LINE])
        self._recent.append(line)
        if self.write is not None:
            self.write(_format(*line))

    def tail(self) -> str:
        return "".join(_format(*line) for line in self._recent)


def _format(time: float, device: str, text: str) -> str:
    return f"{time:12.6f} {device:8} {text}\n"
