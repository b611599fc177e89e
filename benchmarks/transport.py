"""Our SCPI link against stock pyvisa-py, on a loopback stub that acknowledges as lazily as TCP allows."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from statistics import median
from typing import Any

import numpy as np
import pyvisa

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import Connection
from hil.bench.scpi.link import MARKER, ScpiLink
from hil.bench.scpi.port import VisaPort
from hil.clock import WallClock
from hil.transcript import Transcript

POINTS = 1_000_000
_NO_ERROR = b'+0,"No error"'


def setting_then_query(repeats: int = 20) -> tuple[float, float]:
    """Seconds to set a level, have the error queue confirm it, and read a value: ours, then stock."""
    replies = {
        b"*OPC?": b"1",
        b"*ESE?": b"%d" % MARKER,
        b":SENS:REM?": b"1",
        b":SYST:ERR?": _NO_ERROR,
        b":MEAS:CURR?": b"+1.5E-02",
    }
    with _clients(replies) as (port, stock):
        link = ScpiLink(port, (":SENS:REM?", "1"))
        link.reset()

        def ours() -> None:
            link.force(":SOUR:VOLT", 3.6)
            link.confirm()
            assert link.ask(":MEAS:CURR?") == ["+1.5E-02"]

        def theirs() -> None:
            stock.write(":SOUR:VOLT 3.6")
            assert stock.query(":SYST:ERR?") == _NO_ERROR.decode()
            assert stock.query(":MEAS:CURR?") == "+1.5E-02"

        return _seconds(ours, repeats), _seconds(theirs, repeats)


def waveform(repeats: int = 5) -> tuple[float, float]:
    """Seconds to get a million random bytes, one in 256 a line feed, into an array: ours, then stock."""
    codes = np.random.default_rng(0).integers(0, 256, POINTS, dtype=np.uint8)
    with _clients({b":WAV:DATA?": b"#8%08d%b" % (POINTS, codes.tobytes())}) as (port, stock):

        def ours() -> None:
            assert np.array_equal(np.frombuffer(port.query_block(":WAV:DATA?"), np.uint8), codes)

        def theirs() -> None:
            assert np.array_equal(stock.query_binary_values(":WAV:DATA?", "B", container=np.array), codes)

        return _seconds(ours, repeats), _seconds(theirs, repeats)


def _seconds(action: Callable[[], None], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return median(times)


@contextmanager
def _clients(replies: dict[bytes, bytes]) -> Iterator[tuple[VisaPort, Any]]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for _ in range(2):
            threading.Thread(target=_serve, args=(listener, replies), daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        clock = WallClock()
        connection = Connection(
            "stub",
            InstrumentSpec.model_validate({"model": "stub", "resource": resource}),
            clock,
            Transcript(clock),
        )
        options: dict[str, Any] = {"read_termination": "\n", "write_termination": "\n", "timeout": 10_000}
        with (
            closing(VisaPort(connection)) as port,
            pyvisa.ResourceManager("@py").open_resource(resource, **options) as stock,
        ):
            yield port, stock


def _serve(listener: socket.socket, replies: dict[bytes, bytes]) -> None:
    with suppress(ConnectionError), listener.accept()[0] as client, client.makefile("rb") as lines:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for line in lines:
            if answers := [replies[unit] for unit in line.strip().split(b";") if unit in replies]:
                client.sendall(b";".join(answers) + b"\n")
