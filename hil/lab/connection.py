"""`hil.connect`: a rack outside a run, with the same lock, guard and ratings."""

from __future__ import annotations

import atexit
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.bench.bench import Bench
from hil.bench.moves import AS_BUILT
from hil.chip.part import find_part, part_names
from hil.errors import BenchFault, HilError, InputError, MissingEquipment, unknown
from hil.lab.sweep import Measure, Sweep
from hil.prompts import Prompt
from hil.running.job import Job
from hil.running.lock import hold
from hil.running.settings import OPTIONS, SIMULATION_ONLY, Settings
from hil.running.station import Moves, Station

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = (
    *("revision", "limits", "wait", "seed", "simulate", "rehearse"),
    *(name for name in SIMULATION_ONLY if name not in ("units", "noise")),
)
"""The options of a run that mean something outside one."""

_KINDS: dict[str, tuple[Any, str]] = {
    "text": (str, "text"),
    "path": (str | os.PathLike, "a file's name"),
    "integer": (int, "a whole number"),
    "number": (int | float, "a number"),
    "flag": (bool, "True or False"),
}
_OPEN: list[Lab] = []


def connect(
    rack: str | os.PathLike[str] | None = None, *, part: str | None = None, soak: float = 60.0, **options: Any
) -> Lab:
    """Open the rack in the file `rack`, or else a simulated one for `part`. The board starts off.

    `soak` is the seconds that a sweep waits at each new temperature. `options` are those of `hil run`, such
    as `wait=600`, `simulate=True`, `seed=3`, `without=["dmm"]` or `set={"KA": 7}`. Raises `InputError` for
    a wrong file or option, and `BenchFault` if the rack is in use or does not answer.
    """
    if rack is not None and not Path(rack).exists() and str(rack).lower() in part_names():
        raise InputError(f'there is no rack file {rack}; to simulate that part, write connect(part="{rack}")')
    places = {"racks": [] if rack is None else [os.fspath(rack)], "parts": [] if part is None else [part]}
    return Lab(Settings.of(_by_field(options) | places), soak)


class Lab:
    """An open rack. `close`, the end of a `with` block or the end of the process turns everything off."""

    def __init__(self, settings: Settings, soak: float = 60.0) -> None:
        if not (isfinite(soak) and soak >= 0):
            raise InputError(f"soak is a number of seconds, not {soak}")
        job = _job(settings)
        (self.part,) = job.datasheets
        """The chip's name."""
        self.datasheet = job.datasheets[self.part]
        """Its rows and limits."""
        self.simulated = job.simulated
        """Whether the readings come from a model."""
        self._resources = frozenset(() if job.simulates else map(str.lower, job.racks[0].resources))
        self._process = os.getpid()
        self._in_block = False
        self._sweep: Sweep | None = None
        self._take_over()
        with ExitStack() as stack:
            if not job.simulates:
                stack.enter_context(
                    hold(self._resources, f"the rack {settings.racks[0]}", settings.wait or 0, _tell)
                )
            (unit,) = job.units(self.part)
            self._station = Station(job, unit, _Unrecorded(), _ask, Moves(AS_BUILT, {}, 0))
            stack.callback(self._leave)
            self._station.soak = soak
            self._bench = _wary(self._station.bench())
            self._dut = find_part(self.part).driver(self._bench)
            self._held = stack.pop_all()
        _OPEN.append(self)

    @property
    def bench(self) -> Bench:
        """The rack in terms of the board's nets, as the `bench` fixture is."""
        return self._bench

    @property
    def dut(self) -> Any:
        """The chip's driver, as the `dut` fixture is."""
        return self._dut

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self not in _OPEN

    def off(self) -> None:
        """Turn the board off and open the relays. The temperature and the moves by hand stay.

        If a connection has broken, this does what `reconnect` does, and says so.
        """
        self._check_open()
        try:
            self._bench.rest()
            self._bench.verify()
        except BenchFault as fault:
            self.reconnect()
            _tell(
                f"Everything is off, through new connections, and lab.bench is a new object. Before: {fault}"
            )
        self._renew_driver()

    def arrange(self, *needs: str) -> None:
        """Turn the board off and hook it up for `needs`, such as "force:DM1", by relay or by hand.

        Raises `MissingEquipment` if the rack cannot, or `InvalidMeasurement` if a move by hand stays wrong.
        """
        self._check_open()
        self._bench.arrange(needs)
        self._renew_driver()

    def reconnect(self) -> None:
        """Turn everything off and connect afresh, as after a `BenchFault`. `bench` is a new object then."""
        self._check_open()
        self._station.disconnect()
        self._bench = _wary(self._station.bench())
        self._renew_driver()

    def sweep(self, measure: Measure, /, **conditions: Any) -> pd.DataFrame:
        """Call `measure` at every combination of `conditions`, and return a line for each.

        The first condition changes most slowly. The sweep itself sets `vin` (V) and `temperature` (°C), and
        passes `measure` those conditions that it has parameters for. A single result gives the columns
        `value` and `uncertainty`. A dict of results, or a dict of functions, gives `NAME` and
        `NAME_uncertainty` for each. A point without a number is NaN, and `invalid` says why.

        Raises `UnsafeSetpoint`, before anything is set, if a point is past the board's ratings. The board
        stays at the last point.
        """
        self._check_open()
        setters: dict[str, Callable[[Any], object]] = {"temperature": self._heat, "vin": self._bench.power}
        sweep = Sweep(measure, conditions, setters)
        sweep.check(self._bench.board)
        self._sweep = sweep
        sweep.run(self._bench.verify)
        return self.last_sweep

    @property
    def last_sweep(self) -> pd.DataFrame:
        """The lines of the last sweep, as far as it got before an error or Ctrl-C."""
        if self._sweep is None:
            raise InputError("there has been no sweep yet")
        table = self._sweep.table()
        table.attrs |= {"part": self.part, "simulated": self.simulated}
        return table

    def close(self) -> None:
        """Turn everything off and free the rack. Raises `BenchFault` if something may still be on."""
        # A forked child that exits must not turn its parent's rack off.
        if not self.closed and self._process == os.getpid():
            _OPEN.remove(self)
            self._held.close()

    def __enter__(self) -> Lab:
        self._check_open()
        self._in_block = True
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        where = "SIMULATED rack" if self.simulated else "rack"
        return f"<{self.part} on the {where} {self._bench.rack.name!r}{', closed' if self.closed else ''}>"

    def _take_over(self) -> None:
        """A notebook's cell that is run again would find the rack held by its own earlier self."""
        for earlier in list(_OPEN):
            if earlier._resources & self._resources and not earlier._in_block:
                _tell("Closing this process's earlier connection to the rack.")
                earlier.close()

    def _renew_driver(self) -> None:
        """In place, since the user has it in a variable."""
        vars(self._dut).clear()
        self._dut.__init__(self._bench)

    def _heat(self, celsius: float) -> None:
        if self._station.bring_to(celsius) is None:
            raise MissingEquipment("needs a temperature forcer, or manual_temperature in the rack file")

    def _check_open(self) -> None:
        if self.closed:
            raise HilError("this connection is closed; call hil.connect again")

    def _leave(self) -> None:
        station = self._station
        remarks = station.close()
        if station.unconfirmed:
            raise BenchFault("; ".join(remarks))
        if station.simulation is not None and (harm := dict.fromkeys(station.simulation.circuit.abuse)):
            remarks.append(f"this would have harmed real hardware: {'; '.join(harm)}")
        for remark in remarks:
            warnings.warn(remark, stacklevel=1)


