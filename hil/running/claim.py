"""A rack for a command that is not a run: locked, guarded, and safe before and after."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hil.bench.equipment import Access
from hil.bench.rack import Rack
from hil.bench.safe_state import make_safe
from hil.running.access import reach
from hil.running.guard import Guard
from hil.running.lock import hold


@contextmanager
def claimed(rack: Rack, what: str) -> Iterator[Access]:
    """The block forces the safe state itself, since it has to report a failure. `what` names the rack."""
    with hold(rack.resources, what), reach(rack) as access:
        # A simulator that is gone is a bench fault like any other, not a guard that fails to start.
        access.clock.sleep(0)
        guard = Guard(rack, Path(os.devnull))
        access.transcript.before = guard.check_once
        try:
            yield access
        except KeyboardInterrupt:
            # It may have come before the block's own safe state. After a second one the guard takes over.
            make_safe(access)
            guard.dismiss()
            raise
        except Exception:
            guard.dismiss()
            raise
        guard.dismiss()
