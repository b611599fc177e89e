"""python -m benchmarks [NAME...]

`speed` has the speed targets, and includes `rack_time`.
"""

import platform
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module


def recording() -> Iterator[str]:
    from .recording import many, single

    for name, (ours, theirs, assignment) in (("a reading", single()), ("one of 100,000", many())):
        yield (
            f"{name}: {ours * 1e6:.1f} µs against OpenHTF's {theirs * 1e6:.1f} µs, {theirs / ours:.1f}x "
            f"(its assignment alone: {assignment * 1e6:.1f} µs)"
        )


def transport() -> Iterator[str]:
    from .transport import setting_then_query, waveform

    for name, (ours, stock) in (("setting, then query", setting_then_query()), ("waveform", waveform())):
        yield f"{name}: {ours * 1e3:.2f} ms against stock {stock * 1e3:.1f} ms, {stock / ours:.0f}x"


def start_up() -> Iterator[str]:
    from .commands import start_up

    ms = {name: seconds * 1e3 for name, seconds in start_up().items()}
    yield f"hil --help {ms['help']:.0f} ms, hil spec {ms['spec']:.0f} ms, bare pytest {ms['pytest']:.0f} ms"
    yield f"the plugin adds {ms['plugin'] - ms['pytest']:.0f} ms"


def decoding() -> Iterator[str]:
    from .decoding import measure

    for frames in (20, 2000, 8000):
        ours, sigrok, peak = measure(frames)
        yield f"{frames} frames: {ours:.2f} s and {peak / 1e6:.1f} MB, against sigrok-cli's {sigrok:.2f} s"


def oversized() -> Iterator[str]:
    from .oversized import FILES, measure

    for name, code, seconds, peak, message in map(measure, FILES):
        yield f"{name}: exit {code} after {seconds:.1f} s of CPU and {peak / 1e6:.0f} MB. {message}"


def reporting() -> Iterator[str]:
    from .reporting import UNITS, measure

    lot, large = measure(), measure(10 * UNITS)
    opening = "not timed without Chromium" if lot.opening_seconds is None else f"{lot.opening_seconds:.1f} s"
    yield (
        f"{lot.readings} readings: {lot.seconds:.1f} s and {lot.peak_bytes / 1e6:.0f} MB; "
        f"a page of {lot.page_bytes / 1e6:.1f} MB; opening it: {opening}"
    )
    yield f"ten times that: {large.seconds / lot.seconds:.1f}x the time, {large.peak_bytes / 1e6:.0f} MB"


def _figures_of(module: str) -> Iterator[str]:
    yield from import_module(f"{__package__}.{module}").figures()


GROUPS: dict[str, Callable[[], Iterator[str]]] = {
    # A child's peak memory starts at its parent's, so this comes while this process is small.
    "oversized": oversized,
    **{name: partial(_figures_of, name) for name in ("speed", "rack_time", "nights", "basic_rack", "models")},
    **{f.__name__: f for f in (recording, transport, start_up, decoding, reporting)},
}

if __name__ == "__main__":
    names, sys.argv[1:] = sys.argv[1:] or [name for name in GROUPS if name != "rack_time"], []
    if not GROUPS.keys() >= set(names):
        sys.exit(f"choose from: {', '.join(GROUPS)}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in names:
        print(f"\n{name}")
        for line in GROUPS[name]():
            print(f"  {line}", flush=True)
