"""Keeps Python's search for reference cycles from taking a fifth of a short run."""

import atexit
import gc

_ALLOCATIONS = 50_000


def collect_rarely() -> None:
    """For a process that hil owns. Imports make many objects that live until it ends, and no garbage."""
    gc.set_threshold(_ALLOCATIONS)
    atexit.register(gc.freeze)