@atexit.register
def _close_all() -> None:
    for lab in list(_OPEN):
        try:
            lab.close()
        except HilError as error:
            _tell(f"Error: {error}")
        except RuntimeError:
            # Some Pythons start no thread this late. The guard turns the rest off once the process is gone.
            with suppress(HilError):
                lab.bench.rest()


class _Unrecorded:
    """A `Sink` for work by hand, which has no journal."""

    folder = Path(os.devnull)

    def _drop(self, *args: Any, **kwargs: Any) -> None:
        pass

    plan = append_lines = log = sync = stop = _drop

    def warn(self, message: str) -> None:
        _tell(f"Warning: {message}")


def _wary(bench: Bench) -> Bench:
    """A move by hand resets the chip. Unless its driver can undo that, no reading may follow unawares."""
    rest = bench.rest

    def refuse() -> None:
        raise HilError("the chip lost power for that move: set it up again, then repeat the measurement")

    def rest_warily() -> None:
        rest()
        bench.restore = refuse

    bench.rest, bench.restore = rest_warily, refuse  # type: ignore[method-assign]
    return bench


def _job(settings: Settings) -> Job:
    if not settings.racks and not settings.parts:
        raise InputError(f"give a rack file, or a part to simulate: {', '.join(part_names())}")
    job = Job(replace(settings, plan="smoke"))
    if not job.datasheets:
        job.settle([find_part(job.racks[0].part).name])
    return job


def _by_field(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords are named as the command line's options are."""
    fields = {OPTIONS[name].name.replace("-", "_"): name for name in SETTINGS}
    given: dict[str, Any] = {}
    for keyword, value in options.items():
        if keyword not in fields:
            raise InputError(unknown("option", keyword, fields))
        option = OPTIONS[fields[keyword]]
        if isinstance(value, Mapping):
            value = [f"{name}={size}" for name, size in value.items()]
        elif option.repeats and value is not None:
            value = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        kind, words = _KINDS[option.kind]
        for one in () if value is None else value if option.repeats else [value]:
            if not isinstance(one, kind):
                raise InputError(f"{keyword} takes {words}, not {one!r}")
        given[fields[keyword]] = os.fspath(value) if isinstance(value, os.PathLike) else value
    return given


def _ask(prompt: Prompt) -> str:
    """Through `input`, which is all that a notebook has."""
    from hil.running.keyboard import Keyboard

    # An Enter from before must not confirm a move that nobody made.
    if (keyboard := Keyboard()).is_terminal:
        keyboard.forget()
    try:
        input(f"{prompt.text}, then press Enter: ")
    except (EOFError, OSError, RuntimeError, NotImplementedError):
        raise BenchFault(f"nobody can answer, since there is no input: {prompt.text}") from None
    return ""


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
