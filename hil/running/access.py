"""The clock and the USB backend that go with a rack file."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from hil.bench.equipment import Access
from hil.bench.moves import Operator
from hil.bench.rack import Rack
from hil.clock import WallClock
from hil.transcript import Transcript


@contextmanager
def reach(rack: Rack) -> Iterator[Access]:
    """The wall clock and real USB, unless the file names a `hil sim` process."""
    if rack.simulator is None:
        clock = WallClock()
        yield Access(rack, clock, Transcript(clock))
        return
    from hil.sim.remote import RemoteRack

    with closing(RemoteRack(rack.simulator.address)) as remote:
        yield Access(rack, remote, Transcript(remote), remote.usb_backend, operator=Operator(remote.move))
