"""What each kind of instrument can do, whatever its model.

Every call returns only once the instrument has confirmed it. A setting that the instrument cannot make raises
`SettingRejected`; nothing is clipped. Any other trouble with it raises `BenchFault`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from hil import plugins
from hil.bench.allowances import Allowances

if TYPE_CHECKING:
    from hil.bench.instrument_spec import InstrumentSpec
    from hil.clock import Clock
    from hil.signals.waveform import Waveform
    from hil.spec.reading import Reading
    from hil.transcript import Transcript

INTERRUPTED = "an exchange was interrupted"


@dataclass(frozen=True)
class Connection:
    """Where an instrument is, and what its driver shares with the rest of the bench."""

    name: str
    spec: InstrumentSpec
    clock: Clock
    transcript: Transcript
    visa_library: str = "@py"
    visa_backend: Any = None
    """A pyvisa backend that is a quicker way than `visa_library` to a simulated instrument."""
    mains: int | None = None
    """In Hz, if the rack file says."""
    allowances: Allowances = field(default_factory=Allowances)


class Assumption(NamedTuple):
    """Something that a driver takes for granted of its model, and what trying it showed."""

    claim: str
    holds: bool | None
    """None if it cannot be tried safely."""
    seen: str = ""


class Instrument(ABC):
    role: ClassVar[str]
    """How a message asks for one, such as "an SMU"."""
    channels: ClassVar[tuple[int, ...]] = (1,)
    identity: str

    @abstractmethod
    def __init__(self, connection: Connection) -> None:
        """Connect and check the identity. No setting changes."""

    @abstractmethod
    def reset(self) -> None:
        """Turn every output off and reach a known state. Nothing can be set or measured before it."""

    @abstractmethod
    def make_safe(self) -> None:
        """Turn every output off, whatever the driver believes the state to be."""

    @abstractmethod
    def verify(self) -> None:
        """Raise `BenchFault` unless the instrument is still as the driver left it."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect. No setting changes."""

    @property
    def trouble(self) -> str:
        """Why it needs a `reset` before further use, if it does: `INTERRUPTED`, or a fault."""
        return ""

    def reconnect(self) -> None:  # noqa: B027
        """Replace a connection that was lost or interrupted. A `reset` follows."""

    def try_assumptions(self) -> Iterable[Assumption]:
        """Try what is unverified about this model. It starts from `reset`, and must leave the outputs off."""
        return ()

    def setup_problems(self) -> list[tuple[str, str]]:
        """Say what a person has to put right on the instrument, each with the cure. `hil doctor` asks."""
        return []


