"""A simulated instrument: its settings, its error queue and the time that it takes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from math import pi, sin
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from hil import plugins
from hil.errors import InputError
from hil.sim.realism import MAINS, MAINS_ERROR, Flaw
from hil.sim.scpi.parser import ScpiError, match, parse
from hil.sim.scpi.settings import Choice, Count, Setting

if TYPE_CHECKING:
    from hil.bench.instrument_spec import InstrumentSpec
    from hil.bench.roles import Instrument
    from hil.sim.circuit import Circuit

Parameters = tuple[str, ...]
Handler = Callable[[Any, int, Parameters], str | bytes | None]
Method = TypeVar("Method", bound=Handler)

MAINS_CYCLE = 0.02
_QUEUE_LENGTH = 20
_POWER_ON = 128
_EVENT_MASK = Count("event mask", 0, 0, 255)
_LINE_FREQUENCY = Choice("line frequency", "50", "60")


def command(*patterns: str) -> Callable[[Method], Method]:
    """Makes a method handle the headers that fit `patterns`. It gets their suffix and the parameters."""

    def mark(method: Method) -> Method:
        method.__dict__["patterns"] = patterns
        return method

    return mark


class Twin:
    """A subclass lists its `settings` by header pattern, and marks its other commands with `command`."""

    role: ClassVar[type[Instrument]]
    identity: str
    """The reply to *IDN?, with {serial} in it."""
    channels: ClassVar[tuple[int, ...]] = (1,)
    settings: ClassVar[Mapping[str, Setting]] = {}
    constants: ClassVar[Mapping[str, str | None]] = {}
    """Queries with a fixed reply, and commands without an effect here."""
    lacks: ClassVar[tuple[str, ...]] = ()
    """The patterns of common commands that this model does not know."""
    no_error: ClassVar[str] = '+0,"No error"'
    serial_terminator: ClassVar[str] = "\r\n"
    """How its replies end on a serial port."""
    flaws: ClassVar[tuple[Flaw, ...]] = ()
    """The model's own. Where it is not known what the real one does, a flaw chooses."""
    senses_mains: ClassVar[bool] = True
    """Otherwise it integrates for the frequency that :SYST:LFR last set."""
    message_time: ClassVar[float] = 0.5e-3
    command_time: ClassVar[float] = 50e-6
    reset_time: ClassVar[float] = 0.1
    bytes_per_second: ClassVar[float] = 1e6

    handlers: ClassVar[dict[str, Handler]]
    """By header pattern."""
    _resolved: ClassVar[dict[str, tuple[Handler, int]]]

    def __init_subclass__(cls) -> None:
        cls.handlers, cls._resolved = _handlers(cls), {}

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        self.circuit = circuit
        self.clock = circuit.clock
        self.spec = spec
        self.random = random
        self.serial = f"SIMULATED{random.randrange(10000):04d}"
        self.catch_up: Callable[[], object] = lambda: None
        """Called before each message, so that a supply's leads drop what the load now draws."""
        self.faults: set[str] = set()
        """The injected faults that have yet to show."""
        self.errors: deque[ScpiError] = deque()
        self._events, self._event_mask = _POWER_ON, 0
        mains = circuit.recipe.size_of(MAINS)
        self._mains = mains * (1 + circuit.recipe.size_of(MAINS_ERROR) / 100)
        self.line_frequency = round(mains if self.senses_mains else 110 - mains)
        """What it takes the mains for. One that cannot sense it arrives from a lab with the other."""
        self.state = self._defaults()
        """The settings of each channel, by name."""

    def execute(self, message: str) -> bytes | None:
        """Carry out one message. Returns the reply without its terminator, if there is one."""
        replies: list[bytes] = []
        with self.clock.lock:
            self.catch_up()
            units = parse(message)
            self.spend(self.message_time + self.command_time * len(units))
            for header, parameters in units:
                try:
                    handler, suffix = self._resolved.get(header) or self._resolve(header)
                    reply = handler(self, suffix, parameters)
                except ScpiError as error:
                    self.queue(error)
                    # After a command error a parser cannot tell where the next command starts.
                    if -200 < error.code <= -100:
                        break
                else:
                    if reply is not None:
                        data = reply.encode("latin-1") if isinstance(reply, str) else reply
                        replies.append(self.label(header, data))
            if not replies:
                return None
            joined = b";".join(replies)
            self.spend(len(joined) / self.bytes_per_second)
            return joined

    def join(self, rack: Iterable[Twin]) -> None:
        """Learn of the other instruments, in case it is wired to one."""

    def label(self, header: str, reply: bytes) -> bytes:
        """The reply to a query as it is sent."""
        return reply

    def outputs_on(self) -> bool:
        """Whether any output is on."""
        return False

    def trip(self) -> None:
        """Turn the outputs off, as a protection circuit or the front panel would."""

    def changed(self, name: str, channel: int) -> None:
        """Follow a setting. A `ScpiError` from here undoes it."""

    def reset(self) -> None:
        """What *RST does."""
        self.state = self._defaults()

    def reboot(self) -> None:
        """Restart, as after a power cut."""
        self.reset()
        self.errors.clear()
        self._events, self._event_mask = _POWER_ON, 0

    def spend(self, seconds: float) -> None:
        """Let `seconds` of rack time pass."""
        self.clock.advance_to(self.clock.time + seconds)

    def size_of(self, flaw: Flaw, channel: int = 1) -> float:
        """The size of a flaw on the lead of `channel`."""
        return self.circuit.recipe.size_of(flaw, f"{self.role.role} {self.spec.wiring.get(channel)}")

    def has(self, flaw: Flaw) -> bool:
        """Whether it has a flaw that is either there or not."""
        return self.circuit.recipe.size_of(flaw) >= 0.5

    def hum(self, peak: float, seconds: float) -> float:
        """The mean of the mains hum over an integration of `seconds`."""
        half = pi * self._mains * seconds
        # A real host's timing wanders, and so does the phase.
        return peak * sin(self.random.uniform(0, 2 * pi)) * sin(half) / half if peak else 0.0

    def strikes(self, fault: str) -> bool:
        """Whether `fault` is due, which uses it up."""
        due = fault in self.faults
        self.faults.discard(fault)
        return due

    def queue(self, error: ScpiError) -> None:
        """Add an error to the queue."""
        self._events |= 32 if -200 < error.code <= -100 else 16
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def _resolve(self, header: str) -> tuple[Handler, int]:
        is_query = header.endswith("?")
        for pattern, handler in self.handlers.items():
            if (
                pattern.endswith("?") == is_query
                and (suffix := match(pattern, header.removesuffix("?"))) is not None
            ):
                if suffix not in self.channels:
                    raise ScpiError(-114)
                self._resolved[header] = handler, suffix
                return handler, suffix
        raise ScpiError(-113)

    def _defaults(self) -> dict[int, dict[str, Any]]:
        defaults = {setting.name: setting.default for setting in self.settings.values()}
        return {channel: dict(defaults) for channel in self.channels}

    @command("*IDN?")
    def _identify(self, channel: int, parameters: Parameters) -> str:
        return self.identity.format(serial=self.serial)

    @command("*RST")
    def _reset(self, channel: int, parameters: Parameters) -> None:
        self.reset()
        self.spend(self.reset_time)

    @command("*CLS")
    def _clear(self, channel: int, parameters: Parameters) -> None:
        self.errors.clear()
        self._events = 0

    @command("*ESE")
    def _enable_events(self, channel: int, parameters: Parameters) -> None:
        self._event_mask = _EVENT_MASK.parse(parameters)

    @command("*ESE?")
    def _enabled_events(self, channel: int, parameters: Parameters) -> str:
        return str(self._event_mask)

    @command("*ESR?")
    def _take_events(self, channel: int, parameters: Parameters) -> str:
        if "endless_errors" in self.faults:
            self.queue(ScpiError(-310))
        events, self._events = self._events, 0
        return str(events)

    @command("*STB?")
    def _status(self, channel: int, parameters: Parameters) -> str:
        return str(4 * bool(self.errors) + 32 * bool(self._events & self._event_mask))

    @command("*OPC")
    def _complete(self, channel: int, parameters: Parameters) -> None:
        self._events |= 1

    @command(":SYSTem:LFRequency?")
    def _tell_mains(self, channel: int, parameters: Parameters) -> str:
        return str(self.line_frequency)

    @command(":SYSTem:LFRequency")
    def _take_mains(self, channel: int, parameters: Parameters) -> None:
        if self.senses_mains:
            raise ScpiError(-113)
        self.line_frequency = int(_LINE_FREQUENCY.parse(parameters))

    @command(":SYSTem:ERRor[:NEXT]?")
    def _next_error(self, channel: int, parameters: Parameters) -> str:
        if "endless_errors" in self.faults:
            self.queue(ScpiError(-310))
        if not self.errors:
            return self.no_error
        error = self.errors.popleft()
        return f'{error.code:+d},"{error.text}"'


