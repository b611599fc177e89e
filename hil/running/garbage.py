"""Keeps Python's search for reference cycles from taking a fifth of a short run."""

import atexit
import gc

_STARTING, _MEASURING = 200_000, 10_000
"""The new objects between two searches."""


def collect_rarely() -> None:
    """For a process that hil owns. Imports make many objects that live until it ends, and no garbage."""
    gc.set_threshold(_STARTING)
    atexit.register(gc.freeze)


def keep_what_is_loaded() -> None:
    """Once the tests are collected, search only what they make, and often enough to keep memory flat."""
    if gc.get_threshold()[0] == _STARTING:
        gc.freeze()
        # Hypothesis's cycles outlive a few searches, so the older objects are searched often too.
        gc.set_threshold(_MEASURING, 2, 2)