class VoltageSource(ABC):
    """What powers the board: a channel of an SMU, or a bench supply."""

    @abstractmethod
    def source_voltage(self, volts: float, limit: float, *, capacitive: bool = False) -> None:
        """Set the level, and the compliance `limit` in A. `capacitive` is for a load above 10 nF.

        Until both are set, the lower of the old and the new limit holds. To change between forcing a voltage
        and a current, an output that is on opens for a moment.
        """

    @abstractmethod
    def output(self, on: bool) -> None:
        """Turning off needs no `reset`, so that a new driver can do it channel by channel."""

    @abstractmethod
    def level(self) -> Reading:
        """The level last set, with the source's accuracy. It takes no time."""

    def settle(self) -> None:  # noqa: B027
        """Return once the output has arrived at the level last set, or has stopped short of it."""

    @abstractmethod
    def measure_current(self, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure the current, in A."""

    @abstractmethod
    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        """Measure the voltage, in V."""


class SourceChannel(VoltageSource):
    """One channel of an SMU, sensing with four wires. Positive current flows into the board.

    To a measurement, `expect` is the likely size, from which the range is chosen; a reading that overloads
    is taken again on a higher range. `within` is the uncertainty that suffices, which may shorten the
    integration from its default of one mains cycle. At compliance the reading is invalid. After a
    measurement the channel can again deliver its whole limit.
    """

    @abstractmethod
    def source_current(self, amps: float, limit: float) -> None:
        """Set the level, and the compliance `limit` in V."""


class Smu(Instrument):
    """A source-measure unit: each channel forces a voltage or a current, and measures both."""

    role = "an SMU"

    @abstractmethod
    def channel(self, number: int) -> SourceChannel:
        """Return a channel, counting from 1. Raises `SettingRejected` if there is none."""


class Supply(Instrument):
    """A plain bench supply on VIN, with two wires. It cannot sink, and it is slow and coarse."""

    role = "a bench supply"
    step: ClassVar[float] = 0.01
    """The volts between two of its settings."""
    delay: ClassVar[float] = 0.15
    """The seconds from a command until the output starts to follow."""
    time_constants: ClassVar[tuple[float, float]] = (0.02, 0.2)
    """In seconds, of a rise and of a fall without a load."""

    @abstractmethod
    def set_voltage(self, volts: float, limit: float) -> Reading:
        """Set the level, and the current `limit` in A. Returns the level with the supply's accuracy."""

    @abstractmethod
    def output(self, on: bool) -> None:
        """Turn the output on or off."""

    @abstractmethod
    def measure_voltage(self) -> Reading:
        """At its terminals."""

    @abstractmethod
    def measure_current(self) -> Reading:
        """The reading is invalid while it limits the current."""


class Dmm(Instrument):
    """A voltmeter, or an ammeter in series with a bench supply."""

    role = "a DMM"

    @abstractmethod
    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        """A DC voltage, with the input above 10 GΩ up to 10 V. The arguments are as for an SMU."""

    def carry(self, most: float) -> float:
        """Get ready to pass `most` A in series with a supply. Returns the most ohms that it then adds."""
        raise NotImplementedError

    def measure_current(self, expect: float | None = None, within: float | None = None) -> Reading:
        """The current that it carries. Afterwards it again passes all that `carry` said."""
        raise NotImplementedError


class Switch(Instrument):
    """A relay card."""

    role = "a relay card"
    channels = ()

    @abstractmethod
    def connect(self, relays: Collection[int]) -> None:
        """Leave exactly `relays` closed: break before make, and return once the contacts have settled."""


@dataclass(frozen=True)
class Acquisition:
    """A single triggered capture."""

    windows: Mapping[int, tuple[float, float]]
    """The lowest and highest voltage on screen, for each channel to read."""
    span: float
    """The least time on screen."""
    trigger: int
    level: float
    rising: bool = True
    before: float = 0.1
    """The share of `span` before the trigger. Below zero the screen starts after it."""
    points: int = 2000
    """The least number of samples across `span`, as far as the sample rate allows."""
    forced: bool = False
    """If no trigger comes, force one and return what is on the inputs."""


class Scope(Instrument):
    """An oscilloscope that takes single captures."""

    role = "a scope"
    channels = (1, 2, 3, 4)

    @abstractmethod
    def arm(self, acquisition: Acquisition) -> None:
        """Return once the scope is waiting for its trigger."""

    @abstractmethod
    def fetch(self, timeout: float) -> dict[int, Waveform] | None:
        """The traces of this arming, with time zero at the trigger; None if none came within `timeout`."""


class Generator(Instrument):
    """A function generator on one net."""

    role = "a function generator"

    @abstractmethod
    def hold(self, volts: float) -> None:
        """Put out a steady level, as a high-impedance load sees it."""

    @abstractmethod
    def pwm(self, frequency: float, duty: float, high: float) -> None:
        """Put out pulses from 0 V to `high`, as a high-impedance load sees them. `duty` is 0 to 1."""


class Thermal(Instrument):
    """A temperature forcer."""

    role = "a temperature forcer"
    channels = ()

    @abstractmethod
    def go_to(self, celsius: float, soak: float) -> None:
        """Return once the chip has been at `celsius` for `soak` seconds. `make_safe` heads for ambient."""

    @abstractmethod
    def temperature(self) -> Reading:
        """Measure the chip's temperature, in °C."""


def find_driver(model: str) -> type[Instrument]:
    """The class that the `hil.instruments` entry point `model` names, or `driver.Driver` of its package."""
    point = plugins.find("hil.instruments", model, "instrument model")
    driver: type[Instrument] = point.load() if point.attr else import_module(f"{point.module}.driver").Driver
    return driver