_COMMON: Mapping[str, str | None] = {"*OPC?": "1", "*WAI": None, "*TST?": "0", ":STATus:PRESet": None}


def _set(setting: Setting, twin: Twin, channel: int, parameters: Parameters) -> None:
    state = twin.state[channel]
    before, state[setting.name] = state[setting.name], setting.parse(parameters)
    try:
        twin.changed(setting.name, channel)
    except ScpiError:
        state[setting.name] = before
        raise


def _get(setting: Setting, twin: Twin, channel: int, parameters: Parameters) -> str:
    return setting.show(setting.parse(parameters) if parameters else twin.state[channel][setting.name])


def _constant(reply: str | None, twin: Twin, channel: int, parameters: Parameters) -> str | None:
    return reply


def _handlers(model: type[Twin]) -> dict[str, Handler]:
    handlers: dict[str, Handler] = {}
    for pattern, reply in {**_COMMON, **model.constants}.items():
        handlers[pattern] = partial(_constant, reply)
    for pattern, setting in model.settings.items():
        handlers[pattern], handlers[f"{pattern}?"] = partial(_set, setting), partial(_get, setting)
    for base in reversed(model.__mro__):
        for name, method in vars(base).items():
            handlers.update(dict.fromkeys(getattr(method, "patterns", ()), getattr(model, name, method)))
    return {pattern: handler for pattern, handler in handlers.items() if pattern not in model.lacks}


def has_twin(model: str) -> bool:
    return _twin_of(model) is not None


def find_twin(model: str) -> type[Twin]:
    """The `Twin` that goes with the driver of `model`. Raises `InputError` if it has none."""
    if (twin := _twin_of(model)) is None:
        raise InputError(f"the model {model} has no twin, so it cannot be simulated")
    return twin


def model_flaws() -> list[Flaw]:
    """The flaws of every installed model's twin."""
    twins = map(_twin_of, plugins.installed("hil.instruments"))
    return [flaw for twin in twins if twin is not None for flaw in twin.flaws]


def _twin_of(model: str) -> type[Twin] | None:
    """`Twin` in the module of a driver that the entry point names, or else in its package's twin.py."""
    point = plugins.find("hil.instruments", model, "instrument model")
    name = point.module if point.attr else f"{point.module}.twin"
    return getattr(import_module(name), "Twin", None) if find_spec(name) else None
